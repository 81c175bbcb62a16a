"""`qcompile check`."""

import argparse
from importlib import import_module
from pathlib import Path
from typing import Any

import qcompile
from qcompile.budget import SECONDS
from qcompile.cli.answers import answer
from qcompile.cli.options import add_limits, add_output, add_reading, reading_of
from qcompile.cli.results import Style, result_lines


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="CERTIFICATE", help="a file written by --certificate")
    own = parser.add_argument_group("your own program")
    own.add_argument("--program", type=Path, metavar="FILE", help="reject a proof about any other program")
    add_reading(own)
    add_output(parser)
    add_limits(parser, 10 * SECONDS)


def _lines(result: Any, style: Style) -> list[str]:
    """The answer of another command is printed as that command prints it."""
    if command := result.details.get("command", "tune" if "free" in result.details else None):
        lines: list[str] = import_module(f"qcompile.cli.{command}").lines_of(result, style)
        return lines
    return result_lines(result, style)


def run(arguments: argparse.Namespace) -> int:
    options = {name: getattr(arguments, name) for name in ("program", "timeout", "memory")}
    keywords = options | reading_of(arguments)
    code = answer(arguments, lambda _: qcompile.check(Path(arguments.file), **keywords), _lines)
    # A sound refutation is a certificate that holds.
    return 0 if code == 1 else code
