"""From a caller's arguments to a validated question."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from qcompile.answers.programs import ProgramLike, Reading, Settings, depth_guard, load, require_text
from qcompile.budget import OutOfBudget, TooLarge, limited
from qcompile.kernel.check.question import Query, Question
from qcompile.language.diagnostics import InputError


def question_of(
    program: ProgramLike, settings: Settings | None, query: Query, reading: Reading | None = None
) -> Question:
    require_text(post=query.post, cost=query.cost, at=query.at, claim=query.claim, given=query.given)
    loaded = load(program, set=settings, **(reading or {}))
    return Question(loaded._tree, query, loaded._limits)


def at_one_input(question: Question) -> Question:
    """All zeros, where --at is missing or named only parameters."""
    if question.query.at is not None:
        return question
    return Question(question.program, replace(question.query, at=""), question.limits)


def require_natural(name: str, value: object) -> None:
    if not isinstance(value, int) or value < 0:
        raise InputError(f"--{name} must be a whole number, 0 or more, not {value!r}")


@contextmanager
def refusing_large(what: str, timeout: float, memory: int) -> Iterator[None]:
    """For work that has no `unknown` to fall back on."""
    try:
        with limited(timeout, memory), depth_guard():
            yield
    except (OutOfBudget, TooLarge, MemoryError) as error:
        raise InputError(
            f"{what} is past a size limit: {str(error) or 'the memory ran out'}",
            hint="try a lower --degree, another --encoding, --at, or a higher --timeout or --memory",
        ) from None
