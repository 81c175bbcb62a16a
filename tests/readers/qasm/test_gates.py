"""Every library gate and modifier against Qiskit's matrices."""

import numpy as np
import pytest

import qcompile
from qcompile.readers.builder.gates.library import ANY_ARITY, LIBRARY
from tests.readers.qasm.running import is_exactly, operator_of, refusal, run, warnings_of

library = pytest.importorskip("qiskit.circuit.library")
from qiskit import QuantumCircuit  # noqa: E402
from qiskit.quantum_info import Operator, Pauli, Statevector  # noqa: E402

QISKIT = library.get_standard_gate_name_mapping()
SYNONYMS = {
    **{"U": "u", "CX": "cx", "cnot": "cx", "phase": "p", "cphase": "cp", "c3sqrtx": "c3sx", "rc3x": "rcccx"},
    **{"i": "id", "v": "sx", "vi": "sxdg", "cv": "csx", "si": "sdg", "ti": "tdg", "ccnot": "ccx"},
    **{"phaseshift": "p", "cphaseshift": "cp", "prx": "r", "xx": "rxx", "yy": "ryy", "zz": "rzz"},
    **{"Rz": "rz", "RZZ": "rzz", "U1q": "r"},
}
ANGLES = {
    "rounded": (["0.3", "-1.7", "2.9", "4.1"], [0.3, -1.7, 2.9, 4.1]),
    "exact": (
        ["pi/3", "-3*pi/4", "5*pi/2", "arccos(0.6)"],
        [np.pi / 3, -0.75 * np.pi, 2.5 * np.pi, np.arccos(0.6)],
    ),
}


def axis(phi):
    return np.array([[0, np.exp(-1j * phi)], [np.exp(1j * phi), 0]])


def turn(theta, generator):
    return np.cos(theta / 2) * np.eye(len(generator)) - 1j * np.sin(theta / 2) * generator


def phase_at(index):
    return lambda angle: np.diag(np.exp(1j * angle * (np.arange(4) == index)))


OTHERS = {  # The first qubit is the low bit of an index.
    "u0": lambda _: np.eye(2),
    "c3x": lambda: Operator(library.C3XGate()).data,
    "c4x": lambda: Operator(library.C4XGate()).data,
    "gpi": axis,
    "gpi2": lambda phi: turn(np.pi / 2, axis(phi)),
    "ms": lambda first, second, theta: turn(theta, np.kron(axis(second), axis(first))),
    "xy": lambda theta: library.XXPlusYYGate(-theta).to_matrix(),
    "pswap": lambda angle: QISKIT["swap"].to_matrix() @ np.diag(np.exp(1j * angle * np.array([0, 1, 1, 0]))),
    "ZZ": lambda: turn(np.pi / 2, Pauli("ZZ").to_matrix()),
    "Rxxyyzz": lambda *angles: np.linalg.multi_dot(
        [turn(angle, Pauli(2 * letter).to_matrix()) for angle, letter in zip(angles, "XYZ", strict=True)]
    ),
    "cphaseshift00": phase_at(0),
    "cphaseshift01": phase_at(2),
    "cphaseshift10": phase_at(1),
}


def controlled(matrix, value=1):
    return np.kron(matrix, np.diag([1 - value, value])) + np.kron(
        np.eye(len(matrix)), np.diag([value, 1 - value])
    )


def agrees(call, matrix, prelude=""):
    width = len(matrix).bit_length() - 1
    found = operator_of(f"{prelude} qubit[{width}] q; {call} {', '.join(f'q[{k}]' for k in range(width))};")
    return found.equiv(Operator(matrix), atol=1e-10, rtol=0)


