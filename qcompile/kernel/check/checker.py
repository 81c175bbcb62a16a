"""Checks a stored certificate from nothing but its own content."""

from __future__ import annotations

from qcompile.budget import TooLarge
from qcompile.extensions.parameters.apart import conclude_over_range
from qcompile.kernel.check.certificate import FloatingRun, Run, Status
from qcompile.kernel.check.conclusions import Apart, Verdict, witness_inputs
from qcompile.kernel.check.parts import Judge, Rejected, check_run, require
from qcompile.kernel.check.question import Question
from qcompile.kernel.check.reading import loads
from qcompile.kernel.model.model import model_of
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.rules.invariants import check_invariants
from qcompile.kernel.rules.positivity import Positivity
from qcompile.language.diagnostics import InputError
from qcompile.language.limits import Limits


def check_certificate(text: str, name: str, limits: Limits) -> tuple[Question, Verdict]:
    question, parts, conclusion, stated = loads(text, name, limits)
    judge = Judge(Positivity(question.context.domain))
    try:
        inputs = question.problem.inputs
        if conclusion.pointwise and conclusion.witness is not None:
            inputs = witness_inputs(conclusion.witness, question)
        confirmed = []
        for part in parts:
            problem = Problem(question.context, part.quantity, inputs)
            if isinstance(part.proof, Run):
                confirmed.append(check_run(part, part.proof, problem, judge))
            elif isinstance(part.proof, FloatingRun):
                from qcompile.extensions.floating.proof import check_floating_run

                confirmed.append(check_floating_run(part, part.proof, problem))
            else:
                model = model_of(problem, part.proof.reduction)
                confirmed.append(check_invariants(part, part.proof, model, judge))
        apart = [Apart(values, *check_certificate(own, name, limits)) for values, own in conclusion.apart]
        verdict = conclude_over_range(question, confirmed, conclusion, judge, apart)
        require(verdict.status is not Status.UNKNOWN, "the claim is not shown on the whole range")
        require(verdict.status is stated, f"it states {stated}, but proves {verdict.status}")
        return question, verdict
    except InputError as error:
        raise Rejected(error.message) from None
    except TooLarge as error:
        raise Rejected(f"its reduction does not apply: {error}") from None
