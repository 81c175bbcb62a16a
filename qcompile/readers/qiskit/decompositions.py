"""Measures a decomposition against the numbers that the gate was given as.

Qiskit's synthesis drops small rotations and merges nearly equal matrices, and may miss by 1e-5.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit, library
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator

from qcompile.readers.circuits.gaps import (
    ANY_GAP,
    DOUBLES_NOISE,
    MOST_DEFINED_QUBITS,
    Array,
    applied,
    best_phase,
    distance,
    gap_of,
    snapped,
)
from qcompile.readers.qiskit.library import definition_of, gates_in, has_matrix, library_name

Placed = tuple[Any, list[int]]  # An operation and its qubits

_MOST_WORK = 1 << 29  # Amplitudes, times gates
_MOST_RECOGNISED_QUBITS = 3
_MULTIPLEXERS = (library.UCGate, library.UCPauliRotGate)


class Decomposition(NamedTuple):
    """Library gates and a global phase, within `gap` of the gate in the operator norm."""

    gates: list[Placed]
    phase: float
    gap: float


def decomposed(operation: Any) -> Decomposition | None:
    """None where the definition itself says what the gate is."""
    is_synthesised = _is_synthesised(operation)
    if not is_synthesised and not _states_both(operation):
        return None
    found = _measured(operation, operation, is_synthesised=is_synthesised)
    if found and found.gap and (known := _recognised(operation)):
        exact = _measured(operation, known, is_synthesised=True)
        return exact if exact and not exact.gap else found
    return found


def _recognised(operation: Any) -> Any | None:
    """A library gate or a Clifford near its matrix. Synthesis gives even those arbitrary angles."""
    if operation.num_qubits > _MOST_RECOGNISED_QUBITS or not has_matrix(operation):
        return None
    matrix = operation.to_matrix()
    for own, circuit in _fixed_gates(operation.num_qubits):
        if math.isclose(abs(np.vdot(own, matrix)), len(matrix)):
            return _in_basis(circuit)
    with suppress(QiskitError):
        return _in_basis(Clifford.from_matrix(matrix).to_circuit())
    return None


@cache
def _fixed_gates(width: int) -> list[tuple[Array, Any]]:
    """Those of the library with no parameter, on the qubits in each order."""
    found = []
    for gate in library.get_standard_gate_name_mapping().values():
        if isinstance(gate, Gate) and gate.num_qubits == width and not gate.params:
            for order in permutations(range(width)):
                (circuit := QuantumCircuit(width)).append(gate, order)
                found.append((Operator(circuit).data, circuit))
    return found


def _in_basis(circuit: Any) -> Any:
    """With no wider gate but `cx`, as in synthesis, so that costs count the same kinds."""
    while wide := [own.name for own in circuit.data if len(own.qubits) > 1 and own.name != "cx"]:
        circuit = circuit.decompose(wide)
    return circuit.to_gate()


def _measured(operation: Any, built: Any, *, is_synthesised: bool) -> Decomposition | None:
    """The definition of `built`, against the numbers of `operation`."""
    phases: list[float] = []
    gates = list(_flattened(built, list(range(operation.num_qubits)), phases))
    phase = snapped(math.fsum(phases) % math.tau)
    if len(gates) * _columns(operation) << operation.num_qubits > _MOST_WORK:
        return Decomposition(gates, phase, ANY_GAP)
    try:
        inputs, wanted = _action(operation)
    except (QiskitError, TypeError):  # It has no matrix after all, or none for these parameters.
        return None
    found = applied(((Operator(gate).data, qubits) for gate, qubits in gates), inputs)
    if getattr(operation, "up_to_diagonal", False):
        turns = np.angle(np.sum(wanted.conj() * found, axis=1, keepdims=True))
        wanted = wanted * np.exp(1j * (turns + phase))
    if distance(found, phase, wanted) > DOUBLES_NOISE:
        phase, is_synthesised = best_phase(found, wanted), True
    if not is_synthesised:
        return None
    angles = [float(angle) for gate, _ in gates for angle in gate.params]
    widths, is_isometry = [gate.num_qubits for gate, _ in gates], isinstance(operation, library.Isometry)
    return Decomposition(gates, phase, gap_of(found, phase, wanted, angles, widths, is_isometry=is_isometry))


def _is_synthesised(operation: Any) -> bool:
    if isinstance(operation, library.StatePreparation):  # Not from a label, or the number of a basis state
        return len(operation.params) > 1 and not isinstance(operation.params[0], str)
    kinds = (library.UnitaryGate, library.HamiltonianGate, library.DiagonalGate, library.Isometry)
    return isinstance(operation, (*kinds, *_MULTIPLEXERS)) or (
        has_matrix(operation) and operation.definition is None
    )


def _states_both(operation: Any) -> bool:
    """An evolution is meant as the product formula that it holds."""
    return (
        has_matrix(operation)
        and operation.num_qubits <= MOST_DEFINED_QUBITS
        and not isinstance(operation, library.PauliEvolutionGate)
        and not operation.definition.parameters
    )


def _flattened(operation: Any, qubits: list[int], phases: list[float]) -> Iterator[Placed]:
    definition = definition_of(operation)
    phases.append(float(definition.global_phase))
    for inner, places in gates_in(operation, definition):
        operands = [qubits[place] for place in places]
        if not library_name(inner):
            yield from _flattened(inner, operands, phases)
        elif inner.params:
            own = inner.to_mutable()
            own.params = [snapped(float(angle)) for angle in inner.params]
            yield own, operands
        else:
            yield inner, operands


def _columns(operation: Any) -> int:
    if isinstance(operation, library.Isometry):
        return int(operation.params[0].shape[1] << operation.num_ancillas_dirty)
    is_narrow = isinstance(operation, (library.StatePreparation, library.DiagonalGate, *_MULTIPLEXERS))
    return 2 if is_narrow else 1 << operation.num_qubits


def _action(operation: Any) -> tuple[Array, Array]:
    """Columns, and what the gate is to make of them.

    A diagonal gate or a multiplexer keeps its controls' values, so all its blocks are tried at once.
    """
    size = 1 << operation.num_qubits
    if isinstance(operation, library.StatePreparation):
        zeros, state = np.eye(size, 1, dtype=complex), np.array(operation.params, complex).reshape(size, 1)
        return (state, zeros) if operation._inverse else (zeros, state)
    if isinstance(operation, library.Isometry):
        given, dirty = operation.params[0], np.eye(1 << operation.num_ancillas_dirty, dtype=complex)
        rows = size >> operation.num_ancillas_dirty
        padded = np.eye(rows, len(given)) @ given
        return np.kron(dirty, np.eye(rows, given.shape[1])), np.kron(dirty, padded)
    if isinstance(operation, library.DiagonalGate):
        return np.ones((size, 1), complex), np.array(operation.params, complex).reshape(size, 1)
    if isinstance(operation, _MULTIPLEXERS):
        return np.tile(np.eye(2, dtype=complex), (size // 2, 1)), np.vstack(_blocks(operation))
    return np.eye(size, dtype=complex), np.asarray(operation.to_matrix(), complex)


def _blocks(multiplexer: Any) -> list[Array]:
    """The gate on its first qubit, for each value of the others."""
    if isinstance(multiplexer, library.UCPauliRotGate):
        rotation = getattr(library, f"R{multiplexer.rot_axes}Gate")
        return [rotation(float(angle)).to_matrix() for angle in multiplexer.params]
    controls = multiplexer.num_qubits - 1
    is_simplified, kept = getattr(multiplexer, "simp_contr", (False, ()))  # Counted from the last, from 1
    bits = sorted(controls - control for control in kept) if is_simplified else range(controls)
    return [
        multiplexer.params[sum((value >> bit & 1) << place for place, bit in enumerate(bits))]
        for value in range(1 << controls)
    ]
