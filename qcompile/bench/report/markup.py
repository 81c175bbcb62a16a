"""Pieces of HTML. All outside text passes through `text`."""

import html
from collections.abc import Iterable, Iterator, Sequence

from qcompile.bench.report.tables import Table, shown
from qcompile.display.text import printable


def text(value: object) -> str:
    return html.escape(printable(str(value)))


def table_of(
    name: str, headings: Sequence[str], textual: Sequence[bool], rows: Iterable[str]
) -> Iterator[str]:
    yield f'<div class="scroll"><table id="{name}"><thead><tr>'
    for heading, left in zip(headings, textual, strict=True):
        yield f'<th scope="col"{_left(left)}><button>{text(heading)}</button></th>'
    yield "</tr></thead><tbody>"
    yield from rows
    yield "</tbody></table></div>"


def _left(textual: bool) -> str:
    return ' class="text"' if textual else ""


def records(name: str, table: Table) -> Iterator[str]:
    rows = (
        "<tr>"
        + "".join(f"<td{_left(isinstance(cell, str))}>{text(shown(cell))}</td>" for cell in row)
        + "</tr>"
        for row in table.rows
    )
    return table_of(name, table.headings, table.textual, rows)
