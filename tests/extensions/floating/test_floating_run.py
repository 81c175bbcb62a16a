"""The floating-point run against the exact simulator, closed forms, and Qiskit's state vectors."""

import json
import random
from dataclasses import replace
from fractions import Fraction

import pytest
from flint import arb, ctx, fmpq

import qcompile
from qcompile.budget import TooLarge
from qcompile.extensions.floating import run
from qcompile.extensions.floating.plan import Plan
from qcompile.extensions.floating.run import enclose
from qcompile.language.formulas import Number
from qcompile.language.query import Input, Post
from qcompile.readers.options import parse_cost, parse_expectation, parse_input
from qcompile.readers.sources import read_program, source_from_text
from qcompile.simulator.simulation import Simulation

MODES = pytest.mark.parametrize("mixed", [False, True], ids=["vectors", "matrices"])
PRELUDE = """qubit a, b, c; bool x, y; nat n; int k;
gate G = [[3/5, 4*i/5], [4*i/5, 3/5]];
gate CYCLE = [[0, 0, 0, i], [1, 0, 0, 0], [0, 1, 0, 0], [0, 0, -1, 0]];
channel K = [[[1, 0], [0, 3/5]], [[0, 4/5], [0, 0]]];
"""
STATEMENTS = [
    *(
        f"{{0}} *= {gate};"
        for gate in ("H", "H", "H", "T", "X", "Y", "Sdg", "SX", "G", "RX(pi/3)", "RY(pi/6)")
    ),
    *(f"{{0}}, {{1}} *= {gate};" for gate in ("CX", "CX", "CZ", "SWAP", "CYCLE", "CRZ(pi/2)", "CH")),
    *(f"{{0}} *= {noise};" for noise in ("K", "DEPOLARIZE1(1/10)", "AMPLITUDE_DAMP(1/4)", "X_ERROR(1)")),
    *("{0}, {1}, {2} *= CCX;", "{0}, {1} *= DEPOLARIZE2(1/3);", "{0} := |0>;", "{0} := |+>;"),
    *("x := meas {0};", "y := meas {0};", "x := coin(1/3);", "y := coin(0);", "n := uniform(1, 3);"),
    *("n := 2*n + 1;", "n := n - 2;", "k := (k - n - 3) * 100000;", "x := n % 2 == 1 or not y;", "tick n;"),
]
POSTS = [
    *("<X a> - 2*<Y b, Z c> + sqrt(2)", "[x]*<Z a, X b> + n^2", "k*[y] + (-2/3)^n*<Y c>", "[x != y]"),
    *("re(rho[2, 7]) + n*im(rho[1, 4]) + re(rho[3, 3])", "(1 + <Z b>)*(n - 1/3)"),
]
INPUTS = ["n=0", "a=|+>, n=2", "b=(3/5, 4*i/5), x=true, k=-1000000000000", "a=|1>, c=|->"]


def asked(text, post=None, cost=None, at=None, **options):
    program = read_program(replace(source_from_text(text), **options))
    quantity = parse_cost(cost, program) if cost else Post(parse_expectation(post, program))
    return program, quantity, parse_input(at, program) if at else Input({})


def bounds(program, quantity, start, mixed=False):
    return enclose(program, Plan(program, quantity), start, mixed=mixed)


def block(rng, size, depth=2):
    def statement():
        if depth and rng.random() < 0.15:
            then, otherwise = (block(rng, rng.randrange(1, 4), depth - 1) for _ in range(2))
            return f"if {rng.choice(['x', 'y', 'n > 1'])} {{ {then} }} else {{ {otherwise} }}"
        return rng.choice(STATEMENTS).format(*rng.sample("abc", 3))

    return " ".join(statement() for _ in range(size))


def test_the_bounds_hold_the_exact_value_of_random_programs():
    for seed in range(80):
        rng = random.Random(seed)
        text = PRELUDE + "a *= H; b *= G;" + block(rng, 12)
        what = {"post": rng.choice(POSTS)} if seed % 4 else {"cost": "steps,ticks=2,h=1/3,measure,reset=5"}
        query = asked(text, at=rng.choice(INPUTS), **what)
        simulation = Simulation(*query, keep_outcomes=False)
        assert simulation.advance(1000) and simulation.ended
        for mixed in (False, True):
            low, high = bounds(*query, mixed)
            assert simulation.compare(Number(low)) >= 0 >= simulation.compare(Number(high)), (text, what)
            assert high - low < 1e-7 or "k*" in what.get("post", ""), (text, what)


def holds(ends, value):
    low, high = (arb(fmpq(*end.as_integer_ratio())) for end in ends)
    return low < value < high


@MODES
def test_the_bounds_cover_rounding_that_drifts_one_way(mixed):
    """Each H in doubles is slightly too long, and each rotation misses its angle by the same amount."""
    with ctx.workprec(200):
        for body, true in [("h q;", arb(1)), ("ry(0.7) q;", arb(1400).cos())]:
            ends = bounds(*asked(f"OPENQASM 3; qubit q; for int i in [1:2000] {body}", "<Z q>"), mixed)
            assert holds(ends, true) and ends[1] - ends[0] < 1e-10


@MODES
def test_a_rounded_gate_is_run_at_its_true_angle(mixed):
    text = "OPENQASM 3; qubit[2] q; h q[0]; crx(1e22) q[0], q[1];"
    with ctx.workprec(200):
        ends = bounds(*asked(text, "<X q[0]>", precision=1e-2), mixed)
        assert holds(ends, (arb(10) ** 22 / 2).cos()) and ends[1] - ends[0] < 1e-13


