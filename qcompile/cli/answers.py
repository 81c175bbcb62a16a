"""Runs a query under its limits, and prints the result for people or as JSON."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from qcompile.budget import OutOfBudget
from qcompile.cli.options import watched
from qcompile.cli.results import Style, result_lines
from qcompile.files import write_atomically
from qcompile.language.diagnostics import InputError, Notice

if TYPE_CHECKING:
    from qcompile.api.result import Result

_EXIT_CODES = {"refuted": 1, "unknown": 3}
Progress = Callable[[str], None]


@contextmanager
def _progress() -> Iterator[Progress | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress as Display
    from rich.progress import SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Display(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as display:
        task = display.add_task("reading the program")
        yield lambda stage: display.update(task, description=stage)


def refuse_overwriting(output: str | None, arguments: argparse.Namespace) -> None:
    if (
        output
        and Path(output).is_file()
        and Path(arguments.file).exists()
        and Path(output).samefile(arguments.file)
    ):
        raise InputError(f"writing {output} would replace the program itself", hint="name another file")


def answer(arguments: argparse.Namespace, ask: Callable[[Progress | None], Result]) -> int:
    from qcompile.api.details import stopped

    target = getattr(arguments, "certificate", None)
    refuse_overwriting(target, arguments)
    try:
        with _progress() as progress, watched(arguments):
            result = ask(progress)
    except (OutOfBudget, MemoryError) as error:
        result = stopped(error)
    for warning in result.warnings:
        print(warning, file=sys.stderr)
    if arguments.json:
        print(
            json.dumps(result.to_dict() | {"warnings": [*arguments.warnings, *result.warnings]}), flush=True
        )
    else:
        print("\n".join(result_lines(result, Style.of(arguments))), flush=True)
    if target and (certificate := result.certificate):
        write_atomically(Path(target), certificate)
    elif target:
        print(Notice(f"nothing was proved, so {target} was not written"), file=sys.stderr)
    return exit_code(result)


def exit_code(result: Result) -> int:
    if result.status == "approximate" and result.details.get("status_if_rounded") == "refuted":
        return _EXIT_CODES["unknown"]
    return _EXIT_CODES.get(result.status, 0)
