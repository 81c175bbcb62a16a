"""`solve`: the best bound that can be proved."""

from __future__ import annotations

import itertools
from contextlib import suppress
from functools import partial

from qcompile.budget import OutOfBudget, TooLarge
from qcompile.errors import SolverError
from qcompile.kernel.check.certificate import Conclusion, Status
from qcompile.kernel.check.conclusions import Verdict
from qcompile.kernel.model.moments import denominators
from qcompile.kernel.rules.judge import Rejected
from qcompile.search.findings import Finding, coincide
from qcompile.search.printing.simplify import bound_text
from qcompile.search.questions.given import chance_of_guard
from qcompile.search.questions.outcome import BrokenInvariant, Outcome, broken_outcome, why_not
from qcompile.search.schedule import EQUATIONS, findings, searching, settle
from qcompile.search.state import Search
from qcompile.search.target import Target

_SHORT = 100  # Characters in an upper bound


def solve(search: Search) -> Outcome:
    target = Target(search, search.question.problem, printable=True, chance=chance_of_guard(search))
    with searching(search):
        is_written = search.question.context.invariants and search.question.query.choices != "min"
        if is_written and not target.chance and target.is_non_negative:
            return _from_written(target)
        for finding in findings(target):
            if verdict := infinite(finding, search, Status.INFINITE):
                return Outcome(verdict)
            if target.is_settled:
                break
    return _best(target)


def _best(target: Target) -> Outcome:
    search, upper, lower = target.search, target.upper, target.lower
    if upper and lower and target.is_enclosed and not target.is_exact:
        from qcompile.search.printing.decimals import approximation, is_coarse, is_useless

        if is_useless(upper, lower):
            reason = "rounded angles or a counter that wraps around could change the answer entirely"
            hint = "write the angles as multiples of pi, and give counters no size"
            return Outcome(None, upper, lower, reason, hint, wants_precision=True)
        draft = approximation(upper.bound, lower.bound, search)
        return Outcome(search.conclude([upper, lower], draft), wants_precision=is_coarse(upper, lower))
    if upper and (verdict := bounded(upper, lower, search)):
        if verdict.conclusion.status is Status.EXACT:
            return Outcome(verdict)
        if search.rounding_matters:
            return Outcome(None, upper, lower, *why_not("no value was found", target), wants_precision=True)
        reason, hint = why_not("the true value may be less, as no equal lower bound was found", target)
        task = partial(_shorter, upper, verdict, search)
        shorter = None if search.stop else search.try_once("shortening the bound", task)
        return Outcome(shorter or verdict, lower=lower, reason=reason, hint=hint)
    reason, hint = why_not("no upper bound was found", target)
    return Outcome(None, None, lower, reason, hint, wants_precision=search.rounding_matters)


def _shorter(upper: Finding, verdict: Verdict, search: Search) -> Verdict | None:
    from qcompile.search.printing.shorten import shortened

    long = verdict.conclusion.bound or ""
    bound = shortened(upper.bound, search) if len(long) > _SHORT else None
    if bound is None or len(text := bound_text(bound, search)) >= len(long):
        return None
    return search.conclude([upper], Conclusion(Status.UPPER_BOUND, bound=text))


def infinite(finding: Finding, search: Search, status: Status) -> Verdict | None:
    growth = finding.decline if finding.above and status is Status.REFUTED else finding.growth
    if not growth:
        return None
    from qcompile.search.samples.examples import inputs_where_positive

    for witness in itertools.islice(inputs_where_positive(growth, search), 3):
        with suppress(Rejected):
            return search.conclude([finding], Conclusion(status, witness=witness))
    return None


def bounded(upper: Finding, lower: Finding | None, search: Search) -> Verdict | None:
    """The upper bound as an answer, which is exact if the lower one meets it."""
    exact = lower is not None and coincide(upper.bound, lower.bound, search.question.problem)
    if denominators(upper.bound.values()):
        return None
    draft = Conclusion(Status.EXACT if exact else Status.UPPER_BOUND, bound=bound_text(upper.bound, search))
    try:
        return search.conclude([upper, lower] if exact and lower else [upper], draft)
    except Rejected as rejection:
        if upper.added.problem is search.question.problem:
            raise SolverError(f"the bound failed its own check: {rejection}") from None
        return None


def _from_written(target: Target) -> Outcome:
    from qcompile.search.invariants.written import written_bound

    search = target.search
    try:
        upper = Finding(True, written_bound(search))
    except BrokenInvariant as broken:
        return broken_outcome(broken)
    # The written invariant is the answer; a search only decides whether it is exact.
    with suppress(OutOfBudget, TooLarge):
        settle(target, EQUATIONS)
    if verdict := bounded(upper, target.lower, search):
        is_exact = verdict.conclusion.status is Status.EXACT
        reason = (
            None if is_exact else "this is the bound of the written invariant; the true value may be less"
        )
        return Outcome(verdict, lower=target.lower, reason=reason)
    return Outcome(
        None,
        reason="the invariant is valid, but its bound at the entry is a quotient of means",
        hint="fix the input with --at",
    )
