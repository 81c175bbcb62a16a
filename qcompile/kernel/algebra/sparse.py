"""Sparse vectors: dictionaries of exact numbers that hold no zero."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Generic, TypeVar

from qcompile.budget import checkpoint
from qcompile.kernel.algebra.numbers import ONE, Scalar

Key = TypeVar("Key")
Index = TypeVar("Index", bound=Any)


def add_entry(vector: dict[Key, Scalar], key: Key, value: Scalar) -> None:
    if key in vector:
        value = vector[key] + value
        if not value:
            del vector[key]
    if value:
        vector[key] = value


def add_scaled(vector: dict[Key, Scalar], other: Mapping[Key, Scalar], factor: Scalar = ONE) -> None:
    if factor == ONE:
        if not vector:
            vector.update(other)
            return
        for key, value in other.items():
            add_entry(vector, key, value)
    else:
        for key, value in other.items():
            add_entry(vector, key, value * factor)


def times(vector: Mapping[Key, Scalar], factor: Scalar) -> dict[Key, Scalar]:
    return {key: value * factor for key, value in vector.items()} if factor else {}


class Span(Generic[Index]):
    """A subspace by its reduced row echelon basis, which depends on the subspace alone.

    A vector of the subspace has its entries at the pivots as its coordinates.
    """

    def __init__(self) -> None:
        self.basis: dict[Index, dict[Index, Scalar]] = {}
        self._wide: set[Index] = set()  # Pivots whose rows have further entries.

    def add(self, vector: Mapping[Index, Scalar]) -> dict[Index, Scalar] | None:
        """Extend the subspace; returns the new direction, or None if the vector lies in it."""
        rest = dict(vector)
        for pivot in [key for key in vector if key in self.basis]:
            checkpoint()
            add_scaled(rest, self.basis[pivot], -vector[pivot])
        if not rest:
            return None
        pivot = min(rest)
        rest = times(rest, ONE / rest[pivot])
        for other in self._wide:
            row = self.basis[other]
            if pivot in row:
                checkpoint()
                add_scaled(row, rest, -row[pivot])
        self.basis[pivot] = dict(rest)
        if len(rest) > 1:
            self._wide.add(pivot)
        return rest
