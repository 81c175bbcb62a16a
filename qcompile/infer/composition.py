"""A model's loops one at a time, from the last to the first: each takes the bounds of those after it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial

from flint import fmpq

from qcompile.algebra.exponentials import reciprocal, split
from qcompile.algebra.numbers import Real, typical_float
from qcompile.algebra.polynomials import Monomial, Polynomial, multiply_monomials, raised
from qcompile.algebra.roots import Roots
from qcompile.algebra.sparse import Span
from qcompile.budget import TooLarge
from qcompile.certify.certificate import Role
from qcompile.certify.parts import Bounds
from qcompile.certify.stage import Argument, Stage
from qcompile.encode.bases import moving_guards, roots_along
from qcompile.encode.linear import equations_of
from qcompile.encode.system import System
from qcompile.encode.templates import Factors, Shape, Templates, Unknowns
from qcompile.infer.equations.templates import Equalities, degree_of, filled
from qcompile.infer.inequalities import Method, solution
from qcompile.infer.samples.points import sample, weights_at_cuts
from qcompile.infer.search import Search
from qcompile.infer.staging import Staging
from qcompile.reduce.expectation import KNOWN, Expectation, plus, scalar
from qcompile.reduce.graph import Node
from qcompile.reduce.loops import Loop
from qcompile.reduce.model import Assignment

_MOST_GROUPS = 200
_MOST_UNKNOWNS = 2500
_MOST_TERMS = 600  # Of a characteristic matrix
_MOST_FACTORS = 12
_LEVELS = 3
_FAR = 40  # Inside a guard by this much, a round is taken to meet no boundary.
_FINENESS = 16  # A base is rounded by at most this share of its distance from 1.


class OneLoop:
    """A loop, and what its rounds gather with the later loops' bounds put in."""

    def __init__(self, search: Search, templates: Templates, cuts: Loop, later: Assignment) -> None:
        self._bench = search.bench
        self._templates = templates
        self._model = templates.model
        self.cuts = cuts
        self._later = later
        self._rules = templates.rules.within(cuts)

    @cached_property
    def gathered(self) -> dict[Node, Expectation]:
        stepped = self._model.step(self._later, entry=False)
        return {cut: stepped.get(cut, {}) for cut in self.cuts}

    @cached_property
    def factors(self) -> Factors:
        return self._templates.factors_of(self.gathered, self.cuts)

    @cached_property
    def guards(self) -> list[Polynomial]:
        return [atom.shifted(-atom.constant).polynomial for atom in moving_guards(self._templates, self.cuts)]

    def roots(self) -> dict[Polynomial, Roots]:
        """For each guard that has any."""
        domain, degree = self._model.domain, degree_of(self.gathered)
        terms = self._templates.terms(degree, self.factors, _MOST_TERMS)
        points: list[Mapping[str, int]] = []
        for cut in list({cut.region: cut for cut in self.cuts}.values())[:2]:
            region = self._rules.region(cut)
            for atom in sorted(cut.region):
                region = domain.meet(region, [atom.shifted(-_FAR)]) or region
            points += sample(region, self._model.symbolic_at(cut), domain, (3 * _FAR,))
        found = {guard: roots_along(guard, self._templates, terms, points) for guard in self.guards}
        return {guard: roots for guard, roots in found.items() if roots.exact or roots.close}

    def _powers(self, bases: Mapping[Polynomial, Sequence[Real]]) -> dict[Monomial, float]:
        """The products of the loop's own exponentials with the given ones, each with the size of its base."""
        own = dict.fromkeys(factor for each in self.factors.values() for factor in each)
        found = dict.fromkeys(own, 1.0)
        for guard, base in ((guard, base) for guard, each in bases.items() for base in each):
            (new,) = raised(base, guard).terms
            # A round that resets a counter leaves a power of the limit, which the value may divide by.
            images = self._templates.factors_of(
                dict.fromkeys(self.cuts, scalar(Polynomial.of(*new))), self.cuts
            )
            inverses = {reciprocal(image) for each in images.values() for image in each} - {reciprocal(new)}
            for factor in (multiply_monomials(each, inverse) for inverse in sorted(inverses) for each in own):
                found.setdefault(multiply_monomials(factor, new), abs(typical_float(base)))
                found.setdefault(factor, abs(typical_float(base)))
        if len(found) > _MOST_FACTORS:
            raise TooLarge("a template would have too many exponentials")
        return found

    def _shapes(self, powers: Mapping[Monomial, float], degrees: range) -> Iterator[tuple[Shape, int]]:
        asked, factors = self._bench.tuning.degree, {cut: list(powers) for cut in self.cuts}
        for level in self._templates.distinct_levels(_LEVELS - (len(powers) > 1)):
            with suppress(TooLarge):
                for degree in (own for own in degrees if asked is None or own <= asked):
                    yield self._templates.product(degree, level, _MOST_UNKNOWNS, factors), level

    def _degrees(self) -> range:
        """Each loop of a nest may add one, and an assignment may multiply them."""
        lowest, depth = degree_of(self.gathered), len({cut.label for cut in self.cuts})
        steepest = max((value.degree for _, value in self._rules.loops.assignments(self.cuts)), default=1)
        return range(lowest, lowest * max(steepest, 1) + depth + 2)

    def _stepped(self, template: Assignment) -> Assignment:
        later = self._model.pull(template, entry=False)
        return {cut: plus(self.gathered[cut], later.get(cut, {})) for cut in self.cuts}

    def solution(self, roots: Mapping[Polynomial, Roots]) -> tuple[Assignment, int] | None:
        """A solution of the loop's equation, and the level of its pieces."""
        powers = self._powers({guard: own.exact for guard, own in roots.items()})
        for shape, level in self._shapes(powers, self._degrees()):
            unknowns = Unknowns()
            template = unknowns.template("upper", shape)
            obligations = list(self._rules.covering(template, self._stepped(template)))
            if (values := Equalities(self._templates, self._bench).solve(obligations)) is None:
                continue
            if roots:
                terms = {number: split(e.monomial) for number, (_, _, e) in unknowns.meanings.items() if e}
                order = sorted(terms, key=lambda k: (powers[terms[k][0]], len(terms[k][1])))
                values = _slowest(equations_of(obligations, self._model.domain), order)
            return filled(template, values), level
        return None

    def bound(self, bases: Mapping[Polynomial, Sequence[Real]]) -> Assignment | None:
        """The least upper bound of the first shape that has one."""
        for shape, _ in self._shapes(self._powers(bases), self._degrees()[: 2 if bases else None]):
            system = System()
            template = system.unknowns.template("upper", shape)
            system.obligations += self._rules.upper(template, self._stepped(template))
            values = solution(system, weights_at_cuts(template, self._rules), Method.PRODUCTS, self._bench)
            if values is not None:
                return filled(template, values)
        return None

    def bound_below(self, bases: Mapping[Polynomial, Sequence[Real]]) -> tuple[Assignment, Stage] | None:
        """The largest lower bound of the first shape that has one other than 0, with its visits."""
        powers, lowest = self._powers(bases), degree_of(self.gathered)
        for (shape, _), (higher, _) in zip(
            *(self._shapes(powers, range(k, k + 1)) for k in (lowest, lowest + 1)), strict=False
        ):
            system = System()
            template, visits = (
                system.unknowns.template("lower", shape),
                system.unknowns.template("visits", higher),
            )
            system.obligations += self._rules.lower(template, self._stepped(template))
            system.obligations += self._rules.vanishing(template, visits)
            system.obligations += self._rules.non_negative(template)
            objective = {k: -weight for k, weight in weights_at_cuts(template, self._rules).items()}
            values = solution(system, objective, Method.PRODUCTS, self._bench)
            if values and any((found := filled(template, values)).values()):
                named = {cut.name: own for cut, own in filled(visits, values).items()}
                return found, Stage(Argument.VISITS, tuple(named), visits=named)
        return None


