"""`qcompile tune`."""

from __future__ import annotations

import argparse
from fractions import Fraction
from typing import TYPE_CHECKING

import qcompile
from qcompile.cli.answers import answer
from qcompile.cli.options import (
    add_given,
    add_limits,
    add_output,
    add_question,
    add_search,
    add_tables,
    call,
    real,
)
from qcompile.cli.results import Row, Style, closing_rows, spelled, subject_rows
from qcompile.display.text import labelled

if TYPE_CHECKING:
    from qcompile.results.tuned import Tuned


def add_free(parser: argparse._ActionsContainer, *, required: bool) -> None:
    add = parser.add_argument
    free = "parameters to find, as in p,theta; or a constant, as in N=1..8"
    add("--free", action="append", required=required, metavar="NAMES", help=free)
    add("--require", action="append", metavar="R", help='a bound on another mean: "[good] >= 9/10"')


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_question(parser)
    add_given(parser)
    group = parser.add_argument_group("what to find")
    add_free(group, required=True)
    group.add_argument("--maximize", action="store_true", help="make the worst case greatest, not least")
    group.add_argument("--claim", metavar="CLAIM", help='any values under which it holds, such as "<= 135"')
    group.add_argument("--gap", type=real, metavar="G", help="the share by which others may be better (1e-3)")
    add_search(parser)
    add_tables(parser.add_argument_group("the worst case against the first free name"))
    add_output(parser)
    add_limits(parser)


def run(arguments: argparse.Namespace) -> int:
    return answer(arguments, lambda progress: call(qcompile.tune, arguments, progress=progress), lines_of)


def lines_of(result: Tuned, style: Style) -> list[str]:
    details = result.details
    values = ", ".join(f"{name}={value}" for name, value in (result.values or {}).items())
    asked = [spelled({key: text}) for key in ("free", "require") for text in details.get(key, ())]
    query = spelled(details["query"]) if "query" in details else style.asked
    rows: list[Row] = [
        ("status", values and result.status.value),
        ("bound", result.bound and f"{_number(result.bound, style)}, in the worst case at these values"),
        ("at least", result.at_least and f"{_number(result.at_least, style)}, at any values"),
        ("at most", result.at_most and f"{_number(result.at_most, style)}, at any values"),
        ("query", query and " ".join([query, *asked, *["--maximize"] * details.get("maximize", False)])),
        *subject_rows(details),
        ("for", details.get("inputs")),
        ("worst at", details.get("worst_at")),
        ("except", result.excluded and f"where {result.excluded} = 0"),
        *closing_rows(result, style),
    ]
    return [values or result.status.value, *labelled(rows)]


def _number(text: str, style: Style) -> str:
    """A short decimal stands for itself."""
    value = Fraction(text)
    if Fraction(decimal := f"{float(value):.12g}") == value:
        return decimal
    return f"≈ {decimal}" if style.brief and len(text) > 2 * len(decimal) else f"{text} ≈ {decimal}"
