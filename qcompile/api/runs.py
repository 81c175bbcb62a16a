"""How the runs of a program fall out: their states, their costs and their faults."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from qcompile.answers.programs import DurationsLike, NoiseLike, ProgramLike, Settings
from qcompile.answers.questions import Request
from qcompile.api.proofs import written
from qcompile.budget import MEMORY_MB, SECONDS
from qcompile.language.diagnostics import InputError

if TYPE_CHECKING:
    from qcompile.results.distribution import Distribution
    from qcompile.results.faults import Faults
    from qcompile.results.profile import Profile
    from qcompile.results.result import Result

STEPS = 1000
OUTCOMES = 32
_Answer = TypeVar("_Answer", bound="Result")


def _following(request: Request, command: Callable[[Request], _Answer], name: str) -> _Answer:
    if request.query.choices is None:
        return command(request)
    from qcompile.answers.policies import following

    return following(request, command, name)


def simulate(
    program: ProgramLike,
    *,
    post: str | None = None,
    cost: str | None = None,
    choices: str | None = None,
    at: str | None = None,
    steps: int = STEPS,
    set: Settings | None = None,
    where: str | None = None,
    noise: NoiseLike | None = None,
    noise_scale: str | None = None,
    precision: float | None = None,
    durations: DurationsLike | None = None,
    outcomes: int = OUTCOMES,
    timeout: float = SECONDS,
    memory: int = MEMORY_MB,
) -> Result:
    """The exact value within some reduction steps at one input, and the likeliest terminal states."""
    request = Request.of(locals())
    from qcompile.answers.simulating import simulated

    return _following(request, lambda own: simulated(own, steps, outcomes), "simulate")


def distribution(
    program: ProgramLike,
    *,
    post: str | None = None,
    cost: str | None = None,
    given: str | None = None,
    decoder: object = None,
    tail: int | float | str | None = None,
    choices: str | None = None,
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
    timeout: float = SECONDS,
    memory: int = MEMORY_MB,
    solver_config: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Distribution:
    """The distribution of a `cost`, or of a classical `post`, at one input, with P(value > `tail`).

    A `post` that lists registers, such as "c,d", gives bit strings. With no quantity, all registers do.
    """
    request = Request.of(locals())
    from qcompile.answers.distribution.answer import distribution_of
    from qcompile.display.outputs import check_outputs

    check_outputs(plot=plot, csv=csv)
    return written(_following(request, lambda own: distribution_of(own, tail), "distribution"), plot, csv)


def profile(
    program: ProgramLike,
    *,
    cost: str | None = None,
    post: str | None = None,
    given: str | None = None,
    choices: str | None = None,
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
    timeout: float = SECONDS,
    memory: int = MEMORY_MB,
    solver_config: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Profile:
    """The expected `cost` of each line of the source, and of each procedure and user's gate.

    With `post`, the error budget: the value's derivative in each line's noise, for `plot` and `csv` to write.
    """
    request = Request.of(locals())
    if post is not None:
        from qcompile.answers.faults.budget import budget_of

        return budget_of(request, plot, csv)
    if (plot, csv) != (None, None):
        raise InputError("--plot and --csv need --post", hint="only an error budget has them")
    from qcompile.answers.profile.answer import profile_of

    return _following(request, profile_of, "profile")


def faults(
    program: ProgramLike,
    *,
    post: str | None = None,
    given: str | None = None,
    at: str | None = None,
    set: Settings | None = None,
    where: str | None = None,
    noise: NoiseLike | None = None,
    noise_scale: str | None = None,
    precision: float | None = None,
    solver: str = "auto",
    timeout: float = SECONDS,
    memory: int = MEMORY_MB,
    solver_config: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Faults:
    """The fewest faults under which `post` has a mean other than 0, their term of it, and one such set."""
    request = Request.of(locals())
    from qcompile.answers.faults.order import faults_of

    return faults_of(request)
