"""`qcompile profile`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import qcompile
from qcompile.cli.answers import answer
from qcompile.cli.options import add_choices, add_cost, add_file, add_limits, add_output, add_solver, call
from qcompile.cli.results import Style, result_lines
from qcompile.display.text import aligned

if TYPE_CHECKING:
    from qcompile.results.profile import Profile


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file(parser)
    add_cost(parser)
    add_choices(parser)
    add_solver(parser)
    add_output(parser)
    add_limits(parser)


def run(arguments: argparse.Namespace) -> int:
    return answer(arguments, lambda progress: call(qcompile.profile, arguments, progress=progress), _lines)


def _lines(result: Profile, style: Style) -> list[str]:
    lines = result_lines(result, style)
    if result._source:
        lines += ["", *aligned([("cost", "share", "line", ""), *result._listing(brief=style.brief)], ">>><")]
    if result.procedures:
        lines += ["", *aligned([("cost", "share", "inside"), *result._summary(brief=style.brief)], ">><")]
    return lines