@pytest.mark.parametrize("name", sorted(LIBRARY.keys() - {"gphase"}))
def test_library_gate_alone_and_under_modifiers(name):
    count = LIBRARY[name].parameters
    for texts, values in ANGLES.values() if count else [([], [])]:
        if name in OTHERS:
            matrix = OTHERS[name](*values[:count])
        else:
            matrix = Operator(QISKIT[SYNONYMS.get(name, name)].base_class(*values[:count])).data
        call = f"{name}({', '.join(texts[:count])})" if count else name
        assert agrees(call, matrix)
        assert agrees(f"ctrl @ {call}", controlled(matrix))
        assert agrees(f"negctrl @ inv @ {call}", controlled(matrix.conj().T, 0))
        assert agrees(f"pow(-2) @ ctrl @ {call}", controlled(np.linalg.matrix_power(matrix, -2)))


@pytest.mark.parametrize("name", sorted(ANY_ARITY))
def test_gates_of_any_arity(name):
    call, base = {"mcx": ("mcx", axis(0)), "mcz": ("mcz", np.diag([1, -1]))}.get(
        name, ("mcphase(0.4)", np.diag([1, np.exp(0.4j)]))
    )
    assert agrees(call, controlled(controlled(controlled(base))))
    assert agrees(f"negctrl @ {call}", controlled(controlled(base), 0))


@pytest.mark.parametrize(
    ("call", "gate"),
    [
        *((name, QISKIT[name]) for name in ("x", "y", "z", "s", "tdg", "cx", "cz")),
        *((name, QISKIT[name]) for name in ("h", "ch", "swap", "cswap", "sx", "sxdg", "iswap", "ecr", "id")),
        ("inv @ iswap", QISKIT["iswap"].inverse()),
        ("ryy(7)", library.RYYGate(7)),
        ("r(1, 2)", library.RGate(1, 2)),
        ("xx_plus_yy(1, 2)", library.XXPlusYYGate(1, 2)),
        ("crx(2 * pi)", library.CRXGate(2 * np.pi)),
        ("cphaseshift00(1)", phase_at(0)(1)),
        ("p(5)", library.PhaseGate(5)),
        ("rx(1)", library.RXGate(1)),
        ("rz(7)", library.RZGate(7)),
    ],
)
@pytest.mark.parametrize("power", [0.5, -0.25, 0.3])
def test_fractional_power_is_the_principal_one(call, gate, power):
    values, vectors = np.linalg.eig(Operator(gate).data)
    angles = np.where(np.isclose(values, -1), np.pi, np.angle(values))
    matrix = vectors @ np.diag(np.exp(1j * power * angles)) @ np.linalg.inv(vectors)
    assert agrees(f"ctrl @ pow({power}) @ {call}", controlled(matrix))


@pytest.mark.parametrize("call", ["p(0.3)", "t", "h", "sx", "swap", "iswap", "ecr", "ryy(0.3)", "g", "d"])
def test_a_large_power_is_one_copy_of_the_gate(call):
    prelude = (
        "gate g a, b { h a; cx a, b; rz(1) b; cx a, b; h a; } gate d a, b { t a; cp(1) a, b; gphase(2); }"
    )
    operands = "q[0]" if call in ("p(0.3)", "t", "h", "sx") else "q[0], q[1]"
    width = operands.count("q")
    once = operator_of(f"{prelude} qubit[{width + 1}] q; ctrl @ {call} q[{width}], {operands};")
    power = operator_of(f"{prelude} qubit[{width + 1}] q; ctrl @ pow(-2051) @ {call} q[{width}], {operands};")
    assert power.equiv(Operator(np.linalg.matrix_power(once.data, -2051)), atol=1e-7, rtol=0)


def test_a_large_power_counts_every_copy():
    text = "gate g a { t a; p(pi / 3) a; } qubit q; h q; pow(2**40) @ pow(3) @ g q;"
    for cost, count in {"t": 3 * 2**40, "g": 3 * 2**40, "gates": 6 * 2**40 + 1}.items():
        assert is_exactly(text, count, cost=cost)
        assert qcompile.solve(f"OPENQASM 3; {text}", cost=cost).bound == str(count)


def test_a_power_with_no_simple_core_is_refused():
    assert "one axis" in refusal("qubit q; pow(0.5) @ U(1, 2, 3) q;").message