def _slowest(equations: list[dict[int, Real]], order: list[int]) -> dict[int, Real]:
    """The solution that does without the last unknowns where it can: the value is the least solution."""
    place = {number: position for position, number in enumerate([*order, KNOWN])}
    span: Span[int] = Span()
    for equation in equations:
        span.add({place[number]: value for number, value in equation.items()})
    return {order[pivot]: -row[len(order)] for pivot, row in span.basis.items() if len(order) in row}


def rounded(roots: Roots, *, up: bool) -> list[Real]:
    """A rational near each positive root. With it for a base, a round leaves a little to spare."""
    irrational = (typical_float(root) for root in roots.exact if not isinstance(root, fmpq))
    close = [*roots.close, *(own for own in irrational if own > 0)]
    scales = {own: 2 ** max(0, math.ceil(math.log2(_FINENESS / min(own, abs(1 - own), 1)))) for own in close}
    rational = [root for root in roots.exact if isinstance(root, fmpq) and root > 0]
    return list(dict.fromkeys([*rational, *(fmpq(math.floor(own * k) + up, k) for own, k in scales.items())]))


@dataclass(slots=True)
class Composition:
    """`values` bounds the cuts that it names from above. At the `exact` ones it is the value."""

    search: Search
    templates: Templates
    values: dict[Node, Expectation] = field(default_factory=dict)
    exact: set[Node] = field(default_factory=set)
    stages: list[Stage] = field(default_factory=list)

    def groups(self) -> list[list[Node]]:
        cuts = self.templates.model.cuts
        task = lambda: self.templates.rules.loops.groups(cuts)  # noqa: E731
        groups = self.search.attempt("ordering the loops", task, self.templates) or []
        return groups if len(groups) <= _MOST_GROUPS else []

    def _successors(self, group: list[Node]) -> set[Node]:
        return {target for cut in group for target in self.templates.rules.loops.successors[cut]} - set(group)

    def loop(self, group: list[Node]) -> tuple[OneLoop, str]:
        """With a name for the attempts on it, which tells what they were given."""
        later = self._successors(group)
        given = {cut: self.values[cut] for cut in later if cut in self.values}
        name = f"the loop at {group[0].name} before {sum(map(len, given.values()))} terms"
        return OneLoop(self.search, self.templates, group, given), name

    def roots(self, group: list[Node]) -> dict[Polynomial, Roots]:
        loop, name = self.loop(group)
        return self.search.attempt(f"the roots of {name}", loop.roots, self.templates) or {}

    def add(self, group: list[Node], *, guessed: Sequence[Real] | None = None) -> None:
        """By the group's equations. With `guessed` bases, if only none, by inequalities where those fail."""
        search, templates, later = self.search, self.templates, self._successors(group)
        if not later <= self.values.keys():
            return
        loop, name = self.loop(group)
        found: Assignment | None
        stages: list[Stage] | None = []
        if not templates.rules.loops.is_loop(group):
            found = search.attempt(f"one round of {name}", lambda: loop.gathered, templates)
        else:
            found, stages = self._solved(loop, name)
            if stages is None and guessed is not None:
                bases = {guard: rounded(own, up=True) for guard, own in self.roots(group).items()}
                bases = {guard: list(guessed) for guard in loop.guards} if guessed else bases
                task = partial(loop.bound, bases)
                if bases or not found:
                    found = (
                        search.attempt(f"a bound on {name}, {len(guessed)} guesses", task, templates) or found
                    )
        self.values |= found or {}
        self.stages += stages or []
        if found and stages is not None and later <= self.exact:
            self.exact.update(group)

    def _solved(self, loop: OneLoop, name: str) -> tuple[Assignment | None, list[Stage] | None]:
        search, templates = self.search, self.templates
        solved = search.attempt(
            f"the equations of {name}", partial(loop.solution, self.roots(loop.cuts)), templates
        )
        if solved is None:
            return None, None
        value, level = solved
        staging = Staging(search, templates, value, level, name)
        if (stages := staging.stages(loop.cuts, signless=True)) is not None:
            return value, stages

        def is_non_negative() -> bool:
            search.bench.judge.confirm(templates.rules.within(loop.cuts).non_negative(value), {})
            return True

        if not search.attempt(f"the sign of {name}", is_non_negative, templates):
            return None, None
        return value, staging.stages(loop.cuts)

    def bounds(self, name: str) -> list[Bounds]:
        cuts = self.templates.model.cuts
        if len(self.values) < len(cuts):
            return []
        sides = [Role.UPPER, Role.LOWER] if len(self.exact) == len(cuts) else [Role.UPPER]
        roles, stages = dict.fromkeys(sides, self.values), tuple(self.stages)
        confirm = partial(self.search.bench.confirm, self.templates, roles, stages=stages)
        terms = sum(map(len, self.values.values()))
        return self.search.bounds(f"{name}, {terms} terms on {len(sides)} sides", confirm, self.templates)

    def lower_bounds(self) -> Bounds | None:
        """From `values` that are empty, and end as lower bounds."""
        for group in self.groups():
            loop, _ = self.loop(group)
            if not self.templates.rules.loops.is_loop(group):
                self.values |= loop.gathered
            elif found := loop.bound_below({g: rounded(own, up=False) for g, own in loop.roots().items()}):
                self.values |= found[0]
                self.stages.append(found[1])
        return self.search.bench.confirm(self.templates, {Role.LOWER: self.values}, stages=tuple(self.stages))
