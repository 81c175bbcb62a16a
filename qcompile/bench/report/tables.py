"""Tables as CSV and plain text. Whatever a cell holds stays text."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, fields

from qcompile.bench.report.data import Results
from qcompile.bench.report.regressions import Change, Difference
from qcompile.bench.report.scores import Score, Spread
from qcompile.bench.results import Row
from qcompile.display.text import Cell, aligned, as_csv, printable

_HEADINGS = {
    "wall": "wall (s)",
    "cpu": "CPU (s)",
    "par2": "PAR-2 (s)",
    "both": "solved in both",
    "wall_before": "time before (s)",
    "wall_after": "time after (s)",
    "answer_before": "before",
    "answer_after": "after",
    "time_before": "time before (s)",
    "time_after": "time after (s)",
    "checks": "check-sats",
    "least_solved": "solved, least",
    "most_solved": "most",
    "least_par2": "PAR-2, least (s)",
    "most_par2": "most (s)",
    "ratio": "slowest/fastest",
}


@dataclass(frozen=True)
class Table:
    names: list[str]
    rows: list[tuple[Cell, ...]]

    @classmethod
    def of(cls, records: Sequence[Score | Change | Difference | Spread]) -> "Table":
        return cls([field.name for field in fields(records[0])], [astuple(record) for record in records])

    @property
    def headings(self) -> list[str]:
        return [_HEADINGS.get(name, name) for name in self.names]

    @property
    def textual(self) -> list[bool]:
        return [isinstance(cell, str) for cell in self.rows[0]]

    def only(self, *names: str) -> "Table":
        places = [self.names.index(name) for name in names if name in self.names]
        return Table(
            [self.names[place] for place in places],
            [tuple(row[place] for place in places) for row in self.rows],
        )

    def text(self) -> str:
        lines = [self.headings, *([shown(cell) for cell in row] for row in self.rows)]
        return "\n".join(aligned(lines, "".join("<" if left else ">" for left in self.textual)))

    def csv(self) -> bytes:
        return as_csv(self.names, self.rows)


def shown(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.3f}" if cell < 10 else f"{cell:.1f}"
    return "" if cell is None else printable(str(cell))


def results_csv(results: Results) -> bytes:
    names = [field.name for field in fields(Row)]
    # The columns of format 1 keep their places.
    early, late = names[: names.index("key")], names[names.index("key") + 1 : names.index("format")]

    def rows() -> Iterator[list[Cell]]:
        for instance in results.instances:
            for who, repeats in instance.runs.items():
                for row in repeats:
                    first, last = ([getattr(row, name) for name in part] for part in (early, late))
                    yield [*first, int(row.wrong), int(instance.disputed), who.run, *last]

    return as_csv([*early, "wrong", "disagreement", "run", *late], rows())


def score_table(results: Results, scores: Sequence[Score]) -> Table:
    """With a column for `check-sat` commands only if some file has several."""
    table = Table.of(scores)
    is_incremental = any(instance.facts.checks > 1 for instance in results.instances)
    return table.only(*(name for name in table.names if is_incremental or name != "checks"))
