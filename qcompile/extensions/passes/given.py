"""`--given`: a mean over the runs that meet a guard."""

from __future__ import annotations

from dataclasses import dataclass, replace

from qcompile.budget import TooLarge
from qcompile.kernel.algebra.numbers import ONE, Real, sign
from qcompile.kernel.algebra.regions import EVERYWHERE, Region
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.expectation import (
    Expectation,
    add_term,
    combine,
    constant,
    number_of,
    plus,
    substitute,
)
from qcompile.kernel.model.problem import Enclosure, Problem, TreePass
from qcompile.language import formulas as f
from qcompile.language.expressions import TRUE, Expr
from qcompile.language.query import Post, Quantity


@dataclass(frozen=True)
class Given(TreePass):
    """The mean of post · [guard], divided by the guard's chance.

    An exact chance may differ from region to region. Where it is only enclosed, all must be numbers.
    """

    name = "given"
    guard: Expr

    def quantity(self, quantity: Quantity) -> Quantity:
        if not isinstance(quantity, Post):
            raise TooLarge("--given needs a post")
        return Post(f.Product((quantity.formula, f.Classical(self.guard))))

    def premise(self) -> Quantity:
        return Post(f.Classical(self.guard))

    def back(self, bounds: Enclosure, problem: Problem) -> Enclosure:
        return self.back_given(bounds, None, problem)

    def back_given(self, bounds: Enclosure, premise: Enclosure | None, problem: Problem) -> Enclosure:
        if (chance := premise) is None:
            raise TooLarge("the chance of the guard is missing")
        pieces, domain = divisors(chance, problem), problem.context.domain

        def divided(bound: Expectation, *, above: bool) -> Expectation:
            if chance.upper == chance.lower:
                return plus(*(combine((ONE / low, substitute(bound, {}, domain, r))) for r, low, _ in pieces))
            (_, low, high), value = pieces[0], _number(bound, problem)
            return constant({0: value / (low if (sign(value) > 0) == above else high)} if value else {})

        upper = None if bounds.upper is None else divided(bounds.upper, above=True)
        return Enclosure(upper, divided(bounds.lower, above=False), bounds.growth)


def conditioned(bounds: Bounds, chance: Bounds) -> Bounds:
    own, premise = (Enclosure(each.upper, each.lower, each.growth) for each in (bounds, chance))
    quotient = Given(TRUE).back_given(own, premise, bounds.problem)
    return replace(bounds, upper=quotient.upper, lower=quotient.lower)


def divisors(chance: Enclosure, problem: Problem) -> list[tuple[Region, Real, Real]]:
    """Regions that cover the inputs once, each with a positive lower and an upper bound on the chance."""
    if chance.upper == chance.lower:
        pieces = [(region, value, value) for region, value in _pieces(chance.lower, problem)]
    else:
        pieces = [(EVERYWHERE, _number(chance.lower, problem), _number(chance.upper, problem))]
    if not all(low and (low == high or sign(low) > 0) for _, low, high in pieces):
        raise TooLarge("the --given guard may have probability 0", hint="loosen the guard, or fix the input")
    return pieces


def _pieces(bound: Expectation, problem: Problem) -> list[tuple[Region, Real]]:
    """Its value on each region that holds an input; one region, if the value is the same on all."""
    domain, pieces = problem.context.domain, []
    for part, holding in domain.parts(EVERYWHERE, (region for region, _, _ in bound)):
        if all(domain.is_empty(part | inputs) for inputs in problem.inputs.regions):
            continue
        total: Expectation = {}
        for (region, monomial, unknown), operator in bound.items():
            if region in holding:
                add_term(total, (EVERYWHERE, monomial, unknown), operator)
        if (value := number_of(total)) is None:
            raise _varies()
        pieces.append((part, value))
    return [(EVERYWHERE, pieces[0][1])] if len({value for _, value in pieces}) == 1 else pieces


def _number(bound: Expectation | None, problem: Problem) -> Real:
    if bound is None or len(pieces := _pieces(bound, problem)) != 1:
        raise _varies()
    return pieces[0][1]


def _varies() -> TooLarge:
    return TooLarge("the chance of the --given guard depends on the input", hint="fix the input with --at")
