"""`faults`, against sets of faults that Stim follows one by one, and against series from `solve`."""

import itertools
import json
import math
import random
from collections import defaultdict
from fractions import Fraction
from pathlib import Path

import pytest
import stim
import sympy

import qcompile
from qcompile.answers.faults import order
from qcompile.cli.main import main
from qcompile.extensions.wires.faults import fewest
from qcompile.readers.qasm.directives import misread_line
from tests.circuits import gadget, memory, mirror_circuit

ASKED = {"post": "[L0]", "given": "detectors == 0"}
RETRY = """param p in [0, 1/2];
qubit a, b;
retry := true;
while retry {
  a := |0>; b := |0>;
  a *= X_ERROR(p);
  a, b *= CX;
  b *= X_ERROR(2*p);
  retry := meas b;
}
fail := meas a;"""


def first_order_model(text):
    """What each fault flips, with its chance, from Stim's error model at a very low noise."""
    weak = stim.Circuit()
    for own in stim.Circuit(text).flattened():
        is_noisy = stim.gate_data(own.name).is_noisy_gate
        weak.append(
            own.name, own.targets_copy(), [p * (1e-5 if is_noisy else 1) for p in own.gate_args_copy()]
        )
    model = defaultdict(float)
    for error in (own for own in weak.detector_error_model().flattened() if own.type == "error"):
        model[frozenset(map(str, error.targets_copy()))] += error.args_copy()[0] * 1e5
    return model


def leading_by_stim(text):
    model = first_order_model(text)
    for size in range(1, 7):
        sets = itertools.combinations(model, size - 1)
        rests = (
            (own, itertools.accumulate(own, frozenset.__xor__, initial=frozenset(["L0"]))) for own in sets
        )
        total = sum(math.prod(map(model.get, own)) * model.get(list(rest)[-1], 0) for own, rest in rests)
        if total:
            return size, total / size
    return None


def with_only(text, example):
    """Stim's circuit with just these faults, each certain. Its lines must not repeat."""
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        hits = [row for row in example if row["line"] == number]
        for own in stim.Circuit(line):
            if not stim.gate_data(own.name).is_noisy_gate:
                lines.append(line)
            elif own.name.startswith("M"):
                wrong = [row["qubits"] for row in hits]
                lines += (
                    f"{own.name}({int([f'q[{q.value}]'] in wrong)}) {q.value}" for q in own.targets_copy()
                )
            else:
                lines += (
                    f"{e}_ERROR(1) {q[2:-1]}"
                    for r in hits
                    for e, q in zip(r["error"], r["qubits"], strict=True)
                )
    return stim.Circuit("\n".join(lines))


CODES = [
    ("surface_code:rotated_memory_x", 3, 2),
    ("color_code:memory_xyz", 3, 2),
    ("repetition_code:memory", 3, 2),
]


@pytest.mark.parametrize(
    "text",
    [
        *(mirror_circuit(seed, 3 + seed % 3) for seed in range(8)),
        *(str(stim.Circuit(memory(*own)).flattened()) for own in CODES),
    ],
    ids=range(11),
)
def test_the_term_and_the_example_agree_with_stim(text, tmp_path, monkeypatch):
    monkeypatch.setattr(fewest, "_NARROW", 2)
    monkeypatch.setattr(fewest, "_GROUP_BYTES", 2**11)
    (path := tmp_path / "circuit.stim").write_text(text)
    result = qcompile.faults(path, **ASKED)
    assert (result.order, result.value) == pytest.approx(leading_by_stim(text), rel=1e-4, abs=0)
    assert len(result.example) == result.order
    detectors, observables = (
        with_only(text, result.example).compile_detector_sampler(seed=0).sample(4, separate_observables=True)
    )
    assert observables.all() and not detectors.any()


