"""`qcompile distribution`."""

from __future__ import annotations

import argparse
import shutil
import sys
from typing import TYPE_CHECKING

import qcompile
from qcompile.cli.answers import answer
from qcompile.cli.options import (
    add_choices,
    add_decoder,
    add_given,
    add_limits,
    add_output,
    add_question,
    add_solver,
    add_tables,
    call,
)
from qcompile.cli.results import Style, closing_rows, first_line, policy_rows, rounding_rows
from qcompile.display.histogram import bar_chart, histogram
from qcompile.display.text import aligned, elided, labelled, printable
from qcompile.readers.expressions.text import counted

if TYPE_CHECKING:
    from qcompile.results.distribution import Distribution


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_question(parser)
    add_choices(parser)
    add_given(parser)
    add_decoder(parser)
    parser.add_argument("--tail", metavar="K", help="also find the probability of a value above K")
    add_tables(parser)
    add_solver(parser)
    add_output(parser)
    add_limits(parser)


def run(arguments: argparse.Namespace) -> int:
    return answer(
        arguments, lambda progress: call(qcompile.distribution, arguments, progress=progress), _lines
    )


def _lines(result: Distribution, style: Style) -> list[str]:
    rows = [
        ("status", result.bound and result.status.value),
        *rounding_rows(result, style),
        ("query", style.asked),
        ("for", result.details.get("inputs")),
        *result._rows(brief=style.brief),
        *policy_rows(result.details, style),
        *closing_rows(result, style),
    ]
    is_joint = result._is_joint and result.status != "unknown"
    lines = [
        counted(len(result.counts), "outcome") if is_joint else first_line(result, style),
        *labelled(rows),
    ]
    if not result.probabilities:
        return lines
    name = elided(printable(result._name), 24)
    columns, blocks = shutil.get_terminal_size().columns, "utf" in (sys.stdout.encoding or "").lower()
    if style.brief and result._labels:
        table = bar_chart(name, bars := result._likeliest(), columns, blocks=blocks)
        shown = dict(bars)
        rest = result._beyond + sum(
            p for s, (_, p) in zip(result._labels, result._points, strict=True) if s not in shown
        )
    elif style.brief:
        points = result._points[result._bulk.start : result._bulk.stop]
        table = histogram(name, points, columns, blocks=blocks)
        rest = result._beyond + sum(p for k, (_, p) in enumerate(result._points) if k not in result._bulk)
    else:
        cells = (
            (str(e.get("bits", e["value"])), f"{e['decimal']:.6g}", e["probability"])
            for e in result.probabilities
        )
        table, rest = aligned([(name, "decimal", "probability"), *cells], "><<"), result.details["unlisted"]
    return [*lines, "", *(f"  {line}" for line in table), *([f"  other values: {rest:.4g}"] if rest else [])]
