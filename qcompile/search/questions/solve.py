"""`solve`: the best bound that can be proved."""

from __future__ import annotations

import itertools
from contextlib import suppress
from functools import partial

from qcompile.budget import OutOfBudget, TooLarge
from qcompile.errors import SolverError
from qcompile.kernel.check.certificate import Conclusion, Status
from qcompile.kernel.check.conclusions import Verdict
from qcompile.kernel.check.parts import Rejected
from qcompile.kernel.model.expectation import Expectation
from qcompile.kernel.model.moments import denominators
from qcompile.language.printing import format_formula
from qcompile.search.covers import Analysis
from qcompile.search.findings import Finding, coincide, concluded
from qcompile.search.invariants.written import BrokenInvariant, written_bound
from qcompile.search.printing.decimals import approximation, is_coarse, is_useless
from qcompile.search.printing.shorten import shortened
from qcompile.search.printing.simplify import simplified
from qcompile.search.questions.given import chance_of_guard
from qcompile.search.questions.outcome import Outcome, broken_outcome, why_not
from qcompile.search.samples.examples import inputs_where_positive
from qcompile.search.schedule import EQUATIONS, findings, settle
from qcompile.search.state import Workbench

_SHORT = 100  # Characters in an upper bound


def solve(bench: Workbench) -> Outcome:
    analysis = Analysis(bench.question.problem, bench, printable=True, chance=chance_of_guard(bench))
    with analysis.searching():
        if bench.question.context.invariants and not analysis.chance and analysis.is_non_negative:
            return _from_written(analysis, bench)
        for finding in findings(analysis):
            if verdict := infinite(finding, bench, Status.INFINITE):
                return Outcome(verdict)
            if analysis.is_settled:
                break
    return _best(analysis)


def _best(analysis: Analysis) -> Outcome:
    bench, upper, lower = analysis.bench, analysis.upper, analysis.lower
    if upper and lower and analysis.is_enclosed and not analysis.is_exact:
        if is_useless(upper, lower):
            reason = "rounded angles or a counter that wraps around could change the answer entirely"
            hint = "write the angles as multiples of pi, and give counters no size"
            return Outcome(None, upper, lower, reason, hint, wants_precision=True)
        draft = approximation(upper.bound, lower.bound, bench)
        return Outcome(concluded(bench, [upper, lower], draft), wants_precision=is_coarse(upper, lower))
    if upper and (verdict := bounded(upper, lower, bench)):
        if verdict.conclusion.status is Status.EXACT:
            return Outcome(verdict)
        if bench.rounding_matters:
            return Outcome(None, upper, lower, *why_not("no value was found", analysis), wants_precision=True)
        reason, hint = why_not("the true value may be less, as no equal lower bound was found", analysis)
        task = partial(_shorter, upper, verdict, bench)
        shorter = None if analysis.stop else bench.attempt("shortening the bound", task)
        return Outcome(shorter or verdict, lower=lower, reason=reason, hint=hint)
    reason, hint = why_not("no upper bound was found", analysis)
    return Outcome(None, None, lower, reason, hint, wants_precision=bench.rounding_matters)


def _shorter(upper: Finding, verdict: Verdict, bench: Workbench) -> Verdict | None:
    long = verdict.conclusion.bound or ""
    bound = shortened(upper.bound, bench) if len(long) > _SHORT else None
    if bound is None or len(text := bound_text(bound, bench)) >= len(long):
        return None
    return concluded(bench, [upper], Conclusion(Status.UPPER_BOUND, bound=text))


def infinite(finding: Finding, bench: Workbench, status: Status) -> Verdict | None:
    growth = finding.decline if finding.above and status is Status.REFUTED else finding.growth
    for witness in itertools.islice(inputs_where_positive(growth, bench), 3) if growth else ():
        with suppress(Rejected):
            return concluded(bench, [finding], Conclusion(status, witness=witness))
    return None


def bound_text(bound: Expectation, bench: Workbench) -> str:
    question = bench.question
    return format_formula(simplified(bound, question.problem.inputs.regions, bench.domain), question.program)


def bounded(upper: Finding, lower: Finding | None, bench: Workbench) -> Verdict | None:
    """The upper bound as an answer, which is exact if the lower one meets it."""
    exact = lower is not None and coincide(upper.bound, lower.bound, bench.question.problem.inputs, bench)
    if denominators(upper.bound.values()):
        return None
    draft = Conclusion(Status.EXACT if exact else Status.UPPER_BOUND, bound=bound_text(upper.bound, bench))
    try:
        return concluded(bench, [upper, lower] if exact and lower else [upper], draft)
    except Rejected as rejection:
        if upper.added.problem is bench.question.problem:
            raise SolverError(f"the bound failed its own check: {rejection}") from None
        return None


def _from_written(analysis: Analysis, bench: Workbench) -> Outcome:
    try:
        upper = Finding(True, written_bound(bench))
    except BrokenInvariant as broken:
        return broken_outcome(broken)
    # The written invariant is the answer; a search only decides whether it is exact.
    with suppress(OutOfBudget, TooLarge):
        settle(analysis, EQUATIONS)
    if verdict := bounded(upper, analysis.lower, bench):
        is_exact = verdict.conclusion.status is Status.EXACT
        reason = (
            None if is_exact else "this is the bound of the written invariant; the true value may be less"
        )
        return Outcome(verdict, lower=analysis.lower, reason=reason)
    return Outcome(
        None,
        reason="the invariant is valid, but its bound at the entry is a quotient of means",
        hint="fix the input with --at",
    )
