"""Qiskit circuits, against Qiskit's matrices and Aer's sampled frequencies."""

import numpy as np
import pytest

from qcompile.language.diagnostics import InputError
from qcompile.language.limits import DEFAULT_LIMITS, Limits
from qcompile.readers.qasm.reader import read_qasm
from qcompile.readers.qiskit.circuits import circuit_source
from tests.readers.qasm.running import distribution, is_exactly, operator_of, run

pytest.importorskip("qiskit")
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3, transpile
from qiskit.circuit import Clbit, Gate, Parameter, ParameterVector, Qubit, library
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import Operator, SparsePauliOp, random_clifford, random_unitary


def load(circuit, settings=None):
    return read_qasm(circuit_source(circuit, settings or {}), DEFAULT_LIMITS)


def holding(*operations):
    circuit = QuantumCircuit(max(operation.num_qubits for operation in operations))
    for operation in operations:
        circuit.append(operation, range(operation.num_qubits)[::-1])
    return circuit


def custom(angle, name="my gate"):
    inner = QuantumCircuit(2, name=name, global_phase=0.4)
    inner.ry(angle, 0)
    inner.t(1)
    inner.cx(0, 1)
    return inner.to_gate()


OPERATIONS = {
    **{
        name: gate.base_class(*[0.3, 1.1, -2.0, 0.7][: len(gate.params)])
        for name, gate in library.get_standard_gate_name_mapping().items()
        if isinstance(gate, Gate) and gate.num_qubits
    },
    "open control": library.CCXGate(ctrl_state=1),
    "open cu": library.CUGate(0.3, 1.1, -2, 0.7, ctrl_state=0),
    "controlled cu": library.CUGate(0.3, 1.1, -2, 0.7).control(1, annotated=False),
    "mcx": library.MCXGate(4),
    "open mcx": library.MCXGate(3, ctrl_state=5),
    "mcphase": library.MCPhaseGate(0.3, 2),
    "mcmt": library.MCMTGate(library.HGate(), 2, 2),
    "custom": custom(0.2),
    "custom named x": custom(0.2, "x"),
    "controlled custom": custom(0.2).control(2, ctrl_state=2, annotated=False),
    "annotated": custom(0.2).inverse(annotated=True).control(2, ctrl_state=1, annotated=True).power(2, True),
    "unitary 1": library.UnitaryGate(random_unitary(2, seed=1)),
    "unitary 2": library.UnitaryGate(random_unitary(4, seed=2)),
    "unitary 3": library.UnitaryGate(random_unitary(8, seed=3)),
    "controlled unitary": library.UnitaryGate(random_unitary(2, seed=4)).control(1),
    "clifford": random_clifford(3, seed=5),
    "permutation": library.PermutationGate([2, 0, 1]),
    "qft": library.QFTGate(3),
    "diagonal": library.DiagonalGate(np.exp(1j * np.arange(4))),
    "pauli": library.PauliGate("XYZ"),
    "evolution": library.PauliEvolutionGate(SparsePauliOp("XZY"), 0.3),
    "state": library.StatePreparation([0.6, 0, 0.48j, 0.64]),
}


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
@pytest.mark.parametrize("name", OPERATIONS)
def test_operation_has_qiskits_matrix(name):
    circuit = holding(OPERATIONS[name])
    assert operator_of(load(circuit)).equiv(Operator(circuit), atol=1e-9, rtol=0)


def repeat_until_success():
    circuit = QuantumCircuit(2, 2)
    with circuit.while_loop((circuit.clbits[0], 0)):
        circuit.reset(0)
        circuit.h(0)
        circuit.t(0)
        circuit.cx(0, 1)
        circuit.h(0)
        circuit.cx(0, 1)
        circuit.t(0)
        circuit.h(0)
        circuit.x(0)
        circuit.measure(0, 0)
    circuit.measure(1, 1)
    return circuit