@pytest.mark.parametrize("seed", range(9))
def test_the_term_starts_the_series_of_the_value(seed):
    text = gadget(random.Random(seed), "p", gates=("HS", "HT", "HT")[seed % 3], loops=seed % 3 == 2)
    asked = {"post": "[m[0]]", "given": "not m[1]" if seed % 2 else None}
    value, p = qcompile.solve(text, **asked, at="").expression, sympy.Symbol("p", real=True)
    value = value.subs(dict.fromkeys(value.free_symbols, p))
    result, fixed = qcompile.faults(text, **asked), qcompile.faults(text, **asked, set={"p": "1/10"})
    term = result.expression.subs(dict.fromkeys(result.expression.free_symbols, p))
    assert sympy.N((value / term).subs(p, sympy.Rational(1, 10**20)), 60) == pytest.approx(1, abs=1e-12)
    assert float(term.subs(p, 0.1)) == pytest.approx(fixed.value)
    assert sympy.degree(term, p) == result.order == fixed.order == len(result.example) == len(fixed.example)


def test_a_loop_by_line_and_its_certificate(tmp_path, capsys):
    (path := tmp_path / "retry.qw").write_text(RETRY)
    proof = str(tmp_path / "proof.json")
    assert main(["faults", str(path), "--post", "[fail]", "--certificate", proof]) == 0
    printed = capsys.readouterr().out.split("\n")
    assert [line.split() for line in printed[:2]] == [["order", "2"], ["term:", "2*p^2"]]
    assert [" ".join(line.split()) for line in printed[-3:-1]] == [
        "6 X_ERROR a 1 X on a",
        "8 X_ERROR b 1 X on b",
    ]
    assert main(["check", proof, "--program", str(path)]) == 0
    assert capsys.readouterr().out.startswith("order 2\n")


def test_a_fault_in_a_later_round():
    text = """qubit q; n := 0;
    while n < 3 { n := n + 1; q := |0>; q *= X_ERROR(1/9); m := meas q; bad := bad or (m and n == 2); }"""
    result = qcompile.faults(text, post="[bad]")
    assert (result.bound, [row["use"] for row in result.example]) == ("1/9", [2])


@pytest.mark.parametrize(
    ("post", "given", "expected"),
    [
        ("[m[0] and m[1]]", "m[0]", (2, "1/5")),  # The guard needs a fault too.
        ("[m[0] and c]", None, (1, "1/30")),  # A coin is no fault.
        ("[m[0] + m[1] >= 1]", None, (1, "3/10")),
        ("(1 - <Z q[1]>)/2", None, (1, "1/5")),
        ("[m[0]]*(2*[h] - 1) + [m[0] and m[1]]", None, (2, "1/50")),  # One fault has mean 0.
        ("[not m[0]]", None, (0, "1")),
        ("[z]", None, (None, "0")),
    ],
)
def test_other_posts(post, given, expected):
    text = """qubit q[2], r; bool m[2]; q[0] *= X_ERROR(1/10); q[1] *= Y_ERROR(1/5); r *= Z_ERROR(1/2);
    m := meas q; z := meas r; r *= H; h := meas r; c := coin(1/3);"""
    result = qcompile.faults(text, post=post, given=given)
    assert (result.order, result.bound) == expected
    assert result.order is None or len(result.example) == result.order


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("qubit q; m := meas q;", "no noise"),
        ("qubit q; q *= AMPLITUDE_DAMP(1/3); m := meas q;", "no Pauli channel"),
    ],
)
def test_programs_with_no_faults_to_count(text, cause):
    with pytest.raises(qcompile.InputError, match=cause):
        qcompile.faults(text, post="[m]")


def test_a_loop_that_only_a_fault_ends_has_no_order():
    result = qcompile.faults("qubit q; while not m { q *= X_ERROR(1/10); m := meas q; }", post="[m]")
    assert result.status == "unknown" and "only by a fault" in result.hint


def test_an_example_that_does_not_replay_is_not_shown(monkeypatch):
    numbered = order.numbered
    monkeypatch.setattr(order, "numbered", lambda *given: numbered(*given)[:1])
    text = "qubit q[2]; bool m[2]; q *= X_ERROR(1/10); m := meas q;"
    assert len(qcompile.faults(text, post="[m[0] and m[1]]").example) == 2


