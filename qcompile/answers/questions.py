"""From a caller's arguments to a validated question."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from qcompile.answers.programs import (
    AS_WRITTEN,
    Program,
    ProgramLike,
    Reading,
    depth_guard,
    loaded,
    require_text,
)
from qcompile.budget import MEMORY_MB, SECONDS, OutOfBudget, TooLarge, limited
from qcompile.kernel.check.question import Query, Question
from qcompile.language.diagnostics import InputError

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

_Fields = TypeVar("_Fields", bound="DataclassInstance")
ModelLike: TypeAlias = str | os.PathLike[str]  # A solver's output, or the path of a file that holds it
STOPS = (OutOfBudget, TooLarge, MemoryError)  # What ends the work without a fault in the input


@dataclass(frozen=True, slots=True)
class Request:
    """What is asked, of which program, and with which means. The fields are named like the keywords."""

    program: ProgramLike
    query: Query
    reading: Reading = AS_WRITTEN
    decoder: object = None
    solver: str = "auto"
    solver_config: str | os.PathLike[str] | None = None
    degree: int | None = None
    encoding: str | None = None
    model: ModelLike | None = None
    plain: bool = False
    timeout: float = SECONDS
    memory: int = MEMORY_MB
    progress: Callable[[str], None] | None = None

    def __post_init__(self) -> None:
        require_natural("degree", self.degree or 0)
        if self.encoding is None and (self.model is not None or self.plain):
            option = "--plain" if self.model is None else "--model"
            hint = "name the one that `emit` used; its default is --encoding forall"
            raise InputError(f"{option} needs --encoding", hint=hint)

    @staticmethod
    def of(keywords: Mapping[str, Any]) -> Request:
        parts = {"query": fields_from(Query, keywords), "reading": fields_from(Reading, keywords)}
        return fields_from(Request, {**keywords, **parts})

    def question(self) -> Question:
        if self.decoder is not None:
            from qcompile.answers.decoders.tabulating import decoded_question

            program = loaded(self.program, self.reading)
            return decoded_question(
                program._tree, self.query, self.decoder, partial(question_of, program), self.report
            )
        return question_of(self.program, self.query, self.reading)

    def about(self, program: Program, query: Query) -> Request:
        """A part of this request's work, which uses the same means and stays within its limits."""
        own = replace(self, program=program, query=query, reading=AS_WRITTEN, decoder=None)
        return replace(own, timeout=math.inf, progress=None)

    @contextmanager
    def limited(self) -> Iterator[None]:
        with limited(self.timeout, self.memory), depth_guard():
            yield

    def report(self, stage: str) -> None:
        if self.progress:
            self.progress(stage)


def fields_from(kind: type[_Fields], keywords: Mapping[str, Any]) -> _Fields:
    return kind(**{field.name: keywords[field.name] for field in fields(kind) if field.name in keywords})


def question_of(program: ProgramLike, query: Query, reading: Reading = AS_WRITTEN) -> Question:
    require_text(**{own.name: getattr(query, own.name) for own in fields(query) if own.type == "str | None"})
    own = loaded(program, reading)
    return Question(own._tree, query, own._limits)


def at_one_input(request: Request) -> Question:
    """All zeros, where --at is missing or names only parameters."""
    question = replace(request, query=replace(request.query, at=request.query.at or "")).question()
    if question.context.has_choice and question.query.choices is None:
        raise InputError(
            "the runs depend on the program's choices",
            hint="`distribution` and `simulate` take --choices",
        )
    if question.query.at is not None:
        return question
    return Question(question.read, replace(question.query, at=""), question.limits)


def require_natural(name: str, value: object) -> None:
    if not isinstance(value, int) or value < 0:
        raise InputError(f"--{name} must be a whole number, 0 or more, not {value!r}")


@contextmanager
def refusing_large(what: str, timeout: float, memory: int) -> Iterator[None]:
    """For work that has no `unknown` to fall back on."""
    try:
        with limited(timeout, memory), depth_guard():
            yield
    except STOPS as error:
        raise InputError(
            f"{what} is past a size limit: {str(error) or 'the memory ran out'}",
            hint="try a lower --degree, another --encoding, --at, or a higher --timeout or --memory",
        ) from None