def test_a_loop_that_count_ops_cannot_see_into():
    circuit = repeat_until_success()
    assert dict(circuit.count_ops()) == {"while_loop": 1, "measure": 1}
    assert run(load(circuit), cost="tcount", steps=400).approximate() == pytest.approx(8 / 3, abs=1e-9)


def switching():
    circuit = QuantumCircuit(3, 3)
    circuit.ry(1.0, 0)
    circuit.h(1)
    circuit.measure([0, 1], [0, 1])
    with circuit.switch(circuit.cregs[0]) as case:
        with case(0, 3):
            circuit.x(2)
        with case(1):
            circuit.h(2)
        with case(case.DEFAULT):
            circuit.rx(0.8, 2)
    circuit.measure(2, 2)
    return circuit


def leaving_early():
    circuit = QuantumCircuit(2, 2)
    with circuit.for_loop(range(1, 8, 2)) as index:
        circuit.rx(index * np.pi / 8, 0)
        circuit.measure(0, 0)
        with circuit.if_test((circuit.clbits[0], 1)) as otherwise:
            circuit.break_loop()
        with otherwise:
            circuit.ry(np.pi / 4, 1)
    circuit.measure(1, 1)
    return circuit


def computing():
    circuit = QuantumCircuit(4, 4)
    bits = circuit.cregs[0]
    circuit.h(range(3))
    circuit.measure(range(3), range(3))
    with circuit.while_loop(expr.logic_and(expr.bit_xor(bits[0], bits[1]), expr.greater(bits, 2))):
        circuit.h(1)
        circuit.measure(1, 1)
    with circuit.if_test(expr.equal(expr.bit_and(expr.bit_not(bits), 5), 4)):
        circuit.x(3)
    circuit.measure(3, 3)
    return circuit


@pytest.mark.parametrize("build", [switching, leaving_early, computing, repeat_until_success])
def test_frequencies_match_aer_directly_and_through_qiskits_exporter(build):
    simulator, shots = pytest.importorskip("qiskit_aer").AerSimulator(max_parallel_threads=1), 4000
    circuit = build()
    counts = simulator.run(circuit, shots=shots, seed_simulator=7).result().get_counts()
    for program in (load(circuit), qasm3.dumps(circuit)):
        exact = distribution(program, ["c"], steps=200)
        assert sum(exact.values()) == pytest.approx(1, abs=1e-4)
        assert all(exact[int(bits, 2),] > 0 for bits in counts)
        for (value,), chance in exact.items():
            seen = counts.get(format(value, f"0{circuit.num_clbits}b"), 0) / shots
            assert abs(seen - chance) <= 4 * np.sqrt(max(chance * (1 - chance), 0) / shots) + 1e-3


@pytest.mark.parametrize("dumps", [qasm2.dumps, qasm3.dumps])
def test_exported_text_has_the_circuits_matrix(dumps):
    names = (
        "ecr",
        "rzx",
        "iswap",
        "r",
        "mcx",
        "mcphase",
        "open control",
        "custom",
        "unitary 2",
        "cu",
        "sxdg",
    )
    circuit = holding(*(OPERATIONS[name] for name in names))
    for each in (circuit, transpile(circuit, basis_gates=["rz", "sx", "x", "cz"], optimization_level=0)):
        assert operator_of(dumps(each)).equiv(Operator(circuit), atol=1e-8, rtol=0)


def test_parameters_are_bound_by_name_or_refused_by_name():
    theta, vector = Parameter("theta"), ParameterVector("φ", 2)
    circuit = holding(
        custom(theta / 3 - 1), library.RXGate((vector[0] * vector[1]).sin() + theta**2 / vector[1])
    )
    bound = circuit.assign_parameters({theta: np.pi / 2, vector: [0.25, -2]})
    settings = {"theta": "pi/2", "φ[0]": "1/4", "φ[1]": "-2"}
    assert operator_of(load(circuit, settings)).equiv(Operator(bound), atol=1e-10, rtol=0)
    with pytest.raises(InputError, match="unbound input `theta`"):
        load(circuit, {"φ[0]": "1", "φ[1]": "1"})
    with pytest.raises(InputError, match="`thta`"):
        load(circuit, settings | {"thta": "1"})


