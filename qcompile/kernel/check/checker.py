"""Checks a stored certificate from nothing but its own content."""

from __future__ import annotations

from qcompile.budget import TooLarge
from qcompile.extension_table import extension
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.check.conclusions import Apart, Verdict, conclude, witness_inputs
from qcompile.kernel.check.elaborated import confirm_elaborated
from qcompile.kernel.check.parts import check_part
from qcompile.kernel.check.question import Question
from qcompile.kernel.check.reading import loads
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.rules.judge import Judge, Rejected, require
from qcompile.kernel.rules.positivity import Positivity
from qcompile.language.diagnostics import InputError
from qcompile.language.limits import Limits


def check_certificate(text: str, name: str, limits: Limits) -> tuple[Question, Verdict]:
    question, elaborated, parts, conclusion, stated = loads(text, name, limits)
    if elaborated is not None:
        confirm_elaborated(elaborated, question.program)
    judge = Judge(Positivity(question.context.domain))
    try:
        inputs = question.problem.inputs
        if conclusion.pointwise and conclusion.witness is not None:
            inputs = witness_inputs(conclusion.witness, question)
        confirmed = [check_part(p, Problem(question.context, p.quantity, inputs), judge) for p in parts]
        apart = [Apart(values, *check_certificate(own, name, limits)) for values, own in conclusion.apart]
        if question.context.field.ring or apart:
            verdict: Verdict = extension("range")(question, confirmed, conclusion, judge, apart)
        else:
            verdict = conclude(question, confirmed, conclusion, judge)
        require(verdict.status is not Status.UNKNOWN, "the claim is not shown on the whole range")
        require(verdict.status is stated, f"it states {stated}, but proves {verdict.status}")
        return question, verdict
    except InputError as error:
        raise Rejected(error.message) from None
    except TooLarge as error:
        raise Rejected(f"its reduction does not apply: {error}") from None
