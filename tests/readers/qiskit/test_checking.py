"""What Qiskit's objects misreport: stale bindings, lossy decompositions, and names that capture."""

import random

import numpy as np
import pytest

import qcompile
from qcompile.language.diagnostics import InputError
from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.readers.qasm.reader import read_qasm
from qcompile.readers.qiskit.circuits import circuit_source
from tests.readers.qasm.running import gates_of, operator_of, warnings_of

pytest.importorskip("qiskit")
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate, Parameter, library
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector, random_statevector, random_unitary

A, B, C = map(Parameter, "abc")
VALUES = {A: 0.37, B: -1.21, C: 0.83}
STANDARD = [
    gate
    for gate in library.get_standard_gate_name_mapping().values()
    if isinstance(gate, Gate) and 0 < gate.num_qubits < 3
]


def load(circuit):
    """With the parameters that are left fixed by the reader, and not by Qiskit."""
    settings = {own.name: str(VALUES[own]) for own in circuit.parameters}
    return read_qasm(circuit_source(circuit, settings), DEFAULT_LIMITS)


def holding(operation):
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits)
    return circuit


def assert_same_matrix(circuit):
    theirs = Operator(circuit.assign_parameters(VALUES, strict=False))
    assert operator_of(load(circuit)).equiv(theirs, atol=1e-9, rtol=0), circuit_source(circuit, {}).text


def random_angle(rng):
    x, y, z = rng.sample([A, B, C], 3)
    return rng.choice([x, x, 2 * x, x * y + z, x - y, 1 - x / 3, (x * y).sin() - z, z - x * y, 0.4])


def rebound(rng, circuit):
    chosen = [own for own in circuit.parameters if rng.random() < 0.6]
    return circuit.assign_parameters({own: rng.choice([0, 0, 1, 0.7, 2 * own, A + B, C]) for own in chosen})


def random_gate(rng, depth):
    """A library gate, wrapped, modified and bound in any order."""
    if depth == 0:
        gate = rng.choice([own for own in STANDARD if own.params or rng.random() < 0.2])
        return gate.base_class(*(random_angle(rng) for _ in gate.params))
    gate, way = random_gate(rng, depth - 1), rng.randrange(5)
    if way < 2 or not isinstance(gate, Gate):
        circuit = holding(gate)
        circuit.ry(random_angle(rng), 0)
        circuit.global_phase = rng.choice([0, 0.3, A])
        gate = circuit.to_gate()
    if way in (0, 2, 3) and gate.num_qubits < 3:
        gate = gate.control(1, ctrl_state=rng.randrange(2), annotated=way == 3)
    elif way == 4:
        gate = gate.inverse(annotated=rng.random() < 0.5)
    return rebound(rng, holding(gate)).data[0].operation


# Qiskit cannot bind the gates of the seeds that are left out.
@pytest.mark.parametrize("seed", sorted({*range(36)} - {9, 17, 23}))
def test_wrapped_and_bound_gates_have_qiskits_matrix(seed):
    assert_same_matrix(holding(random_gate(random.Random(seed), 1 + seed % 2)))


@pytest.mark.parametrize("value", [2 * A, 0.3, B, A + B])
@pytest.mark.parametrize("before", [A, 3 * A])
def test_a_controlled_gate_follows_its_binding_and_keeps_its_name(before, value):
    inner = QuantumCircuit(1, name="sub")
    inner.rx(A, 0)
    base = holding(inner.to_gate()).assign_parameters({A: before}).data[0].operation
    circuit = holding(base.control(1, annotated=False)).assign_parameters({A: value})
    assert_same_matrix(circuit)
    if before == A:
        assert [gate.name for gate in gates_of(load(circuit))] == ["crx"]