def test_gates_that_share_a_name_count_under_it():
    program = load(holding(custom(0.1), custom(0.2), library.MCXGate(3), library.CXGate(ctrl_state=0)))
    counts = [run(program, cost=cost).approximate() for cost in ("my_gate", "t", "mcx", "cx")]
    assert counts == [2, 2, 1, 3]


def test_a_unitary_given_in_doubles_is_exact_where_its_angles_are():
    circuit = QuantumCircuit(2)
    circuit.unitary(np.array([[1, 1], [1, -1]]) / np.sqrt(2), [0])
    circuit.unitary(Operator(library.CXGate()), [0, 1])
    assert is_exactly(load(circuit), 2, "<Z q[0], Z q[1]> + <X q[0], X q[1]>")


def test_variables_wrap_and_may_be_inputs():
    given = expr.Var.new("n", types.Uint(3))
    circuit = QuantumCircuit(QuantumRegister(1, "q"), ClassicalRegister(3, "c"), inputs=[given])
    total = circuit.add_var("total", expr.lift(6, types.Uint(3)))
    circuit.store(total, expr.bit_xor(expr.shift_left(total, 1), given))
    circuit.store(circuit.cregs[0], total)
    circuit.store(expr.index(circuit.cregs[0], 1), expr.logic_not(expr.index(total, 1)))
    assert is_exactly(load(circuit, {"n": "1"}), 57, "10*total + c")
    assert is_exactly(load(circuit), 64, "10*total + c", at="n=2")


def test_loose_bits_overlapping_registers_and_awkward_names():
    qubits, bits = [Qubit() for _ in range(3)], [Clbit() for _ in range(3)]
    low, high = (
        ClassicalRegister(name="input", bits=bits[:2]),
        ClassicalRegister(name="a b;", bits=bits[:0:-1]),
    )
    circuit = QuantumCircuit(qubits, bits, low, high)
    circuit.x(1)
    circuit.measure(1, 1)
    with circuit.if_test((high, 2)):
        circuit.x(2)
    circuit.measure(2, 2)
    assert is_exactly(load(circuit), 236, "100*input_ + 10*a_b + c")


def test_a_block_tests_the_bits_that_it_is_given():
    inner = QuantumCircuit(1, 2)
    with inner.if_test((inner.cregs[0], 1)):
        inner.x(0)
    circuit = QuantumCircuit(QuantumRegister(2), ClassicalRegister(1, "a"), ClassicalRegister(1, "b"))
    circuit.x(0)
    circuit.measure(0, 1)
    circuit.if_test((circuit.clbits[0], 0), inner, [1], [1, 0])
    circuit.measure(1, 0)
    assert is_exactly(load(circuit), 1, "a")


def test_sub_circuits_and_initialize_are_inlined():
    part = QuantumCircuit(1, 1)
    part.initialize([0.6, 0.8])
    part.barrier()
    part.delay(5, 0)
    part.measure(0, 0)
    circuit = QuantumCircuit(2, 2)
    circuit.append(part.to_instruction(), [1], [1])
    assert run(load(circuit), "c").approximate() == pytest.approx(2 * 0.64, abs=1e-10)


def test_what_cannot_be_written_is_refused():
    with pytest.raises(InputError, match="`mystery`, which has no definition"):
        load(holding(Gate("mystery", 1, [])))
    with pytest.raises(InputError, match="not a real number"):
        load(holding(library.RXGate(float("nan"))))
    with pytest.raises(InputError, match="--max-source-bytes"):
        circuit_source(holding(*[library.HGate()] * 100), {}, Limits(source_bytes=500))
