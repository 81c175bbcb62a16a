"""Invariants that meet their conditions as inequalities: the best that a template allows."""

from __future__ import annotations

from collections.abc import Mapping
from enum import Enum

from flint import fmpq

from qcompile.budget import TooLarge
from qcompile.encode.linear import Form, scalar_cases
from qcompile.encode.system import System
from qcompile.encode.templates import Shape, Templates
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE, ZERO, Real, sign
from qcompile.kernel.algebra.regions import EVERYWHERE
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.expectation import KNOWN, Expectation, combine, instantiate, minus, strings_of
from qcompile.kernel.model.model import Assignment
from qcompile.kernel.rules.cuts import named
from qcompile.kernel.rules.lower import Lower, covered
from qcompile.kernel.rules.obligations import Obligation
from qcompile.kernel.rules.upper import Upper
from qcompile.search.invariants.equalities import MOST_UNKNOWNS, filled
from qcompile.search.positivity.handelman import Handelman
from qcompile.search.samples.weights import Yardstick
from qcompile.search.state import Search
from qcompile.search.target import Goal

_NOTHING = 1e-9
_LARGEST_WEIGHT = 1e300


class Method(Enum):
    PRODUCTS = "Farkas and Handelman certificates"
    SQUARES = "sums of squares"


def solution(
    system: System, objective: Mapping[int, float], method: Method, search: Search, *, capped: bool = False
) -> dict[int, Real] | None:
    """Margins are made large, up to 1. `capped` bounds an objective whose solutions can be scaled freely."""
    cases = scalar_cases(system.obligations, search.domain)
    if not all(abs(weight) < _LARGEST_WEIGHT for weight in objective.values()):
        raise TooLarge("its numbers are too large for the floating-point guess")
    program = Handelman(cases, search.domain, system.unknowns)
    if method is Method.SQUARES and not program.can_grow:
        return None
    if capped:
        rounded: Form = {k: fmpq(round(64 * w), 64) for k, w in objective.items() if round(64 * w)}
        program.at_least_zero({KNOWN: ONE, **rounded})
    for margin in system.margins:
        program.at_least_zero({KNOWN: ONE, margin: MINUS_ONE})
        objective = {**objective, margin: -1}
    if (guess := program.optimum(objective, grow=method is Method.SQUARES)) is None:
        return None
    if capped and guess.value > -_NOTHING:
        return None
    values = program.finish(guess, search.solvers.solution)
    if values is None or not all(sign(values.get(margin, ZERO)) > 0 for margin in system.margins):
        return None
    if program.generated:
        search.hints += [term for cone in program.cones for term in program.witness(cone, values)]
    return values


class Inequalities:
    def __init__(self, templates: Templates, search: Search, yardstick: Yardstick) -> None:
        self._templates = templates
        self._search = search
        self._yardstick = yardstick
        self._inputs = templates.model.problem.inputs

    def _shape(self, degree: int, level: int) -> Shape:
        return self._templates.product(degree, level, MOST_UNKNOWNS)

    def upper(
        self, degree: int, level: int, method: Method, goal: Goal | None, ceiling: Expectation | None = None
    ) -> tuple[Assignment, Bounds] | None:
        """The least bound, or any that meets a goal. It is nowhere above the `ceiling`."""
        system = System()
        template, entry = system.upper(self._templates, self._shape(degree, level))
        if ceiling is not None:
            system.at_most(entry, ceiling, self._inputs, strict=False)
        if goal:
            system.at_most(entry, goal.claimed, self._inputs, strict=goal.strict)
        if (
            values := solution(system, {} if goal else self._yardstick.weights(entry), method, self._search)
        ) is None:
            return None
        invariant = filled(template, values)
        return invariant, self._search.confirm(self._templates, Upper(named(invariant)))

    def lower(self, degree: int, rise: int, level: int, method: Method, goal: Goal | None) -> Bounds | None:
        """`rise` is how much higher the degree of the sum over visits may be."""
        system = System()
        shapes = self._shape(degree, level), self._shape(degree + rise, level)
        template, visits, entry = system.lower(self._templates, *shapes)
        if goal:
            system.at_most(goal.claimed, entry, self._inputs, strict=goal.strict)
        objective = {} if goal else {k: -weight for k, weight in self._yardstick.weights(entry).items()}
        if (values := solution(system, objective, method, self._search)) is None:
            return None
        rule = Lower(named(filled(template, values)), named(filled(visits, values)))
        return self._search.confirm(self._templates, rule)

    def is_fixed_point(self, invariant: Assignment) -> bool:
        stepped = self._templates.model.step(invariant, entry=False)
        return not scalar_cases(covered(self._templates.cuts, invariant, stepped), self._search.domain)


def envelope(expectation: Expectation, search: Search, *, above: bool) -> Expectation | None:
    """The closest expectation that is linear in the state and lies above, or below, the given one."""
    system, direction = System(), ONE if above else MINUS_ONE
    template: Expectation = {}
    objective: dict[int, float] = {}
    for (region, monomial, _), operator in expectation.items():
        strings = {string for key in operator for string in strings_of(key)}
        for string in sorted(strings | {0}):
            unknown = system.unknowns.fresh("envelope")
            template[region, monomial, unknown] = {string: ONE}
            objective[unknown] = 0 if string else 1 if above else -1
    excess = combine((direction, minus(template, expectation)))
    system.obligations.append(Obligation("envelope", "the envelope encloses it", EVERYWHERE, excess))
    for method in (Method.SQUARES, Method.PRODUCTS):
        if (values := solution(system, objective, method, search)) is not None:
            return instantiate(template, values)
    return None
