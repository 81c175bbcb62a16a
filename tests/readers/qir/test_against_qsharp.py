"""Random Q# programs: Q#'s simulator runs the source, and we read what its compiler makes of it."""

import random
import statistics

import pytest

import qcompile

qsharp = pytest.importorskip("qdk.qsharp")
pytestmark = pytest.mark.usefixtures("in_process")

SHOTS = 1500
HELPERS = """
operation Herald(q : Qubit) : Int {
    mutable tries = 0;
    repeat { Ry(2.0, q); tries += 1; } until MResetZ(q) == One or tries >= 3;
    tries
}
operation First(qs : Qubit[]) : Int {
    mutable k = 0;
    while k < 3 and M(qs[k]) == Zero { k += 1; }
    k
}
"""


def statement(rng, has_loops, depth=0):
    a, b, c = (f"qs[{k}]" for k in rng.sample(range(3), 3))
    angle = rng.choice(["0.7", "-1.9", "Std.Math.PI() / 3.0"])
    choices = [
        f"{rng.choice(['H', 'Y', 'SX', 'Adjoint S', 'T', 'Adjoint T', 'Reset'])}({a}); H({b});",
        f"R{rng.choice('xyz')}({angle}, {a}); {rng.choice(['CNOT', 'CY', 'CZ', 'SWAP'])}({a}, {b});",
        f"{rng.choice(['Rxx', 'Ryy', 'Rzz'])}({angle}, {a}, {b}); CCNOT({a}, {b}, {c});",
        f"H({a}); if M({a}) == One {{ n = n {rng.choice(['* -3 +', '/ 2 -', '% 3 -', '^^^', '&&&'])} 5; }}",
        f"if MResetZ({a}) == M({b}) {{ n = (n >>> 1) - (n <<< 2); x = 1.5; }}",
        f"Rx(x * 0.5, {a});",
    ]
    if has_loops:
        choices += [
            f"n += Herald({a});",
            "n -= First(qs);",
            f"repeat {{ H({a}); CNOT({a}, {b}); T({b}); }} until MResetZ({a}) == Zero fixup {{ H({c}); }}",
            f"let i = M({a}) == One ? 1 | 0; H(qs[i]); CNOT(qs[i], qs[i + 1]);",
        ]
    if depth < 2:
        first, second = (statement(rng, has_loops, depth + 1) for _ in range(2))
        choices += [
            f"if n > 2 or M({a}) == One {{ {first} }} else {{ {second} }}",
            f"for _ in 1..2 {{ {first} }}",
        ]
    return rng.choice(choices)


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 5, 7])
def test_random_programs(seed):
    rng, has_loops = random.Random(seed), seed % 3 > 0
    profile = qsharp.TargetProfile.Adaptive if has_loops else qsharp.TargetProfile.Adaptive_RIF
    qsharp.init(target_profile=profile)
    qsharp.eval(f"""{HELPERS * has_loops}
        operation Main() : (Int, Result[]) {{
            use qs = Qubit[3]; mutable n = {rng.randint(-4, 4)}; mutable x = 0.4; Ry(1.0, qs[0]); H(qs[1]);
            {" ".join(statement(rng, has_loops) for _ in range(6))}
            (n, MResetEachZ(qs))
        }}""")
    program = qcompile.load(str(qsharp.compile("Main()")))
    qsharp.set_quantum_seed(seed)
    shots = [
        (n, *(own == qsharp.Result.One for own in results))
        for n, results in qsharp.run("Main()", SHOTS, seed=seed)
    ]
    common = statistics.mode(shot[0] for shot in shots)
    for post, sampled in {
        f"[out0 == {common}]": lambda n, *_: n == common,
        "[out1] + 2*[out2 and not out3]": lambda _, a, b, c: a + 2 * (b and not c),
    }.items():
        values = [int(sampled(*shot)) for shot in shots]
        margin = 4.5 * (statistics.pstdev(values) / SHOTS**0.5 + 1 / SHOTS)
        assert qcompile.solve(program, post=post).value == pytest.approx(statistics.mean(values), abs=margin)
