"""`qcompile report`: rebuild a report, or compare runs."""

import argparse
import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from qcompile.bench.report.data import SLOWDOWN, Results, against_first, load
from qcompile.bench.report.write import status_of, summary_record, summary_text, write_report
from qcompile.bench.results import folder_of
from qcompile.bench.terminal import warn
from qcompile.cli.options import real
from qcompile.display.text import printable
from qcompile.language.diagnostics import InputError, Notice

FLAGGED = 1


def add_report_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--figures",
        choices=("svg", "pdf"),
        default="svg",
        help="pdf writes each figure as PDF as well as SVG",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folders", nargs="+", type=Path, metavar="DIR", help="folders that bench wrote")
    parser.add_argument(
        "-o",
        "--out",
        type=Path,
        metavar="DIR",
        help="where to write (default: DIR, or ./comparison to compare)",
    )
    parser.add_argument(
        "--baseline",
        type=Path,
        metavar="OLD",
        help="an earlier run: list the files lost, gained and much slower, and exit 1 on a loss",
    )
    parser.add_argument(
        "--factor",
        type=real,
        default=SLOWDOWN,
        metavar="K",
        help="much slower means K times as long (default: %(default)g)",
    )
    add_report_options(parser)


def loaded(folders: Sequence[Path], baseline: Path | None = None) -> Results:
    results = against_first(load([baseline, *folders])) if baseline else load(folders)
    for note in results.notes:
        warn(Notice(printable(note)))
    return results


def publish(results: Results, out: Path, arguments: argparse.Namespace, **extra: int) -> int:
    """Write the report, print its summary, and return the exit code."""
    write_report(results, out, arguments.figures)
    print(json.dumps(summary_record(results, out) | extra) if arguments.json else summary_text(results, out))
    return 0 if status_of(results) == "ok" else FLAGGED


def run(arguments: argparse.Namespace) -> int:
    if not arguments.factor > 1:
        raise InputError(f"a factor of {arguments.factor:g} is no slowdown", hint="give a number above 1")
    results = replace(loaded(arguments.folders, arguments.baseline), slowdown=arguments.factor)
    home = folder_of(arguments.folders[0]) if len(results.sources) == 1 else Path("comparison")
    return publish(results, arguments.out or home, arguments)
