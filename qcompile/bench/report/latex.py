"""Tables as LaTeX that needs no package, and fits the text of an `article` page."""

from collections.abc import Sequence

from qcompile.bench.report.tables import Table, shown
from qcompile.display.text import Cell, elided

_MOST_ROWS = 10  # A name may take three lines, and a tabular cannot break across pages.
_MOST_NAME_LENGTH = 48
_MOST_TITLE_LENGTH = 64
_ONE_LINE_NAME_LENGTH = 14
_ESCAPES = str.maketrans(
    {c: "\\" + c for c in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}
)


def _escaped(text: str, between: str = "") -> str:
    """pdfLaTeX stops at most characters beyond Latin-1."""
    known = (
        c if c.isascii() or ("À" <= c <= "ÿ" and c not in "ÐðÞþ") else "?" for c in text.replace("…", "...")
    )
    return between.join(c.translate(_ESCAPES) for c in known)


def _cell(cell: Cell) -> str:
    """A long name may break anywhere."""
    if isinstance(cell, float) and cell >= 1000:
        return f"{cell:.0f}"
    text = elided(shown(cell), _MOST_NAME_LENGTH)
    return _escaped(text, r"\hspace{0pt}" if len(text) > _ONE_LINE_NAME_LENGTH else "")


def _line(cells: Sequence[Cell]) -> str:
    return " & ".join(map(_cell, cells)) + r" \\"


def latex(table: Table, title: str = "") -> str:
    is_long = any(len(shown(cell)) > _ONE_LINE_NAME_LENGTH for row in table.rows for cell in row)
    name_column = r"p{0.24\linewidth}" if is_long else "l"
    columns = "".join(name_column if left else "r" for left in table.textual)
    title = _escaped(elided(shown(title), _MOST_TITLE_LENGTH))
    heading = [rf"\multicolumn{{{len(table.names)}}}{{l}}{{\textbf{{{title}}}}} \\"] * bool(title)
    heading += [r"\hline", _line(table.headings), r"\hline"]
    blocks = [
        [
            r"{\footnotesize\setlength{\tabcolsep}{3pt}\noindent",
            rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}",
            *heading,
            *map(_line, table.rows[start : start + _MOST_ROWS]),
            r"\hline",
            r"\end{tabular}\par\medskip}",
        ]
        for start in range(0, len(table.rows), _MOST_ROWS)
    ]
    return "".join(f"{line}\n" for block in blocks for line in block)
