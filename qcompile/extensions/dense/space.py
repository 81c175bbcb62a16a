"""Pauli strings as one vector of floats, with a running bound on what rounding has cost.

An action multiplies the vector by a small matrix M with n columns. In floats that errs, in each entry, by at
most (n + 3)u times the entry of |M||v|, the rounding of M included (Higham, Accuracy and Stability of
Numerical Algorithms, 3.5). The sum of those errors bounds the error's operator norm.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from qcompile.budget import TooLarge, checkpoint
from qcompile.kernel.algebra.numbers import to_float
from qcompile.kernel.algebra.pauli import Paulis
from qcompile.kernel.model.graph import Caps, Graph
from qcompile.kernel.model.pauli_space import PauliSpace
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.terms.term import Action, Projection
from qcompile.language.effects import effects
from qcompile.language.tree import Apply, Noise, Program, statements_of

MOST_QUBITS = 7
_WIDEST_ACTION = 4
UNIT = 2.0**-53
_UNDERFLOW = 1e-290  # More than an action can lose to it
_Z, _ONE = 2, 0  # Their places among a qubit's four letters
Vector = Any


def qubits_in_use(program: Program) -> list[int]:
    return sorted({qubit for own in statements_of(program.body) for qubit in effects(own).qubits})


class _Step(NamedTuple):
    matrix: Vector
    order: Vector  # Of the entries, so that the action's qubits vary slowest
    error: float  # For a vector whose magnitudes add up to 1


class DenseSpace(PauliSpace):
    """Its images are inexact: `losses` bounds the sum of their errors, anew for each time it is watched."""

    def __init__(self, problem: Problem, graph: Graph, caps: Caps) -> None:
        super().__init__(problem, graph, caps)
        self._qubits = qubits_in_use(problem.context.program)
        if len(self._qubits) > MOST_QUBITS or problem.context.field.ring:
            raise TooLarge(f"dense operators need numbers, and at most {MOST_QUBITS} qubits")
        self.strings = [0]
        for qubit in reversed(self._qubits):
            self.strings = [letter << 2 * qubit | rest for letter in range(4) for rest in self.strings]
        self._places = {string: place for place, string in enumerate(self.strings)}
        self._dense: dict[Action, _Step | None] = {}
        self._local: dict[object, Vector] = {}
        self._orders: dict[tuple[int, ...], Vector] = {}
        self.losses = [0.0]

    def watching(self) -> AbstractContextManager[set[Apply]]:  # type: ignore[override]
        self.losses.append(0.0)
        return super().watching()

    def vector(self, operator: Paulis) -> Vector:
        vector = np.zeros(len(self.strings))
        for string, value in operator.items():
            if string not in self._places:
                raise TooLarge("dense operators need a post that is linear, on qubits that the program uses")
            vector[self._places[string]] = to_float(value)
        return vector

    def paulis(self, vector: Vector) -> Paulis:
        if not np.isfinite(vector).all():
            raise TooLarge("a value is too large for floating point")
        pairs = zip(self.strings, vector.tolist(), strict=True)
        return {string: fmpq(*value.as_integer_ratio()) for string, value in pairs if value}

    def pull_back(self, actions: tuple[Action, ...], operator: Paulis) -> Paulis:
        if operator.keys() == {0}:  # The chance of an edge is exact, and so is a constant post.
            return super().pull_back(actions, operator)
        self._rounded.update(own for own in actions if isinstance(own, Apply) and own.rounding)
        vector = self.vector(operator)
        self.lose(3 * UNIT, vector)
        return self.paulis(self.moved(actions, vector, counted=True))

    def lose(self, share: float, vector: Vector) -> None:
        error = 1.01 * share * float(abs(vector).sum()) + _UNDERFLOW
        self.losses[-1] = math.nextafter(self.losses[-1] + error, math.inf)

    def moved(
        self, actions: Sequence[Action], vector: Vector, *, counted: bool = False, forwards: bool = False
    ) -> Vector:
        """An operator is moved back over the actions, and a state `forwards`."""
        for step in filter(None, map(self._dense_step, actions if forwards else reversed(actions))):
            checkpoint(1 + len(vector) // 512)
            if counted:
                self.lose(step.error, vector)
            matrix = step.matrix.T if forwards else step.matrix
            image = matrix @ vector[step.order].reshape(len(matrix), -1)
            vector = np.empty_like(vector)
            vector[step.order] = image.ravel()
        return vector

    def _dense_step(self, action: Action) -> _Step | None:
        """None for the identity."""
        if action not in self._dense:
            assert isinstance(action, Apply | Noise | Projection)
            qubits = (action.qubit,) if isinstance(action, Projection) else effects(action).qubits
            if len(qubits) > _WIDEST_ACTION:
                raise TooLarge(f"dense operators take gates on at most {_WIDEST_ACTION} qubits")
            matrix = self._matrix(action, 4 ** len(qubits))
            error = (len(matrix) + 3) * UNIT * max(float(abs(matrix).sum(axis).max()) for axis in (0, 1))
            is_mark = isinstance(action, Apply) and action.rounding and action.rounding.is_channel
            self._dense[action] = None if is_mark else _Step(matrix, self._order(qubits), error)
        return self._dense[action]

    def _matrix(self, action: Apply | Noise | Projection, size: int) -> Vector:
        matrix = np.zeros((size, size))
        if isinstance(action, Projection):
            matrix[_ONE, _ONE] = matrix[_Z, _Z] = 0.5
            matrix[_ONE, _Z] = matrix[_Z, _ONE] = -0.5 if action.outcome else 0.5
            return matrix
        kind = (
            action.channel if isinstance(action, Noise) else (action.gate, *(on for _, on in action.controls))
        )
        if (kind, size) not in self._local:
            for string in range(size):
                for image, value in self._image(action, string).items():
                    matrix[image, string] = to_float(value)
            self._local[kind, size] = matrix
        return self._local[kind, size]

    def _order(self, qubits: tuple[int, ...]) -> Vector:
        if qubits not in self._orders:
            places = np.arange(len(self.strings)).reshape([4] * len(self._qubits))
            axes = [self._qubits.index(qubit) for qubit in reversed(qubits)]  # The first is the lowest digit.
            self._orders[qubits] = np.moveaxis(places, axes, range(len(axes))).ravel()
        return self._orders[qubits]
