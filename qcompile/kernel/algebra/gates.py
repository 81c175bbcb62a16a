"""The compiler's gate table, and gates acting on sparse vectors. Qubit q is bit q of an index."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import assert_never

from flint import fmpq

from qcompile.budget import checkpoint
from qcompile.kernel.algebra.field import Field
from qcompile.kernel.algebra.numbers import (
    HALF,
    I_UNIT,
    MINUS_ONE,
    ONE,
    ZERO,
    Real,
    Scalar,
    complex_number,
    conjugate,
)
from qcompile.kernel.algebra.sparse import add_entry
from qcompile.language import formulas as f
from qcompile.language.records import unique_record
from qcompile.language.tree import Builtin, Gate, MatrixGate, StandardGate

Vector = dict[int, Scalar]
_ROTATIONS = (Builtin.RX, Builtin.RY, Builtin.RZ)
_PHASES = {
    Builtin.I: Fraction(0),
    Builtin.Z: Fraction(1),
    Builtin.S: Fraction(1, 2),
    Builtin.SDG: Fraction(-1, 2),
    Builtin.T: Fraction(1, 4),
    Builtin.TDG: Fraction(-1, 4),
}


@unique_record
class Matrix:
    """Acts on a state as rho -> weight * M rho M†. The weight lets H do without sqrt(2)."""

    rows: tuple[tuple[Scalar, ...], ...]
    weight: Real = ONE

    @property
    def arity(self) -> int:
        return len(self.rows).bit_length() - 1

    def is_unitary(self) -> bool:
        sparse = [{k: value for k, value in enumerate(row) if value} for row in self.rows]
        for j, left in enumerate(sparse):
            checkpoint()
            for k, right in enumerate(sparse[: j + 1]):
                inner = sum((left[c] * conjugate(right[c]) for c in left.keys() & right.keys()), ZERO)
                if inner * self.weight != (ONE if j == k else ZERO):
                    return False
        return True


def formulas_in(gate: Gate, controlled: bool) -> list[f.Formula]:
    """What the field must hold for `matrix_of`."""
    if isinstance(gate, MatrixGate):
        return [entry for row in gate.rows for entry in row]
    return [_phase(gate, Fraction(-1, 2) if controlled and gate.kind in _ROTATIONS else Fraction(1))]


def _phase(gate: StandardGate, share: Fraction) -> f.Formula:
    """exp(i · share · the gate's angle)."""
    if not gate.turns:
        return f.phase(share * _PHASES.get(gate.kind, gate.angle))
    turns = tuple((name, share * factor) for name, factor in gate.turns)
    cosine, sine = (f.Trig(is_sine, share * gate.angle, Fraction(0), turns) for is_sine in (False, True))
    return f.Sum((cosine, f.Product((f.ImaginaryUnit(), sine))))


def matrix_of(gate: Gate, controlled: bool, field: Field) -> Matrix:
    """Exact under a control; else only up to a scalar, which keeps the field small."""
    if isinstance(gate, MatrixGate):
        return Matrix(tuple(tuple(map(field.number, row)) for row in gate.rows))
    rows, weight = _standard(gate, field)
    if not controlled:
        return Matrix(rows, weight)
    factor = field.sqrt(weight)
    if gate.kind in _ROTATIONS:
        factor = factor * field.number(_phase(gate, Fraction(-1, 2)))
    return Matrix(tuple(tuple(entry * factor for entry in row) for row in rows))


def _standard(gate: StandardGate, field: Field) -> tuple[tuple[tuple[Scalar, ...], ...], Real]:
    turn = field.number(_phase(gate, Fraction(1)))
    even, odd = (ONE + turn) * HALF, (ONE - turn) * HALF
    match gate.kind:
        case Builtin.X:
            return ((ZERO, ONE), (ONE, ZERO)), ONE
        case Builtin.Y:
            return ((ZERO, -I_UNIT), (I_UNIT, ZERO)), ONE
        case Builtin.H:
            return ((ONE, ONE), (ONE, MINUS_ONE)), HALF
        case Builtin.SX | Builtin.SXDG:
            z = complex_number(HALF, HALF if gate.kind is Builtin.SX else -HALF)
            return ((z, conjugate(z)), (conjugate(z), z)), ONE
        case Builtin.SWAP:
            return tuple(tuple(fmpq(int(k == j)) for k in range(4)) for j in (0, 2, 1, 3)), ONE
        case Builtin.RX:
            return ((even, odd), (odd, even)), ONE
        case Builtin.RY:
            return ((even, -I_UNIT * odd), (I_UNIT * odd, even)), ONE
        case (
            Builtin.I | Builtin.Z | Builtin.S | Builtin.SDG | Builtin.T | Builtin.TDG | Builtin.P | Builtin.RZ
        ):
            return ((ONE, ZERO), (ZERO, turn)), ONE
        case _:
            assert_never(gate.kind)


def place(local: int, qubits: Sequence[int]) -> int:
    """The index that has the bits of `local` at `qubits`; the first takes the highest."""
    return sum((local >> k & 1) << qubit for k, qubit in enumerate(reversed(qubits)))


class PlacedGate:
    """A matrix on given qubits, under controls."""

    def __init__(self, matrix: Matrix, targets: Sequence[int], controls: Sequence[tuple[int, bool]]) -> None:
        self.weight = matrix.weight
        self._control_mask = sum(1 << qubit for qubit, _ in controls)
        self._control_value = sum(value << qubit for qubit, value in controls)
        self._target_mask = sum(1 << qubit for qubit in targets)
        indices = [place(local, targets) for local in range(len(matrix.rows))]
        # For each value of the targets: the bits to flip and the amplitude, None standing for 1.
        self._moves = {
            source: [
                (source ^ target, None if row[column] == ONE else row[column])
                for target, row in zip(indices, matrix.rows, strict=True)
                if row[column]
            ]
            for column, source in enumerate(indices)
        }

    def __call__(self, vector: Vector) -> Vector:
        checkpoint()
        result: Vector = {}
        moves, targets = self._moves, self._target_mask
        mask, wanted = self._control_mask, self._control_value
        for index, amplitude in vector.items():
            if index & mask != wanted:
                result[index] = amplitude
                continue
            for flip, factor in moves[index & targets]:
                value = amplitude if factor is None else amplitude * factor
                if index ^ flip in result:
                    add_entry(result, index ^ flip, value)
                else:
                    result[index ^ flip] = value
        return result
