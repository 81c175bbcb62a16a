"""The options that several commands share, and the limits they put on the process."""

from __future__ import annotations

import argparse
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qcompile import budget
from qcompile.cli.encodings import add_one_formula
from qcompile.files import protect, require_writable
from qcompile.language.limits import DEFAULT_LIMITS, Limits

if TYPE_CHECKING:
    from qcompile.answers.programs import Program
    from qcompile.results.result import Result

_OUTPUTS = ("certificate", "plot", "csv", "output")
_CLEAN_UP_SECONDS = 2  # Solvers are killed while the error unwinds, which a second one must not cut short.


def _refusal(text: str, needed: str) -> argparse.ArgumentTypeError:
    from qcompile.readers.typed_numbers import advice

    hint = advice(text)
    return argparse.ArgumentTypeError(f"{text!r} is not {needed}" + (f"; {hint}" if hint else ""))


def natural(text: str) -> int:
    if not text.strip().isdecimal():
        raise _refusal(text, "a whole number, 0 or more")
    return int(text)


def real(text: str) -> float:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        raise _refusal(text, "a number") from None


def add_question(parser: argparse.ArgumentParser) -> None:
    add_file(parser)
    add_query(parser)


def add_file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a program in any language; - for standard input")


def add_query(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--post", metavar="E", help="an expectation, taken at the end")
    add_cost(parser)


def add_cost(parser: argparse._ActionsContainer) -> None:
    """With the options that say which program and input it is of."""
    parser.add_argument(
        "--cost",
        metavar="C",
        help="steps, ticks, tcount, tlike, rotations, depth, duration, gates, or weights: t,tdg,ccx=7",
    )
    parser.add_argument("--at", metavar="STATE", help='one input, such as "n=3, q=|+>"')
    add_reading(parser)


def add_given(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--given", metavar="GUARD", help="with --post: only the runs that end where it holds")


def add_decoder(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--decoder", action="append", metavar="NAME", help="ml or pymatching: it sets `failed`"
    )


def add_choices(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--choices", metavar="min|max", help="the chooser with the least or greatest value")


def add_tables(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--plot", metavar="OUT", help="write a plot: .svg, .png or .pdf")
    parser.add_argument("--csv", metavar="OUT", help="write the table; - for standard output")


def add_reading(parser: argparse._ActionsContainer) -> None:
    add = parser.add_argument
    add("--set", action="append", default=[], metavar="N=V", help="fix a constant, an input or a parameter")
    add("--where", metavar="RANGES", help='narrow the parameters, as in "0 < p <= 1/10"')
    add("--noise", metavar="RULES", help='add channels, as in "cx=DEPOLARIZE2(p), readout=1/100"')
    add("--noise-scale", metavar="P=V", help="the file's noise is that at P=V: make it proportional to P")
    add("--durations", metavar="TIMES", help='for --cost duration, as in "h=30ns, measure=500ns"')
    add("--precision", type=real, metavar="P", help="how far an angle may be rounded (1e-12)")


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--exact", action="store_true", help="print long numbers in full on a terminal too")
    parser.add_argument("--verbose", action="store_true", help="print long invariants, and what was tried")


def add_claim(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--claim", metavar="CLAIM", help='a relation and an expectation, such as "<= 2*n"')
    parser.add_argument("--finite", action="store_true", help="the quantity is finite")
    parser.add_argument("--ast", action="store_true", help="the program ends with probability 1")
    parser.add_argument("--past", action="store_true", help="the expected number of steps is finite")


def add_degree(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--degree", type=natural, metavar="D", help="the degree of the templates")


def add_solver_config(parser: argparse.ArgumentParser) -> None:
    """Adds `arguments.solver_config`, a Path or None."""
    parser.add_argument(
        "--solver-config",
        type=Path,
        metavar="FILE",
        help="TOML file of more solvers (default: $QCOMPILE_SOLVERS, else ~/.config/qcompile/solvers.toml)",
    )


def add_solver(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--solver", default="auto", metavar="NAME", help="auto (default), z3, cvc5, yices, …")
    add_solver_config(parser)


def add_certificate(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--certificate", metavar="OUT", help="write the proof to this file, for `check`")


def add_search(parser: argparse.ArgumentParser) -> None:
    add_solver(parser)
    add_degree(parser)
    add_certificate(parser)
    add_one_formula(parser)


def add_limits(parser: argparse.ArgumentParser, seconds: float = budget.SECONDS) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    group = parser.add_argument_group("limits")
    group.add_argument("--timeout", type=real, default=seconds, metavar="S", help=f"seconds ({seconds})")
    group.add_argument("--memory", type=natural, default=budget.MEMORY_MB, metavar="MB", help="(%(default)s)")
    for limit in fields(Limits):
        flag, default = f"--max-{limit.name.replace('_', '-')}", getattr(DEFAULT_LIMITS, limit.name)
        group.add_argument(flag, type=natural, default=default, metavar="N", help="(%(default)s)")


def limits_of(arguments: argparse.Namespace) -> Limits:
    return Limits(**{limit.name: getattr(arguments, f"max_{limit.name}") for limit in fields(Limits)})


def call(function: Callable[..., Result], arguments: argparse.Namespace, **keywords: Any) -> Result:
    """A public function on the program, with each flag that it has a keyword for.

    The command line writes plots and tables itself, and the program has been read with its options.
    """
    flags = {name: value for name, value in vars(arguments).items() if value is not None}
    names = (flags.keys() & signature(function).parameters.keys()) - {*reading_of(arguments), "plot", "csv"}
    return function(program_of(arguments), **{name: flags[name] for name in names}, **keywords)


def reading_of(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `load`."""
    from qcompile.answers.programs import SOURCE_OPTIONS
    from qcompile.readers.options import parse_settings

    named = {name: getattr(arguments, name) for name in SOURCE_OPTIONS}
    return {"set": parse_settings(arguments.set), **named, "limits": limits_of(arguments)}


def program_of(arguments: argparse.Namespace) -> Program:
    from qcompile.api.proofs import load

    program = load(Path(arguments.file), **reading_of(arguments))
    check_outputs_of(arguments)  # Only now are its included files known.
    return program


def outputs_of(arguments: argparse.Namespace) -> list[str]:
    return [path for name in _OUTPUTS if (path := getattr(arguments, name, None)) is not None]


def check_outputs_of(arguments: argparse.Namespace) -> None:
    """Before the work, so that none is lost to a slip in a name."""
    if not (outputs := outputs_of(arguments)):
        return
    protect(arguments.file, "the program itself")
    protect(getattr(arguments, "model", None), "the model")
    if any(map(os.path.lexists, outputs)):  # A new file replaces nothing, and the solvers stay unloaded.
        from qcompile_backends.catalog import config_in_use

        protect(config_in_use(getattr(arguments, "solver_config", None)), "the solver settings")
    require_writable(*outputs)
    if getattr(arguments, "plot", None) is not None:
        from qcompile.display.outputs import check_outputs

        check_outputs(plot=arguments.plot, csv=None)


def _enforce() -> None:
    try:
        budget.enforce()
    except budget.OutOfBudget:
        signal.setitimer(signal.ITIMER_REAL, _CLEAN_UP_SECONDS, budget.TIMER_SECONDS)
        raise


@contextmanager
def watched(arguments: argparse.Namespace) -> Iterator[None]:
    """Hold the whole command, reading included, to --timeout and --memory."""
    with budget.limited(arguments.timeout, arguments.memory), budget.on_timer(_enforce):
        yield
