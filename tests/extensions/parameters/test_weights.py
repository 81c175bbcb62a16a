"""A decimal or pi times a parameter, against NumPy's matrices."""

import json
import math
import random
from pathlib import Path

import numpy as np
import pytest
import sympy

import qcompile
from qcompile import InputError, Status

PAULIS = {"X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}
WEIGHTS = ["0.7071", "1.82", "-0.74", "0.37", "0.3", "0.7", "1", "2", "1/3", "pi", "-pi/4", "(1 + 0.1*pi)"]
TWO = [("X", "0.7071"), ("Y", "1.2345")]
RETRY = "param t; qubit q; x := false; while not x {{ tick 1; q := |0>; {} x := meas q; }}"


def gates(turns):
    return " ".join(f"q *= R{axis}({weight}*t);" for axis, weight in turns)


def qw(turns):
    return f"param t; qubit q; q := |0>; {gates(turns)}"


def qasm(turns):
    body = " ".join(f"r{axis.lower()}({weight.replace('/3', '/3.0')}*t) q;" for axis, weight in turns)
    return f'OPENQASM 3; include "stdgates.inc"; input float t; qubit q; {body}'


def mean(turns, t):
    state = np.array([1, 0])
    for axis, weight in turns:
        half = float(sympy.S(weight)) * t / 2
        state = math.cos(half) * state - 1j * math.sin(half) * PAULIS[axis] @ state
    return (state.conj() @ PAULIS["Z"] @ state).real


def value_in(witness):
    return float(sympy.S(witness.split(",")[0].removeprefix("t=")))


@pytest.mark.parametrize("written", [qw, qasm])
@pytest.mark.parametrize("weight", ["0.7071", "pi", "0.001", "0.35*pi", "100"])
def test_the_answer_has_the_words_of_the_program(written, weight):
    result = qcompile.solve(written([("X", weight)]), post="<Z q>")
    assert (result.status, result.bound) == (Status.EXACT, f"cos({weight}*t)")
    assert "simulator" in result.checked
    assert qcompile.check(result.certificate).bound == result.bound


def test_qiskit_has_the_same_words():
    from qiskit.circuit import Parameter, QuantumCircuit

    circuit, t = QuantumCircuit(1), Parameter("t")
    circuit.rx(0.7071 * t, 0)
    circuit.ry(math.pi * t, 0)
    assert qcompile.solve(circuit, post="<Z q[0]>").bound == "cos(pi*t)*cos(0.7071*t)"


@pytest.mark.parametrize("seed", range(12))
def test_several_weights_on_one_parameter(seed):
    rng = random.Random(seed)
    turns = [(rng.choice("XYZ"), rng.choice(WEIGHTS)) for _ in range(4)]
    program, t = rng.choice([qw, qasm])(turns), round(rng.uniform(-9, 9), 2)
    result = qcompile.solve(program, post="<Z q>")
    assert result.status is Status.EXACT
    assert float(result.expression.subs("t", t)) == pytest.approx(mean(turns, t), abs=1e-10)
    assert qcompile.solve(program, post="<Z q>", set={"t": str(t)}).value == pytest.approx(mean(turns, t))
    assert qcompile.prove(program, post="<Z q>", claim=f"== {result.bound}").status is Status.PROVED


def test_a_set_multiple_of_pi_that_no_field_holds_is_rounded():
    result = qcompile.solve(qw(TWO), post="<Z q>", at="t=pi/2")
    assert result.status is Status.APPROXIMATE
    assert result.value == pytest.approx(mean(TWO, math.pi / 2))


@pytest.mark.parametrize("turns", [TWO, [("X", "pi")], [("X", "pi"), ("Y", "1")], [("X", "0.001")]])
def test_a_witness_is_a_true_value(turns):
    result = qcompile.prove(qw(turns), post="<Z q>", claim=">= -0.9")
    assert result.status is Status.REFUTED
    assert mean(turns, value_in(result.witness)) < -0.9
    assert qcompile.check(result.certificate).witness == result.witness


def test_a_claim_that_fails_only_off_the_curve_is_not_refuted():
    """cos(0.3t)·cos(0.7t) would reach -1 if the two angles were independent."""
    turns = [("X", "0.3"), ("Y", "0.7")]
    assert min(mean(turns, t) for t in np.linspace(0, 20 * math.pi, 2000)) > -0.95
    assert qcompile.prove(qw(turns), post="<Z q>", claim=">= -0.99").status is Status.UNKNOWN


@pytest.mark.parametrize(
    ("turns", "claim"),
    [
        (TWO, "(cos(1.9416*t) + cos(0.5274*t))/2"),
        ([("X", "0.3"), ("X", "0.7"), ("X", "-1")], "1"),
        ([("X", "0.7071")], "2*cos(0.35355*t)^2 - 1"),
    ],
)
def test_sums_of_weights_are_known_as_such(turns, claim):
    assert qcompile.prove(qw(turns), post="<Z q>", claim=f"== {claim}").status is Status.PROVED


def test_a_loop_excludes_the_zeros_of_a_scaled_angle():
    program = RETRY.format(gates([("X", "0.7071")]))
    assert qcompile.solve(program, cost="ticks").bound == "2/(1 - cos(0.7071*t))"
    assert qcompile.solve(program, post="1").bound == "[1 - cos(0.7071*t) > 0]"


def test_one_value_does_not_settle_an_axis_that_has_company():
    """The guard fails where cos(0.3t) = 1. At t = 0 the second coin makes up for that, but not later."""
    guarded = "param t; x := coin([cos(0.3*t) < 1]); y := coin(cos(0.825*t)^2);"
    goal = {"post": "[x or y]", "claim": ">= 1"}
    assert qcompile.prove(guarded, set={"t": "0"}, **goal).status is Status.PROVED
    assert qcompile.prove(guarded, set={"t": "20*pi/3"}, **goal).status is Status.REFUTED
    assert qcompile.prove(guarded, **goal).status is not Status.PROVED


def test_an_answer_that_would_exclude_every_value_is_not_given():
    program = RETRY.format(gates([("X", w) for w in ("0.11", "0.23", "0.37", "-0.71")]))
    assert qcompile.solve(program, cost="ticks").status in (Status.UNKNOWN, Status.INFINITE)


def test_a_constant_that_is_0_unseen_decides_no_guard():
    """Four summands are too many for their sum to be known as such."""
    cos, sin = "1", "0"
    for a in (0.11, 0.23, 0.37, 0.59):
        cos, sin = f"({cos}*cos({a}) - {sin}*sin({a}))", f"({sin}*cos({a}) + {cos}*sin({a}))"
    result = qcompile.solve(f"x := coin([sin(1.3) - {sin} != 0]);", post="[x]")
    assert result.status is Status.UNKNOWN
    seen = "x := coin([sin(0.34) - sin(0.11)*cos(0.23) - cos(0.11)*sin(0.23) != 0]);"
    assert qcompile.solve(seen, post="[x]").bound == "0"


def test_verify_blames_no_invariant_off_the_curve():
    program = (
        "param t; x := false; while not x invariant 3.9*[not x] "
        "{ tick 1; x := coin((2 + cos(0.3*t)*cos(0.7*t))/4); }"
    )
    result = qcompile.prove(program, cost="ticks", finite=True, encoding="verify", solver="z3")
    assert "vary independently" in result.reason
    assert not result.details.get("broken_at")


@pytest.mark.parametrize("angle", ["pi*pi*t", "sqrt(2)*t", "t/pi"])
def test_other_weights_are_refused(angle):
    with pytest.raises(InputError, match="cannot have this weight"):
        qcompile.solve(f"param t; qubit q; q *= RX({angle});", post="<Z q>")


@pytest.mark.parametrize("path", sorted((Path(__file__).parent / "stored_2").iterdir()), ids=lambda p: p.stem)
def test_a_certificate_of_format_2_keeps_its_common_angle(path):
    stated = json.loads(path.read_text())
    result = qcompile.check(path)
    assert (result.status.value, result.bound) == (stated["status"], stated.get("bound"))
