"""Runs a query under its limits, and prints the result for people or as JSON."""

from __future__ import annotations

import argparse
import json
import re
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from qcompile.budget import OutOfBudget
from qcompile.cli.options import check_outputs_of, outputs_of, watched
from qcompile.cli.results import Style, result_lines
from qcompile.files import STANDARD_OUTPUT, write_output
from qcompile.language.diagnostics import InputError, Notice

if TYPE_CHECKING:
    from qcompile.results.result import Result

_EXIT_CODES = {"refuted": 1, "unknown": 3}
_COUNTED = re.compile(r"(\d+)/(\d+) ")  # A stage that starts so gets a bar.
Progress = Callable[[str], None]


@contextmanager
def _progress() -> Iterator[Progress | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, SpinnerColumn, Task, TextColumn, TimeElapsedColumn
    from rich.progress import Progress as Display

    class Bar(BarColumn):
        def render(self, task: Task) -> Any:
            return super().render(task) if task.total else ""

    columns = SpinnerColumn(), TimeElapsedColumn(), Bar(24), TextColumn("{task.description}", markup=False)
    with Display(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as display:
        task = display.add_task("reading the program", total=None)

        def show(stage: str) -> None:
            done, total = map(int, counted.groups()) if (counted := _COUNTED.match(stage)) else (0, 0)
            display.update(task, description=stage, total=total or None, completed=done)

        yield show


def answer(
    arguments: argparse.Namespace,
    ask: Callable[[Progress | None], Result],
    lines: Callable[[Any, Style], list[str]] = result_lines,
) -> int:
    """Files are written last, so that the answer is shown whatever becomes of them."""
    from qcompile.answers.details import stopped

    target = getattr(arguments, "certificate", None)
    tables = {name: path for name in ("plot", "csv") if (path := getattr(arguments, name, None)) is not None}
    check_outputs_of(arguments)
    # Where a file goes to standard output, the answer makes way for it.
    shown = sys.stderr if STANDARD_OUTPUT in outputs_of(arguments) else sys.stdout
    result: Any
    try:
        with _progress() as progress, watched(arguments):
            result = ask(progress)
    except (OutOfBudget, MemoryError) as error:
        result, lines, tables = stopped(error), result_lines, {}
    for warning in result.warnings:
        print(warning, file=sys.stderr)
    if arguments.json:
        text = json.dumps(result.to_dict() | {"warnings": [*arguments.warnings, *result.warnings]})
    else:
        text = "\n".join(lines(result, Style.of(arguments)))
    print(text, file=shown, flush=True)
    if target and (certificate := result.certificate):
        write_output(target, certificate)
    elif target:
        print(Notice(f"nothing was proved, so {target} was not written"), file=sys.stderr)
    try:
        if tables:
            result.write(**tables)
    except InputError as error:
        if not exit_code(result):
            raise
        print(Notice(error.message), file=sys.stderr)  # The lack of an answer is what matters.
    return exit_code(result)


def exit_code(result: Result) -> int:
    if result.details.get("interrupted"):
        return 128 + signal.SIGINT
    if result.status == "approximate" and result.details.get("status_if_rounded") == "refuted":
        return _EXIT_CODES["unknown"]
    return _EXIT_CODES.get(result.status, 0)
