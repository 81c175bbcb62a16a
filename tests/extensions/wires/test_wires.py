"""Programs with wires have the values of a density matrix, of the plain reductions, and of Stim."""

import json
from fractions import Fraction

import numpy as np
import pytest
import stim

import qcompile
from qcompile.extensions.wires import summing, tuning
from qcompile.kernel.check.checker import check_certificate
from qcompile.kernel.check.conclusions import derived_limits
from qcompile.kernel.check.writing import dumps
from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.readers.options import parse_expectation, parse_input
from tests import reference
from tests.kernel.model.programs import HEADER, Maker, solved

AT = "a=(3/5, 4*i/5), b=(sqrt(1/2), (1+i)/2), c=(5/13, 12/13), d=(1/2+i/2, 1/2-i/2), u=true, x=true"
QUIET = "detectors == 0"


def assert_agrees(text, query):
    question, verdict = solved(text, **query)
    assert verdict.status == "exact"
    check_certificate(dumps(question, verdict), "proof", DEFAULT_LIMITS)
    program = question.program
    start = parse_input(query.get("at", AT), program)
    bound = parse_expectation(verdict.conclusion.bound, program, "bound", derived_limits(question))
    wanted = reference.estimate(program, question.problem.quantity, start, rounds=30).value
    assert reference.value_at(bound, program, start) == pytest.approx(wanted, abs=1e-6)


@pytest.fixture
def tables_everywhere(monkeypatch):
    monkeypatch.setattr(tuning, "_FEW_LITERALS", 0)
    monkeypatch.setattr(tuning, "_MANY_STRINGS", 2)


@pytest.mark.usefixtures("tables_everywhere")
@pytest.mark.parametrize("seed", range(16))
def test_a_random_program_without_loops(seed):
    maker = Maker(seed)
    assert_agrees(maker.program(loops=False), maker.quantity() | ({} if seed % 3 else {"at": "n=0"}))


@pytest.mark.usefixtures("tables_everywhere")
@pytest.mark.parametrize("seed", range(12))
def test_checks_after_many_gates_that_do_not_commute(seed):
    maker = Maker(seed)
    turns = ["T", "RX(pi/4)", "RY(pi/4)", "H", "S"]
    layers = (f"{maker.qubits(1)} *= {maker.pick(turns)}; {maker.qubits(2)} *= CNOT;" for _ in range(14))
    text = f"{HEADER} d := |0>; {' '.join(layers)} u := meas a; v := meas b; w := meas c;"
    assert_agrees(text, {"post": f"[u and not v and w]*(2 + <{maker.pick('XYZ')} d>)"})


@pytest.mark.parametrize("seed", range(100, 113))
def test_a_random_program_with_loops(seed):
    maker = Maker(seed)
    assert_agrees(maker.program(loops=True), maker.quantity())


@pytest.mark.parametrize(
    "between",
    ["", "a *= H;", "a, c *= CNOT;", "c *= Y_ERROR(1/5);", "b *= AMPLITUDE_DAMP(9/25);", "if u { a *= H; }"],
)
@pytest.mark.parametrize("made", ["land(a, b, c);", "c := |+>; c *= T; c *= H; c *= S;", "a, b, c *= CCX;"])
def test_only_a_function_of_other_qubits_is_a_fair_coin(made, between):
    text = f"{HEADER} d := |0>; a, b, d *= CCX; a, b, d *= CCX; {made} {between} c *= H; v := meas c;"
    assert_agrees(text, {"post": "[v] + 3*[v]*<X a, X b> + 9*[v]*<X a>"})


def test_the_measurements_of_a_long_chain_of_ands_are_fair():
    text = """const N = 40; qubit a[N], c[N];
    for j in range(1, N) { c[j] := |0>; a[j], c[j - 1], c[j] *= CCX; }
    for j in range(N - 1, 0, -1) { c[j] *= H; m := meas c[j]; if m { a[j], c[j - 1] *= CZ; } }"""
    assert solved(text, cost="cz")[1].conclusion.bound == "39/2"


def test_the_order_of_measurements_and_corrections_does_not_matter():
    text = """const N = 40; qubit d[N], a[N]; bool m[N]; d := |+>; a := |0>;
    for j in range(1, N) { d[j - 1], a[j] *= CNOT; d[j], a[j] *= CNOT; a[j] *= X_ERROR(1/10); }
    for j in range(1, N) { m[j] := meas a[j]; }
    odd := false; for j in range(1, N) { odd := xor(odd, m[j]); if odd { d[j] *= X; } }"""
    assert Fraction(qcompile.solve(text, post="<Z d[0], Z d[39]>").bound) == Fraction(4, 5) ** 39
    assert qcompile.solve(text, cost="x").bound == "39/2"


def test_a_retry_loop_may_wait_for_many_checks():
    text = """const N = 30; param p in [0, 1/2]; qubit q[N]; bool m[N]; retry := true;
    while retry {
      tick 1; q := |0>; q[0] *= H;
      for j in range(1, N) { q[j - 1], q[j] *= CNOT; q[j] *= X_ERROR(p); }
      for j in range(N) { m[j] := meas q[j]; }
      retry := false; for j in range(1, N) { if m[j] != m[0] { retry := true; } }
    }"""
    assert solved(text, cost="ticks")[1].conclusion.bound == "1/(1 - p)^29"


def memory(code, distance, rounds, p):
    noises = "after_clifford_depolarization after_reset_flip_probability before_measure_flip_probability"
    return stim.Circuit.generated(code, distance=distance, rounds=rounds, **dict.fromkeys(noises.split(), p))


