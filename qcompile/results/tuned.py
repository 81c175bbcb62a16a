"""What `tune` returns."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from qcompile.display.outputs import write_outputs
from qcompile.language.diagnostics import InputError
from qcompile.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Sample(NamedTuple):
    """An estimate of the worst case at one value of a free name."""

    x: float
    worst: float
    is_allowed: bool  # Whether the requirements are met
    is_chosen: bool


class Curve(NamedTuple):
    name: str
    quantity: str
    samples: Sequence[Sample]


@dataclass(frozen=True, slots=True, kw_only=True)
class Tuned(Result):
    """`bound` holds at `values`. No values do better than `at_least`, or `at_most` for a maximum."""

    _curve: Callable[[], Curve] | None = field(default=None, repr=False, compare=False)

    @property
    def values(self) -> dict[str, str] | None:
        """As `set` takes them. None where no values were found."""
        values = self.details.get("values")
        return None if values is None else dict(values)

    @property
    def at_least(self) -> str | None:
        return self.details.get("at_least")

    @property
    def at_most(self) -> str | None:
        return self.details.get("at_most")

    @property
    def _has_values(self) -> bool:
        return self.values is not None

    def write(
        self, *, plot: str | os.PathLike[str] | None = None, csv: str | os.PathLike[str] | None = None
    ) -> None:
        """Plot or list the worst case against the first free name, with the others at their best values."""
        if (plot, csv) == (None, None):
            return
        if not self._has_values:
            raise InputError("no values were found, so no plot or table was written")
        curve = self._curve() if self._curve else None
        if curve is None or not any(math.isfinite(sample.worst) for sample in curve.samples):
            raise InputError("there is nothing to plot: no worst case was found to be finite")

        def draw() -> Figure:
            from qcompile.display.plots import tuning_figure

            limit = self.at_least or self.at_most
            return tuning_figure(
                curve.name, curve.quantity, curve.samples, float(Fraction(limit)) if limit else None
            )

        rows = ((x, worst, str(is_allowed).lower()) for x, worst, is_allowed, _ in curve.samples)
        write_outputs(plot, draw, csv, [curve.name, "worst_case", "meets_requirements"], rows)

    def __str__(self) -> str:
        values = ", ".join(f"{name}={value}" for name, value in (self.values or {}).items())
        return Result.__str__(self) + (f" at {values}" if values else "")