def test_a_claim_that_fails_near_zero_points_here():
    assert "qcompile faults" in qcompile.prove(RETRY, post="[fail]", claim="<= 100*p^3").hint
    assert qcompile.prove(RETRY, post="[fail]", claim="<= p/100").hint is None


@pytest.mark.parametrize(
    "program", [RETRY, RETRY.replace("while retry", "if retry")], ids=["solved", "swept"]
)
def test_forged_certificates_are_rejected(program):
    asked = {"post": "[fail and not retry]", "set": {"p": "1/10"}}
    true = json.loads(qcompile.faults(program, **asked).certificate)
    other = json.loads(qcompile.faults(program.replace("2*p", "p"), **asked).certificate)
    assert Fraction(qcompile.check(json.dumps(true)).bound) == Fraction(1, 50)
    forgeries = [{"order": 3}, {"bound": "1/100"}, {"noise_answer": "solve"}, {"query": {"cost": "steps"}}]
    if true["solves"]:
        forgeries += [{"solves": []}, {"solves": other["solves"], "bound": other["bound"]}]
    for forgery in forgeries:
        with pytest.raises(qcompile.CertificateError):
            qcompile.check(json.dumps(true | forgery))


@pytest.mark.parametrize("command", [qcompile.faults, qcompile.profile])
@pytest.mark.parametrize(
    ("before", "asked"),
    [
        ("x := false; while not x { x := coin(p); }", {"post": "[y]"}),
        ("x := false;", {"post": "[p > 0]*[y]"}),
        ("x := coin(p);", {"post": "[y]", "given": "x"}),
    ],
)
def test_a_value_of_a_parameter_at_which_the_answer_jumps_is_excluded(command, before, asked):
    text = f"param p in [0, 1]; qubit q; {before} q *= X_ERROR(1/10); y := meas q;"
    result = command(text, at="", **asked)
    assert result.bound == "1/10"
    assert sympy.solve(qcompile.check(result.certificate).excluded.replace("^", "**")) == [0]


def test_a_failure_at_such_a_value_alone_is_not_called_impossible():
    text = "param p in [0, 1]; qubit q; q *= X_ERROR(1/10); y := meas q;"
    assert qcompile.faults(text, post="[p == 0]*[y]").status == "unknown"


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).with_name("stored_3").glob("*.json")), ids=lambda p: p.stem
)
def test_a_stored_certificate_checks(path):
    assert qcompile.check(path).bound == json.loads(path.read_text(encoding="utf-8"))["bound"]


def test_a_product_of_means_has_no_order():
    """Its series starts with 4p, though it is 0 with the fault and without."""
    with pytest.raises(qcompile.InputError, match="linear in the state"):
        qcompile.faults("qubit a; a *= X_ERROR(1/10);", post="1 - <Z a>^2")


@pytest.mark.parametrize("name", ["_misread", "_misread_", "_misread1", "_misread_it"])
@pytest.mark.parametrize("noise", [None, "readout=1/10"])
def test_a_coin_is_no_fault_by_its_name(name, noise):
    text = f"qubit a; {name} := coin(); {'' if noise else 'a *= X_ERROR(1/10);'} x := meas a;"
    assert qcompile.faults(text, post=f"[x and {name}]", noise=noise).order == 1


def test_a_readout_error_in_an_annotation_is_a_fault():
    text = f"OPENQASM 3;\nqubit q;\nbit b;\nb = measure q;\n{misread_line('b', 0.25, 0.5)}\n"
    result = qcompile.faults(text, post="b")
    assert (result.order, result.bound) == (1, "1/4")


def test_a_wrong_result_in_a_loop_has_its_example():
    text = "qubit q; x := true; while x { q := |1>; y := meas q; x := coin(); }"
    result = qcompile.faults(text, post="[not y]", noise="readout=1/10")
    assert (result.order, result.bound, result.example[0]["error"]) == (1, "1/10", "wrong result")
