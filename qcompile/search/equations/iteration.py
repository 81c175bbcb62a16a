"""Solves U = c + TU and R = 1 + TR closely, without listing the equations.

A loop that compares syndromes has thousands of unknowns, each in dozens of equations, and a solution of
many thousand digits. Yet on wires, T takes a whole operator back with one table. So this is a Krylov method:
it takes the best combination, in floating point, of the operators that were pulled back so far, and the exact
residual says what is left.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from qcompile.budget import TooLarge, checkpoint
from qcompile.encode.templates import Templates
from qcompile.kernel.algebra.numbers import ONE, Real, height, to_float
from qcompile.kernel.model.expectation import Expectation, constant, minus, plus
from qcompile.kernel.model.graph import Node
from qcompile.kernel.model.model import Assignment, Model

Vector = NDArray[np.float64]

_LONG_SOLUTION = 2**20  # In bits, of all unknowns together
_MOST_DIRECTIONS = 250
_MOST_REFINEMENTS = 12
_GAIN = 1e-13  # That one refinement can hope for
_CLOSE = 1e-17
_ROUNDS_SHORTFALL = 0.25


def is_dense(templates: Templates) -> bool:
    """By one column of T. Each exact unknown is about as long as all its entries together."""
    cut, keys = max(templates.keys.items(), key=lambda item: len(item[1]))
    column = templates.model.pull({cut: constant({keys[len(keys) // 2]: ONE})}, entry=False)
    operators = (operator for image in column.values() for operator in image.values())
    bits = sum(height(value) for operator in operators for value in operator.values())
    return bits * len(keys) > _LONG_SOLUTION


def iterated(templates: Templates) -> tuple[Assignment, Assignment]:
    """U and R, nearly."""
    model, gathered = templates.model, templates.constant
    krylov = _Krylov(model)
    rough = krylov.solution(gathered, _GAIN * 10 * krylov.size(gathered))
    rounds = krylov.solution({cut: model.one(cut) for cut in model.active_cuts()}, _ROUNDS_SHORTFALL)
    at_entry = model.space.at_entry(model.step(rough).get(model.entry, {}))
    scale = sum(abs(to_float(value)) for operator in at_entry.values() for value in operator.values())
    # The rule counts the residual once for each round. A value far below `rough`'s error is met next time.
    return krylov.solution(gathered, _CLOSE * scale / (4 * krylov.size(rounds)), rough), rounds


class _Krylov:
    """Orthonormal directions with their images under 1 − T, which serve every right-hand side."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._places: dict[tuple[Node, Any, Any], int] = {}
        self._directions = self._images = np.zeros((0, 0))

    def size(self, assignment: Assignment) -> float:
        return float(abs(self._vector(assignment)).sum())

    def solution(self, side: Assignment, tolerance: float, start: Assignment | None = None) -> Assignment:
        found = start or {}
        for _ in range(_MOST_REFINEMENTS):
            pulled = self._model.pull(found, entry=False)
            residual = {
                cut: minus(plus(side.get(cut, {}), pulled.get(cut, {})), found.get(cut, {}))
                for cut in self._model.cuts
            }
            if (size := self.size(residual)) <= tolerance:
                return found
            step = self._step(self._vector(residual) / size, max(_GAIN, tolerance / size / 2))
            added = self._assignment(step * size)
            found = {cut: plus(found.get(cut, {}), added.get(cut, {})) for cut in (*found, *added)}
        raise _stalled()

    def _step(self, residual: Vector, tolerance: float) -> Vector:
        while True:
            checkpoint(self._images.size // 100)
            residual = self._padded(residual)
            weights = np.linalg.lstsq(self._images.T, residual, rcond=None)[0]
            if abs(left := residual - weights @ self._images).sum() <= tolerance:
                break
            if not any(self._extend(own) for own in (left, *self._images[-1:])):
                break  # Rounding hides the rest, until the residual is computed again.
        return np.asarray(weights @ self._directions)

    def _extend(self, direction: Vector) -> bool:
        if len(self._directions) == _MOST_DIRECTIONS:
            raise _stalled()
        direction = direction / (np.linalg.norm(direction) or 1)
        for _ in range(2):
            direction = direction - (self._directions @ direction) @ self._directions
        if (norm := np.linalg.norm(direction)) < 1e-6:
            return False
        direction /= norm
        pulled = self._vector(self._model.pull(self._assignment(direction), entry=False))
        direction = self._padded(direction)
        self._directions = np.vstack([self._directions, direction])
        self._images = np.vstack([self._images, direction - pulled])
        return True

    def _padded(self, array: Vector) -> Vector:
        return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, len(self._places) - array.shape[-1])])

    def _vector(self, assignment: Assignment) -> Vector:
        places = self._places
        entries = {
            places.setdefault((cut, tag, key), len(places)): _float(value)
            for cut, expectation in assignment.items()
            for tag, operator in expectation.items()
            for key, value in operator.items()
        }
        if len(places) > self._images.shape[1]:
            self._directions, self._images = self._padded(self._directions), self._padded(self._images)
        vector = np.zeros(len(places))
        vector[list(entries)] = list(entries.values())
        return vector

    def _assignment(self, vector: Vector) -> Assignment:
        """Over one power of two, which keeps the numbers in the tables short."""
        places = 60 - math.frexp(abs(vector).max(initial=0))[1]
        unit = fmpq(2) ** -places
        assignment: dict[Node, Expectation] = {}
        for (cut, tag, key), whole in zip(self._places, np.ldexp(vector, places).tolist(), strict=False):
            if int(whole):
                assignment.setdefault(cut, {}).setdefault(tag, {})[key] = unit * int(whole)
        return assignment


def _float(value: Real) -> float:
    return int(value.p) / int(value.q) if isinstance(value, fmpq) else to_float(value)


def _stalled() -> TooLarge:
    return TooLarge("the iteration does not converge")
