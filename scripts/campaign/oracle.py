"""What the exact simulator and the floating-point interpreter know about the value at one input."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

from qcompile.language.formulas import Formula
from qcompile.language.query import Input, Post, Quantity
from qcompile.language.tree import Program
from qcompile.simulator.machine import evaluate
from qcompile.simulator.simulation import Simulation
from tests.reference import Estimate, Run, is_linear

SIGNS = frozenset({-1, 0, 1})

_STEPS = 300
_SIMULATOR_WORK = 10_000
_INTERPRETER_WORK = 6_000
_LARGEST_VALUE = 10**70
# Rounds of a loop, and the least probability of a branch that is followed.
_COARSE = (50, 1e-9)
_FINE = (150, 0.0)
_SETTLED = 1e-4
_ROUNDING = 1e-7


class Limit(NamedTuple):
    value: float
    error: float


class _TooMuchWork(Exception):
    pass


class _CappedRun(Run):
    def __init__(self, program: Program, start: Input, linear: bool, rounds: int, floor: float) -> None:
        self._floor = floor
        self._work = 0.0
        super().__init__(program, start, rounds, linear)

    def _statement(self, statement: Any, branches: Any) -> Any:
        self._work += 1 + len(branches.stores) / 16
        if self._work > _INTERPRETER_WORK or abs(branches.stores).max(initial=0) > _LARGEST_VALUE:
            raise _TooMuchWork
        after = super()._statement(statement, branches)
        return after.where(after.chances() > self._floor) if self._floor else after


class Oracle:
    """Both budgets count work, not time, so a seed gives the same verdict on any machine."""

    def __init__(self, program: Program, quantity: Quantity, start: Input, signed: bool) -> None:
        self._program = program
        self._quantity = quantity
        self._start = start
        self._signed = signed

    @cached_property
    def simulation(self) -> Simulation:
        simulation = Simulation(self._program, self._quantity, self._start, keep_outcomes=False)
        simulation.advance(_STEPS, work=_SIMULATOR_WORK)
        return simulation

    @cached_property
    def _estimates(self) -> list[Estimate]:
        """The coarse estimate and the fine one, as far as the work allows."""
        linear = not isinstance(self._quantity, Post) or is_linear(self._quantity.formula)
        found = []
        for depth in () if self.simulation.ended else (_COARSE, _FINE):
            try:
                found.append(_CappedRun(self._program, self._start, linear, *depth).estimate(self._quantity))
            except _TooMuchWork:
                break
        return found

    @cached_property
    def limit(self) -> Limit | None:
        """The value, where following runs further and into less likely branches hardly moves it."""
        if self.simulation.ended:
            return Limit(self.simulation.approximate(), 0)
        if len(self._estimates) < 2:
            return None
        coarse, fine = self._estimates
        moved, scale = abs(fine.value - coarse.value), 1 + abs(fine.value)
        if moved > _SETTLED * scale or abs(fine.running - coarse.running) > _SETTLED:
            return None
        return Limit(fine.value, 10 * moved + _ROUNDING * scale)

    @property
    def gets_stuck(self) -> bool:
        """Whether a share of the runs stays, unchanged by three times the rounds."""
        running = [estimate.running for estimate in self._estimates]
        return len(running) == 2 and running[1] > _SETTLED and running[0] - running[1] < _ROUNDING

    @property
    def guess(self) -> float:
        return self._estimates[-1].value if self._estimates else self.simulation.approximate()

    def signs(self, formula: Formula) -> frozenset[int]:
        """The signs that the true value less the formula may have."""
        reached = self.simulation.compare(formula)
        if self.simulation.ended:
            return frozenset({reached})
        possible = SIGNS if self._signed else frozenset(sign for sign in SIGNS if sign >= reached)
        gap = self.guess - evaluate(formula, self._program, self._start)
        if self.limit and abs(gap) > self.limit.error:
            return possible & {1 if gap > 0 else -1}
        if not self._signed and gap > _ROUNDING * (1 + self.guess):
            return possible & {1}
        return possible
