"""Writes a post that may be negative as a difference of two that plainly are not."""

from __future__ import annotations

from collections.abc import Iterator

from qcompile.kernel.algebra.exponentials import magnitude, split
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE, ZERO, Real, absolute, sign
from qcompile.kernel.algebra.polynomials import Polynomial, multiply_monomials
from qcompile.kernel.algebra.regions import at_least_zero
from qcompile.kernel.model.expectation import KNOWN, Expectation, add_term, plus
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.rules.judge import Judge, Rejected, post_sign
from qcompile.language.query import Post
from qcompile.symbolic.formulas import as_written


def is_non_negative(problem: Problem, judge: Judge) -> bool:
    try:
        judge.confirm([post_sign(problem)], {})
    except Rejected:
        return False
    return True


def with_post(problem: Problem, post: Expectation) -> Problem:
    return Problem(problem.context, Post(as_written(post, problem.context.domain)), problem.inputs)


def as_differences(problem: Problem, *, by_sign: bool) -> Iterator[tuple[Problem, Problem]]:
    """Problems for f + g and for g, where f is the post.

    The first g has squares, which suit polynomial templates. With `by_sign` a second has guards instead, and
    stays finite where only the positive part of f has an infinite mean.
    """
    domain = problem.context.domain
    is_signed = not all(domain.is_non_negative(monomial) for _, monomial, _ in problem.post)
    for guarded in (False, True) if by_sign and is_signed else (False,):
        offset: Expectation = {}
        for (region, monomial, _), operator in problem.post.items():
            scalar = operator.get(0, ZERO)
            # Means lie between -1 and 1, and so do their products.
            spread: Real = sum((absolute(c) for key, c in operator.items() if key != 0), ZERO)
            exponentials, names = split(monomial)
            size = magnitude(exponentials)
            if size != exponentials:
                scalar, spread = ZERO, spread + absolute(scalar)
            if guarded or domain.is_non_negative(names):
                for side in (ONE, MINUS_ONE):
                    part = domain.meet(region, [at_least_zero(Polynomial({names: side}) - int(side < 0))])
                    if part is not None and sign(lack := spread - side * scalar) > 0:
                        add_term(offset, (part, size + names, KNOWN), {0: side * lack})
            else:
                for square in ((), multiply_monomials(names, names)):
                    add_term(offset, (region, size + square, KNOWN), {0: ONE}, spread + absolute(scalar))
        yield with_post(problem, plus(problem.post, offset)), with_post(problem, offset)


def as_difference(problem: Problem) -> tuple[Problem, Problem]:
    return next(as_differences(problem, by_sign=False))
