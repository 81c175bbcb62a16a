"""Plots and tables, into files and notebooks. Matplotlib is loaded only once a plot is drawn."""

from __future__ import annotations

import base64
import os
from collections.abc import Callable, Iterable, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from qcompile.display.text import Cell, as_csv
from qcompile.files import require_writable, write_output
from qcompile.language.diagnostics import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Output: TypeAlias = str | os.PathLike[str] | None
_FORMATS = ("svg", "png", "pdf")


def check_outputs(*, plot: Output, csv: Output) -> None:
    """Before the work, so that none is lost to a slip in a name."""
    require_writable(plot, csv)
    if plot is not None and _format_of(plot) not in _FORMATS:
        raise InputError(f"cannot tell the format of the plot {plot}", hint="end it in .svg, .png or .pdf")


def _format_of(path: str | os.PathLike[str]) -> str:
    return Path(path).suffix.lower()[1:]


def _image(draw: Callable[[], Figure], format_: str) -> bytes:
    from qcompile.display.figures import drawing, image_of

    with drawing():
        return image_of(draw(), format_)


def write_outputs(
    plot: Output,
    draw: Callable[[], Figure],
    csv: Output,
    names: Sequence[str],
    rows: Iterable[Sequence[Cell]],
) -> None:
    check_outputs(plot=plot, csv=csv)
    if csv is not None:
        if not (table := list(rows)):
            raise InputError(f"there is no result, so {csv} was not written")
        write_output(csv, as_csv(names, table))
    if plot is not None:
        write_output(plot, _image(draw, _format_of(plot)))


def html_image(draw: Callable[[], Figure], description: str) -> str:
    data = base64.b64encode(_image(draw, "svg")).decode()
    return f'<img src="data:image/svg+xml;base64,{data}" alt="{escape(description)}">'


def html_table(rows: Iterable[Sequence[str]], heading: Sequence[str] = ()) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        style = "text-align: left; white-space: pre; font-family: monospace"
        return "<tr>" + "".join(f'<{tag} style="{style}">{escape(cell)}</{tag}>' for cell in cells) + "</tr>"

    head = f"<thead>{line(heading, 'th')}</thead>" if heading else ""
    return f"<table>{head}<tbody>{''.join(line(row, 'td') for row in rows)}</tbody></table>"
