"""Random circuits, directly and as Qiskit exports them, against Qiskit's own results."""

import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.readers.qasm.reader import read_qasm
from qcompile.readers.qiskit.circuits import circuit_source
from tests.readers.qasm.running import agree, distribution, gates_of, operator_of, read

pytest.importorskip("qiskit")
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3, transpile
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.classical import expr, types
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

WIDTHS = {"a": 2, "b": 3}
ARITHMETIC = [expr.add, expr.sub, expr.mul, expr.bit_and, expr.bit_or, expr.bit_xor]
COMPARISONS = [expr.equal, expr.not_equal, expr.less, expr.greater_equal]


def load(circuit, **settings):
    return read_qasm(circuit_source(circuit, settings), DEFAULT_LIMITS)


@pytest.mark.parametrize("seed", range(3))
def test_random_gates_have_qiskits_matrix(seed):
    circuit = random_circuit(4, 4, seed=seed)
    native = transpile(circuit, basis_gates=["rz", "sx", "ecr"], seed_transpiler=seed)
    for own in (circuit, native):
        for program in (load(own), read(qasm2.dumps(own)), read(qasm3.dumps(own))):
            assert operator_of(program).equiv(Operator(own), atol=1e-7, rtol=0)


def number(rng, registers, width, depth):
    """A Qiskit expression of that width, and its value by Qiskit's rule that a `Uint` wraps."""
    if depth == 0:
        register = rng.choice(registers)
        if rng.random() < 0.3:
            constant = rng.randrange(2**width)
            return expr.lift(constant, types.Uint(width)), lambda _: constant
        cast = expr.lift(register) if len(register) == width else expr.cast(register, types.Uint(width))
        return cast, lambda values: values[register.name] % 2**width
    (left, first), (right, second) = (number(rng, registers, width, rng.randrange(depth)) for _ in range(2))
    options = [
        *zip((f(left, right) for f in ARITHMETIC), ["add", "sub", "mul", "and", "or", "xor"], strict=True),
        *(
            (expr.shift_left(left, 1), "lshift"),
            (expr.shift_right(left, 1), "rshift"),
            (expr.bit_not(left), ""),
        ),
    ]
    node, name = rng.choice(options)

    def value(values):
        operand = 1 if "shift" in name else second(values)
        return (getattr(first(values), f"__{name}__")(operand) if name else ~first(values)) % 2**width

    return node, value


def random_tests(seed):
    """A circuit that measures random registers and tests them, and the distribution of the three."""
    rng, registers = random.Random(seed), [ClassicalRegister(width, name) for name, width in WIDTHS.items()]
    circuit = QuantumCircuit(QuantumRegister(1, "q"), *registers, result := ClassicalRegister(1, "r"))
    for bit in circuit.clbits[:-1]:
        circuit.h(0)
        circuit.measure(0, bit)
    circuit.reset(0)
    (left, first), (right, second) = (number(rng, registers, 2 + seed % 3, depth) for depth in (2, 0))
    comparison, name = rng.choice(list(zip(COMPARISONS, ["eq", "ne", "lt", "ge"], strict=True)))
    with circuit.if_test(comparison(left, right)):
        circuit.x(0)
    circuit.measure(0, result[0])
    stores = [{"a": a, "b": b} for a in range(4) for b in range(8)]
    ends = [(*store.values(), int(getattr(first(store), f"__{name}__")(second(store)))) for store in stores]
    return circuit, Counter(dict.fromkeys(ends, 1 / 32))


def test_a_circuit_wraps_as_qiskit_does_and_its_export_agrees_or_warns():
    warned = 0
    for circuit, expected in map(random_tests, range(40)):
        assert agree(distribution(load(circuit), "abr"), expected)
        exported = read(text := qasm3.dumps(circuit))
        if not agree(distribution(exported, "abr"), expected):
            assert any("wrap" in notice.message for notice in exported.warnings), text
            warned += 1
    assert warned


def test_aer_samples_only_what_the_reader_finds_possible():
    simulator = pytest.importorskip("qiskit_aer").AerSimulator()
    compared = 0
    for circuit, _ in map(random_tests, range(40)):
        if not set("+-*") & set(text := qasm3.dumps(circuit)) and "<<" not in text and ">>" not in text:
            counts = simulator.run(circuit, shots=200, seed_simulator=1).result().get_counts()
            sampled = {tuple(int(bits, 2) for bits in reversed(key.split())) for key in counts}
            assert sampled <= distribution(load(circuit), "abr").keys(), text
            compared += 1
    assert compared > 5


def test_a_transpilers_last_digits_do_not_hide_a_multiple_of_pi():
    circuit = QuantumCircuit(1)
    circuit.h(0)
    for angle in (1.5707963267948957, np.pi / 4 + 3e-13, -3.141592653589777):
        circuit.rx(angle, 0)
    assert not any(gate.rounding for gate in gates_of(load(circuit)))
    for angle in (np.pi / 2 + 1e-10, 1e-16):
        circuit.ry(angle, 0)
    assert sum(bool(gate.rounding) for gate in gates_of(load(circuit))) == 2


def test_a_parameter_stays_a_parameter():
    theta, vector = Parameter("θ"), ParameterVector("v", 2)
    inner = QuantumCircuit(1, global_phase=theta / 3)
    inner.ry(2 * theta + np.pi / 2, 0)
    circuit = QuantumCircuit(2)
    circuit.append(inner.to_gate().control(annotated=True), [0, 1])
    circuit.rx(vector[0] * (1 / 3) - 0.25 * vector[1], 0)
    program = load(circuit)
    assert list(program.parameters) == ["v_0", "v_1", "θ"]
    assert [gate.gate.turns for gate in gates_of(program)] == [
        (("θ", Fraction(1, 3)),),
        (("θ", Fraction(2)),),
        (("v_0", Fraction(1, 3)), ("v_1", Fraction(-1, 4))),
    ]
    assert list(load(circuit, **{"v[0]": "1", "θ": "pi"}).parameters) == ["v_1"]
