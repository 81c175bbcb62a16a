"""Writes a post that may be negative as a difference of two that plainly are not."""

from __future__ import annotations

from qcompile.algebra.numbers import ONE, ZERO, Real, absolute, sign
from qcompile.algebra.polynomials import multiply_monomials
from qcompile.certify.parts import Judge, Rejected, post_sign
from qcompile.language.query import Post
from qcompile.reduce.expectation import KNOWN, Expectation, add_term, plus
from qcompile.reduce.formulas import as_written
from qcompile.reduce.problem import Problem


def is_non_negative(problem: Problem, judge: Judge) -> bool:
    try:
        judge.confirm([post_sign(problem)], {})
    except Rejected:
        return False
    return True


def with_post(problem: Problem, post: Expectation) -> Problem:
    return Problem(problem.context, Post(as_written(post, problem.context.domain)), problem.inputs)


def as_difference(problem: Problem) -> tuple[Problem, Problem]:
    """Problems for f + g and for g, where f is the post."""
    offset: Expectation = {}
    for (region, monomial, _), operator in problem.post.items():
        scalar = operator.get(0, ZERO)
        # Means lie between -1 and 1, and so do their products.
        spread: Real = sum((absolute(c) for key, c in operator.items() if key != 0), ZERO)
        if problem.context.domain.is_non_negative(monomial):
            if sign(spread - scalar) > 0:
                add_term(offset, (region, monomial, KNOWN), {0: spread - scalar})
        else:
            for square in ((), multiply_monomials(monomial, monomial)):
                add_term(offset, (region, square, KNOWN), {0: ONE}, spread + absolute(scalar))
    return with_post(problem, plus(problem.post, offset)), with_post(problem, offset)
