"""`solve`."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial

from qcompile.answers.encoded import Encoded, ModelLike
from qcompile.answers.programs import Program, ProgramLike, Reading, Settings
from qcompile.answers.solving import decide
from qcompile.budget import MEMORY_MB, SECONDS
from qcompile.kernel.check.question import Query
from qcompile.language.diagnostics import InputError
from qcompile.results.result import Result
from qcompile.search.workbench import Tuning


def solve(
    program: ProgramLike,
    *,
    post: str | None = None,
    cost: str | None = None,
    given: str | None = None,
    at: str | None = None,
    set: Settings | None = None,
    where: str | None = None,
    noise: str | None = None,
    noise_scale: str | None = None,
    precision: float | None = None,
    sweep: str | None = None,
    points: int | None = None,
    plot: str | os.PathLike[str] | None = None,
    csv: str | os.PathLike[str] | None = None,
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
    """The best bound on the mean of `post` at the end, or on the expected `cost`.

    With `sweep`, such as "p=1e-4..1e-2", the result is a `Sweep`, which `plot` and `csv` write to files.
    """
    query, encoded = Query(post, cost, at, given=given), Encoded(encoding, model, plain)
    reading = Reading(where=where, noise=noise, noise_scale=noise_scale, precision=precision)
    search = partial(
        decide, solver=solver, solver_config=solver_config, timeout=timeout, memory=memory, encoded=encoded
    )
    if sweep is None:
        if (points, plot, csv) != (None, None, None):
            raise InputError("--points, --plot and --csv need --sweep", hint='write --sweep "N=1..8"')
        return search(program, set, query, Tuning(degree, progress=progress), reading=reading)
    if model is not None:
        raise InputError("a --model answers one formula, and so no --sweep")

    from qcompile.answers.sweeping import Sweeper
    from qcompile.display.outputs import check_outputs

    def solve_one(loaded: Program, own: Query, rounds: int | None) -> Result:
        return search(loaded, None, own, Tuning(degree, rounds=rounds))

    check_outputs(plot=plot, csv=csv)
    table = Sweeper(sweep, points, query, solve_one, progress).run(program, set, reading, timeout, memory)
    table.write(plot=plot, csv=csv)
    return table
