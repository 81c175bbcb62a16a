"""Invariants that meet their conditions with equality, from templates that may have no solution."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial

from flint import fmpq

from qcompile.budget import TooLarge
from qcompile.encode.linear import equations_of
from qcompile.encode.templates import Shape, Templates, Unknowns
from qcompile.kernel.algebra.exponentials import split
from qcompile.kernel.algebra.numbers import Real, estimate
from qcompile.kernel.algebra.regions import Atom, Domain
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.expectation import Expectation, add_term, combine, degree, instantiate, plus
from qcompile.kernel.model.model import Assignment
from qcompile.kernel.rules.bounded import Bounded
from qcompile.kernel.rules.cuts import named
from qcompile.kernel.rules.growth import Growth
from qcompile.kernel.rules.judge import Rejected
from qcompile.kernel.rules.lower import Lower, covered, vanishing
from qcompile.kernel.rules.obligations import Obligation
from qcompile.kernel.rules.unrolling import Unrolling
from qcompile.kernel.rules.upper import Upper, bounding
from qcompile.search.state import Search
from qcompile.symbolic.elimination import solution_of

MOST_UNKNOWNS = 6000  # In a template that may well have no solution
_LEVELS = 5
_EXTRA_DEGREES = 3


def filled(template: Assignment, values: Mapping[int, Real]) -> Assignment:
    return {cut: instantiate(expectation, values) for cut, expectation in template.items()}


def degree_of(assignment: Assignment) -> int:
    return max(map(degree, assignment.values()), default=0)


class Equalities:
    def __init__(self, templates: Templates, search: Search) -> None:
        self._templates = templates
        self._search = search
        self._model = templates.model
        self._cuts = templates.cuts

    def solve(self, obligations: list[Obligation]) -> dict[int, Real] | None:
        free = [o for o in obligations if o.node not in self._templates.given]
        if not free:
            return {}
        solve = solution_of if self._model.problem.context.field.ring else self._search.solvers.solution
        return solve(equations_of(free, self._model.domain))

    def closed_shape(self) -> Shape | None:
        templates, tuning = self._templates, self._search.tuning
        if templates.is_steered:
            return None
        shape = templates.closed
        reached = max((len(e.monomial) for elements in (shape or {}).values() for e in elements), default=0)
        return shape if tuning.degree is None or reached <= tuning.degree else None

    def fixed_point(self, shape: Shape) -> Assignment | None:
        template = {**Unknowns().template("upper", shape), **self._templates.given}
        values = self.solve(list(bounding(self._cuts, template, self._model.step(template, entry=False))))
        return None if values is None else filled(template, values)

    def piecewise_fixed_point(self) -> tuple[Assignment, int] | None:
        """A solution of the loop equations of the lowest degree, and the level of its pieces."""
        lowest, asked = self._templates.degree, self._search.tuning.degree
        degrees = (
            range(min(lowest, asked), asked + 1)
            if asked is not None
            else range(lowest, max(lowest, 1) + _EXTRA_DEGREES + 1)
        )
        for level in self._templates.distinct_levels(_LEVELS):
            shapes = list(self._shapes(degrees, level))
            if not shapes:
                break
            # Most programs that get past level 0 have no solution, which the largest shape shows at once.
            if level == 0 or self.fixed_point(shapes[-1]) is not None:
                for shape in shapes:
                    if (found := self.fixed_point(shape)) is not None:
                        return found, level
        return None

    def _shapes(self, degrees: range, level: int) -> Iterator[Shape]:
        most = MOST_UNKNOWNS + 4 * sum(map(len, self._templates.keys.values()))
        with suppress(TooLarge):
            for own in degrees:
                yield self._templates.product(own, level, most)

    def boundedly(self, invariant: Assignment, level: int) -> Bounds | None:
        """The bounded rule, where guards and facts keep the variables that steer within a box."""
        cuts, model, active = self._cuts, self._model, self._model.active_cuts()
        steering = ((cut, self._templates.tested.intersection(model.symbolic_at(cut))) for cut in active)
        if any(
            None in model.domain.interval((n,), cuts.region(cut)) for cut, names in steering for n in names
        ):
            return None
        for shape in self._shapes(range(max(degree_of(invariant), 1) + _EXTRA_DEGREES), level):
            template = Unknowns().template("rounds", {cut: shape[cut] for cut in active})
            ones = {cut: model.one(cut) for cut in active}
            if (values := self.solve(list(vanishing(cuts, ones, template)))) is not None:
                value = {cut: invariant[cut] for cut in active}
                return self._search.confirm(
                    self._templates, Bounded(named(value), named(filled(template, values)))
                )
        return None

    def exactly(self, invariant: Assignment, level: int) -> Bounds | None:
        """Both bounds from one invariant, if its sum over all visits meets a linear equation too."""
        reached = degree_of(invariant)
        searches = [
            partial(self._multiple, invariant),
            *(partial(self._visits, invariant, s) for s in self._shapes(range(reached, reached + 5), level)),
        ]
        for target in searches:
            if (visits := target()) is not None:
                return self._search.confirm(self._templates, *both_ways(invariant, visits))
        return None

    def _multiple(self, invariant: Assignment) -> Assignment | None:
        """Where each round costs a fixed share of the bound, a multiple of the bound serves."""
        constant = self._templates.constant

        def sizes(values: Assignment) -> list[fmpq]:
            operators = (operator for expectation in values.values() for operator in expectation.values())
            return [abs(estimate(c)) for operator in operators for c in operator.values()]

        if not any(invariant.values()):
            return {}
        if self._model.problem.context.program.parameters or not sizes(constant):
            return None
        factor = fmpq((4 * sum(sizes(invariant), fmpq(0)) / min(sizes(constant))).ceil())
        gathered = {cut: combine((factor, value)) for cut, value in constant.items()}
        try:
            self._search.plain_judge.confirm(covered(self._cuts, invariant, gathered), {})
        except Rejected:
            return None
        return {cut: combine((factor, value)) for cut, value in invariant.items()}

    def _visits(self, invariant: Assignment, shape: Shape) -> Assignment | None:
        template = Unknowns().template("visits", shape)
        values = self.solve(list(vanishing(self._cuts, invariant, template)))
        return None if values is None else filled(template, values)

    def least(self, shape: Shape) -> Bounds | None:
        """The least solution, and its sum over visits, lie in the range of every power of 1 − T."""
        unknowns = Unknowns()
        height = 3 + max((len(e.monomial) for elements in shape.values() for e in elements), default=0)
        tower = [unknowns.template("visits", shape) for _ in range(height)]
        obligations = list(bounding(self._cuts, tower[0], self._model.step(tower[0], entry=False)))
        for below, above in itertools.pairwise(tower):
            obligations += vanishing(self._cuts, below, above)
        if (values := self.solve(obligations)) is None:
            return None
        return self._search.confirm(
            self._templates, *both_ways(filled(tower[0], values), filled(tower[1], values))
        )

    def divergence(self) -> Bounds | None:
        """Splits what a round gathers into a part that 1 − T reaches, and a part that T keeps for ever."""
        constant = self._templates.constant
        clipped = {cut: _clipped(value, self._model.domain) for cut, value in constant.items()}
        if (shape := self._templates.closure_of(clipped)) is None:
            return None
        unknowns, pull = Unknowns(), partial(self._model.pull, entry=False)
        growth, slack = unknowns.template("growth", shape), unknowns.template("slack", shape)
        later = pull(slack)
        gathered = {cut: plus(clipped.get(cut, {}), later.get(cut, {})) for cut in self._model.cuts}
        due = {cut: plus(slack[cut], growth[cut]) for cut in shape}
        if (
            values := self.solve(
                [*covered(self._cuts, growth, pull(growth)), *covered(self._cuts, due, gathered)]
            )
        ) is None:
            return None
        rule = Growth(named(filled(growth, values)), named(filled(slack, values)))
        return self._search.confirm(self._templates, Unrolling(0), rule) if rule.growth else None


def _clipped(expectation: Expectation, domain: Domain) -> Expectation:
    """Each counter counts as 1 once it is positive, which changes the sum but not whether it is finite."""
    result: Expectation = {}
    for (region, monomial, unknown), operator in expectation.items():
        exponentials, names = split(monomial)
        if (positive := domain.meet(region, (Atom((((name,), 1),), -1) for name in names))) is not None:
            add_term(result, (positive, exponentials, unknown), operator)
    return result


def both_ways(invariant: Assignment, visits: Assignment) -> tuple[Upper, Lower]:
    return Upper(named(invariant)), Lower(named(invariant), named(visits))
