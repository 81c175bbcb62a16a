"""What `profile` returns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from qcompile.display.outputs import html_table
from qcompile.display.text import printable
from qcompile.kernel.check.certificate import Status
from qcompile.results.result import Result

_SHORT = 20  # A longer cost would push the source off the screen.


@dataclass(frozen=True, slots=True, kw_only=True)
class Profile(Result):
    """A result whose `bound` is the total. docs/distributions.md describes the shares."""

    _COLUMNS: ClassVar = ("cost", "inside")
    _source: Sequence[str] = field(default=(), repr=False)
    _lines: Mapping[str, Result] = field(default_factory=dict, repr=False)
    _procedures: Mapping[str, Result] = field(default_factory=dict, repr=False)

    @property
    def lines(self) -> dict[str, str | None]:
        return dict(self.details.get("lines", {}))

    @property
    def procedures(self) -> dict[str, str | None]:
        return dict(self.details.get("procedures", {}))

    @property
    def channels(self) -> dict[str, str | None]:
        """Of an error budget: the lines, summed by kind of channel."""
        return dict(self.details.get("channels", {}))

    @property
    def _whole(self) -> float | None:
        return self.value

    def _listing(self, *, brief: bool) -> Iterator[tuple[str, str, str, str]]:
        """The cost, its share of the total, the line's number, and its text."""
        numbered = {str(number): text for number, text in enumerate(self._source, 1)}
        for place, text in (numbered | dict.fromkeys(sorted(self._lines.keys() - numbered), "")).items():
            cells = self._cells(self._lines[place], brief=brief) if place in self._lines else ("", "")
            yield *cells, printable(place), printable(text.expandtabs(4).rstrip())

    def _summary(self, *, brief: bool) -> Iterator[tuple[str, str, str]]:
        ranked = sorted(self._procedures.items(), key=lambda item: -(item[1].value or 0))
        return ((*self._cells(part, brief=brief), name) for name, part in ranked)

    def _cells(self, part: Result, *, brief: bool) -> tuple[str, str]:
        text = part.bound or part.status.value
        if brief and len(text) > _SHORT and (part.value is not None or len(text) > 2 * _SHORT):
            text = f"≈ {part._decimal(digits=6)}"
        share = f"{part.value / self._whole:.1%}" if part.value is not None and self._whole else ""
        return "≤ " * (part.status is Status.UPPER_BOUND) + text, share

    def _repr_latex_(self) -> None:
        return None

    def _repr_html_(self) -> str:
        rows = [("total", self._brief()), ("status", self.status.value), ("reason", self.reason)]
        tables = [html_table((label, text) for label, text in rows if text)]
        tables += (
            [html_table(self._listing(brief=True), (self._COLUMNS[0], "share", "line", ""))]
            if self._source
            else []
        )
        if self._procedures:
            tables.append(
                html_table(self._summary(brief=True), (self._COLUMNS[0], "share", self._COLUMNS[1]))
            )
        return "".join(tables)