def test_a_library_gate_that_comes_with_a_definition_warns_of_its_count():
    text = "gate ecr a, b { s a; sx b; cx a, b; x a; } qubit[2] q; ecr q[0], q[1];"
    assert "`ecr`" in warnings_of(text) and "4 gates" in warnings_of(text)
    assert is_exactly(text, 4, cost="gates") and is_exactly(text, 1, cost="ecr")
    assert not warnings_of("gate h a { U(pi/2, 0, pi) a; gphase(1); } gate g a { h a; h a; } g $0;")


def test_global_phase_matters_only_under_a_control():
    prelude = "gate g(a) r { gphase(a); x r; }"
    assert agrees("g(0.7)", axis(0), prelude)
    assert agrees("ctrl @ g(0.7)", controlled(np.exp(0.7j) * axis(0)), prelude)
    assert agrees("negctrl @ gphase(0.7)", np.diag([np.exp(0.7j), 1]))
    assert agrees("ctrl(2) @ inv @ gphase(pi/4)", phase_at(3)(-np.pi / 4))


def test_controlled_u_warns_of_the_convention():
    assert "Qiskit" in warnings_of("qubit[2] q; ctrl @ U(1, 0, 0) q[0], q[1];")
    assert not warnings_of("qubit[2] q; U(1, 0, 0) q[0]; ctrl @ U(0, 0, 1) q[0], q[1];")


def test_simulator_agrees_with_a_statevector():
    circuit = QuantumCircuit(3)
    circuit.h([0, 1])
    circuit.cu(0.3, 0.2, 0.1, 0.5, 0, 2)
    circuit.rzz(np.pi / 3, 1, 2)
    circuit.ecr(2, 0)
    text = "qubit[3] q; h q[0:1]; cu(.3, .2, .1, .5) q[0], q[2]; rzz(pi/3) q[1], q[2]; ecr q[2], q[0];"
    for label, post in [
        ("IIZ", "<Z q[0]>"),
        ("YXI", "<X q[1], Y q[2]>"),
        ("XYY", "<Y q[0], Y q[1], X q[2]>"),
    ]:
        expected = Statevector(circuit).expectation_value(Pauli(label)).real
        assert run(text, post).approximate() == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    ("body", "cost", "count"),
    [
        ("t q; tdg q[0]; inv @ t q[1]; ti q[2];", "tcount", 6),
        ("pow(3) @ t q[0]; pow(0.5) @ s q[0];", "t", 4),
        ("ctrl @ x q[0], q[1]; CX q[0], q[1]; cnot q[0], q[1]; rzz(1) q[0], q[1];", "cx", 3),
        ("ccx q[0], q[1], q[2]; ctrl @ cx q[0], q[1], q[2];", "ccx=7,t", 14),
        ("u3(pi/2, pi/4, pi/4) q[0]; barrier q; gphase(1);", "gates", 1),
        ("gate g a { t a; t a; } g q;", "g=10,t", 36),
        ("gate g a { t a; t a; } g q;", "gates", 6),
        ("gate t a { U(0, 0, pi/4) a; } t q[0]; inv @ t q[0];", "t,tdg=10", 11),
        ("gate toffoli a, b, c { ccx a, b, c; } toffoli q[0], q[1], q[2];", "toffoli", 1),
        ("gate H a { h a; } H q[0];", "h", 1),
        ("gate v a { z a; } v q[0];", "v,sx=10", 1),
        ("gate Reset a { x a; } Reset q[0]; reset q[1];", "reset", 1),
    ],
)
def test_what_a_gate_counts_as(body, cost, count):
    assert run(f"qubit[3] q; {body}", cost=cost).approximate() == count


def test_broadcast_pairs_registers_and_repeats_single_qubits():
    text = "qubit[2] a; qubit[2] b; qubit e; bit[2] c; x a[1]; cx a, b; x e; cx e, b; c = measure b;"
    assert is_exactly(text, 1, "c")
    assert "cannot be paired" in refusal("qubit[2] a; qubit[3] b; cx a, b;").message
