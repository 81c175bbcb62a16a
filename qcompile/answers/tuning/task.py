"""From a caller's arguments to a task."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

from qcompile.answers.programs import loaded, require_text
from qcompile.answers.questions import Request
from qcompile.extensions.tuning.task import Task
from qcompile.language.diagnostics import InputError

Texts: TypeAlias = str | Sequence[str] | None


def task_of(request: Request, free: Texts, require: Texts, *, maximize: bool = False) -> Task:
    if require and not free:
        raise InputError("--require needs --free", hint="name the parameters or constants to find")
    require_text(**{name: getattr(request.query, name) for name in ("post", "cost", "given", "at", "claim")})
    program = loaded(request.program, request.reading)
    texts = _texts("free", free), _texts("require", require)
    return Task(program._tree, request.query, program._limits, *texts, maximize)


def _texts(name: str, given: Texts) -> list[str]:
    texts = [given] if isinstance(given, str) else given or []
    if not (isinstance(texts, list | tuple) and all(isinstance(own, str) for own in texts)):
        raise InputError(f"`{name}` must be text, or a list of texts")
    return list(texts)
