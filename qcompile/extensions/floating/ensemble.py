"""All branches of a run in one array: a row for each, with its classical values in columns beside it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qcompile.budget import TooLarge, checkpoint
from qcompile.extensions.floating.classical import Column, constant_column
from qcompile.extensions.floating.constants import FloatMatrix
from qcompile.extensions.floating.plan import Name

Array = Any  # A numpy array
Controls = Sequence[tuple[int, bool]]
MOST_NUMBERS = 1 << 24  # 256 MB. A step may need three arrays of this size.
MOST_ROWS = 1 << 22
MOST_CELLS = 1 << 28  # In all columns together
_NUMBERS_A_WORK_UNIT = 2000


@dataclass(slots=True)
class Ledger:
    """What all parts of one run share."""

    mixed: bool  # Whether a row is a density matrix, or a vector
    most_numbers: int = MOST_NUMBERS
    error: float = 0  # The sum of the steps' errors; see `run`


def _at(array: Array, fixed: Iterable[tuple[int, int]]) -> Array:
    """The view in which each of some axes has one index. It keeps all axes."""
    index = [slice(None)] * array.ndim
    for axis, value in fixed:
        index[axis] = slice(value, value + 1)
    return array[tuple(index)]


def multiply(array: Array, matrix: FloatMatrix, axes: Sequence[int]) -> None:
    """In place. The first axis is the highest bit."""
    checkpoint(4 + array.size * len(matrix.entries) // (matrix.size * _NUMBERS_A_WORK_UNIT))

    def part(array: Array, index: int) -> Array:
        return _at(array, ((axis, index >> shift & 1) for shift, axis in enumerate(reversed(axes))))

    if matrix.is_diagonal:
        for row, _, value in matrix.entries:
            if value != 1:
                part(array, row)[...] *= value
        return
    before, started = array.copy(), set()
    for row, column, value in matrix.entries:
        if row in started:
            part(array, row)[...] += part(before, column) * value
        else:
            np.multiply(part(before, column), value, out=part(array, row))
            started.add(row)
    if len(started) < matrix.size:
        is_empty = np.isin(np.arange(matrix.size), list(started), invert=True).reshape((2,) * len(axes))
        np.moveaxis(array, axes, range(len(axes)))[is_empty] = 0


@dataclass(slots=True)
class Ensemble:
    """After the axis of rows, `data` has one for each of `qubits`, or two where rows are density matrices.

    Every other qubit is in a basis state in each row, and has a column as a variable does. So a measurement
    only moves an axis into the rows. A name with no column is 0.
    """

    ledger: Ledger
    data: Array = field(default_factory=lambda: np.ones(1, complex))
    qubits: list[int] = field(default_factory=list)
    columns: dict[Name, Column] = field(default_factory=dict)
    may_have_twins: bool = False  # Whether rows may have come to agree in all columns

    @property
    def rows(self) -> int:
        return len(self.data)

    @property
    def sides(self) -> int:
        return 2 if self.ledger.mixed else 1

    def column(self, name: Name) -> Column:
        return self.columns[name] if name in self.columns else constant_column(0, self.rows)

    def axes(self, qubits: Iterable[int], side: int = 0) -> list[int]:
        return [1 + self.sides * self.qubits.index(qubit) + side for qubit in qubits]

    def charge(self, error: float) -> None:
        """For an error in the Euclidean norm. A trace norm is at most the root of the rank times as large."""
        self.ledger.error += error * (2 ** (len(self.qubits) / 2) if self.ledger.mixed else 1)

    def reserve(self, rows: int, added_qubits: int = 0) -> None:
        numbers = rows << self.sides * (len(self.qubits) + added_qubits)
        if numbers > self.ledger.most_numbers or rows > MOST_ROWS or rows * len(self.columns) > MOST_CELLS:
            raise TooLarge("the state has too many amplitudes")
        checkpoint(
            2 + len(self.columns) // 4 + (numbers + rows * len(self.columns) // 8) // _NUMBERS_A_WORK_UNIT
        )

    def taken(self, rows: Array) -> Ensemble:
        """A copy with the rows that these indices name."""
        self.reserve(len(rows))
        columns = {name: column[rows] for name, column in self.columns.items()}
        return replace(self, data=self.data[rows], qubits=list(self.qubits), columns=columns)

    def copy(self) -> Ensemble:
        return replace(self, data=self.data.copy(), qubits=list(self.qubits), columns=dict(self.columns))

    def become(self, parts: Sequence[Ensemble]) -> None:
        """All rows of the parts."""
        parts = [part for part in parts if part.rows] or parts[:1]
        qubits = list(dict.fromkeys(qubit for part in parts for qubit in part.qubits))
        self.qubits = qubits
        self.reserve(sum(part.rows for part in parts))
        arrays = []
        for part in parts:
            part.widen(qubits)
            order = zip(*(part.axes(qubits, side) for side in range(self.sides)), strict=True)
            arrays.append(part.data.transpose(0, *(axis for axes in order for axis in axes)))
        names = dict.fromkeys(name for part in parts for name in part.columns)
        self.columns = {name: np.concatenate([part.column(name) for part in parts]) for name in names}
        self.data = np.ascontiguousarray(np.concatenate(arrays))
        self.may_have_twins = True

    def widen(self, qubits: Iterable[int]) -> None:
        """Give each qubit its axes."""
        for qubit in qubits:
            if qubit not in self.qubits:
                self.reserve(self.rows, 1)
                bits = self.column(qubit)
                wider = np.zeros((self.rows, *(2,) * self.sides, *self.data.shape[1:]), complex)
                wider[(np.arange(self.rows), *(bits.astype(np.intp),) * self.sides)] = self.data
                self.data, self.qubits = wider, [qubit, *self.qubits]
                self.columns.pop(qubit, None)

    def measure(self, qubit: int) -> None:
        """Give the qubit a column, with a row for each outcome."""
        if qubit in self.qubits:
            axes = [self.axes([qubit], side)[0] for side in range(self.sides)]
            halves = [_at(self.data, ((axis, bit) for axis in axes)).squeeze(tuple(axes)) for bit in (0, 1)]
            self.qubits = [other for other in self.qubits if other != qubit]
            self.reserve(2 * self.rows)
            self.columns = {name: np.concatenate([column, column]) for name, column in self.columns.items()}
            self.columns[qubit] = np.repeat(np.array([0, 1], np.int8), self.rows)
            self.data = np.ascontiguousarray(np.concatenate(halves))

    def forget(self, name: Name) -> None:
        if isinstance(name, int):
            self.measure(name)
        self.may_have_twins |= self.columns.pop(name, None) is not None

    def apply(self, gate: FloatMatrix, targets: Sequence[int], controls: Controls) -> None:
        """A unitary gate."""
        is_sharp = not any(qubit in self.qubits for qubit in targets)
        if is_sharp and len(gate.entries) == gate.size and not any(q in self.qubits for q, _ in controls):
            self._permute(gate, targets, controls)
        elif is_sharp and gate.is_diagonal and len(targets) == 1:
            for bit, _, value in gate.entries:
                self.apply(
                    FloatMatrix(1, ((0, 0, value),), gate.error), (), [*controls, (targets[0], bool(bit))]
                )
        elif (chosen := self._where(controls)).any():
            self.widen(targets)
            data = self.data if chosen.all() else self.data[chosen]
            for side in range(self.sides):
                fixed = ((self.axes([q], side)[0], int(value)) for q, value in controls if q in self.qubits)
                multiply(_at(data, fixed), gate.conjugate() if side else gate, self.axes(targets, side))
                self.charge(gate.error)
            if data is not self.data:
                self.data[chosen] = data

    def _where(self, controls: Controls) -> Array:
        """The rows in which no control that has a column is off."""
        chosen = np.ones(self.rows, bool)
        for qubit, value in controls:
            if qubit not in self.qubits:
                chosen &= self.column(qubit) == int(value)
        return chosen

    def _permute(self, gate: FloatMatrix, targets: Sequence[int], controls: Controls) -> None:
        """The gate takes basis states to basis states. The phase of a whole row is never observed."""
        checkpoint(4 + self.rows // _NUMBERS_A_WORK_UNIT)
        self.charge(self.sides * gate.error)
        if not gate.is_diagonal:
            image = np.array([row for row, _, _ in sorted(gate.entries, key=lambda entry: entry[1])])
            shifts = list(enumerate(reversed(targets)))
            before = sum(self.column(qubit).astype(np.intp) << shift for shift, qubit in shifts)
            after = np.where(self._where(controls), image[before], before)
            self.columns.update((qubit, (after >> shift & 1).astype(np.int8)) for shift, qubit in shifts)

    def branched(self, matrix: FloatMatrix, targets: Sequence[int]) -> Ensemble:
        """A copy to which one of `channel_matrices` is applied. The targets have their axes."""
        part = self.copy()
        multiply(part.data, matrix, [axis for side in range(self.sides) for axis in self.axes(targets, side)])
        self.charge(matrix.error)
        return part

    def flat(self) -> Array:
        return self.data.reshape(self.rows, math.prod(self.data.shape[1:]))
