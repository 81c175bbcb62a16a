"""What `distribution` returns."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from heapq import nlargest
from itertools import chain, repeat
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from qcompile.display.histogram import Point
from qcompile.display.outputs import html_image, html_table, write_outputs
from qcompile.display.text import LONG
from qcompile.language.diagnostics import InputError
from qcompile.language.digits import number_text
from qcompile.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LEVELS = {text: Fraction(text) for text in ("0.5", "0.9", "0.99", "0.999")}
_LARGEST = 10**300  # That can be plotted
_MOST_STRINGS = 32
_PLAIN = 12  # A number no longer than this needs no decimal beside it.


def percent(level: str) -> str:
    return f"{float(100 * LEVELS[level]):g}%"


@dataclass(frozen=True, slots=True, kw_only=True)
class Distribution(Result):
    """A result whose `bound` is the mean. docs/distributions.md describes the figures."""

    _name: str = field(default="", repr=False)
    _points: Sequence[Point] = field(default=(), repr=False)
    _bulk: range = field(default=range(0), repr=False)  # The points that hold nearly all the probability
    _beyond: float = field(default=0, repr=False)  # The probability of a value past the last point
    _short: Mapping[str, str] = field(default_factory=dict, repr=False)  # The figures as decimals
    _margins: Mapping[str, str] = field(default_factory=dict, repr=False)  # Their errors, however small
    _log_tails: Sequence[float] = field(default=(), repr=False)  # log10 P(value > k), at each point
    _labels: Sequence[str] = field(default=(), repr=False)  # For registers, each point as bit strings

    @property
    def mean(self) -> str | None:
        return self.details.get("mean")

    @property
    def variance(self) -> str | None:
        return self.details.get("variance")

    @property
    def tail(self) -> str | None:
        return self.details.get("tail")

    @property
    def never_ends(self) -> str | None:
        return self.details.get("never_ends")

    @property
    def quantiles(self) -> dict[str, int | str | None]:
        return dict(self.details.get("quantiles", {}))

    @property
    def probabilities(self) -> list[dict[str, Any]]:
        return list(self.details.get("probabilities", ()))

    @property
    def counts(self) -> dict[str, float]:
        """For registers: the probability of each bit string, under the keys of Qiskit's counts."""
        return dict(self.details.get("counts", {}))

    @property
    def _is_joint(self) -> bool:
        """Then the mean and the quantiles are of a number that nobody asked about."""
        return len(self.details.get("registers", ())) > 1

    def _likeliest(self) -> list[tuple[str, float]]:
        """Bit strings with their probabilities, in order: as many as can be drawn."""
        pairs = zip(self._labels, (chance for _, chance in self._points), strict=True)
        return sorted(nlargest(_MOST_STRINGS, pairs, key=itemgetter(1)))

    @property
    def _has_values(self) -> bool:
        return bool(self._points)

    def write(
        self, *, plot: str | os.PathLike[str] | None = None, csv: str | os.PathLike[str] | None = None
    ) -> None:
        """Write a plot as .svg, .png or .pdf, or the probabilities as a table."""
        exactly = chain((entry["probability"] for entry in self.probabilities), repeat(None))
        values = (
            value if isinstance(value, int) and abs(value) < 2**63 else number_text(value)
            for value, _ in self._points
        )
        columns = [values, (chance for _, chance in self._points), exactly, *filter(None, [self._labels])]
        names = [self._name, "probability", "exactly", "bits"][: len(columns)]
        write_outputs(plot, self._figure, csv, names, zip(*columns, strict=False))

    def _figure(self) -> Figure:
        from qcompile.display.plots import Spread, distribution_figure

        if not self._points:
            raise InputError("there is nothing to plot: no value was found that a run can have")
        if self._labels:
            from qcompile.display.counts import counts_figure

            return counts_figure(self._name, self._likeliest())
        if self._points[0][0] < -_LARGEST or self._points[-1][0] > _LARGEST:
            raise InputError("the values are too large to plot")
        finite = {level: k for level, k in self.quantiles.items() if k not in (None, "infinite")}
        quantiles = {percent(level): float(Fraction(k or 0)) for level, k in finite.items()}
        asked = self.details["threshold"]
        threshold = None if asked is None or abs(Fraction(asked)) > _LARGEST else float(Fraction(asked))
        spread = Spread(
            self._name, self._points, self._bulk, self._log_tails, self.value, quantiles, threshold
        )
        return distribution_figure(spread)

    def _rows(self, *, brief: bool) -> Iterator[tuple[str, str | None]]:
        if "mean" not in self.details:
            return
        if not self._is_joint:
            yield "mean", self._shown("mean", brief=brief)
            yield "variance", self._shown("variance", brief=brief)
        if self.details["threshold"] is not None:
            yield "tail", f"P({self._name} > {self.details['threshold']}): {self._shown('tail', brief=brief)}"
        quantiles = (f"{percent(q)}: {'?' if k is None else k}" for q, k in self.quantiles.items())
        yield "quantiles", None if self._is_joint else ", ".join(quantiles)
        yield "never ends", self._shown("never_ends", brief=brief)

    def _shown(self, name: str, *, brief: bool) -> str:
        text: str | None = self.details[name]
        if text is None or name not in self._short:
            return text or "not found"
        if (self.details.get("errors") or {}).get(name):
            return f"{text} ± {self._margins[name]}"
        if brief and len(text) > LONG:
            return f"≈ {self._short[name]}"
        return text if len(text) <= _PLAIN and text.isdecimal() else f"{text}  ≈ {self._short[name]}"

    def _repr_latex_(self) -> None:
        return None

    def _repr_html_(self) -> str:
        rows = [("status", self.status.value), *self._rows(brief=True), ("reason", self.reason)]
        table = html_table((label, text) for label, text in rows if text)
        return table + (html_image(self._figure, f"the distribution of {self._name}") if self._points else "")
