"""`solve`: the best bound that can be proved in the time."""

from __future__ import annotations

import itertools
from contextlib import suppress

from qcompile.budget import OutOfBudget, TooLarge, time_slice
from qcompile.certify.certificate import Conclusion, Status
from qcompile.certify.conclusions import Verdict
from qcompile.certify.parts import Rejected
from qcompile.errors import SolverError
from qcompile.infer.analysis import Analysis, Finding, coincide, concluded
from qcompile.infer.annotations import BrokenInvariant, written_bound
from qcompile.infer.outcome import Outcome, broken_outcome, stop_text, why_not
from qcompile.infer.samples.examples import inputs_where_positive
from qcompile.infer.simplify import simplified
from qcompile.infer.workbench import SEARCH_SHARE, Workbench
from qcompile.language.printing import format_formula
from qcompile.reduce.expectation import Expectation
from qcompile.reduce.moments import denominators


def solve(bench: Workbench) -> Outcome:
    analysis = Analysis(bench.question.problem, bench, printable=True)
    stop: OutOfBudget | None = None
    try:
        with time_slice(SEARCH_SHARE):
            if bench.question.context.invariants and analysis.is_non_negative:
                return _from_written(analysis, bench)
            for finding in itertools.chain(analysis.by_equations(), analysis.by_inequalities()):
                if verdict := infinite(finding, bench, Status.INFINITE):
                    return Outcome(verdict)
                if analysis.is_settled:
                    break
    except OutOfBudget as error:
        stop = error
    except TooLarge as error:
        bench.obstacles[str(error)] = None
    if analysis.upper and (verdict := _bounded(analysis.upper, analysis.lower, bench)):
        reason = f"the search for a better bound stopped when {stop_text(stop)}" if stop else None
        return Outcome(verdict, lower=analysis.lower, reason=reason)
    with suppress(OutOfBudget, TooLarge), time_slice(0.5):
        list(itertools.islice(analysis.by_unrolling(), 2))
    return Outcome(None, None, analysis.lower, *why_not("no upper bound was found", bench, stop))


def infinite(finding: Finding, bench: Workbench, status: Status) -> Verdict | None:
    for witness in (
        itertools.islice(inputs_where_positive(finding.growth, bench), 3) if finding.growth else ()
    ):
        with suppress(Rejected):
            return concluded(bench, [finding], Conclusion(status, witness=witness))
    return None


def bound_text(bound: Expectation, bench: Workbench) -> str:
    question = bench.question
    return format_formula(simplified(bound, question.problem.inputs.regions, bench.domain), question.program)


def _bounded(upper: Finding, lower: Finding | None, bench: Workbench) -> Verdict | None:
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
    with suppress(OutOfBudget, TooLarge), time_slice(0.3):
        any(analysis.is_exact for _ in analysis.by_equations())
    if verdict := _bounded(upper, analysis.lower, bench):
        return Outcome(verdict, lower=analysis.lower)
    return Outcome(
        None,
        reason="the invariant is valid, but its bound at the entry is a quotient of means",
        hint="fix the input with --at",
    )
