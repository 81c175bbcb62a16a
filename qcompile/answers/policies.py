"""`distribution`, `profile` and `simulate` with `--choices`: they follow the policy that `solve` finds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar, cast

from qcompile.answers.details import stopped
from qcompile.answers.programs import AS_WRITTEN, Program
from qcompile.answers.questions import STOPS, Request, at_one_input
from qcompile.answers.solving import solvers_for
from qcompile.kernel.check.certificate import Status
from qcompile.results.distribution import Distribution
from qcompile.results.profile import Profile
from qcompile.results.result import Result
from qcompile.search.choices.schedule import chooser_found
from qcompile.search.questions.answer import answer
from qcompile.search.state import Search, Tuning

_KINDS = {"simulate": Result, "distribution": Distribution, "profile": Profile}
_Answer = TypeVar("_Answer", bound=Result)


def following(request: Request, command: Callable[[Request], _Answer], name: str) -> _Answer:
    """The command's answer for the best policy that `solve` finds."""
    kind = cast(type[_Answer], _KINDS[name])
    try:
        with request.limited():
            question = request.question() if name == "profile" else at_one_input(request)
            if not question.context.has_choice:
                return command(request)
            outcome, search = answer(
                Search(question, solvers_for(request), Tuning(progress=request.progress))
            )
            question = search.question
            if (chooser := chooser_found(outcome)) is None:
                return kind(
                    status=Status.UNKNOWN, reason=f"no policy was found: {outcome.reason}", hint=outcome.hint
                )
            query = replace(question.query, passes=(*question.query.passes, chooser.following), choices=None)
            program = Program(question.read, question.limits)
            result = command(replace(request, program=program, query=query, reading=AS_WRITTEN))
    except STOPS as error:
        return kind(status=Status.UNKNOWN, reason=stopped(error).reason, hint=stopped(error).hint)
    is_best = outcome.verdict is not None and outcome.verdict.status in (Status.EXACT, Status.INFINITE)
    doubt = (
        None if is_best else "the policy that it follows is the best one found, and a better one may exist"
    )
    details: dict[str, Any] = {**result.details, "policy": chooser.listed(question.program)}
    return replace(result, details=details, reason="; ".join(filter(None, [result.reason, doubt])) or None)
