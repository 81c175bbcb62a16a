"""Collects the best bounds on a quantity, from searches on it and on posts that enclose it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from qcompile.budget import Hopeless, OutOfBudget, TooLarge, time_slice
from qcompile.kernel.check.parts import Bounds, Rejected
from qcompile.kernel.model.expectation import combine, is_linear, number_of, plus
from qcompile.kernel.model.moments import denominators
from qcompile.kernel.model.problem import Problem
from qcompile.search.envelopes import envelope
from qcompile.search.findings import Finding, coincide, findings_of, is_enclosure
from qcompile.search.invariants.inequalities import Goal
from qcompile.search.models.posts import as_differences, is_non_negative, with_post
from qcompile.search.printing.shorten import grows
from qcompile.search.state import Workbench
from qcompile.search.target import Search, Turn, is_better

Method = Callable[[Search], Iterable[Bounds]]

_SEARCH_SHARE = 0.9


@dataclass(frozen=True, slots=True)
class Cover:
    """The quantity lies on the given sides of what `search` bounds, less the offset."""

    search: Search
    sides: tuple[bool, ...] = (True, False)
    offset: Analysis | None = None
    found: dict[int, Bounds] = field(default_factory=dict)


class Analysis:
    """`upper` and `lower` are the best findings so far.

    With `printable`, a bound that divides by a mean is not kept, since no expectation can spell it. `goal` is
    a claim to aim at. `chance` divides every bound.
    """

    def __init__(
        self,
        problem: Problem,
        bench: Workbench,
        *,
        printable: bool = False,
        goal: Goal | None = None,
        chance: Bounds | None = None,
        label: str = "",
    ) -> None:
        self.problem = problem
        self.bench = bench
        self.goal = goal
        self.chance = chance
        self.search = Search(problem, bench, label)
        self.turn = Turn()
        self.upper: Finding | None = None
        self.lower: Finding | None = None
        self.stop: OutOfBudget | None = None  # The limit that ended the search
        self._printable = printable
        self._label = label
        self._own = Cover(self.search)
        self._scores: dict[bool, float] = {}
        self._seen: set[tuple[int, ...]] = set()

    @contextmanager
    def searching(self) -> Iterator[None]:
        """A limit ends the block, early enough that what was found can still be stated and checked."""
        try:
            with time_slice(_SEARCH_SHARE):
                yield
        except OutOfBudget as error:
            self.stop = error
        except Hopeless:
            raise
        except TooLarge as error:
            self.bench.note(error)

    @property
    def is_exact(self) -> bool:
        if self.upper is None or self.lower is None:
            return False
        return coincide(self.upper.bound, self.lower.bound, self.problem.inputs, self.bench)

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

    @cached_property
    def is_non_negative(self) -> bool:
        task = partial(is_non_negative, self.problem, self.bench.judge)
        return bool(self.bench.attempt("checking the post's sign", task))

    def _covers_of(self, search: Search, sides: tuple[bool, ...], label: str) -> Iterator[Cover]:
        problem = search.problem
        whole = self._own if search is self.search else Cover(search, sides)
        if not problem.context.has_loops or is_non_negative(problem, self.bench.plain_judge):
            yield whole
            return
        if search is self.search and self.is_non_negative:
            yield whole
        differences = as_differences(
            problem, by_sign=self.bench.question.query.finite or bool(self.goal and not self.goal.above)
        )
        for number, (added, offset) in enumerate(differences, 1):
            subtracted = Analysis(offset, self.bench, label=f"{label}, for the post's shift {number}")
            yield Cover(
                Search(added, self.bench, f"{label}, for the shifted post {number}"), sides, subtracted
            )

    @cached_property
    def _covers(self) -> list[Cover]:
        return list(self._covers_of(self.search, (True, False), self._label))

    @cached_property
    def _envelopes(self) -> list[Cover]:
        """A post that is not linear in the state lies between two that are."""
        covers: list[Cover] = []
        for above in () if is_linear(self.problem.post) else (True, False):
            label = f"{self._label}, for a linear post {'above' if above else 'below'} it"
            task = partial(envelope, self.problem.post, self.bench, above=above)
            if (post := self.bench.attempt("enclosing the post", task)) is not None:
                covers += self._covers_of(
                    Search(with_post(self.problem, post), self.bench, label), (above,), label
                )
        return covers

    def directly(self, method: Method) -> Iterator[Finding]:
        """For a method that takes a post of any sign."""
        return self._along(self._own, method)

    def by_parts(self, method: Method) -> Iterator[Finding]:
        """For a method that needs a quantity which is not negative."""
        for cover in self._covers:
            yield from self._along(cover, method)
        for cover in self._envelopes:
            yield from self._along(cover, method)

    def _along(self, cover: Cover, method: Method) -> Iterator[Finding]:
        if (offset := cover.offset) and not offset.is_settled:
            offset.turn = self.turn
            for _ in offset.directly(method):
                yield from self._findings(cover, list(cover.found.values()))
                if offset.is_settled:
                    break
        cover.search.turn, cover.search.goal = self.turn, self._goal_for(cover)
        for bounds in method(cover.search):
            cover.found[id(bounds)] = bounds
            yield from self._findings(cover, [bounds])

    def _goal_for(self, cover: Cover) -> Goal | None:
        if (goal := self.goal) is None or goal.above not in cover.sides:
            return None
        if self.chance and (chance := number_of(self.chance.lower)) is not None:
            goal = replace(goal, claimed=combine((chance, goal.claimed)))
        if cover.offset is None:
            return goal
        shift = cover.offset.lower if goal.above else cover.offset.upper
        return replace(goal, claimed=plus(goal.claimed, shift.bound)) if shift else None

    def _findings(self, cover: Cover, found: list[Bounds]) -> list[Finding]:
        new = []
        for plain in (
            plain for bounds in found for plain in findings_of(bounds) if plain.above in cover.sides
        ):
            shift = cover.offset and (cover.offset.lower if plain.above else cover.offset.upper)
            finding = Finding(plain.above, plain.added, shift.added if shift else None, self.chance)
            key = (finding.above, *map(id, finding.parts))
            if (shift or not cover.offset) and key not in self._seen and self._is_usable(finding):
                self._seen.add(key)
                self._record(finding, cover.search)
                new.append(finding)
        return new

    def _is_usable(self, finding: Finding) -> bool:
        try:
            finding.bound  # noqa: B018
        except Rejected as rejection:
            self.bench.note(TooLarge(str(rejection), hint="fix the input with --at"))
            return False
        return not (finding.is_rounded and self.bench.rounding_matters)

    def _record(self, finding: Finding, search: Search) -> None:
        if self._printable and denominators(finding.bound.values()):
            self.bench.note(TooLarge("the value is a quotient of means", hint="fix the input with --at"))
            return
        is_tight = is_enclosure(finding.added)
        if (is_tight or finding.growth) and finding.subtracted is None and search is self.search:
            score = -math.inf
        else:
            score = search.yardstick(finding.bound) * (1 if finding.above else -1)
        best = self._scores.get(finding.above)
        is_kept = best is None or is_better(score, best, self.problem) or (is_tight and score <= best + 1e-9)
        if finding.above and self.upper and not is_tight and best != -math.inf:
            # A constant bound beats one that grows, however slowly.
            new, old = (grows(own.bound, self.problem) for own in (finding, self.upper))
            is_kept = is_kept if new == old else old
        if is_kept:
            self._scores[finding.above] = score
            self.upper, self.lower = (finding, self.lower) if finding.above else (self.upper, finding)
