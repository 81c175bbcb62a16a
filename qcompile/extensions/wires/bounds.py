"""Carries bounds on a program with wires over to the program as it was written."""

from __future__ import annotations

from dataclasses import replace

from qcompile.budget import TooLarge
from qcompile.extensions.wires.problem import WiredProblem
from qcompile.kernel.algebra.balls import Ball
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE, Real
from qcompile.kernel.algebra.regions import Domain
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.expectation import Expectation, add_term
from qcompile.kernel.model.problem import Problem


def as_asked(bounds: Bounds, asked: Problem) -> Bounds:
    problem = bounds.problem
    assert isinstance(problem, WiredProblem)
    domain = problem.context.domain
    entries = tuple(number for loop in problem.loops for number in loop.numbers)
    upper = None if bounds.upper is None else _side(bounds.upper, ONE, domain)
    return replace(
        bounds,
        problem=asked,
        upper=upper,
        lower=_side(bounds.lower, MINUS_ONE, domain),
        entries=entries,
    )


def _side(expectation: Expectation, direction: Real, domain: Domain) -> Expectation:
    """A mean is at most 1 in size, so a ball's radius moves to the identity."""
    side: Expectation = {}
    for tag, operator in expectation.items():
        for key, value in operator.items():
            if isinstance(value, Ball) and not domain.is_non_negative(tag[1]):
                raise TooLarge("an error grows with a variable of either sign")
            add_term(side, tag, {key: ONE}, value.centre if isinstance(value, Ball) else value)
            if isinstance(value, Ball):
                add_term(side, tag, {0: direction}, value.radius)
    return side
