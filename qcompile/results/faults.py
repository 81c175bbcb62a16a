"""What `faults` returns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from qcompile.display.outputs import html_table
from qcompile.display.text import printable
from qcompile.results.result import Result

HEADING = ("line", "channel", "use", "fault")


@dataclass(frozen=True, slots=True, kw_only=True)
class Faults(Result):
    """A result whose `bound` is the leading term. docs/faults.md describes it."""

    @property
    def order(self) -> int | None:
        """The fewest faults that cause a failure; None if none do, or the status is `unknown`."""
        return self.details.get("order")

    @property
    def example(self) -> list[dict[str, Any]] | None:
        """One such set, as rows with `line`, `qubits`, `error`, `channel`, `targets` and `use`."""
        return self.details.get("example")

    def _table(self) -> Iterator[tuple[str, ...]]:
        for row in self.example or ():
            line = f"{row['file']}:{row['line']}" if "file" in row else row["line"]
            channel = " ".join([row["channel"], ", ".join(row["targets"])])
            paulis = ", ".join(map("{} on {}".format, row["error"], row["qubits"]))
            cells = line, channel, row["use"], paulis if row["error"].isupper() else row["error"]
            yield tuple(printable(str(cell)) for cell in cells)

    def _repr_latex_(self) -> None:
        return None

    def _repr_html_(self) -> str:
        rows = [
            ("order", self.order),
            ("term", self._brief()),
            ("status", self.status),
            ("reason", self.reason),
        ]
        table = html_table(self._table(), HEADING) if self.example else ""
        return html_table((label, str(text)) for label, text in rows if text is not None) + table
