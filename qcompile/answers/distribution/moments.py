"""The figures of a distribution that are means, and so come from `solve` with a checked proof."""

from __future__ import annotations

import operator
from dataclasses import replace
from fractions import Fraction
from typing import Literal, TypeAlias

from flint import arb

from qcompile.answers.derived import Answers, Rewrite
from qcompile.answers.distribution.balls import Number, ball, combined, widened
from qcompile.answers.distribution.values import counting_cost
from qcompile.answers.forward.stretches import Stretches, without_invariants
from qcompile.budget import TooLarge
from qcompile.kernel.algebra.field import Field
from qcompile.kernel.algebra.numbers import ONE
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.check.question import Query
from qcompile.language import tree
from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Const, Expr
from qcompile.language.printing import format_expr, format_formula
from qcompile.language.query import Post
from qcompile.results.result import INFINITE

_ROUNDS = 1  # Of the search: a figure that it cannot find must leave time for the others.
Figure: TypeAlias = Number | Literal["infinite"] | None  # None where it was not found


class Moments:
    """All numbers are given in `field`. `missing` says why a figure was not found."""

    def __init__(self, answers: Answers, field: Field) -> None:
        self._answers = answers
        self._field = field
        self.has_certificates = False
        self.has_error_bounds = True
        self.missing: list[str] = []

    def figure(self, name: str, query: Query, rewrite: Rewrite = without_invariants) -> Figure:
        result = self._answers.solve(f"finding {name}", rewrite, query, rounds=_ROUNDS)
        status = result.details.get("status_if_rounded", result.status)
        if status not in (Status.EXACT, Status.INFINITE, Status.APPROXIMATE):
            why = f"it is at most {result._brief()}" if status == Status.UPPER_BOUND else result.reason
            self.missing.append(f"{name} was not found ({why})")
            return None
        self.has_certificates = True
        self.has_error_bounds &= result.status is not Status.APPROXIMATE or result.error is not None
        if result._formula is None:
            return INFINITE
        number = self._field.number(result._formula[0])
        return widened(number, arb(result.error or 0)) if result.status is Status.APPROXIMATE else number

    def ending(self) -> Number | None:
        found = self.figure("the probability of ending", Query(post="1"))
        return None if isinstance(found, str) else found

    def accepted(self, guard: Expr) -> Number:
        """The probability of ending where the guard holds, which is not 0."""
        found = self.figure("the probability of --given", Query(post=f"[{format_expr(guard)}]"))
        if found is None or isinstance(found, str) or (isinstance(found, arb) and not found > 0):
            raise TooLarge("the probability of --given was not found, or is lost in rounding")
        if not found:
            raise InputError("the runs that --given asks for have probability 0", hint="loosen the guard")
        return found

    def mean_and_variance(self, scale: int) -> tuple[Figure, Figure]:
        """`scale` is that of `counting_cost`."""
        question = self._answers.question
        asked, mean = question.asked, self.figure("the mean", question.query)
        if mean is None or isinstance(mean, str):
            return mean, mean
        if isinstance(asked, Post):
            squared = f"({format_formula(asked.formula, question.program)})^2"
            square = self.figure("the variance", replace(question.query, post=squared))
        else:
            query = Query(cost=f"ticks=1/{scale**2}")
            square = self.figure("the variance", query, lambda program: counting_cost(program, asked).program)
        if square is None or isinstance(square, str):
            return mean, square
        return mean, combined(operator.sub, square, combined(operator.mul, mean, mean))

    def drift(self) -> arb | None:
        """How far rounding the angles can move the probability of any event.

        Swap the gates for the true ones one use at a time. Each swap moves the runs that get there by at most
        the angle's error, in trace distance, and nothing later moves them further apart. The uses may be
        counted in either program.
        """
        program = self._answers.question.program
        errors = map(_rounding_error, tree.statements_of(program.body))
        stage, query = "bounding the effect of rounding", Query(cost="ticks")
        uses = self._answers.solve(stage, _ticking_rounded_gates, query, rounds=_ROUNDS)
        if uses._formula is None:
            return None
        if (
            "rounded" in uses.details
            and uses.error is None
            and uses._formula[1].source.precision != program.source.precision
        ):
            return None  # It counts the uses in a third program, whose angles are finer.
        return (ball(self._field.number(uses._formula[0])) + arb(uses.error or 0)).upper() * arb(max(errors))


def _rounding_error(statement: tree.Statement) -> float:
    return statement.rounding.error if isinstance(statement, tree.Apply) and statement.rounding else 0.0


def _ticking_rounded_gates(program: tree.Program) -> tree.Program:
    stretches = Stretches(program, lambda statement: Fraction(_rounding_error(statement) > 0))
    return stretches.marked(lambda stretch: (tree.Tick(Const(len(stretch.shares)), stretch.span),))


def complement(probability: Number | None) -> Number | None:
    return None if probability is None else combined(operator.sub, ONE, probability)