@MODES
@pytest.mark.parametrize("what", [{"post": "n"}, {"cost": "ticks"}])
def test_a_branch_that_is_dropped_may_still_be_worth_much(mixed, what):
    text = "qubit q; nat n; q *= RX(8/10^14); x := meas q; if x { n := 10^40; tick n; }"
    low, high = bounds(*asked(text, at="n=0", **what), mixed)
    assert low < 16 * 10**12 < high


def test_a_small_probability_keeps_its_digits():
    with ctx.workprec(200):
        ends = bounds(*asked("OPENQASM 3; qubit q; rx(2e-5) q; bit c = measure q;", "c"))
        assert holds(ends, (arb(10) ** -5).sin() ** 2) and ends[1] - ends[0] < 1e-18


def test_branches_that_a_correction_makes_equal_are_merged():
    teleport = (
        "cx q[0], q[1]; h q[0]; m = measure q[0]; if (m) z q[1]; reset q[0]; swap q[0], q[1]; ry(0.1) q[0];"
    )
    with ctx.workprec(200):
        text = f"OPENQASM 3; qubit[2] q; bit m; for int i in [1:60] {{ {teleport} }}"
        program, quantity, start = asked(text, "<Z q[0]>")
        ends = enclose(program, Plan(program, quantity), start, mixed=False, most_numbers=64)
        assert holds(ends, arb(6).cos())


def test_a_run_that_goes_on_in_parts(monkeypatch):
    monkeypatch.setattr(run, "_MANY_ROWS", 3)
    monkeypatch.setattr(run, "_NUMBERS_IN_A_PART", 16)
    with ctx.workprec(200):
        ends = bounds(*asked("OPENQASM 3; qubit[7] q; ry(1) q; bit[7] c = measure q;", "c"))
        assert holds(ends, 127 * arb(0.5).sin() ** 2) and ends[1] - ends[0] < 1e-10


def test_wide_measurements_against_a_statevector():
    qiskit = pytest.importorskip("qiskit")
    from qiskit.circuit.random import random_circuit
    from qiskit.quantum_info import Statevector

    circuit = qiskit.transpile(
        random_circuit(14, 8, seed=1), basis_gates=["u", "cx", "crz"], optimization_level=0
    )
    chances = Statevector(circuit).probabilities()
    circuit.measure_all()
    result = qcompile.solve(circuit, post="meas + 1000*[meas % 3 == 1]")
    expected = sum(chance * (value + 1000 * (value % 3 == 1)) for value, chance in enumerate(chances))
    assert result.status == "approximate" and result.error < 1e-10 * expected
    assert result.value == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "post"),
    [
        ("qubit q; q *= H; x := meas q; while x { x := meas q; }", "[x]"),
        ("qubit q; q *= H;", "<X q>^2"),
        ("param t; qubit q; q *= RX(t);", "<Z q>"),
        ("qubit q[13]; q *= H;", "re(rho[1, 1])"),
        ("x := coin();", "10^400*[x]"),
    ],
)
def test_what_it_does_not_apply_to(text, post):
    with pytest.raises(TooLarge):
        program, quantity, start = asked(text, post)
        enclose(program, Plan(program, quantity), start, mixed=False, most_numbers=1 << 12)


LAYERS = "for int i in [1:9] { ry(0.3 * i) q; cx q[0], q[1]; cx q[1], q[2]; cx q[2], q[3]; rx(1) q; }"
CIRCUIT = f"OPENQASM 3; qubit[4] q; {LAYERS} bit[4] c = measure q;"


@pytest.fixture(scope="module")
def solved():
    return qcompile.solve(CIRCUIT, post="c")


def test_an_answer_has_a_certificate_and_decides_claims(solved):
    assert '"floating"' in solved.certificate and qcompile.check(solved.certificate).error == solved.error
    claims = {f"<= {solved.value + 1e-9}": "proved", f"<= {solved.value - 1e-9}": "refuted"}
    assert {claim: qcompile.prove(CIRCUIT, post="c", claim=claim).status for claim in claims} == claims


def test_a_quantity_that_no_rounded_gate_moves_stays_exact():
    text = "OPENQASM 3; qubit[2] q; h q; for int i in [1:200] { rx(0.1 * i) q[0]; cx q[1], q[0]; }"
    assert qcompile.solve(text, post="<X q[0]>").status == "exact"
    assert qcompile.solve(CIRCUIT, cost="gates").status == "exact"


def _narrow(document, end):
    run = document["parts"][0]["rules"][0]
    run[end] = str((Fraction(run["low"]) + Fraction(run["high"])) / 2)


def _rewrite(document, old, new):
    document["program"]["text"] = document["program"]["text"].replace(old, new)
    document["elaborated"] = None


@pytest.mark.parametrize(
    ("forge", "reason"),
    [
        (lambda document: _narrow(document, "low"), "does not keep within"),
        (lambda document: _narrow(document, "high"), "does not keep within"),
        (lambda document: _rewrite(document, "rx(1)", "rx(1.0000000001)"), "does not keep within"),
        (lambda document: _rewrite(document, "measure q;", "measure q; while (c == 1) h q;"), "no loop"),
        (
            lambda document: _rewrite(document, "measure q;", "measure q; input bit b; c[0] ^= b;"),
            "one input",
        ),
        (
            lambda document: _rewrite(document, "measure q;", "measure q; input float t; rx(t) q;"),
            "parameter",
        ),
    ],
)
def test_a_forged_run_is_rejected(solved, forge, reason):
    forge(document := json.loads(solved.certificate))
    with pytest.raises(qcompile.CertificateError, match=reason):
        qcompile.check(json.dumps(document))
