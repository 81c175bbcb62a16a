"""Compares a table of probabilities with the simulator, and with the checked mean."""

from __future__ import annotations

import math
import operator
from fractions import Fraction

from flint import arb

from qcompile.answers.distribution.balls import Number, as_formula, combined, error_of, total
from qcompile.answers.distribution.table import Table
from qcompile.answers.distribution.values import VALUE, Counted
from qcompile.errors import SolverError
from qcompile.kernel.algebra.numbers import rational
from qcompile.kernel.model.problem import Problem
from qcompile.language import formulas as f
from qcompile.language.expressions import Const, Op, Operation, Var
from qcompile.language.query import Cost, Post
from qcompile.search.questions.crosscheck import Statement, compare
from qcompile.simulator.enclosure import Setting

_MOST_VALUES = 12


def compare_table(
    table: Table, counted: Counted, problem: Problem, threshold: Fraction | None, *, true_angles: bool
) -> str:
    """An entry for `checked`. One run tests a mix of P(value <= k) in which no two errors easily cancel."""
    values = [value for value, _ in table.entries[:_MOST_VALUES]]
    weights = {value: Fraction(1, 2 * place + 3) for place, value in enumerate(values)}
    stated = total(combined(operator.mul, rational(w), table.at_most(value)) for value, w in weights.items())
    if threshold is not None and table.tail is not None and table.unlisted is not None:
        weights[threshold] = weights.get(threshold, Fraction(0)) + 1
        valued = total([table.unlisted, *(chance for _, chance in table.entries)])
        stated = total([stated, combined(operator.sub, valued, table.loosened(table.tail))])
    terms = (
        f.Product(
            (f.Number(w), f.Classical(Operation(Op.LE, (Var(VALUE), Const(math.floor(k * counted.scale))))))
        )
        for k, w in weights.items()
    )
    # A post misses the runs that go on for ever at no charge.
    is_partial = isinstance(problem.quantity, Cost) and (table.has_trapped_runs or table.slack is not None)
    signs = frozenset({-1, 0} if is_partial else {0})
    statement = Statement(as_formula(stated), signs, error=error_of(stated), true_angles=true_angles)
    setting = Setting(counted.program, Post(f.Sum((f.ZERO, *terms))), problem.inputs.at, is_non_negative=True)
    return compare(statement, iter([setting]))


def compare_mean(table: Table, mean: Number) -> None:
    """Where all values are listed. It needs no simulator, so it also guards wide circuits."""
    if table.unlisted is None or table.unlisted or table.slack is not None:
        return
    terms = (combined(operator.mul, rational(Fraction(value)), chance) for value, chance in table.entries)
    gap = combined(operator.sub, total(terms), mean)
    if not gap.contains(0) if isinstance(gap, arb) else gap:
        raise SolverError("the answer failed its own check: the probabilities do not give the mean")
