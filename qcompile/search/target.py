"""What a strategy is given: a quantity to bound, its models, and a way to make attempts on them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

from qcompile.budget import OutOfWork, TooLarge
from qcompile.encode.templates import Templates
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.expectation import Expectation
from qcompile.kernel.model.flow import Flow
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.model.space import Basis
from qcompile.language.records import record
from qcompile.search.findings import Finding, coincide, is_enclosure
from qcompile.search.models.facts import infer_facts
from qcompile.search.models.posts import is_non_negative
from qcompile.search.models.reductions import CHOICES, SMALL_SPAN, Choice, Listing, Reductions
from qcompile.search.state import Found, Progress, Search, Turn

if TYPE_CHECKING:
    from qcompile.search.samples.weights import Yardstick

# With more, a trial of the operators costs as much as the equations, which notice too.
_MOST_CUTS_TRIED = 500


class Postponed(Exception):
    """A strategy has run out of work too often in this turn."""


@record
class Goal:
    """A bound that the invariant must beat at the entry."""

    claimed: Expectation
    strict: bool
    above: bool  # Whether an upper bound is needed


@dataclass(frozen=True, slots=True, eq=False)
class Target:
    """It holds no state: the search keeps the `progress` of each problem and label."""

    search: Search
    problem: Problem
    label: str = ""  # Ends the names of its attempts
    turn: Turn = field(default_factory=Turn)
    goal: Goal | None = None
    chance: Bounds | None = None  # Of the `--given` guard, which divides every bound
    printable: bool = False  # Whether to pass over a bound that divides by a mean, which has no spelling

    @property
    def progress(self) -> Progress:
        return self.search.progress[self.problem, self.label]

    def remembered(self, name: str, task: Callable[[], Found]) -> Found:
        results = self.progress.results
        if name not in results:
            results[name] = task()
        found: Found = results[name]
        return found

    def attempt(
        self, stage: str, task: Callable[[], Found | None], on: Templates | None = None
    ) -> Found | None:
        """`stage` and `on` identify the task. Its result is kept, so later turns repeat no finished work."""
        stage = f"{stage}{f' on {self._name_of(on)}' if on else ''}{self.label}"
        try:
            return self.remembered(stage, partial(self.search.run, stage, task, self.turn.work))
        except OutOfWork:
            if self.turn.is_last:
                self.progress.results[stage] = None
                return None
        self.search.postponed[self.turn] += 1
        # What follows in a strategy is mostly larger still.
        if self.search.postponed[self.turn] > 1:
            raise Postponed
        return None

    def bounds(
        self, stage: str, task: Callable[[], Bounds | None], on: Templates | None = None
    ) -> list[Bounds]:
        found = self.attempt(stage, task, on)
        return [] if found is None else [found]

    @property
    def upper(self) -> Finding | None:
        return self.progress.best.get(True)

    @property
    def lower(self) -> Finding | None:
        return self.progress.best.get(False)

    @property
    def is_exact(self) -> bool:
        upper, lower = self.upper, self.lower
        return bool(upper and lower and coincide(upper.bound, lower.bound, self.problem))

    @property
    def is_enclosed(self) -> bool:
        """Whether the bounds are one value, give or take an error."""
        upper, lower = self.upper, self.lower
        if upper is None or lower is None or upper.added is not lower.added or upper.subtracted:
            return False
        return is_enclosure(upper.added)

    @property
    def is_settled(self) -> bool:
        """Whether more search would not improve the bounds."""
        return self.is_enclosed or self.is_exact

    @property
    def is_non_negative(self) -> bool:
        task = partial(is_non_negative, self.problem, self.search.judge)
        return bool(self.remembered("sign", lambda: self.search.try_once("checking the post's sign", task)))

    @property
    def reductions(self) -> Reductions:
        def reduced() -> Reductions:
            question = self.search.question
            flow = question.flow if self.problem is question.problem else Flow(self.problem)
            return Reductions(self.problem, flow=flow)

        return self.remembered("reductions", reduced)

    @property
    def yardstick(self) -> Yardstick:
        from qcompile.search.samples.weights import Yardstick

        return self.remembered("yardstick", lambda: Yardstick(self.reductions.flow))

    @property
    def models(self) -> list[Templates]:
        """Those that fit and have loops, in the order of their listings."""
        for listing in () if self.progress.fitted else self.reductions.listings:
            list(self.fit(listing))
        return self.models_so_far

    @property
    def models_so_far(self) -> list[Templates]:
        return [own for listing, _, own in self._fitted() if not listing.unwrapped and own.model.cuts]

    def fit(self, listing: Listing, choices: Sequence[Choice] = CHOICES) -> Iterator[Templates]:
        """The models of a listing that fit, bar those that an earlier one makes pointless."""
        fitted = self.progress.fitted.setdefault(listing, {})
        for choice in (choice for choice in self.reductions.choices() if choice in choices):
            if choice not in fitted and self._is_promising(choice, list(fitted.values())):
                name = _name(listing, choice)
                if templates := self.attempt(f"reducing to {name}", partial(self._fit, listing, choice)):
                    if self._listing_like(templates) not in (None, listing):
                        return
                    fitted[choice] = templates
            if choice in fitted:
                yield fitted[choice]

    def is_steered(self, templates: Templates) -> bool:
        """Whether a number that is not listed decides a branch, and not just a `min` or a subtraction."""
        return not self.reductions.steering.isdisjoint(templates.tested)

    def _fitted(self) -> Iterator[tuple[Listing, Choice, Templates]]:
        return ((listing, *own) for listing, each in self.progress.fitted.items() for own in each.items())

    def _name_of(self, templates: Templates) -> str:
        return next(_name(listing, choice) for listing, choice, own in self._fitted() if own is templates)

    def _listing_like(self, templates: Templates) -> Listing | None:
        """The listing that has already given a model with the same cuts."""
        fitted = list(self._fitted())
        signature = _signature(templates) if fitted else None
        return next((listing for listing, _, own in fitted if _signature(own) == signature), None)

    def _fit(self, listing: Listing, choice: Choice) -> Templates:
        try:
            templates = Templates(self.reductions.model(listing, choice), infer_facts)
        except TooLarge as error:
            self.progress.misfit = self.progress.misfit or str(error)
            raise
        has_strings = choice.basis is Basis.PAULI and self.problem.context.program.qubits
        if (
            has_strings
            and 0 < len(templates.model.cuts) <= _MOST_CUTS_TRIED
            and not self._listing_like(templates)
        ):
            templates.try_on()
        return templates

    def _is_promising(self, choice: Choice, fitted: list[Templates]) -> bool:
        """Once a basis fits, another helps only by leaving out quantum states that are never reached."""
        if choice.basis.value in self.search.tuning.without:
            return False
        fitted = [templates for templates in fitted if templates.model.cuts]
        if not fitted or choice.basis is Basis.RAYS:
            return True
        if choice.basis is not Basis.SPAN or any(t.model.reduction.basis is Basis.SPAN for t in fitted):
            return False
        return not fitted[0].is_steered or (choice is SMALL_SPAN and fitted[0].has_operators)


def _name(listing: Listing, choice: Choice) -> str:
    return f"{choice.description}, listing {listing.name}"


def _signature(templates: Templates) -> tuple[Basis, frozenset[str], bool]:
    model = templates.model
    ends = model.cuts or model.exits
    return model.reduction.basis, frozenset(node.name for node in ends), model.counts_rounds
