"""Bounds on the quantity that was asked about, from searches on quantities that are not negative."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

from qcompile.certify.certificate import Conclusion, Side
from qcompile.certify.conclusions import Verdict, conclude
from qcompile.certify.obligations import cases
from qcompile.certify.parts import Bounds
from qcompile.encode.system import on_inputs
from qcompile.infer.envelopes import envelope
from qcompile.infer.inequalities import Goal, Method
from qcompile.infer.models.posts import as_difference, is_non_negative, with_post
from qcompile.infer.search import Search, is_better
from qcompile.infer.workbench import Workbench
from qcompile.reduce.expectation import Expectation, is_linear, minus, plus
from qcompile.reduce.moments import denominators
from qcompile.reduce.problem import Inputs, Problem


@dataclass(frozen=True)
class Finding:
    """A confirmed bound from above or from below: one part, less another."""

    above: bool
    added: Bounds
    subtracted: Bounds | None = None

    @cached_property
    def bound(self) -> Expectation:
        def side(bounds: Bounds, above: bool) -> Expectation:
            assert bounds.upper is not None or not above
            return (bounds.upper or {}) if above else bounds.lower

        taken = side(self.subtracted, not self.above) if self.subtracted else {}
        return minus(side(self.added, self.above), taken)

    @property
    def is_rounded(self) -> bool:
        return any(bounds.rounded for bounds in (self.added, self.subtracted) if bounds)

    @property
    def growth(self) -> Expectation:
        return {} if self.above else self.added.growth


def findings_of(bounds: Bounds) -> list[Finding]:
    return [Finding(above, bounds) for above in (True, False) if not above or bounds.upper is not None]


def concluded(bench: Workbench, findings: list[Finding], draft: Conclusion) -> Verdict:
    """Put a conclusion that rests on some findings before the checker."""
    used = (bounds for finding in findings for bounds in (finding.added, finding.subtracted) if bounds)
    parts = {id(bounds): bounds for bounds in used}
    number = {key: position for position, key in enumerate(parts)}
    sides = {
        finding.above: Side(
            number[id(finding.added)], number[id(finding.subtracted)] if finding.subtracted else None
        )
        for finding in findings
    }
    conclusion = replace(draft, upper=sides.get(True), lower=sides.get(False), witnesses={})
    return conclude(bench.question, list(parts.values()), conclusion, bench.judge)


def coincide(left: Expectation, right: Expectation, inputs: Inputs, bench: Workbench) -> bool:
    obligations = on_inputs(minus(left, right), inputs)
    return not any(
        case.scalar().terms for obligation in obligations for case in cases(obligation, bench.domain)
    )


@dataclass(frozen=True, slots=True)
class Route:
    """The quantity lies on the given sides of what `search` bounds, less the offset."""

    search: Search
    sides: tuple[bool, ...] = (True, False)
    offset: Analysis | None = None


class Analysis:
    """Each stage yields findings. `upper` and `lower` are the best so far."""

    def __init__(self, problem: Problem, bench: Workbench, *, printable: bool = False) -> None:
        """With `printable`, a bound that divides by a mean is not kept, since no expectation can spell it."""
        self.problem = problem
        self._printable = printable
        self._bench = bench
        self.upper: Finding | None = None
        self.lower: Finding | None = None
        self._scores: dict[bool, float] = {}
        self._is_finished = False

    @property
    def is_exact(self) -> bool:
        if self.upper is None or self.lower is None:
            return False
        return coincide(self.upper.bound, self.lower.bound, self.problem.inputs, self._bench)

    @property
    def is_settled(self) -> bool:
        """Whether more search would not improve the bounds."""
        close = self.upper is not None and any(
            route.search.exact.is_as_close_as_it_gets for route in self._routes
        )
        return close or self.is_exact

    @cached_property
    def is_non_negative(self) -> bool:
        return bool(
            self._bench.attempt(
                "checking the post's sign", 0.1, partial(is_non_negative, self.problem, self._bench.judge)
            )
        )

    def _routes_for(self, problem: Problem, sides: tuple[bool, ...]) -> Iterator[Route]:
        if not problem.context.has_loops or is_non_negative(problem, self._bench.plain_judge):
            yield Route(Search(problem, self._bench), sides)
            return
        if problem is self.problem and self.is_non_negative:
            yield Route(Search(problem, self._bench), sides)
        added, offset = as_difference(problem)
        yield Route(Search(added, self._bench), sides, Analysis(offset, self._bench))

    @cached_property
    def _routes(self) -> list[Route]:
        return list(self._routes_for(self.problem, (True, False)))

    @cached_property
    def _envelopes(self) -> list[Route]:
        """A post that is not linear in the state lies between two that are."""
        routes: list[Route] = []
        for above in () if is_linear(self.problem.post) else (True, False):
            work = partial(envelope, self.problem.post, self._bench, above=above)
            if (post := self._bench.attempt("enclosing the post", 0.1, work)) is not None:
                routes += self._routes_for(with_post(self.problem, post), (above,))
        return routes

    def _along(
        self, routes: list[Route], stage: Callable[[Search, Route], Iterator[Bounds]]
    ) -> Iterator[Finding]:
        for route in routes:
            if route.offset:
                route.offset.finish()
            for bounds in stage(route.search, route):
                found = list(self._findings(route, bounds))
                for finding in found:
                    self.record(finding, route.search)
                yield from found

    def _findings(self, route: Route, bounds: Bounds) -> Iterator[Finding]:
        for plain in findings_of(bounds):
            if plain.above not in route.sides:
                continue
            if route.offset is None:
                yield plain
            elif other := route.offset.lower if plain.above else route.offset.upper:
                yield Finding(plain.above, bounds, other.added)

    def record(self, finding: Finding, search: Search) -> None:
        if self._printable and denominators(finding.bound.values()):
            self._bench.obstacles["the value is a quotient of means; --at gives it exactly"] = None
            return
        is_tight = finding.added.upper is not None and finding.added.upper == finding.added.lower
        if is_tight and finding.subtracted is None and search.problem is self.problem:
            score = -math.inf
        else:
            score = search.exact.yardstick(finding.bound) * (1 if finding.above else -1)
        best = self._scores.get(finding.above)
        if best is None or is_better(score, best, self.problem) or (is_tight and score <= best + 1e-9):
            self._scores[finding.above] = score
            self.upper, self.lower = (finding, self.lower) if finding.above else (self.upper, finding)

    def by_equations(self) -> Iterator[Finding]:
        yield from self._along(self._routes, lambda search, _: search.exact.by_equations())
        yield from self._along(self._envelopes, lambda search, _: search.exact.by_equations())

    def by_inequalities(self) -> Iterator[Finding]:
        routes = self._routes + self._envelopes
        yield from self._along(routes, lambda search, _: search.upper(Method.PRODUCTS))
        if self.upper is None:
            yield from self._along(routes, lambda search, _: search.divergence())
        yield from self._along(routes, lambda search, _: search.exact.by_long_listing())
        yield from self._along(routes, lambda search, _: search.upper(Method.SQUARES))
        if self.upper is None:
            yield from self._along(routes, lambda search, _: search.upper(Method.COUNTEREXAMPLES))
        if self.upper is not None:
            yield from self._along(routes, lambda search, _: search.lower(Method.PRODUCTS))

    def towards(self, goal: Goal, method: Method, *, above: bool) -> Iterator[Finding]:
        def stage(search: Search, route: Route) -> Iterator[Bounds]:
            offset = route.offset and (route.offset.lower if above else route.offset.upper)
            shifted = Goal(plus(goal.claimed, offset.bound if offset else {}), goal.strict)
            return search.upper(method, shifted) if above else search.lower(method, shifted)

        return self._along([route for route in self._routes + self._envelopes if above in route.sides], stage)

    def by_unrolling(self) -> Iterator[Finding]:
        return self._along(self._routes, lambda search, _: search.by_unrolling())

    def finish(self) -> None:
        if not self._is_finished:
            self._is_finished = True
            for finding in itertools.chain(self.by_equations(), self.by_inequalities()):
                if self.is_settled or finding.growth:
                    break
