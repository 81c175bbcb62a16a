"""Guesses the input and the values of the other parameters at which a loss is greatest."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from qcompile.budget import checkpoint
from qcompile.extensions.parameters.field import ring_for
from qcompile.extensions.parameters.numbers.axes import ball_at
from qcompile.extensions.tuning.charts import Side
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.numbers import Real, Undecided, complex_number, rational, ring_of, to_float
from qcompile.kernel.model.expectation import (
    Expectation,
    Moment,
    Operator,
    has_exponentials,
    strings_of,
    variables,
)
from qcompile.kernel.model.moments import evaluate
from qcompile.kernel.model.states import State
from qcompile.language.query import GroupState, Input
from qcompile.search.samples.examples import input_text, vector_group
from qcompile.search.samples.points import Point, operator_at, sample
from qcompile.search.samples.trials import product_groups
from qcompile.search.state import Search
from qcompile.search.tuning.climbing import Place, climbed, grid
from qcompile.search.tuning.values import LEVELS, in_point, value_near

_MOST_LISTED = 400  # Classical inputs; of more, some are sampled
_MOST_SAMPLES = 300
_MOST_CELLS = 100
_MOST_QUBITS = 8
_MOST_PRODUCT_STATES = 216
_STARTS = 3
_HALVINGS = 18
_FAR = 10**6
_SCALES = (1, 2, 3, 5, 10, 30, 100, 10**4, _FAR)
_STATES = ("0", "1", "+", "-", "i", "-i", "mixed")
_DENOMINATORS = (1, 2, 10, 10**2, 10**3, 10**5, 10**8)


class Case(NamedTuple):
    """One value of each parameter that is not free, and one input. None stands for the query's own."""

    settings: tuple[tuple[str, str], ...] = ()
    at: str | None = None

    def __str__(self) -> str:
        return ", ".join(filter(None, [*(f"{name}={value}" for name, value in self.settings), self.at]))


class Worst(NamedTuple):
    loss: float
    case: Case
    grows_with: str | None = None  # An input with which it seems to grow without end
    is_at_any_input: bool = False


class _Trial(NamedTuple):
    values: Point
    operator: Operator
    groups: tuple[GroupState, ...] = ()  # A state that is already put into the operator


def worst_of(loss: Expectation, search: Search, sides: Sequence[Side], tolerance: float) -> Worst:
    """The case is a simple one, whose loss falls short of the greatest by at most that share."""
    return _Guess(search, sides).worst(loss, tolerance)