def test_a_parameter_that_drops_out_is_not_taken_for_another():
    for _ in range(12):  # Qiskit picks by the hash of a fresh parameter.
        w, x, b = map(Parameter, "wxb")
        circuit = holding(library.RXGate(w * x + b)).assign_parameters({x: 0})
        (gate,) = gates_of(read_qasm(circuit_source(circuit, {}), DEFAULT_LIMITS))
        assert gate.gate.turns == (("b", 1),)


def test_a_parameter_that_the_gate_lacks_is_named():
    gate = Gate("hidden", 1, [])
    gate.definition = holding(library.RXGate(A))
    with pytest.raises(InputError, match="parameter `a`"):
        load(holding(gate))


class OnlyMatrix(Gate):
    def __init__(self, matrix, name="mine"):
        super().__init__(name, len(matrix).bit_length() - 1, [])
        self.matrix = matrix

    def __array__(self, dtype=None, copy=None):
        return self.matrix


def with_definition(matrix, gate):
    both = OnlyMatrix(matrix)
    both.definition = holding(gate)
    return both


def blocks(*matrices):
    return sum(np.kron(np.diag(row), m) for row, m in zip(np.eye(len(matrices)), matrices, strict=True))


def ry(angle):
    return library.RYGate(angle).to_matrix()


NEAR_CX = Operator(library.RZZGate(1e-5)).compose(library.CXGate()).data
NEAR_CZ = Operator(library.RZZGate(1e-11)).compose(library.CZGate()).data
NEAR_UNIFORM = np.sqrt([0.25, 0.25, 0.249999, 0.250001])
U1, U2, U3 = (random_unitary(2, seed=seed).data for seed in range(3))
DIAGONAL = np.exp(1j * np.array([0, 1, 0, 1 + 2e-10]))
# Each with the columns that it must have.
NUMERIC = {
    "near cx": (library.UnitaryGate(NEAR_CX), NEAR_CX),
    "near cz": (library.UnitaryGate(NEAR_CZ), NEAR_CZ),
    "only a matrix": (OnlyMatrix(NEAR_CX, "save_me"), NEAR_CX),
    "three qubits": (library.UnitaryGate(np.kron(U1, NEAR_CX)), np.kron(U1, NEAR_CX)),
    "state": (library.StatePreparation(NEAR_UNIFORM), NEAR_UNIFORM[:, None]),
    "complex state": (library.StatePreparation(v := random_statevector(8, seed=1).data), v[:, None]),
    "isometry": (library.Isometry(NEAR_CX[:, :2], 0, 0), NEAR_CX[:, :2]),
    "multiplexer": (library.UCGate([U1, U2, U3, U2]), blocks(U1, U2, U3, U2)),
    "idle control": (
        library.UCGate([U1, U1, U2, U2, U3, U3, U1, U1]),
        blocks(U1, U1, U2, U2, U3, U3, U1, U1),
    ),
    "rotations": (library.UCRYGate([1, 1 + 1e-10]), blocks(ry(1), ry(1 + 1e-10))),
    "diagonal": (library.DiagonalGate(DIAGONAL), np.diag(DIAGONAL)),
    "loose definition": (with_definition(ry(1), library.RYGate(1 + 1e-7)), ry(1)),
    "other phase": (with_definition(1j * ry(1), library.RYGate(1)), 1j * ry(1)),
}


@pytest.mark.parametrize("name", NUMERIC)
def test_the_gap_covers_the_distance_to_the_gates_own_numbers(name):
    gate, columns = NUMERIC[name]
    is_gate = isinstance(gate, Gate)  # Then a control makes its phase count.
    program = load(holding(gate.control(1, annotated=True) if is_gate else gate))
    ours = operator_of(program).data
    ours = (
        ours[1::2, 1::2] / ours[0, 0]
        if is_gate
        else ours * np.exp(-1j * np.angle(np.vdot(columns, ours[:, :2])))
    )
    marks = [own.rounding for own in gates_of(program) if own.rounding]
    gap = max(mark.error for mark in marks if "decomposition" in mark.angle)
    angles = sum(mark.error for mark in marks if "decomposition" not in mark.angle)
    assert np.linalg.norm(ours[:, : columns.shape[1]] - columns, 2) <= gap / 2 + angles
    assert gap < 1e-3


