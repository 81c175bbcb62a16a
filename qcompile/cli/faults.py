"""`qcompile faults`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import qcompile
from qcompile.cli.answers import answer
from qcompile.cli.options import (
    add_certificate,
    add_file,
    add_given,
    add_limits,
    add_output,
    add_reading,
    add_solver,
    call,
)
from qcompile.cli.results import Style, result_lines
from qcompile.display.text import aligned, labelled
from qcompile.results.faults import HEADING

if TYPE_CHECKING:
    from qcompile.results.faults import Faults


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file(parser)
    parser.add_argument("--post", metavar="E", help='what a failure is, such as "[fail]"')
    add_given(parser)
    parser.add_argument("--at", metavar="STATE", help='the input, such as "q=|+>"; by default all zeros')
    add_reading(parser)
    add_solver(parser)
    add_certificate(parser)
    add_output(parser)
    add_limits(parser)


def run(arguments: argparse.Namespace) -> int:
    return answer(arguments, lambda progress: call(qcompile.faults, arguments, progress=progress), lines_of)


def lines_of(result: Faults, style: Style) -> list[str]:
    term, *rows = lines = result_lines(result, style)
    if result.bound is None:
        return lines
    if result.order is None:
        return ["no faults cause it", *rows]
    table = ["", *aligned([HEADING, *result._table()], "><><")] if result.example else []
    return [f"order {result.order}", *labelled([("term", term)]), *rows, *table]
