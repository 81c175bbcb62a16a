"""Gates acting on Pauli strings."""

from __future__ import annotations

from collections.abc import Sequence

from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.gates import Matrix, PlacedGate
from qcompile.kernel.algebra.hermitian import congruence
from qcompile.kernel.algebra.numbers import ONE, Scalar, conjugate
from qcompile.kernel.algebra.pauli import Paulis

_MOST_QUBITS = 4


def conjugated(string: int, matrix: Matrix, controls: Sequence[bool]) -> Paulis:
    """U† P U, for a gate whose controls are the first qubits and whose targets follow."""
    qubits = range(len(controls) + matrix.arity)
    written_out = pauli.to_matrix({string: ONE}, qubits)
    gate = PlacedGate(matrix, qubits[len(controls) :], list(enumerate(controls)))
    rows: dict[int, list[tuple[int, Scalar, Scalar]]] = {}
    for column in range(2 ** len(qubits)):
        for row, value in gate({column: ONE}).items():
            rows.setdefault(row, []).append((column, value, conjugate(value)))
    return pauli.from_matrix(congruence(written_out, rows, matrix.weight), qubits)


def is_clifford(matrix: Matrix, controls: int) -> bool:
    """Wide gates count as not Clifford, unexamined."""
    width = controls + matrix.arity
    generators = (1 << bit for bit in range(2 * width))
    return width <= _MOST_QUBITS and all(
        len(conjugated(s, matrix, [True] * controls)) == 1 for s in generators
    )
