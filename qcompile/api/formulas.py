"""Writing the ∃∀ formula, and finding the best values of its free names."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from qcompile.answers.programs import DurationsLike, NoiseLike, ProgramLike, Settings
from qcompile.answers.questions import ModelLike, Request
from qcompile.api.proofs import written
from qcompile.budget import MEMORY_MB, SECONDS

if TYPE_CHECKING:
    from qcompile.results.tuned import Tuned

GAP = 1e-3


def emit(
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
    noise: NoiseLike | None = None,
    noise_scale: str | None = None,
    precision: float | None = None,
    durations: DurationsLike | None = None,
    free: str | Sequence[str] | None = None,
    require: str | Sequence[str] | None = None,
    encoding: str = "forall",
    plain: bool = False,
    get_model: bool = False,
    degree: int | None = None,
    timeout: float = 10 * SECONDS,
    memory: int = MEMORY_MB,
) -> str:
    """The problem as SMT-LIB 2.6. `sat` implies the claim, but for `verify`, where `unsat` does.

    `plain` keeps every condition an inequality, which is harder. `get_model` asks the solver for its model.
    The solver is to find values of the `free` names too, as for `tune`.
    """
    request = Request.of(locals())
    from qcompile.answers.emitting import emitted

    return emitted(request, free, require, get_model=get_model)


def tune(
    program: ProgramLike,
    *,
    free: str | Sequence[str],
    post: str | None = None,
    cost: str | None = None,
    given: str | None = None,
    maximize: bool = False,
    claim: str | None = None,
    require: str | Sequence[str] | None = None,
    gap: float = GAP,
    at: str | None = None,
    set: Settings | None = None,
    where: str | None = None,
    noise: NoiseLike | None = None,
    noise_scale: str | None = None,
    precision: float | None = None,
    durations: DurationsLike | None = None,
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
) -> Tuned:
    """Values of the `free` names, such as "p,N=1..8", that make the worst case least or meet `claim`.

    Each of `require`, as in "[good] >= 9/10", must hold too. The result is true only where values were found.
    """
    request = Request.of(locals())
    from qcompile.answers.tuning.answer import tuned
    from qcompile.display.outputs import check_outputs

    check_outputs(plot=plot, csv=csv)
    result = tuned(request, free, require, maximize=maximize, gap=gap)
    return written(result, plot, csv) if result else result
