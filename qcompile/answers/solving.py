"""What `solve` and `prove` share: the search under its limits, and its outcome as a result."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qcompile.answers.details import result_of, stopped, unknown_result
from qcompile.answers.questions import STOPS, Request
from qcompile.budget import OutOfBudget, TooLarge
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.check.conclusions import Verdict
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.moments import denominators
from qcompile.results.result import Result
from qcompile.search.conditions import has_many_bits
from qcompile.search.models.posts import is_non_negative
from qcompile.search.printing.simplify import bound_text
from qcompile.search.questions.answer import answer
from qcompile.search.questions.crosscheck import cross_check
from qcompile.search.questions.outcome import Outcome
from qcompile.search.smt.solvers import Solvers
from qcompile.search.state import Search, Tuning

_LONGEST_SIDE_BOUND = 400
_SIGN_WORK = 20_000


def decide(request: Request, *, rounds: int | None = None, without: frozenset[str] = frozenset()) -> Result:
    """`rounds` and `without` are those of `Tuning`."""
    solvers, tuning = solvers_for(request), Tuning(request.degree, without, request.progress, rounds)
    try:
        with request.limited():
            search = Search(request.question(), solvers, tuning)
            if request.encoding is None:
                return _reported(*answer(search))
            from qcompile.answers.emitting import encoded_outcome

            return _reported(encoded_outcome(request, search), search)
    except STOPS as error:
        return stopped(error)


def solvers_for(request: Request) -> Solvers:
    return Solvers(request.solver, Path(own) if (own := request.solver_config) else None, request.memory)


def proved(request: Request) -> Result:
    return replace(decide(request), _false_if=frozenset(Status) - {Status.PROVED})


def _reported(outcome: Outcome, search: Search) -> Result:
    question, verdict = search.question, outcome.verdict
    if verdict is None:
        result = unknown_result(question, outcome.reason, outcome.hint)
    else:
        result = replace(result_of(question, verdict), reason=outcome.reason)
        result = replace(result, hint=outcome.hint or result.hint)
        compared = "simulator skipped: the time ran out"
        with suppress(OutOfBudget):
            task = partial(is_non_negative, question.problem, search.plain_judge)
            is_cheap = question.guard is None and not has_many_bits(question.problem)
            grows = is_cheap and bool(search.try_once("checking the post's sign", task, _SIGN_WORK))
            search.report("comparing with the simulator")
            compared = _cross_check(question, verdict, grows=grows)
        result = replace(result, checked=(*result.checked, compared))
    extra: dict[str, Any] = {"broken_at": outcome.broken_at} if outcome.broken_at is not None else {}
    if verdict is None or verdict.conclusion.status is not Status.EXACT:
        with suppress(OutOfBudget, TooLarge):
            extra |= dict(_side_bounds(outcome, search))
    if question.context.has_choice and "policy" not in result.details:
        from qcompile.search.choices.schedule import chooser_found

        extra |= {"policy": own.listed(question.program)} if (own := chooser_found(outcome)) else {}
    attempts = [f"{stage}: {end}" for stage, end in search.attempts.items()]
    extra |= {"strategy": search.strategy if verdict else None, "attempts": attempts}
    return replace(result, solver=", ".join(search.solvers.used) or None, details={**result.details, **extra})


def _cross_check(question: Question, verdict: Verdict, *, grows: bool) -> str:
    if not question.context.has_choice:
        return cross_check(question, verdict, grows=grows)
    from qcompile.search.choices import crosscheck

    return crosscheck.cross_check(question, verdict, grows=grows)


def _side_bounds(outcome: Outcome, search: Search) -> Iterator[tuple[str, str]]:
    """What else the checker confirmed on the way, where that is short enough to read."""
    for name, finding in (("at_most", outcome.upper), ("at_least", outcome.lower)):
        if finding and finding.bound and not finding.is_rounded and not denominators(finding.bound.values()):
            text = bound_text(finding.bound, search)
            if len(text) <= _LONGEST_SIDE_BOUND:
                yield name, text
