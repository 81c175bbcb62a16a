"""`solve`."""

from __future__ import annotations

import os
from collections.abc import Callable

from qcompile.api.load import ProgramLike, Reading, Settings
from qcompile.api.result import Result
from qcompile.api.search import decide
from qcompile.budget import MEMORY_MB, SECONDS
from qcompile.certify.question import Query
from qcompile.infer.workbench import Tuning


def solve(
    program: ProgramLike,
    *,
    post: str | None = None,
    cost: str | None = None,
    at: str | None = None,
    set: Settings | None = None,
    where: str | None = None,
    noise: str | None = None,
    noise_scale: str | None = None,
    precision: float | None = None,
    solver: str = "auto",
    degree: int | None = None,
    timeout: float = SECONDS,
    memory: int = MEMORY_MB,
    solver_config: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """The best bound on the mean of `post` at the end, or on the expected `cost`."""
    tuning = Tuning(degree, progress=progress)
    reading = Reading(where=where, noise=noise, noise_scale=noise_scale, precision=precision)
    return decide(
        program, set, Query(post, cost, at), tuning, solver, solver_config, timeout, memory, reading
    )
