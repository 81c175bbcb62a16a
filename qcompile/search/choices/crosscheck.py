"""Compares an answer with the simulator, which follows the policy and looks for a better one."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from itertools import islice

from qcompile.budget import deadline
from qcompile.errors import SolverError
from qcompile.extensions.choices.description import chooser_in
from qcompile.extensions.choices.policy import Following
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.check.conclusions import Verdict
from qcompile.kernel.check.question import Question
from qcompile.language.diagnostics import InputError
from qcompile.language.formulas import Sum, negated
from qcompile.search.models.reductions import has_rounded_gates
from qcompile.search.questions.crosscheck import compare, described, settings_for, statement_of
from qcompile.simulator.choosers import best_of_short_runs
from qcompile.simulator.evaluation import is_algebraic
from qcompile.simulator.machine import at_input
from qcompile.simulator.meter import Exhausted, Meter
from qcompile.simulator.reals import as_float, estimate, sign

_WORK = 150_000  # In the simulator's units
_TRIALS = 2
_MOST_ROWS = 200


def cross_check(question: Question, verdict: Verdict, *, grows: bool) -> str:
    """What is said of the best chooser, or of every one, holds of the one that was found, or of any."""
    if verdict.apart and verdict.conclusion.witness is not None:
        return cross_check(verdict.apart[0].question, verdict.apart[0].verdict, grows=grows)
    _look_for_better(question, verdict, grows=grows)
    chooser = chooser_in(verdict)
    if chooser and len(chooser.rows) > _MOST_ROWS:
        return "simulator skipped: the policy is too long to follow within its budget"
    passes = (*question.query.passes, chooser.following if chooser else Following(()))
    followed = Question(question.read, replace(question.query, passes=passes), question.limits)
    return compare(
        statement_of(question, verdict), settings_for(followed, verdict.conclusion.witness, grows=grows)
    )


def _look_for_better(question: Question, verdict: Verdict, *, grows: bool) -> None:
    statement, choices, meter = statement_of(question, verdict), question.query.choices, Meter()
    if statement.formula is None or verdict.status is Status.REFUTED or has_rounded_gates(question.program):
        return
    sides = {1, -1} - statement.signs - {{"min": 1, "max": -1}.get(choices or "")}
    with suppress(Exhausted), meter.limited(_WORK, deadline()):
        for setting in islice(settings_for(question, None, grows=grows), _TRIALS):
            with suppress(InputError):  # Something divides by 0 at these values of the parameters.
                if statement.excluded and not at_input(statement.excluded, *setting.place):
                    continue
                for side in sides if is_algebraic(statement.formula) else ():
                    for best in best_of_short_runs(setting, side, meter):
                        if sign(at_input(Sum((best, negated(statement.formula))), *setting.place)) == side:
                            value = as_float(estimate(at_input(best, *setting.place)))
                            place = described(setting)
                            raise SolverError(
                                f"the answer failed its own check: at {place} a chooser reaches {value:.9g}"
                            )
