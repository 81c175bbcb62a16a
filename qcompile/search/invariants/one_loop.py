"""Solutions and bounds for one loop, given the bounds of the loops after it."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

from flint import fmpq

from qcompile.budget import TooLarge
from qcompile.encode.bases import moving_guards, roots_along
from qcompile.encode.linear import equations_of
from qcompile.encode.system import System
from qcompile.encode.templates import Element, Factors, Shape, Templates, Unknowns
from qcompile.extensions.stages.rule import Argument, Stage
from qcompile.kernel.algebra.exponentials import reciprocal, split
from qcompile.kernel.algebra.numbers import Real, typical_float
from qcompile.kernel.algebra.polynomials import Monomial, Polynomial, multiply_monomials, raised
from qcompile.kernel.algebra.sparse import Span
from qcompile.kernel.model.expectation import KNOWN, Expectation, plus, scalar
from qcompile.kernel.model.graph import Node
from qcompile.kernel.model.loops import Loop
from qcompile.kernel.model.model import Assignment
from qcompile.kernel.rules.lower import covered, vanishing
from qcompile.kernel.rules.upper import bounding, covering, non_negative
from qcompile.search.invariants.equalities import Equalities, degree_of, filled
from qcompile.search.invariants.inequalities import Method, solution
from qcompile.search.samples.points import sample
from qcompile.search.samples.weights import weights_at_cuts
from qcompile.search.target import Target
from qcompile.symbolic.roots import Roots

_MOST_UNKNOWNS = 2500
_MOST_TERMS = 600  # Of a characteristic matrix
_MOST_FACTORS = 12
_LEVELS = 3
_FAR = 40  # Inside a guard by this much, a round is taken to meet no boundary.
_TINY = 1e-100
_FINENESS = 16  # A base is rounded by at most this share of its distance from 1.


class OneLoop:
    """A loop, and what its rounds gather with the later loops' bounds put in."""

    def __init__(self, target: Target, templates: Templates, cuts: Loop, later: Assignment) -> None:
        self._search = target.search
        self._templates = templates
        self._model = templates.model
        self.cuts = cuts
        self._later = later
        self._cuts = templates.cuts.within(cuts)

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
            region = self._cuts.region(cut)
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
            term = dict.fromkeys(self.cuts, scalar(Polynomial.of(*new)))
            images = {
                image for each in self._templates.factors_of(term, self.cuts).values() for image in each[2:3]
            }
            # A round that resets a counter leaves a power of its limit, which the value may divide by.
            inverses = [reciprocal(image) for image in sorted(images) if set(image) < set(new)]
            related = [new, *sorted(images), *inverses, *(multiply_monomials(new, each) for each in inverses)]
            for factor, other in itertools.product(own, related):
                found.setdefault(multiply_monomials(factor, other), abs(typical_float(base)))
        if len(found) > _MOST_FACTORS:
            raise TooLarge("a template would have too many exponentials")
        return found

    def _shapes(self, powers: Mapping[Monomial, float], degrees: range) -> Iterator[tuple[Shape, int]]:
        asked, factors = self._search.tuning.degree, {cut: list(powers) for cut in self.cuts}
        for level in self._templates.distinct_levels(_LEVELS - (len(powers) > 1)):
            with suppress(TooLarge):
                for degree in (own for own in degrees if asked is None or own <= asked):
                    yield self._templates.product(degree, level, _MOST_UNKNOWNS, factors), level

    def _degrees(self) -> range:
        """Each loop of a nest may add one, and an assignment may multiply them."""
        lowest, depth = degree_of(self.gathered), len({cut.label for cut in self.cuts})
        steepest = max((value.degree for _, value in self._cuts.loops.assignments(self.cuts)), default=1)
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
            obligations = list(covering(self._cuts, template, self._stepped(template)))
            if (values := Equalities(self._templates, self._search).solve(obligations)) is None:
                continue
            if roots:
                terms = {number: split(e.monomial) for number, (_, _, e) in unknowns.meanings.items() if e}
                order = sorted(terms, key=lambda k: (powers[terms[k][0]], len(terms[k][1])))
                values = _slowest(equations_of(obligations, self._model.domain), order)
            return filled(template, values), level
        return None

    def smoothed_solution(self) -> Assignment | None:
        """An upper bound: the solution where a round gathers more, under the loop's own guards alone."""
        domain, system = self._model.domain, System()
        steering = {name for cut in self.cuts for atom in cut.region for name in atom.variables}
        above: dict[Node, Expectation] = {}
        for cut, own in self.gathered.items():
            atoms = {
                atom
                for region, _, _ in own
                for atom in region
                if atom.is_linear and atom.variables <= steering
            }
            pieces = [
                piece for piece, _ in domain.parts(self._cuts.region(cut), (frozenset([a]) for a in atoms))
            ]
            divisors = {
                part for _, m, _ in own for k in range(len(m) + 1) for part in itertools.combinations(m, k)
            }
            keys = self._templates.keys[cut]
            shape = [Element(piece, m, key) for piece in pieces for m in sorted(divisors) for key in keys]
            above |= system.unknowns.template("above", {cut: shape})
        system.obligations += covering(self._cuts, above, self.gathered)
        if (
            values := solution(system, weights_at_cuts(above, self._cuts), Method.PRODUCTS, self._search)
        ) is None:
            return None
        smoothed = copy.copy(self)
        smoothed.gathered = dict(filled(above, values))
        if (found := smoothed.solution({})) is None:
            return None
        self._search.judge.confirm(non_negative(self._cuts, found[0]), {})
        return found[0]

    def bound(self, bases: Mapping[Polynomial, Sequence[Real]]) -> Assignment | None:
        """The least upper bound of the first shape that has one."""
        for shape, _ in self._shapes(self._powers(bases), self._degrees()[: 2 if bases else None]):
            system = System()
            template = system.unknowns.template("upper", shape)
            system.obligations += bounding(self._cuts, template, self._stepped(template))
            values = solution(system, weights_at_cuts(template, self._cuts), Method.PRODUCTS, self._search)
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
            system.obligations += covered(self._cuts, template, self._stepped(template))
            system.obligations += vanishing(self._cuts, template, visits)
            system.obligations += non_negative(self._cuts, template)
            objective = {k: -weight for k, weight in weights_at_cuts(template, self._cuts).items()}
            values = solution(system, objective, Method.PRODUCTS, self._search)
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
    # A float cannot tell on which side of 1 a root lies that is very near it.
    close = [own for own in (*roots.close, *irrational) if _TINY < own < 1 / _TINY and own != 1]
    scales = {own: 2 ** max(0, math.ceil(math.log2(_FINENESS / min(own, abs(1 - own), 1)))) for own in close}
    rational = [root for root in roots.exact if isinstance(root, fmpq) and root > 0]
    return list(dict.fromkeys([*rational, *(fmpq(math.floor(own * k) + up, k) for own, k in scales.items())]))