class _Guess:
    def __init__(self, search: Search, sides: Sequence[Side]) -> None:
        self._search, self._sides = search, sides
        self._ring = ring_for(search.question.context.field)
        self._number = cache(self._number_at)

    def worst(self, loss: Expectation, tolerance: float) -> Worst:
        trials = list(self._trials(loss))
        places = grid(self._sides, max(_MOST_SAMPLES // len(trials), 2))
        scored = [(self._height(trial, place), trial, place) for trial in trials for place in places]
        starts = sorted(scored, key=lambda entry: -entry[0])[:_STARTS]
        tops = [
            (*climbed(partial(self._height, t), self._sides, place, _HALVINGS), t) for _, t, place in starts
        ]
        top, place, trial = max(tops, key=lambda entry: entry[0])
        enough = top - tolerance * abs(top) if math.isfinite(top) else top
        for level in LEVELS:
            values = [value_near(side, x, level) for side, x in zip(self._sides, place, strict=True)]
            if self._height(trial, simple := tuple(own.coordinate for own in values)) >= enough:
                break
        settings = tuple((side.name, own.setting) for side, own in zip(self._sides, values, strict=True))
        at = Input(trial.values, trial.groups or self._state(trial.operator, simple, enough))
        near = max((own for own, t, _ in scored if _size(t.values) * 100 <= _size(trial.values)), default=top)
        grows = _size(trial.values) >= 100 and top > 10 * (1 + abs(near)) and self._endless(trial.values)
        # An input is named even where it does not matter, since at other values it may.
        text = None if self._search.question.problem.inputs.is_single else input_text(at, self._search)
        return Worst(top, Case(settings, text), grows or None, is_at_any_input=not (at.values or at.groups))

    def _endless(self, values: Point) -> str | None:
        name, regions = (
            max(values, key=lambda own: abs(values[own])),
            self._search.question.problem.inputs.regions,
        )
        return name if any(None in self._search.domain.interval((name,), own) for own in regions) else None

    def _trials(self, loss: Expectation) -> Iterator[_Trial]:
        seen = set()
        for values in self._classical(loss):
            operator = operator_at(loss, values)
            if (key := frozenset(operator.items())) in seen:
                continue
            seen.add(key)
            qubits = pauli.support(string for own in operator for string in strings_of(own))
            if len(qubits) <= _MOST_QUBITS and not any(isinstance(own, Moment) for own in operator):
                yield _Trial(values, operator)
                continue
            alike = ((name,) * len(qubits) for name in _STATES)
            products = itertools.chain(alike, itertools.product(_STATES, repeat=len(qubits)))
            for names in itertools.islice(products, _MOST_PRODUCT_STATES):
                groups = product_groups(dict(zip(qubits, names, strict=True)))
                state = State(groups, self._search.question.context.field)
                yield _Trial(values, {0: evaluate(operator, state.mean)}, groups)

    def _classical(self, loss: Expectation) -> Iterator[Point]:
        domain, names = self._search.domain, variables(loss)
        guards, regions = {region for region, _, _ in loss}, self._search.question.problem.inputs.regions
        parts = (part for region in regions for part, _ in domain.parts(region, guards))
        for part in itertools.islice(parts, _MOST_CELLS):
            own = sorted(set(names).union(*(atom.variables for atom in part)))
            ends = [domain.interval((name,), part) for name in own]
            lines = [range(low, high + 1) for low, high in ends if low is not None and high is not None]
            if len(lines) == len(own) and math.prod(r.stop - r.start for r in lines) <= _MOST_LISTED:
                points = (dict(zip(own, values, strict=True)) for values in itertools.product(*lines))
                yield from (point for point in points if all(atom.holds_at(point) for atom in part))
            else:
                yield from sample(part, own, domain, _SCALES[:-2] if has_exponentials(loss) else _SCALES)

    def _number_at(self, value: Real, place: Place) -> float:
        if self._ring is None or ring_of(value) is None:
            return to_float(value)
        pairs = zip(self._sides, place, strict=True)
        point = {self._ring.variable[side.name]: in_point(side, x) for side, x in pairs}
        try:
            return float(
                ball_at(value, self._ring.axes, point, lambda ball: ball.rad() * 2**60 < 1 + abs(ball))
            )
        except Undecided:
            return math.inf

    def _height(self, trial: _Trial, place: Place) -> float:
        checkpoint()
        numbers = {key: self._number(value, place) for key, value in trial.operator.items()}
        if not all(map(math.isfinite, numbers.values())):
            return math.inf
        strings = [key for key in numbers if key]
        if pauli.all_anticommute(strings):
            return numbers.get(0, 0.0) + math.hypot(*(numbers[key] for key in strings))
        return float(np.linalg.eigvalsh(_matrix(numbers, pauli.support(strings)))[-1])

    def _state(self, operator: Operator, place: Place, enough: float) -> tuple[GroupState, ...]:
        """The top eigenvector, rounded as far as it can be."""
        if not (qubits := pauli.support(operator)):
            return ()
        numbers = {key: self._number(value, place) for key, value in operator.items()}
        if not all(map(math.isfinite, numbers.values())):
            return product_groups(dict.fromkeys(qubits, "mixed"))
        matrix = _matrix(numbers, qubits)
        top = np.linalg.eigh(matrix)[1][:, -1]
        top /= top[np.argmax(abs(top).round(6))]
        for most in _DENOMINATORS:
            parts = [[Fraction(x).limit_denominator(most) for x in (z.real, z.imag)] for z in top]
            vector = np.array([complex(*own) for own in parts])
            if (vector.conj() @ matrix @ vector).real >= enough * (vector.conj() @ vector).real:
                break
        entries = zip(pauli.basis_states(qubits), parts, strict=True)
        return vector_group(
            {k: complex_number(*map(rational, own)) for k, own in entries if any(own)}, qubits
        )


def _size(values: Point) -> int:
    return max(map(abs, values.values()), default=0)


def _matrix(numbers: dict[int, float], qubits: list[int]) -> Any:
    """Its rows go with `basis_states`."""
    states = pauli.basis_states(qubits)
    rows = {state: k for k, state in enumerate(states)}
    matrix = np.zeros((len(states),) * 2, complex)
    for string, value in numbers.items():
        checkpoint(len(states) // 4)
        flipped, signed = pauli.masks(string)
        phase = value * 1j ** (flipped & signed).bit_count()
        for state in states:
            matrix[rows[state ^ flipped], rows[state]] += phase * (-1) ** (state & signed).bit_count()
    return matrix