def measured(circuit):
    circuit.add_register(ClassicalRegister(circuit.num_qubits, "c"))
    circuit.measure(circuit.qubits, circuit.clbits)
    return circuit


def test_amplitudes_that_qiskit_evens_out_are_within_the_error():
    circuit = QuantumCircuit(2)
    circuit.initialize(NEAR_UNIFORM)
    result = qcompile.solve(measured(circuit), post="[c == 3]")
    assert result.status == "approximate" and abs(result.value - 0.250001) <= result.error < 1e-3
    assert qcompile.prove(circuit, post="[c == 3]", claim="<= 1/4").status != "proved"
    assert qcompile.solve(circuit, cost="measure").status == "exact"


def test_the_gap_counts_in_a_floating_run_and_in_each_round_of_a_loop():
    gate = with_definition(ry(1), library.RYGate(1 + 1e-7))
    wide = QuantumCircuit(7)
    wide.append(gate, [0])
    for qubit in range(1, 7):
        wide.append(library.UnitaryGate(random_unitary(4, seed=qubit)), [qubit - 1, qubit])
    true = Statevector(wide).probabilities([6])[1]
    result = qcompile.solve(measured(wide), post="[c[6]]")
    assert abs(result.value - true) <= result.error and 1e-7 < result.error < 1e-4
    loop = QuantumCircuit(1, 1)
    with loop.while_loop((loop.clbits[0], 0)):
        loop.append(gate, [0])
        loop.measure(0, 0)
    result = qcompile.solve(loop, cost="measure")
    assert abs(result.value - 1 / np.sin(0.5) ** 2) <= result.error < 1e-3


def test_a_permutation_is_exact():
    program = load(holding(library.PermutationGate([2, 0, 1])))
    assert [gate.name for gate in gates_of(program)] == ["swap", "swap"]


def test_doubles_that_spell_an_exact_state_stay_exact():
    circuit = QuantumCircuit(2)
    circuit.initialize(np.array([1, 0, 0, 1j]) / np.sqrt(2))
    assert qcompile.solve(measured(circuit), post="c").bound == "3/2"


@pytest.mark.parametrize(("name", "links"), [("cz", 1), ("ch", 1), ("csx", 2), ("iswap", 2), ("ccx", 6)])
def test_doubles_that_spell_a_library_gate_stay_exact(name, links):
    matrix = Operator(library.get_standard_gate_name_mapping()[name]).reverse_qargs()
    gate = library.UnitaryGate(1j * matrix.data)
    assert_same_matrix(circuit := holding(gate.control(1, annotated=True)))
    assert not any(own.rounding for own in gates_of(load(circuit)))
    assert [own.name for own in gates_of(load(holding(gate)))].count("cx") == links


def test_so_does_a_clifford():
    matrix = Operator(library.CZGate()).compose(library.HGate(), [0]).compose(library.SGate(), [1])
    assert_same_matrix(circuit := holding(library.UnitaryGate(matrix)))
    assert not any(own.rounding for own in gates_of(load(circuit)))


def test_a_gate_too_large_to_measure_is_not_trusted(monkeypatch):
    monkeypatch.setattr("qcompile.readers.qiskit.decompositions._MOST_WORK", 1)
    circuit = QuantumCircuit(2)
    circuit.initialize(NEAR_UNIFORM)
    result = qcompile.solve(measured(circuit), post="[c == 3]")
    assert result.status == "unknown" and "too large to compare" in "".join(result.warnings)
    assert qcompile.prove(circuit, post="[c == 3]", claim="<= 1/4").status == "unknown"


