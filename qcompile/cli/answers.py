"""Runs a query under its limits, and prints the result for people or as JSON."""

from __future__ import annotations

import argparse
import json
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qcompile.budget import OutOfBudget
from qcompile.cli.options import watched
from qcompile.files import write_atomically
from qcompile.language.diagnostics import InputError, Notice

if TYPE_CHECKING:
    from qcompile.api.result import Result

_EXIT_CODES = {"refuted": 1, "unknown": 3}
_MOST_INVARIANTS = 6
_SHORT_NUMBER = 12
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
    print(json.dumps(result.to_dict()) if arguments.json else "\n".join(_lines(result)), flush=True)
    if target and (certificate := result.certificate):
        write_atomically(Path(target), certificate)
    elif target:
        print(Notice(f"nothing was proved, so {target} was not written"), file=sys.stderr)
    return exit_code(result)


def exit_code(result: Result) -> int:
    if result.status == "approximate" and result.details.get("status_if_rounded") == "refuted":
        return _EXIT_CODES["unknown"]
    return _EXIT_CODES.get(result.status, 0)


def _lines(result: Result) -> Iterator[str]:
    details, status = result.details, result.status.value
    if result.bound is None:
        yield status
    else:
        is_plain = result.value is None or (len(result.bound) <= _SHORT_NUMBER and "(" not in result.bound)
        yield result.bound if is_plain else f"{result.bound}  ≈ {result.value:.12g}"
    rows: list[tuple[str, Any]] = [("status", result.bound and status)]
    if "rounded" in details and result.bound is None:
        rows.append(("finding", f"{details['status_if_rounded']}, but only for the rounded program"))
    rows += [("query", _spelled(details.get("query", {})))]
    if result.witness is not None:
        rows.append(("witness", f"--at {shlex.quote(result.witness)}" if result.witness else "all zeros"))
    else:
        rows.append(("for", details.get("inputs")))
    rows += [("at most", details.get("at_most")), ("at least", details.get("at_least"))]
    rows += [
        ("rounded", f"{r['angle']} at {r['place']}, by at most {r['error']:.2g}")
        for r in details.get("rounded", ())
    ]
    invariants = details.get("invariants", ())
    for entry in invariants[:_MOST_INVARIANTS]:
        label = "invariant" if entry["role"] == "upper" else entry["role"]
        rows.append(
            (
                label,
                f"{entry['loop']}: {entry['invariant']}"
                + (f"  (for {entry['of']})" if "of" in entry else ""),
            )
        )
    rows += [("", "… and more, in the certificate")] if len(invariants) > _MOST_INVARIANTS else []
    rows += _simulation_rows(details)
    rows += [
        ("reason", result.reason),
        ("try", result.hint),
        ("solver", result.solver),
        ("checked", ", ".join(result.checked)),
    ]
    yield from (f"  {label + ':' if label else '':11}{text}" for label, text in rows if text)


def _spelled(query: dict[str, str | bool]) -> str:
    return " ".join(
        f"--{name}" + ("" if value is True else f" {shlex.quote(str(value))}")
        for name, value in query.items()
    )


def _simulation_rows(details: Any) -> Iterator[tuple[str, Any]]:
    if "distribution" in details:
        yield "sum so far", details.get("sum_so_far")
        yield "steps", f"{details['steps']}, with probability {details['running']} still running"
        for outcome in details["distribution"]:
            store = ", ".join(f"{name}={value}" for name, value in outcome["store"].items())
            yield "ends", "  ".join(filter(None, [f"{outcome['probability']}:", store, outcome["state"]]))
        if (more := details["terminal_states"] - len(details["distribution"])) > 0:
            yield "", f"… and {more} more; see --outcomes"
