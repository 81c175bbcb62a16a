"""`qcompile report`: rebuild a report, or compare runs."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

from qcompile.bench.report.data import Results, load
from qcompile.bench.report.write import summary_record, summary_text, write_report
from qcompile.bench.results import folder_of
from qcompile.bench.terminal import warn
from qcompile.display.text import printable
from qcompile.language.diagnostics import Notice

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
        help="where to write (default: DIR, or ./comparison for several)",
    )
    add_report_options(parser)


def loaded(folders: Sequence[Path]) -> Results:
    results = load(folders)
    for note in results.notes:
        warn(Notice(printable(note)))
    return results


def publish(folders: Sequence[Path], out: Path, arguments: argparse.Namespace, **extra: int) -> int:
    """Write the report, print its summary, and return the exit code."""
    results = loaded(folders)
    write_report(results, out, arguments.figures)
    print(json.dumps(summary_record(results, out) | extra) if arguments.json else summary_text(results, out))
    return FLAGGED if results.wrong() or results.disputed() else 0


def run(arguments: argparse.Namespace) -> int:
    folders = [folder_of(path) for path in arguments.folders]
    return publish(
        folders, arguments.out or (folders[0] if len(folders) == 1 else Path("comparison")), arguments
    )
