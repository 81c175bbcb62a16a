"""What `solve` returns for a sweep."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from qcompile.display.outputs import html_image, html_table, write_outputs
from qcompile.display.text import Cell, rounded_up
from qcompile.language.diagnostics import InputError
from qcompile.readers.sweeps import Stop
from qcompile.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHORT = 24  # A longer exact number only crowds the decimal beside it.


@dataclass(frozen=True, slots=True, kw_only=True)
class Sweep(Result):
    """One answer for each value. `bound` is the formula in the parameter, where there is one."""

    _quantity: str = field(default="", repr=False)
    _rows: Sequence[tuple[Stop, Result]] = field(default=(), repr=False)

    @property
    def rows(self) -> list[dict[str, Any]]:
        return list(self.details["rows"])

    @property
    def _has_values(self) -> bool:
        return any(row.status != "unknown" for _, row in self._rows)

    def write(
        self, *, plot: str | os.PathLike[str] | None = None, csv: str | os.PathLike[str] | None = None
    ) -> None:
        """Write a plot as .svg, .png or .pdf, or the rows as a table."""
        names = (*self._curve_column, "value", "status", "error", "bound")
        rows: list[list[Cell]] = [
            [int(x) if (x := row["x"]).is_integer() and abs(x) < 2**53 else x, *(row[name] for name in names)]
            for row in (self.rows if self._has_values else ())
        ]
        write_outputs(plot, self._figure, csv, [self.details["sweep"], *names], rows)

    @property
    def _curve_column(self) -> list[str]:
        return ["decoder"] * any("decoder" in row for row in self.rows)

    def _numbers(self) -> dict[str, list[tuple[float, float, str]]]:
        """A curve for each decoder, or one with no name."""
        curves: dict[str, list[tuple[float, float, str]]] = {}
        for row in (row for row in self.rows if row["value"] is not None):
            curves.setdefault(row.get("decoder", ""), []).append((row["x"], row["value"], row["status"]))
        return curves

    def _figure(self) -> Figure:
        from qcompile.display.plots import sweep_figure

        if not self._numbers():
            hint = "fix the input with --at, and other parameters with --set"
            raise InputError("there is nothing to plot: no answer is a plain number", hint=hint)
        return sweep_figure(self.details["sweep"], f"expected {self._quantity}", self._numbers())

    def _table(self, *, brief: bool) -> Iterator[tuple[str, ...]]:
        """A heading, and for each row the setting, a decimal, the status and the exact answer."""
        yield self.details["sweep"], *(column := self._curve_column), self._quantity, "status", "bound"
        for (stop, row), named in zip(self._rows, self.rows, strict=True):
            decimal = "" if row.value is None else row._decimal(digits=8)
            status = row.status.value + (f" ± {rounded_up(row.error)}" if row.error else "")
            text = row.bound or row.reason or (f"at {row.witness}" if row.witness else "")
            if brief and row.bound:
                text = row._brief() if not decimal else text if len(text) <= _SHORT else "…"
            yield stop.text, *(named[key] for key in column), decimal, status, text

    def _repr_latex_(self) -> None:
        return None

    def _repr_html_(self) -> str:
        heading, *rows = self._table(brief=True)
        image = html_image(self._figure, f"{self._quantity} over {heading[0]}") if self._numbers() else ""
        return image + html_table(rows, heading) + (html_table([[self.reason]]) if self.reason else "")
