"""Reading a program, proving a bound on it, and checking the proof."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from qcompile.answers.programs import (
    DurationsLike,
    NoiseLike,
    Program,
    ProgramLike,
    Reading,
    Settings,
    loaded,
)
from qcompile.answers.questions import ModelLike, Request, fields_from
from qcompile.budget import MEMORY_MB, SECONDS
from qcompile.language.diagnostics import InputError
from qcompile.language.limits import DEFAULT_LIMITS, Limits

if TYPE_CHECKING:
    from qcompile.results.distribution import Distribution
    from qcompile.results.result import Result
    from qcompile.results.sweep import Sweep
    from qcompile.results.tuned import Tuned

_Table = TypeVar("_Table", "Distribution", "Sweep", "Tuned")


def load(
    program: ProgramLike,
    *,
    set: Settings | None = None,
    where: str | None = None,
    noise: NoiseLike | None = None,
    noise_scale: str | None = None,
    precision: float | None = None,
    durations: DurationsLike | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Program:
    """Read a program from a path or its text, or a Qiskit, Cirq or Stim circuit.

    `set` overrides constants, binds inputs and fixes parameters, and `where` narrows the parameters' ranges.
    `noise` adds channels, and `noise_scale` makes the file's own noise proportional to a parameter.
    `noise` may be Aer's NoiseModel, and `durations`, for the cost `duration`, a Qiskit Target.
    `precision` is how far an angle may be rounded. A loaded program keeps the options that are not given.
    """
    return loaded(program, fields_from(Reading, locals()))


def solve(
    program: ProgramLike,
    *,
    post: str | None = None,
    cost: str | None = None,
    given: str | None = None,
    decoder: object = None,
    choices: str | None = None,
    at: str | None = None,
    set: Settings | None = None,
    where: str | None = None,
    noise: NoiseLike | None = None,
    noise_scale: str | None = None,
    precision: float | None = None,
    durations: DurationsLike | None = None,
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
    `decoder` is "ml", "pymatching", a function or a sinter decoder, and sets `failed`. A sweep takes several.
    """
    request = Request.of(locals())
    if sweep is not None:
        from qcompile.answers.sweeping import swept
        from qcompile.display.outputs import check_outputs

        check_outputs(plot=plot, csv=csv)
        return written(swept(request, sweep, points), plot, csv)
    if (points, plot, csv) != (None, None, None):
        raise InputError("--points, --plot and --csv need --sweep", hint='write --sweep "N=1..8"')
    from qcompile.answers.solving import decide

    return decide(request)


def prove(
    program: ProgramLike,
    *,
    post: str | None = None,
    cost: str | None = None,
    given: str | None = None,
    decoder: object = None,
    claim: str | None = None,
    finite: bool = False,
    ast: bool = False,
    past: bool = False,
    choices: str | None = None,
    at: str | None = None,
    set: Settings | None = None,
    where: str | None = None,
    noise: NoiseLike | None = None,
    noise_scale: str | None = None,
    precision: float | None = None,
    durations: DurationsLike | None = None,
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
    """Prove or refute a claim such as "<= 2*n", finiteness, or (positive) almost-sure termination.

    The result is true only where its status is `proved`.
    """
    request = Request.of(locals())
    if not request.query.goals:
        raise InputError("there is nothing to prove", hint='give --claim "<= E", --finite, --ast or --past')
    from qcompile.answers.solving import proved

    return proved(request)


def check(
    certificate: str | os.PathLike[str],
    *,
    program: ProgramLike | None = None,
    set: Settings | None = None,
    where: str | None = None,
    noise: NoiseLike | None = None,
    noise_scale: str | None = None,
    precision: float | None = None,
    durations: DurationsLike | None = None,
    timeout: float = 10 * SECONDS,
    memory: int = MEMORY_MB,
    limits: Limits = DEFAULT_LIMITS,
) -> Result:
    """Confirm a certificate, given as a path or as its text, and return what it proves.

    Raises `CertificateError` if it does not prove what it says, or if it is about another program than
    `program`, read with the options that follow it. The result is false if a limit stopped the check.
    """
    reading = fields_from(Reading, locals())
    from qcompile.answers.checking import checked

    return checked(certificate, program, reading, timeout, memory)


def written(
    result: _Table, plot: str | os.PathLike[str] | None, csv: str | os.PathLike[str] | None
) -> _Table:
    if result.status != "unknown" or result._has_values:
        result.write(plot=plot, csv=csv)
    return result
