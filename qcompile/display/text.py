"""Users' text and long numbers, made safe and short for a terminal or a spreadsheet."""

from __future__ import annotations

import codecs
import csv
import io
import sys
from collections.abc import Iterable, Sequence
from decimal import MIN_EMIN, ROUND_CEILING, Context, Decimal

Cell = str | int | float | None
_LABEL = 10
LONG = 60  # Characters, past which a number or a formula is hard to take in


def printable(text: str) -> str:
    """File names may hold terminal escapes, line breaks and bytes that are no text."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def elided(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 1].rstrip() + "…"


def rounded_up(error: float | Decimal) -> str:
    """Two digits of an error bound, which still bound the error. A `Decimal` may be too small for a float."""
    short = Context(prec=2, rounding=ROUND_CEILING, Emin=MIN_EMIN).create_decimal(str(error))
    return f"{short:e}" if 0 < short < sys.float_info.min else f"{float(short):.2g}"


def labelled(rows: Iterable[tuple[str, object]]) -> list[str]:
    """The lines under an answer. A row with no text is left out."""
    shown = [(label and f"{label}:", printable(str(text))) for label, text in rows if text]
    width = max([_LABEL, *(len(label) for label, _ in shown)])
    return [f"  {label:{width}} {text}" for label, text in shown]


def aligned(rows: Sequence[Sequence[str]], sides: str) -> list[str]:
    """`sides` has `<` or `>` for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    formats = [f"{side}{width}" for side, width in zip(sides, widths, strict=True)]
    return ["  ".join(map(format, row, formats)).rstrip() for row in rows]


def _inert(cell: Cell) -> Cell:
    """A spreadsheet would run a cell that starts like a formula."""
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def as_csv(names: Sequence[str], rows: Iterable[Sequence[Cell]]) -> bytes:
    data = io.BytesIO()
    writer = csv.writer(codecs.getwriter("utf-8")(data))
    writer.writerows([_inert(cell) for cell in row] for row in [names, *rows])
    return data.getvalue()
