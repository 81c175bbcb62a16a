"""`prove`."""

from __future__ import annotations

import os
from collections.abc import Callable

from qcompile.answers.encoded import Encoded, ModelLike
from qcompile.answers.programs import ProgramLike, Reading, Settings
from qcompile.answers.solving import decide
from qcompile.budget import MEMORY_MB, SECONDS
from qcompile.kernel.check.question import Query
from qcompile.language.diagnostics import InputError
from qcompile.results.result import Result
from qcompile.search.workbench import Tuning


def prove(
    program: ProgramLike,
    *,
    post: str | None = None,
    cost: str | None = None,
    given: str | None = None,
    claim: str | None = None,
    finite: bool = False,
    ast: bool = False,
    past: bool = False,
    at: str | None = None,
    set: Settings | None = None,
    where: str | None = None,
    noise: str | None = None,
    noise_scale: str | None = None,
    precision: float | None = None,
    solver: str = "auto",
    degree: int | None = None,
    encoding: str | None = None,
    model: ModelLike | None = None,
    plain: bool = False,
    timeout: float = SECONDS,
    memory: int = MEMORY_MB,
    solver_config: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Prove or refute a claim such as "<= 2*n", finiteness, or (positive) almost-sure termination."""
    query = Query(post, cost, at, claim, finite, ast, past, given)
    if not query.goals:
        raise InputError("there is nothing to prove", hint='give --claim "<= E", --finite, --ast or --past')
    reading = Reading(where=where, noise=noise, noise_scale=noise_scale, precision=precision)
    return decide(
        program,
        set,
        query,
        Tuning(degree, progress=progress),
        solver,
        solver_config,
        timeout,
        memory,
        reading,
        Encoded(encoding, model, plain),
    )
