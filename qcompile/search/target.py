"""The search on one quantity: its models, and the attempts that the strategies have made on them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

from qcompile.budget import OutOfWork, TooLarge
from qcompile.encode.templates import Templates
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.expectation import Expectation
from qcompile.kernel.model.flow import Flow
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.model.space import Basis
from qcompile.search.equations.loops import LoopEquations
from qcompile.search.invariants.inequalities import Goal
from qcompile.search.models.facts import infer_facts
from qcompile.search.models.reductions import CHOICES, SMALL_SPAN, Choice, Listing, Reductions
from qcompile.search.samples.points import Yardstick
from qcompile.search.state import Found, Workbench

# With more, a trial of the operators costs as much as the equations, which notice too.
_MOST_CUTS_TRIED = 500


class Postponed(Exception):
    """A strategy has run out of work too often in this round."""


@dataclass(slots=True)
class Turn:
    """A strategy's part of one round."""

    work: float = math.inf  # For each attempt
    is_last: bool = True  # Whether an attempt that needs more is given up
    postponed: int = 0


class BestTemplate(NamedTuple):
    bound: Expectation
    degree: int
    level: int
    first_degree: int  # The lowest that gave a bound


class Search:
    def __init__(self, problem: Problem, bench: Workbench, label: str = "") -> None:
        self.problem = problem
        self.bench = bench
        self.turn = Turn()
        self.goal: Goal | None = None
        self.best: BestTemplate | None = None
        self.equations: dict[Templates, LoopEquations] = {}  # Those that are under way
        self.label = label
        self.misfit: str | None = None  # Why the first reduction did not fit
        self._results: dict[str, Any] = {}
        self._fitted: dict[Listing, dict[Choice, Templates]] = {}
        self._names: dict[Templates, str] = {}
        self._listing_of: dict[tuple[Basis, frozenset[str], bool], Listing] = {}

    @cached_property
    def reductions(self) -> Reductions:
        question = self.bench.question
        flow = question.flow if self.problem is question.problem else Flow(self.problem)
        return Reductions(self.problem, flow=flow)

    @cached_property
    def yardstick(self) -> Yardstick:
        return Yardstick(self.reductions.flow)

    def attempt(
        self, stage: str, task: Callable[[], Found | None], on: Templates | None = None
    ) -> Found | None:
        """`stage` and `on` identify the task. Its result is kept, so later rounds repeat no finished work."""
        stage = f"{stage}{f' on {self._names[on]}' if on else ''}{self.label}"
        if stage not in self._results:
            try:
                self._results[stage] = self.bench.run(stage, task, self.turn.work)
            except OutOfWork:
                if self.turn.is_last:
                    self._results[stage] = None
                    return None
                self.turn.postponed += 1
                # What follows in a strategy is mostly larger still.
                if self.turn.postponed > 1:
                    raise Postponed from None
                return None
        found: Found | None = self._results[stage]
        return found

    def bounds(
        self, stage: str, task: Callable[[], Bounds | None], on: Templates | None = None
    ) -> list[Bounds]:
        found = self.attempt(stage, task, on)
        return [] if found is None else [found]

    @property
    def models(self) -> list[Templates]:
        """Those that fit and have loops, in the order of their listings."""
        for listing in () if self._fitted else self.reductions.listings:
            list(self.fit(listing))
        return self.models_so_far

    @property
    def models_so_far(self) -> list[Templates]:
        fitted = (
            own for listing, each in self._fitted.items() if not listing.unwrapped for own in each.values()
        )
        return [templates for templates in fitted if templates.model.cuts]

    def fit(self, listing: Listing, choices: Sequence[Choice] = CHOICES) -> Iterator[Templates]:
        """The models of a listing that fit, bar those that an earlier one makes pointless."""
        fitted = self._fitted.setdefault(listing, {})
        for choice in (choice for choice in self.reductions.choices() if choice in choices):
            if choice not in fitted and self._is_promising(choice, list(fitted.values())):
                name = f"{choice.description}, listing {listing.name}"
                if templates := self.attempt(f"reducing to {name}", partial(self._fit, listing, choice)):
                    if self._listing_of.setdefault(_signature(templates), listing) is not listing:
                        return
                    fitted[choice], self._names[templates] = templates, name
            if choice in fitted:
                yield fitted[choice]

    def _fit(self, listing: Listing, choice: Choice) -> Templates:
        try:
            templates = Templates(self.reductions.model(listing, choice), infer_facts)
        except TooLarge as error:
            self.misfit = self.misfit or str(error)
            raise
        model = templates.model
        has_strings = choice.basis is Basis.PAULI and self.problem.context.program.qubits
        if (
            has_strings
            and 0 < len(model.cuts) <= _MOST_CUTS_TRIED
            and _signature(templates) not in self._listing_of
        ):
            templates.try_on()
        return templates

    def _is_promising(self, choice: Choice, fitted: list[Templates]) -> bool:
        """Once a basis fits, another helps only by leaving out quantum states that are never reached."""
        if choice.basis.value in self.bench.tuning.without:
            return False
        fitted = [templates for templates in fitted if templates.model.cuts]
        if not fitted or choice.basis is Basis.RAYS:
            return True
        if choice.basis is not Basis.SPAN or any(t.model.reduction.basis is Basis.SPAN for t in fitted):
            return False
        return not fitted[0].is_steered or (choice is SMALL_SPAN and fitted[0].has_operators)

    def is_steered(self, templates: Templates) -> bool:
        """Whether a number that is not listed decides a branch, and not just a `min` or a subtraction."""
        return not self.reductions.steering.isdisjoint(templates.tested)


def _signature(templates: Templates) -> tuple[Basis, frozenset[str], bool]:
    model = templates.model
    ends = model.cuts or model.exits
    return model.reduction.basis, frozenset(node.name for node in ends), model.counts_rounds


def is_better(score: float, best: float, problem: Problem) -> bool:
    """Whether a lower score is worth a longer formula. At one input the bound is a number anyway."""
    return score < best - abs(best) * (1e-9 if problem.inputs.is_single else 0.05)
