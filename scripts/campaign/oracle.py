"""What the exact simulator and the floating-point interpreter know about the value at one input."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

from qcompile.language.formulas import Formula
from qcompile.language.query import Post
from qcompile.language.tree import Apply, statements_of
from qcompile.readers.options import parse_expectation
from qcompile.simulator.enclosure import ANY_SIGN, Enclosure, Setting, enclose
from qcompile.simulator.machine import evaluate
from qcompile.simulator.meter import Exhausted, Meter
from tests.reference import Estimate, Run, is_linear

_SIMULATOR_WORK = 40_000
_INTERPRETER_WORK = 6_000
_LARGEST_VALUE = 10**70
# Rounds of a loop, and the least probability of a branch that is followed.
_COARSE = (50, 1e-9)
_FINE = (150, 0.0)
_FAR = (600, 1e-9)
_SETTLED = 1e-4
_ROUNDING = 1e-7
_NOISE = 1e-13  # In a total probability, from floating point


class Limit(NamedTuple):
    value: float
    error: float


class Trend(NamedTuple):
    escapes: bool  # A share of the runs drifts away.
    grows: bool  # The value about doubles or more, as the time of a fair walk does.


class _TooMuchWork(Exception):
    pass


class _CappedRun(Run):
    def __init__(self, setting: Setting, rounds: int, floor: float) -> None:
        self._floor = floor
        self._work = 0.0
        linear = not isinstance(setting.quantity, Post) or is_linear(setting.quantity.formula)
        super().__init__(setting.program, setting.start, rounds, linear, setting.point)

    def _statement(self, statement: Any, branches: Any) -> Any:
        self._work += 1 + len(branches.stores) / 16
        if (
            self._work > _INTERPRETER_WORK * max(1, self._rounds / _FINE[0]) ** 2
            or abs(branches.stores).max(initial=0) > _LARGEST_VALUE
        ):
            raise _TooMuchWork
        after = super()._statement(statement, branches)
        return after.where(after.chances() > self._floor) if self._floor else after


class Oracle:
    """Both budgets count work, not time, so a seed gives the same verdict on any machine."""

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        body = setting.program.body
        self.is_rounded = any(isinstance(s, Apply) and s.rounding for s in statements_of(body))

    def formula(self, text: str) -> Formula:
        return parse_expectation(text, self.setting.program)

    def value(self, text: str) -> float:
        """Computed exactly, and only then rounded, so the sign is right."""
        return evaluate(self.formula(text), *self.setting.place)

    @cached_property
    def enclosure(self) -> Enclosure | None:
        meter = Meter()
        try:
            with meter.limited(_SIMULATOR_WORK, None):
                return enclose(self.setting, meter)
        except Exhausted:
            return None

    @cached_property
    def _estimates(self) -> list[Estimate]:
        """The coarse estimate and the fine one, as far as the work allows."""
        quantity, given, found = self.setting.quantity, self.setting.given, []
        for depth in (_COARSE, _FINE):
            try:
                run = _CappedRun(self.setting, *depth)
                found.append(run.estimate_given(quantity, given) if given else run.estimate(quantity))
            except (_TooMuchWork, OverflowError):
                break
        return [estimate for estimate in found if math.isfinite(estimate.value)]

    @cached_property
    def estimated_limit(self) -> Limit | None:
        """The interpreter's value, where more rounds and less likely branches hardly move it."""
        if len(self._estimates) < 2:
            return None
        coarse, fine = self._estimates
        moved, scale = abs(fine.value - coarse.value), 1 + abs(fine.value)
        if moved > _SETTLED * scale or abs(fine.running - coarse.running) > _SETTLED:
            return None
        # With real angles, a loop may be left so slowly that nothing seems to move. A tiny share of the
        # runs may then stay for long enough to matter.
        if self.is_rounded and fine.running > _NOISE:
            return None
        return Limit(fine.value, 10 * moved + _ROUNDING * scale)

    @property
    def limit(self) -> Limit | None:
        enclosure = self.enclosure
        if enclosure and enclosure.is_infinite:
            return None
        if enclosure and enclosure.is_exact and not self.is_rounded:
            return Limit(enclosure.approximate(), 0)
        return self.estimated_limit

    @property
    def gets_stuck(self) -> bool:
        """Whether a share of the runs stays, unchanged by three times the rounds."""
        running = [estimate.running for estimate in self._estimates if not self.is_rounded]
        return len(running) == 2 and running[1] > _SETTLED and running[0] - running[1] < _ROUNDING

    @cached_property
    def trend(self) -> Trend:
        """From 150 rounds to 600. Only a program with no tiny probabilities can be judged by it."""
        if len(self._estimates) == 2 and (near := self._estimates[1]).running > 10 * _SETTLED:
            with suppress(_TooMuchWork, OverflowError):
                far = _CappedRun(self.setting, *_FAR).estimate(self.setting.quantity)
                return Trend(
                    escapes=far.running > 0.99 * near.running, grows=far.value > 1.8 * near.value > 0
                )
        return Trend(escapes=False, grows=False)

    @property
    def guess(self) -> float:
        if self._estimates:
            return self._estimates[-1].value
        return self.enclosure.approximate() if self.enclosure else math.nan

    def signs(self, text: str, error: float = 0) -> frozenset[int]:
        """The signs that the true value may have, less some number within `error` of an expectation."""
        possible, enclosure = ANY_SIGN, self.enclosure
        if enclosure:
            possible = enclosure.signs(self.formula(text), error=error, true_angles=True)
            if enclosure.is_exact and not self.is_rounded:
                return possible
        gap, limit = self.guess - self.value(text), self.limit
        if limit and abs(gap) > limit.error + error:
            return possible & {1 if gap > 0 else -1}
        only_grows = self.setting.is_non_negative and not self.setting.given
        if only_grows and gap > _ROUNDING * (1 + self.guess) + error:
            return possible & {1}
        return possible
