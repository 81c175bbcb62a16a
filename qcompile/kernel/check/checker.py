"""Checks a stored certificate from nothing but its own content."""

from __future__ import annotations

from qcompile.budget import TooLarge
from qcompile.extension_table import extension
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.check.conclusions import Apart, Verdict, conclude, witness_inputs
from qcompile.kernel.check.elaborated import confirm_elaborated
from qcompile.kernel.check.parts import check_part
from qcompile.kernel.check.question import Question
from qcompile.kernel.check.reading import Certificate, loads
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.rules.judge import Judge, Rejected, require
from qcompile.kernel.rules.positivity import Positivity
from qcompile.language.diagnostics import InputError
from qcompile.language.limits import Limits
from qcompile.language.tree import EDITION


def check_certificate(text: str, name: str, limits: Limits) -> tuple[Question, Verdict]:
    certificate = loads(text, name, limits)
    question = certificate.question
    try:
        if certificate.elaborated is not None:
            confirm_elaborated(certificate.elaborated, question.read)
        verdict = _verdict(certificate, name, limits)
        require(verdict.status is not Status.UNKNOWN, "the claim is not shown on the whole range")
        stated = certificate.status
        require(verdict.status is stated, f"it states {stated}, but proves {verdict.status}")
        return question, verdict
    except Rejected as error:
        reason = str(error)
    except InputError as error:
        reason = error.message
    except TooLarge as error:
        reason = f"its reduction does not apply: {error}"
    # Where an earlier release misread the text, the reader says so.
    is_old = question.read.source.edition < EDITION
    notes = [str(warning) for warning in question.read.warnings if is_old and str(warning) not in reason]
    raise Rejected("\n".join([reason, *notes]))


def _verdict(certificate: Certificate, name: str, limits: Limits) -> Verdict:
    question, conclusion = certificate.question, certificate.conclusion
    context, inputs = question.context, question.problem.inputs
    judge = Judge(Positivity(context.domain))
    if conclusion.pointwise and conclusion.witness is not None:
        inputs = witness_inputs(conclusion.witness, question)
    parts = [check_part(part, Problem(context, part.quantity, inputs), judge) for part in certificate.parts]
    apart = [Apart(values, *check_certificate(own, name, limits)) for values, own in conclusion.apart]
    if not (context.field.ring or apart):
        return conclude(question, parts, conclusion, judge)
    verdict: Verdict = extension("range")(question, parts, conclusion, judge, apart)
    return verdict
