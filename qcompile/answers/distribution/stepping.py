"""Moves all runs forwards together, those that have paid least first. Each step takes the same work."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from flint import arb, fmpq

from qcompile.answers.distribution.balls import Number, ball, total
from qcompile.answers.distribution.outcomes import Outcomes
from qcompile.answers.forward.chain import Move, State, Weights
from qcompile.budget import checkpoint
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real, fraction, height
from qcompile.kernel.algebra.sparse import add_entry

Value = int | Fraction

# Work is counted in multiplications of short numbers.
_WORK_A_STEP = 15
_WORK_A_STATE = 40  # For each state that a new row passes through
_WORK_A_CHECKPOINT = 10
_MOST_EXACT_WORK = 3_000_000
_MOST_EXACT_BITS = 30_000


class Row(NamedTuple):
    """Where the weight of one state goes, through all that is free: on for a charge, out, or nowhere."""

    onward: list[tuple[Value, list[tuple[int, Any]]]]
    exits: list[tuple[Value, Any]]
    trapped: Any
    size: int

    def converted(self, convert: Callable[[Real], Number]) -> Row:
        onward = [(charge, [(k, convert(c)) for k, c in targets]) for charge, targets in self.onward]
        exits = [(rest, convert(c)) for rest, c in self.exits]
        return Row(onward, exits, convert(self.trapped) if self.trapped else None, self.size)


class Rows:
    """With `by_rounds`, a row also ends at each round of a loop, so that it is finite whatever is free."""

    def __init__(self, outcomes: Outcomes, *, by_rounds: bool) -> None:
        self.outcomes = outcomes
        self.by_rounds = by_rounds
        self.work = 0
        self.traces: list[Real] = []
        self._states: list[State] = []
        self._numbers: dict[State, int] = {}
        self._rows: dict[int, Row] = {}
        self.first = self._row(outcomes.chain.starts().get(0, {}))

    def __getitem__(self, number: int) -> Row:
        if number not in self._rows:
            self._rows[number] = self._row({self._states[number]: ONE})
        return self._rows[number]

    def _is_free(self, move: Move) -> bool:
        return not move.charge and not (self.by_rounds and move.target.node.is_cut)

    def _number(self, state: State) -> int:
        if state not in self._numbers:
            self._numbers[state] = len(self._states)
            self._states.append(state)
            self.traces.append(self.outcomes.chain.trace(state))
        return self._numbers[state]

    def _row(self, start: Weights) -> Row:
        chain = self.outcomes.chain
        visits, trapped = chain.passage(start, self._is_free)
        self.work += _WORK_A_STATE * len(visits)
        onward: dict[Value, dict[int, Real]] = {}
        exits: dict[Value, Real] = {}
        for state, weight in visits.items():
            if (rest := self.outcomes.rest(state)) is not None:
                add_entry(exits, as_value(rest), weight * chain.trace(state))
            for move in chain.moves(state):
                if not self._is_free(move):
                    targets = onward.setdefault(as_value(move.charge), {})
                    add_entry(targets, self._number(move.target), weight * move.factor)
        if self.outcomes.is_cost:  # A run that goes on for ever at no charge has paid what it has.
            add_entry(exits, 0, trapped)
        listed = [(charge, list(targets.items())) for charge, targets in onward.items() if targets]
        return Row(listed, list(exits.items()), trapped, len(exits) + sum(map(len, onward.values())))


def as_value(number: Real) -> Value:
    assert isinstance(number, fmpq)
    return int(number.p) if number.q == 1 else fraction(number)


class Stepper:
    """Exact while the numbers are short enough, and then in balls at the working precision."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        least = rows.outcomes.fixed_rest
        self._least_rest = -math.inf if least is None or rows.by_rounds else as_value(least)
        self._balls: dict[int, Row] | None = None
        self._exact_work = 0.0
        self._work = 0
        self.pending: dict[Value, dict[int, Any]] = {}  # By what has been charged so far
        self.found: dict[Value, Any] = {}
        self.trapped: Any = ZERO  # The probability of going on for ever at no charge
        self._send(rows.first, 0, ONE)

    @property
    def work(self) -> int:
        return self._work + self._rows.work

    @property
    def frontier(self) -> Value | float:
        """No run that is still going will have a lower value."""
        return min(self.pending) + self._least_rest if self.pending else math.inf

    def running(self) -> Number:
        weighted = ((self._rows.traces[k], weight) for k, weight in self._weights())
        return total(
            weight * (trace if self._balls is None else ball(trace)) for trace, weight in weighted if trace
        )

    def is_vague(self) -> bool:
        """Negative weights cancel in the midpoints but not in the radii, which may outgrow them."""
        if self._balls is None or not self.pending:
            return False
        weights = [weight for _, weight in self._weights()]
        radius, size = sum(weight.rad() for weight in weights), sum(abs(weight.mid()) for weight in weights)
        return bool(radius * 2**70 > size and radius * arb(2) ** 1100 > 1)

    def _weights(self) -> Iterator[tuple[int, Any]]:
        return (item for weights in self.pending.values() for item in weights.items())

    def step(self) -> None:
        paid = list(self.pending) if self._rows.by_rounds else [min(self.pending)]
        for level, weights in [(level, self.pending.pop(level)) for level in paid]:
            work = _WORK_A_STEP
            for number, weight in weights.items():
                row = self._rows[number] if self._balls is None else self._ball_row(number, self._balls)
                self._send(row, level, weight)
                work += row.size
            self._work += work
            checkpoint(work // _WORK_A_CHECKPOINT)
            if self._balls is None:
                bits = height(weight)
                slowness = (1 + (bits / 500) ** 1.4) * (1 if isinstance(weight, fmpq) else 10)
                self._exact_work += work * slowness if bits < _MOST_EXACT_BITS else math.inf
        if self._balls is None and self._exact_work > _MOST_EXACT_WORK:
            self._balls, self.trapped = {}, ball(self.trapped)
            self.found = _as_balls(self.found)
            self.pending = {level: _as_balls(weights) for level, weights in self.pending.items()}

    def _ball_row(self, number: int, known: dict[int, Row]) -> Row:
        if number not in known:
            known[number] = self._rows[number].converted(ball)
        return known[number]

    def _send(self, row: Row, level: Value, weight: Any) -> None:
        for charge, targets in row.onward:
            if not _add_all(self.pending.setdefault(level + charge, {}), targets, weight):
                del self.pending[level + charge]
        if row.exits:
            _add_all(self.found, [(level + rest, factor) for rest, factor in row.exits], weight)
        if row.trapped:
            self.trapped += weight * row.trapped


def _as_balls(numbers: dict[Any, Real]) -> dict[Any, arb]:
    return {key: ball(number) for key, number in numbers.items()}


def _add_all(sums: dict[Any, Any], terms: list[tuple[Any, Any]], weight: Any) -> int:
    for key, factor in terms:
        if key not in sums:
            sums[key] = factor * weight
        elif value := sums[key] + factor * weight:  # A ball is never false.
            sums[key] = value
        else:
            del sums[key]
    return len(sums)
