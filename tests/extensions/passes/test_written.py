"""`tlike` and `rotations`, against the matrices that Qiskit gives its gates."""

import math
import random
from collections import Counter

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import library
from qiskit.quantum_info import PTM, Operator

import qcompile
from qcompile import InputError

HEAD = 'OPENQASM 3.0; include "stdgates.inc"; qubit[3] q;\n'
GATES = [
    gate
    for name, gate in library.get_standard_gate_name_mapping().items()
    if gate.num_qubits == 1 and name not in ("measure", "reset", "delay")
]


def counts(program):
    both = qcompile.solve(program, cost="tlike=1000, rotations")
    assert both.status == "exact"
    return divmod(int(both.bound), 1000)


def kind(gate):
    turn = PTM(Operator(gate)).data.real[1:, 1:]
    if np.allclose(turn, turn.round()):
        return None
    return (
        "tlike"
        if np.allclose(sorted(abs(turn.diagonal())), [0.5**0.5] * 2 + [1])
        and turn.trace() > -0.5
        and turn.diagonal().max() > 0.99
        else "rotations"
    )


@pytest.mark.parametrize("seed", range(4))
def test_gates_are_sorted_by_their_matrices(seed):
    rng, circuit, expected = random.Random(seed), QuantumCircuit(1), Counter()
    for _ in range(120):
        shape = rng.choice(GATES + [gate for gate in GATES if len(gate.params) > 1] * 4)
        angles = [
            rng.choice([0, rng.randint(-9, 9) * math.pi / 4, rng.randint(-4, 4) * math.pi / 2, 0.3])
            for _ in shape.params
        ]
        circuit.append(gate := shape.base_class(*angles), [0])
        expected[kind(gate)] += 1
    assert counts(circuit) == (expected["tlike"], expected["rotations"])


def test_a_transpiled_circuit_keeps_its_count():
    circuit = QuantumCircuit(3)
    circuit.ccx(0, 1, 2)
    ops = circuit.decompose().count_ops()
    native = transpile(circuit, basis_gates=["rz", "sx", "cx"], optimization_level=0)
    assert counts(native) == (ops["t"] + ops["tdg"], 0)
    assert "--cost tlike" in qcompile.solve(native, cost="tcount").warnings[0]
    assert "passes over the non-Clifford gates ccx" in qcompile.solve(circuit, cost="tlike").warnings[0]


@pytest.mark.parametrize(
    ("program", "expected"),
    [
        (HEAD + "rz(0.3) q[0]; rz(pi/2 - 0.3) q[0];", (0, 2)),  # The reader merges these,
        (HEAD + "rz(0.3) q[0]; t q[1];", (1, 1)),  # and knows that these change nothing.
        (HEAD + "rzz(pi/4) q[0], q[1]; cp(pi/4) q[0], q[1]; ctrl @ t q[0], q[1];", (0, 0)),
        (HEAD + "gate g a, b { t a; cx a, b; rx(pi/8) b; } inv @ g q[0], q[1];", (1, 1)),
        (HEAD + "pow(1/2) @ s q[0]; pow(1/4) @ x q[0]; pow(1/4) @ h q[0]; pow(2000) @ t q[1];", (2002, 1)),
        (HEAD + "negctrl @ gphase(pi/4) q[0]; gphase(pi/4);", (1, 0)),
        ("qubit q; q *= RY(3*pi/4); q *= P(pi/2); q *= RX(0.1); q *= RZ(pi/8); q *= Tdg;", (2, 2)),
        (
            "gate A = [[1, 0], [0, (1 - i)/sqrt(2)]]; gate B = [[0, i], [1, 0]]; qubit q; q *= A; q *= B;",
            (1, 0),
        ),
        (
            "gate A = [[0, 1], [(1 + i)/sqrt(2), 0]]; gate B = [[3/5, -4/5], [4/5, 3/5]];"
            "qubit q; q *= A; q *= B;",
            (0, 2),
        ),
        ("T 0 1\nT_DAG 0\nC_XYZ 0\nSQRT_Y 1\n", (3, 0)),
    ],
)
def test_gates_count_as_they_were_written(program, expected):
    assert counts(program) == expected


@pytest.mark.parametrize("program", [HEAD + "input float x; rx(x) q[0];", "param x; qubit q; q *= RX(x);"])
def test_a_parameter_is_refused_until_it_is_set(program):
    for ask, goal in [(qcompile.prove, {}), (qcompile.emit, {}), (qcompile.emit, {"free": "x"})]:
        for cost, claim in [("tlike", "<= 0"), ("rotations", ">= 1")]:  # Both are false at pi/4.
            with pytest.raises(InputError, match="depends on a parameter"):
                ask(program, cost=cost, claim=claim, **goal)
    rows = qcompile.solve(program, cost="tlike", sweep="x=0,pi/4,pi/3").rows
    assert [row["bound"] for row in rows] == ["0", "1", "0"]
    assert qcompile.solve(program, cost="rotations", at="x=pi/4").bound == "0"
    assert qcompile.solve(program, cost="tlike", set={"x": "pi/4"}).bound == "1"


def test_an_angle_that_may_be_a_multiple_is_refused():
    with pytest.raises(InputError, match="cannot tell"):
        counts(HEAD + "rz(arctan(1/2) + arctan(1/3) + log(6) - log(2) - log(3)) q[0];")


def test_the_distribution_counts_each_gate_once():
    retry = "qubit q; x := true; while x { q := |+>; q *= RZ(pi/4); x := meas q; }"
    assert qcompile.distribution(retry, cost="tlike").probabilities[0]["value"] == 1
    assert qcompile.check(qcompile.solve(retry, cost="tlike").certificate).bound == "2"
