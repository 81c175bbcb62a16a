"""`qcompile solve`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import qcompile
from qcompile.cli.answers import Progress, answer
from qcompile.cli.options import (
    add_choices,
    add_decoder,
    add_given,
    add_limits,
    add_output,
    add_question,
    add_search,
    add_tables,
    call,
    natural,
)
from qcompile.cli.results import Style, closing_rows, result_lines
from qcompile.display.text import aligned, labelled, printable
from qcompile.language.diagnostics import InputError

if TYPE_CHECKING:
    from qcompile.results.result import Result
    from qcompile.results.sweep import Sweep


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_question(parser)
    add_choices(parser)
    add_given(parser)
    add_decoder(parser)
    add_search(parser)
    group = parser.add_argument_group("a table of answers")
    group.add_argument("--sweep", metavar="NAME=A..B", help='"p=1e-4..1e-2", "N=1..8" or "N=1,2,4"')
    group.add_argument(
        "--points", type=natural, metavar="N", help="in each range (21, or every whole number)"
    )
    add_tables(group)
    add_output(parser)
    add_limits(parser)


def run(arguments: argparse.Namespace) -> int:
    options = {}
    if arguments.sweep is None:
        options = {"plot": arguments.plot, "csv": arguments.csv}  # For `solve` to refuse
    elif arguments.certificate is not None:
        raise InputError("a certificate holds one answer, and so no --sweep")

    def ask(progress: Progress | None) -> Result:
        return call(qcompile.solve, arguments, progress=progress, **options)

    return answer(arguments, ask, result_lines if arguments.sweep is None else _sweep_lines)


def _sweep_lines(result: Sweep, style: Style) -> list[str]:
    cells = [tuple(map(printable, row)) for row in result._table(brief=style.brief)]
    table = aligned(cells, "<" * len(cells[0]))
    rows = [
        ("query", style.asked),
        ("formula", result.bound and (result._brief() if style.brief else result.bound)),
        ("except", result.excluded and f"where {result.excluded} = 0"),
        ("for", result.details.get("inputs")),
        *closing_rows(result, style),
    ]
    return [*table, *labelled(rows)]