def chances_by_error_model(circuit):
    """Of no detector firing, with the observable kept and flipped, from Stim's independent errors."""
    index = np.arange(2 << circuit.num_detectors)
    chances = (index == 0).astype(float)
    for error in (own for own in circuit.detector_error_model().flattened() if own.type == "error"):
        flips = sum(2 << t.val if t.is_relative_detector_id() else 1 for t in error.targets_copy())
        (p,) = error.args_copy()
        chances = (1 - p) * chances + p * chances[index ^ flips]
    return chances[:2]


@pytest.mark.parametrize(
    ("code", "distance", "rounds"),
    [
        ("surface_code:rotated_memory_x", 3, 2),
        ("color_code:memory_xyz", 3, 3),
        ("repetition_code:memory", 5, 2),
    ],
)
def test_a_logical_error_rate_is_that_of_stims_error_model(code, distance, rounds):
    circuit = memory(code, distance, rounds, 0.002)
    kept, flipped = chances_by_error_model(circuit)
    _, verdict = solved(circuit, post="[L0]", given=QUIET)
    assert float(Fraction(verdict.conclusion.bound)) == pytest.approx(flipped / (kept + flipped), rel=1e-9)


def test_means_and_counts_are_those_of_stims_sampler():
    circuit, shots = memory("surface_code:rotated_memory_z", 3, 3, 0.01), 200_000
    fired, flipped = circuit.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)
    count = fired.sum(axis=1)
    for post, sample in {"detectors": count, "[L0 and detectors <= 1]": flipped[:, 0] & (count <= 1)}.items():
        value = float(Fraction(solved(circuit, post=post)[1].conclusion.bound))
        assert abs(value - sample.mean()) < 5 * sample.std() / shots**0.5


def test_a_long_and_shallow_circuit_is_summed_across_time():
    _, verdict = solved(memory("repetition_code:memory", 41, 2, 0.001), post="[L0]", given=QUIET)
    assert 0 < Fraction(verdict.conclusion.bound) < 1e-100


def test_a_circuit_that_is_too_wide_says_so():
    result = qcompile.solve(memory("surface_code:rotated_memory_z", 7, 7, 0.001), post=f"[{QUIET}]")
    assert result.status == "unknown"
    assert "width is 49" in result.reason and "largest that fits is 27" in result.reason


@pytest.fixture
def rounded(monkeypatch):
    """A value near 1e-80 as it is exactly, and a certificate with balls."""
    circuit = memory("repetition_code:memory", 5, 2, 1e-17)
    exact = Fraction(solved(circuit, post=f"[L0 and {QUIET}]")[1].conclusion.bound)
    monkeypatch.setattr(summing, "WORK_A_SECOND", 0)
    monkeypatch.setattr(summing, "BALL_NANOSECONDS", 0)
    return exact, json.loads(dumps(*solved(circuit, post=f"[L0 and {QUIET}]")))


def test_balls_get_finer_until_a_tiny_value_has_its_digits(rounded):
    exact, document = rounded
    assert (document["status"], document["parts"][0]["model"]["passes"][0]["precision"]) == (
        "approximate",
        1024,
    )
    assert (
        abs(Fraction(document["bound"]) - exact) <= Fraction(document["conclusion"]["error"]) < exact / 10**14
    )


@pytest.mark.parametrize("precision", [200, -1, 10**9])
def test_a_certificate_with_too_few_digits_is_rejected(rounded, precision, tmp_path):
    _, document = rounded
    document["parts"][0]["model"]["passes"][0]["precision"] = precision
    (tmp_path / "proof.json").write_text(json.dumps(document))
    with pytest.raises(qcompile.CertificateError):
        qcompile.check(tmp_path / "proof.json")


def test_balls_never_prove_an_exact_value(rounded, tmp_path):
    _, document = rounded
    document["status"] = document["conclusion"]["status"] = "exact"
    document["conclusion"]["error"], document["parts"][0]["model"]["passes"][0]["precision"] = "0", 8
    document["bound"] = "0"
    (tmp_path / "proof.json").write_text(json.dumps(document))
    with pytest.raises(qcompile.CertificateError):
        qcompile.check(tmp_path / "proof.json")


def test_noise_on_the_last_measurements_does_not_widen_a_fan_out():
    program = """OPENQASM 3; include "stdgates.inc"; qubit[30] q; bit[30] c;
        h q[0]; for int i in [1:29] { cx q[0], q[i]; } c = measure q;"""
    flip, misread = Fraction(4, 150), Fraction(1, 100)
    # By the control's value: the chance that every target so far reads 0.
    reads, chances = (1 - misread, misread), [Fraction(1, 2)] * 2
    for _ in range(29):
        chances = [
            sum(
                chances[now ^ a] * (flip if a or b else 1 - 3 * flip) * reads[now ^ a ^ b]
                for a in (0, 1)
                for b in (0, 1)
            )
            for now in (0, 1)
        ]
    result = qcompile.solve(program, post="[c == 0]", noise="cx=DEPOLARIZE2(1/10), measure=X_ERROR(1/100)")
    assert Fraction(result.bound) == chances[0] * reads[0] + chances[1] * reads[1]


def test_a_counter_may_steer_a_loop_with_many_bits():
    text = """qubit q[24]; bool m[24]; nat n;
        while n > 0 {
          tick 1; q := |0>; q *= X_ERROR(1/10);
          for j in range(24) { m[j] := meas q[j]; }
          if xor(m) { n := n - 1; }
        }"""
    result = qcompile.solve(text, cost="ticks")
    rounds = 2 / (1 - Fraction(4, 5) ** 24)
    assert (result.status, result.bound) == ("exact", f"{rounds.numerator}*n/{rounds.denominator}")
    assert result.details["strategy"] == "equations on wires"
