"""Tables as CSV, LaTeX and plain text. Whatever a cell holds stays text."""

import codecs
import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass, fields

from qcompile.bench.progress import printable
from qcompile.bench.report.data import Results
from qcompile.bench.report.scores import Change, Score
from qcompile.bench.results import Row

Cell = str | int | float | None
_HEADINGS = {
    "wall": "wall (s)",
    "cpu": "CPU (s)",
    "par2": "PAR-2 (s)",
    "both": "solved in both",
    "wall_before": "wall before (s)",
    "wall_after": "wall after (s)",
}
_LATEX = str.maketrans(
    {c: "\\" + c for c in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}
)


@dataclass(frozen=True)
class Table:
    names: list[str]
    rows: list[tuple[Cell, ...]]

    @classmethod
    def of(cls, records: Sequence[Score] | Sequence[Change]) -> "Table":
        return cls([field.name for field in fields(records[0])], [astuple(record) for record in records])

    @property
    def headings(self) -> list[str]:
        return [_HEADINGS.get(name, name) for name in self.names]

    @property
    def textual(self) -> list[bool]:
        return [isinstance(cell, str) for cell in self.rows[0]]

    def only(self, *names: str) -> "Table":
        places = [self.names.index(name) for name in names]
        return Table(list(names), [tuple(row[place] for place in places) for row in self.rows])

    def text(self) -> str:
        lines = [self.headings, *([shown(cell) for cell in row] for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        formats = [f"{'<' if left else '>'}{width}" for left, width in zip(self.textual, widths, strict=True)]
        return "\n".join("  ".join(map(format, line, formats)) for line in lines)

    def latex(self) -> str:
        """A tabular that needs no package."""

        def line(cells: Sequence[Cell]) -> str:
            return " & ".join(shown(cell).translate(_LATEX) for cell in cells) + r" \\"

        columns = "".join("l" if left else "r" for left in self.textual)
        body = [r"\hline", line(self.headings), r"\hline", *map(line, self.rows), r"\hline"]
        return "\n".join([rf"\begin{{tabular}}{{{columns}}}", *body, r"\end{tabular}", ""])

    def csv(self) -> bytes:
        return _csv(self.names, self.rows)


def shown(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.3f}" if cell < 10 else f"{cell:.1f}"
    return "" if cell is None else printable(str(cell))


def _inert(cell: Cell) -> Cell:
    """A spreadsheet would run a cell that starts like a formula."""
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _csv(names: Sequence[str], rows: Iterable[Sequence[Cell]]) -> bytes:
    data = io.BytesIO()
    writer = csv.writer(codecs.getwriter("utf-8")(data))
    writer.writerow(names)
    writer.writerows([_inert(cell) for cell in row] for row in rows)
    return data.getvalue()


def results_csv(results: Results) -> bytes:
    names = [field.name for field in fields(Row) if field.name != "key"]

    def rows() -> Iterator[list[Cell]]:
        for instance in results.instances:
            for who, row in instance.rows.items():
                yield [
                    *(getattr(row, name) for name in names),
                    int(row.wrong),
                    int(instance.disputed),
                    who.run,
                ]

    return _csv([*names, "wrong", "disagreement", "run"], rows())
