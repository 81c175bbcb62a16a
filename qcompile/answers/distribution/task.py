"""What every method for the probabilities is given and gives back, and the general one: stepping."""

from __future__ import annotations

import math
from collections.abc import Set
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from qcompile.answers.derived import Answers
from qcompile.answers.distribution.balls import Number, as_float, widened
from qcompile.answers.distribution.comparison import compare_table
from qcompile.answers.distribution.figures import needed_mass
from qcompile.answers.distribution.moments import Moments, complement
from qcompile.answers.distribution.outcomes import Outcomes
from qcompile.answers.distribution.table import Table, Wanted, tabulate
from qcompile.answers.distribution.values import VALUE, Counted, counting_cost, keeping_result, rejecting
from qcompile.answers.forward.models import on_first_fit
from qcompile.budget import allowing
from qcompile.kernel.algebra.numbers import ONE
from qcompile.kernel.check.question import Query
from qcompile.kernel.model.problem import Problem
from qcompile.language import formulas as f
from qcompile.language import tree
from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Var
from qcompile.language.query import Cost, Post


class Found(NamedTuple):
    """With `--given`, the table is not yet divided by `valued`."""

    table: Table
    valued: Number | None  # The probability that a run has a finite value, if that is known
    rounded: Set[tree.Apply] = frozenset()
    compared: tuple[str, ...] = ()
    has_error_bound: bool = True


class Task:
    """`problem` is the one whose model is stepped. All numbers are given in its field.

    Where the post is made of registers, `bits` are its binary digits, low bit first.
    """

    def __init__(self, answers: Answers, threshold: Fraction | None, bits: tuple[str, ...] = ()) -> None:
        self.answers, self.threshold, self.bits = answers, threshold, bits
        question = answers.question
        if parameters := question.program.parameters:
            hint = f"fix it, as in --set {next(iter(parameters))}=VALUE"
            raise InputError(f"a distribution needs a value for {', '.join(parameters)}", hint=hint)
        self.counted, self.problem = self.count(question.program), question.problem
        if isinstance(question.asked, Post):
            own = answers.question_about(self._with_value, Query(post="0"))
            self.problem = Problem(own.context, Post(f.Classical(Var(VALUE))), own.problem.inputs)
        self.moments = Moments(answers, self.problem.context.field)

    def count(self, program: tree.Program) -> Counted:
        asked = self.answers.question.asked
        return (
            counting_cost(program, asked)
            if isinstance(asked, Cost)
            else keeping_result(program, asked.formula)
        )

    def _with_value(self, program: tree.Program) -> tree.Program:
        return self.count(rejecting(program, self.answers.question.guard)).program

    @cached_property
    def ends(self) -> Number | None:
        return self.moments.ending() if self.answers.question.context.has_loops else ONE

    @cached_property
    def accepted(self) -> Number | None:
        """The probability of ending where `--given`, if any, holds."""
        given = self.answers.question.guard
        return self.ends if given is None else self.moments.accepted(given)

    def coverage(self, valued: Number | None) -> float:
        if self.bits:  # There are only so many strings, and the last is no less wanted than the first.
            return math.inf
        if self.answers.question.guard is None or valued is None:
            return needed_mass(valued)
        return needed_mass(ONE) * as_float(valued)

    def compared(self, table: Table, *, true_angles: bool) -> tuple[str]:
        self.answers.request.report("comparing with the simulator")
        counted = Counted(self._with_value(self.answers.question.program), self.counted.scale)
        return (compare_table(table, counted, self.problem, self.threshold, true_angles=true_angles),)


def stepped(task: Task, most_work: float = math.inf) -> Found:
    """`most_work` is for the reduction, and for the steps too if the program has no loop."""
    report, scale = task.answers.request.report, task.counted.scale
    report("reducing the program")
    with allowing(most_work):
        outcomes = on_first_fit(
            task.problem, lambda model, keys: Outcomes(model, scale, keys), unwrapped=True
        )
    rounded = outcomes.chain.model.space.rounded
    valued = task.accepted
    if outcomes.is_cost and valued != ONE and outcomes.may_run_for_free():
        valued = None
    drift = task.moments.drift() if rounded else None
    no_value = complement(valued)
    if drift is not None and no_value is not None:
        no_value = widened(no_value, drift)  # It was found for the true angles, and these are rounded.
    report("finding the probabilities")
    with allowing(math.inf if task.answers.question.context.has_loops else most_work):
        table = tabulate(outcomes, Wanted(task.threshold, task.coverage(valued), no_value))
    is_adrift = bool(rounded) and drift is None
    compared = task.compared(replace(table, tail=None) if is_adrift else table, true_angles=False)
    if drift is not None:
        table = replace(
            table, slack=drift if table.slack is None else drift + table.slack, is_from_below=False
        )
    return Found(table, valued, rounded, compared, has_error_bound=not is_adrift)
