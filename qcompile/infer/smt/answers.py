"""Answers a question by one formula alone: a solver decides it, and the checker confirms the model."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress

from flint import fmpq

from qcompile.algebra.numbers import ZERO
from qcompile.budget import TooLarge
from qcompile.certify.certificate import Conclusion, Status
from qcompile.certify.conclusions import Verdict
from qcompile.certify.parts import Bounds, Rejected
from qcompile.errors import SolverError
from qcompile.infer.analysis import Finding, concluded
from qcompile.infer.outcome import Outcome
from qcompile.infer.smt.formulas import Encoding, Formula, formula_for
from qcompile.infer.smt.instances import by_instances, counterexamples
from qcompile.infer.smt.models import Solution, WrongModel, read_output, solution_of
from qcompile.infer.smt.verify import Verification
from qcompile.infer.solve import _bounded
from qcompile.infer.workbench import Workbench
from qcompile.language.query import Relation
from qcompile_backends import Reply
from qcompile_backends import Verdict as Answer

_MARGINS = [fmpq(1, 2**bits) for bits in (0, 4, 12, 24, 64, 256, 4096)]
_SECONDS_AN_ASSERTION = 2  # To show that a model is wrong
_SEARCH = "drop --encoding to let the search try"


def by_encoding(
    bench: Workbench, encoding: Encoding, model: str | None = None, notes: Iterable[str] = ()
) -> Outcome:
    """`model` is the output of a solver that the user ran. `notes` head the script, as in `emit`."""
    bench.report(f"writing the {encoding.name} formula")
    formula = formula_for(bench.question, encoding, bench.tuning.degree, notes)
    if model is not None:
        optional = formula.state_names if isinstance(formula, Verification) else ()
        return _from_answer(read_output(model, formula.script, optional), formula, encoding, bench)
    bench.report(f"solving the {encoding.name} formula")
    script = formula.script
    try:
        needs_loop = script.quantified and not bench.solvers.supports(script.logic)
        answer = by_instances(script, bench) if needs_loop else bench.solvers.reply(script)
        return _from_answer(answer, formula, encoding, bench)
    except WrongModel as wrong:
        raise SolverError(f"{bench.solvers.used[-1]} answered `sat`, but {wrong.message}") from None


def _from_answer(
    answer: Reply | Solution, formula: Formula | Verification, encoding: Encoding, bench: Workbench
) -> Outcome:
    if isinstance(answer, Reply):
        if isinstance(formula, Verification) and answer.verdict is Answer.UNSAT:
            return _from_bounds(formula.confirmed, bench)
        if answer.verdict is not Answer.SAT:
            return _without_model(answer, encoding)
        answer = solution_of(formula.script, answer.values, bench.question.context.field)
    if isinstance(formula, Verification):
        return formula.failure(answer.values, bench)
    values = answer.values
    outcome = _from_bounds(lambda bench: formula.confirmed(values, bench), bench)
    # The checker reads only the loops' part of a solution of the paper's formula.
    if answer.is_exact and (outcome.verdict is None or encoding.name == "paper"):
        with suppress(TooLarge):
            for reason, _, _ in counterexamples(formula.script, values, bench, _SECONDS_AN_ASSERTION):
                raise WrongModel(reason)
    if outcome.verdict is None and not answer.is_exact:
        hint = "the model has rounded numbers; z3 and cvc5 print exact ones"
        return Outcome(None, reason=outcome.reason, hint=hint)
    return outcome


def _without_model(reply: Reply, encoding: Encoding) -> Outcome:
    if reply.verdict is Answer.UNSAT:
        reason = (
            f"{reply.solver} answered `unsat`: no invariant has the shape that the {encoding.name} formula "
            "allows, which refutes nothing"
        )
        return Outcome(None, reason=reason, hint=f"try a higher --degree, or {_SEARCH}")
    reason = f"the {encoding.name} formula was not decided: {reply.solver}: {reply.detail}"
    return Outcome(None, reason=reason, hint=f"try another --solver or a higher --timeout, or {_SEARCH}")


def _from_bounds(confirmed: Callable[[Workbench], list[Bounds]], bench: Workbench) -> Outcome:
    bench.report("checking the solver's answer")
    try:
        added, *subtracted = confirmed(bench)
        upper = Finding(True, added, *subtracted) if added.upper is not None else None
        lower = Finding(False, added, *subtracted) if all(s.upper is not None for s in subtracted) else None
        if bench.question.query.goals:
            return Outcome(_proved([finding for finding in (upper, lower) if finding], bench))
        assert upper is not None
        if (verdict := _bounded(upper, lower, bench)) is None:
            raise Rejected("its bound at the entry is a quotient of means")
    except Rejected as rejection:
        reason = f"the checker could not confirm the solver's answer: {rejection}"
        return Outcome(None, reason=reason, hint=f"try another --solver, or {_SEARCH}")
    is_exact = verdict.conclusion.status is Status.EXACT
    return Outcome(verdict, reason=None if is_exact else "the formula asks for any bound, not for the least")


def _proved(findings: list[Finding], bench: Workbench) -> Verdict:
    claim = bench.question.claim
    *wide, least = _MARGINS if claim and claim.relation in (Relation.LT, Relation.GT) else [ZERO]
    for margin in wide:
        with suppress(Rejected):
            return concluded(bench, findings, Conclusion(Status.PROVED, margin=margin))
    return concluded(bench, findings, Conclusion(Status.PROVED, margin=least))
