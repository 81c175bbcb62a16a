"""The public functions. Each gathers its arguments into a `Request`, and imports only the work it calls.

A keyword reaches the field of its name in `Query`, `Reading` or `Request`, with nothing in between to edit.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar

from qcompile.answers.programs import Program, ProgramLike, Reading, Settings, loaded
from qcompile.answers.questions import ModelLike, Request, fields_from
from qcompile.budget import MEMORY_MB, SECONDS
from qcompile.language.diagnostics import InputError
from qcompile.language.limits import DEFAULT_LIMITS, Limits

if TYPE_CHECKING:
    from qcompile.results.distribution import Distribution
    from qcompile.results.profile import Profile
    from qcompile.results.result import Result
    from qcompile.results.sweep import Sweep
    from qcompile.results.tuned import Tuned

_Table = TypeVar("_Table", "Distribution", "Sweep", "Tuned")
STEPS = 1000
OUTCOMES = 32
GAP = 1e-3


def load(
    program: ProgramLike,
    *,
    set: Settings | None = None,
    where: str | None = None,
    noise: str | None = None,
    noise_scale: str | None = None,
    precision: float | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Program:
    """Read a `.qw`, OpenQASM or Stim program from a path or its text, or a Qiskit or Stim circuit.

    `set` overrides constants, binds inputs and fixes parameters, and `where` narrows the parameters' ranges.
    `noise` adds channels, and `noise_scale` makes the file's own noise proportional to a parameter.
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
    `decoder` is "ml", "pymatching", a function or a sinter decoder, and sets `failed`. A sweep takes several.
    """
    request = Request.of(locals())
    if sweep is not None:
        from qcompile.answers.sweeping import swept
        from qcompile.display.outputs import check_outputs

        check_outputs(plot=plot, csv=csv)
        return _written(swept(request, sweep, points), plot, csv)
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
    """Prove or refute a claim such as "<= 2*n", finiteness, or (positive) almost-sure termination.

    The result is true only where its status is `proved`.
    """
    request = Request.of(locals())
    if not request.query.goals:
        raise InputError("there is nothing to prove", hint='give --claim "<= E", --finite, --ast or --past')
    from qcompile.answers.solving import proved

    return proved(request)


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
    noise: str | None = None,
    noise_scale: str | None = None,
    precision: float | None = None,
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
    return _written(result, plot, csv) if result else result


def check(
    certificate: str | os.PathLike[str],
    *,
    program: ProgramLike | None = None,
    set: Settings | None = None,
    where: str | None = None,
    noise: str | None = None,
    noise_scale: str | None = None,
    precision: float | None = None,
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


def simulate(
    program: ProgramLike,
    *,
    post: str | None = None,
    cost: str | None = None,
    at: str | None = None,
    steps: int = STEPS,
    set: Settings | None = None,
    where: str | None = None,
    noise: str | None = None,
    noise_scale: str | None = None,
    precision: float | None = None,
    outcomes: int = OUTCOMES,
    timeout: float = SECONDS,
    memory: int = MEMORY_MB,
) -> Result:
    """The exact value within some reduction steps at one input, and the likeliest terminal states."""
    request = Request.of(locals())
    from qcompile.answers.simulating import simulated

    return simulated(request, steps, outcomes)


def distribution(
    program: ProgramLike,
    *,
    post: str | None = None,
    cost: str | None = None,
    given: str | None = None,
    decoder: object = None,
    tail: int | float | str | None = None,
    at: str | None = None,
    set: Settings | None = None,
    where: str | None = None,
    noise: str | None = None,
    noise_scale: str | None = None,
    precision: float | None = None,
    plot: str | os.PathLike[str] | None = None,
    csv: str | os.PathLike[str] | None = None,
    solver: str = "auto",
    timeout: float = SECONDS,
    memory: int = MEMORY_MB,
    solver_config: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Distribution:
    """The distribution of a `cost`, or of a classical `post`, at one input, with P(value > `tail`)."""
    request = Request.of(locals())
    from qcompile.answers.distribution.answer import distribution_of
    from qcompile.display.outputs import check_outputs

    check_outputs(plot=plot, csv=csv)
    return _written(distribution_of(request, tail), plot, csv)


def profile(
    program: ProgramLike,
    *,
    cost: str | None = None,
    at: str | None = None,
    set: Settings | None = None,
    where: str | None = None,
    noise: str | None = None,
    noise_scale: str | None = None,
    precision: float | None = None,
    solver: str = "auto",
    timeout: float = SECONDS,
    memory: int = MEMORY_MB,
    solver_config: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Profile:
    """The expected `cost` of each line of the source, and of each procedure and user's gate."""
    request = Request.of(locals())
    from qcompile.answers.profile.answer import profile_of

    return profile_of(request)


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
    noise: str | None = None,
    noise_scale: str | None = None,
    precision: float | None = None,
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


def _written(
    result: _Table, plot: str | os.PathLike[str] | None, csv: str | os.PathLike[str] | None
) -> _Table:
    if result.status != "unknown" or result._has_values:
        result.write(plot=plot, csv=csv)
    return result