@pytest.mark.parametrize(
    "gate",
    [
        library.StatePreparation(NEAR_UNIFORM).inverse(),
        library.UCGate([U1, U2, U3, U2], up_to_diagonal=True),
        library.Isometry(NEAR_CX[:, :2], 1, 1),
        library.HamiltonianGate(np.array([[1, 2], [2, 0]]), 0.3),
    ],
    ids=lambda gate: gate.name,
)
def test_other_numeric_gates_are_measured_as_they_are_meant(gate):
    program = load(holding(gate))
    assert max(own.rounding.error for own in gates_of(program) if own.rounding) < 1e-3
    assert operator_of(program).equiv(Operator(gate), atol=1e-3)


def test_a_definition_that_is_far_from_the_matrix_gets_a_warning():
    assert "differs" in warnings_of(load(holding(with_definition(ry(1), library.XGate()))))
    for terms, is_exact in ((["XX", "ZZ"], True), (["XI", "ZZ"], False)):
        program = load(holding(library.PauliEvolutionGate(SparsePauliOp(terms), 0.3)))
        assert ("product formula" in warnings_of(program)) != is_exact


@pytest.mark.parametrize(("name", "spelled"), [("pi", "pi"), ("sin", "sin"), ("and", "and_"), ("if", "if_")])
def test_a_register_captures_no_constant_or_keyword(name, spelled):
    circuit = QuantumCircuit(QuantumRegister(1, "q"), ClassicalRegister(1, name))
    circuit.rx(np.pi / 4, 0)
    circuit.append(holding(library.RXGate(-np.pi / 8)).to_gate(), [0])
    circuit.measure(0, 0)
    result = qcompile.solve(circuit, post=spelled)
    assert (result.status, result.value) == ("exact", pytest.approx(np.sin(np.pi / 16) ** 2))


@pytest.mark.parametrize("name", ["pi", "π", "not"])
def test_nor_does_a_parameter(name):
    circuit = holding(library.RXGate(Parameter(name) + np.pi / 2))
    assert qcompile.solve(measured(circuit), post="c").bound == f"(1 + sin({name}_))/2"
    assert qcompile.solve(circuit, post="c", set={name: "pi/2"}).bound == "1"


def test_an_ordinary_circuit_keeps_the_text_that_stored_certificates_hold():
    circuit = measured(holding(library.RXGate(-np.pi / 8)))
    lines = ["OPENQASM 3.0;", "bit[1] c;", "qubit[1] q;", "rx(-1*pi/8) q[0];", "c[0] = measure q[0];"]
    assert circuit_source(circuit, {}).text.splitlines() == lines


def test_a_name_that_needs_no_change_is_kept():
    circuit = QuantumCircuit(QuantumRegister(1), ClassicalRegister(1, "a b"), ClassicalRegister(1, "a_b"))
    circuit.x(0)
    circuit.measure(0, 1)
    assert qcompile.solve(circuit, post="a_b").bound == "1"


def test_noise_for_all_gates_follows_each_instruction_once():
    aer = pytest.importorskip("qiskit_aer")
    inner = QuantumCircuit(2)
    inner.h(0)
    inner.cx(0, 1)
    plain, noisy = QuantumCircuit(3), QuantumCircuit(3)
    for gate in (
        inner.to_gate(),
        library.UnitaryGate(Operator(library.SwapGate())),
        inner.to_gate().control(1, annotated=False),
        inner.to_gate().inverse(annotated=True),
        library.PauliGate("XZ"),
    ):
        plain.append(gate, range(gate.num_qubits))
        noisy.unitary(Operator(gate), range(gate.num_qubits))
        for qubit in range(gate.num_qubits):
            noisy.append(aer.noise.amplitude_damping_error(0.36), [qubit])
    noisy.save_probabilities()
    chances = aer.AerSimulator(method="density_matrix").run(noisy).result().data()["probabilities"]
    result = qcompile.solve(measured(plain), post="c", noise="gates=AMPLITUDE_DAMP(0.36)")
    assert result.value == pytest.approx(chances @ np.arange(8), abs=1e-9)
