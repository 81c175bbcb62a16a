"""Hermitian matrices by their real coordinates, and the exact semidefiniteness test.

Key (j, k) with j <= k holds the real part of entry (j, k); key (k, j) holds its imaginary part.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from flint import fmpq

from qcompile.budget import checkpoint
from qcompile.kernel.algebra.gates import Vector
from qcompile.kernel.algebra.numbers import (
    HALF,
    ONE,
    ZERO,
    Real,
    Scalar,
    Undecided,
    absolute,
    complex_number,
    conjugate,
    generic_sign,
    is_non_negative,
    parts,
    squared_modulus,
)
from qcompile.kernel.algebra.sparse import Span, add_entry

Hermitian = dict[tuple[int, int], Real]
# Row i of a matrix K: its columns j, with K[i, j] and the conjugate of that.
Rows = Mapping[int, list[tuple[int, Scalar, Scalar]]]


def add_pair(matrix: Hermitian, row: int, column: int, value: Scalar) -> None:
    """Add `value` at (row, column), and its conjugate at (column, row)."""
    real, imaginary = parts(value)
    if row == column:
        add_entry(matrix, (row, row), real + real)
        return
    low, high = (row, column) if row < column else (column, row)
    add_entry(matrix, (low, high), real)
    if imaginary:
        add_entry(matrix, (high, low), imaginary if row < column else -imaginary)


def upper_entries(matrix: Hermitian) -> Iterator[tuple[int, int, Scalar]]:
    for (j, k), value in matrix.items():
        if j <= k:
            yield j, k, complex_number(value, matrix[k, j]) if j < k and (k, j) in matrix else value
        elif (k, j) not in matrix:
            yield k, j, complex_number(ZERO, value)


def congruence(matrix: Hermitian, rows: Rows, weight: Real = ONE) -> Hermitian:
    """weight * K† O K."""
    result: Hermitian = {}
    for i, m, value in upper_entries(matrix):
        if i in rows and m in rows:
            if len(matrix) > 1:
                checkpoint()
            value = value * weight * HALF if i == m else value * weight
            for j, _, left in rows[i]:
                scaled = left * value
                for k, right, _ in rows[m]:
                    entry = scaled * right
                    if j != k and type(entry) is fmpq:  # The commonest case, without the detour.
                        add_entry(result, (j, k) if j < k else (k, j), entry)
                    else:
                        add_pair(result, j, k, entry)
    return result


def mean(matrix: Hermitian, vector: Vector) -> Real:
    """v† O v."""
    rows = {i: [(0, value, conjugate(value))] for i, value in vector.items()}
    return congruence(matrix, rows).get((0, 0), ZERO)


def projector(vector: Vector) -> Hermitian:
    """v v†."""
    return congruence({(0, 0): ONE}, {0: [(j, conjugate(value), value) for j, value in vector.items()]})


def is_diagonally_dominant(matrix: Hermitian) -> bool:
    margins: dict[int, Real] = {}
    try:
        for (j, k), value in matrix.items():
            for index in {j, k}:
                add_entry(margins, index, value if j == k else -absolute(value))
    except Undecided:
        return False
    return all(map(is_non_negative, margins.values()))


def negative_direction(matrix: Hermitian) -> Vector | None:
    """A vector with v† O v < 0, or None if O is positive semidefinite. By LDL† factorisation.

    With parameters, None holds wherever no pivot is 0, and so by continuity wherever O is defined.
    """
    if is_diagonally_dominant(matrix):
        return None
    eliminated: list[tuple[int, Vector]] = []
    for pivot, diagonal, row, rows in _elimination(matrix, eliminated):
        if generic_sign(diagonal) < 0:
            return _lift({pivot: ONE}, eliminated)
        if not diagonal and row:
            other, coupling = next(iter(row.items()))
            size = (absolute(rows[other].get(other, ZERO)) + 1) / squared_modulus(coupling)
            return _lift({pivot: -coupling * size, other: ONE}, eliminated)
    return None


def pivots(matrix: Hermitian) -> list[Real] | None:
    """Those of LDL† that are not 0, or None if there is no such factorisation, and so O is indefinite."""
    found = []
    for _, diagonal, row, _ in _elimination(matrix, []):
        if not diagonal and row:
            return None
        found += [diagonal] if diagonal else []
    return found


def _elimination(
    matrix: Hermitian, eliminated: list[tuple[int, Vector]]
) -> Iterator[tuple[int, Real, Vector, dict[int, Vector]]]:
    """Before each step: the pivot, its diagonal entry, the rest of its row, and the later rows."""
    rows: dict[int, Vector] = {index: {} for key in matrix for index in key}
    for j, k, value in upper_entries(matrix):
        rows[j][k] = value
    for pivot in sorted(rows):
        row = rows.pop(pivot)
        diagonal = row.pop(pivot, ZERO)
        yield pivot, diagonal, row, rows
        if not row:
            continue
        inverse = ONE / diagonal
        multipliers = [(k, value * inverse) for k, value in sorted(row.items())]
        for position, (j, _) in enumerate(multipliers):
            checkpoint()
            target, factor = rows[j], -conjugate(row[j])
            for k, multiplier in multipliers[position:]:
                add_entry(target, k, factor * multiplier)
        eliminated.append((pivot, dict(multipliers)))


def _lift(vector: Vector, eliminated: list[tuple[int, Vector]]) -> Vector:
    for pivot, multipliers in reversed(eliminated):
        add_entry(vector, pivot, -sum((m * vector[k] for k, m in multipliers.items() if k in vector), ZERO))
    return vector


def null_direction(matrix: Hermitian, indices: list[int]) -> Vector | None:
    """A vector over the indices that the matrix sends to 0."""
    rows: dict[int, Vector] = {}
    for j, k, value in upper_entries(matrix):
        rows.setdefault(j, {})[k] = value
        rows.setdefault(k, {})[j] = conjugate(value)
    span: Span[int] = Span()
    for row in rows.values():
        span.add(row)
    free = next((index for index in indices if index not in span.basis), None)
    if free is None:
        return None
    return {free: ONE, **{pivot: -row[free] for pivot, row in span.basis.items() if free in row}}
