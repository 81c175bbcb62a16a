"""What `profile` returns for a post."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from qcompile.display.outputs import html_image, write_outputs
from qcompile.language.diagnostics import InputError
from qcompile.results.profile import Profile
from qcompile.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from qcompile.extensions.passes.scaled import Origin


@dataclass(frozen=True, slots=True, kw_only=True)
class Budget(Profile):
    """A profile whose lines are derivatives of the value. docs/faults.md describes them."""

    _COLUMNS: ClassVar = ("slope", "channel")
    _origins: Mapping[Origin, Result] = field(default_factory=dict, repr=False)

    @property
    def _whole(self) -> float | None:
        """The slopes add up to the value times its order, roughly."""
        values = [part.value for part in self._procedures.values()]
        return None if None in values else sum(abs(value or 0) for value in values)

    def write(
        self, *, plot: str | os.PathLike[str] | None = None, csv: str | os.PathLike[str] | None = None
    ) -> None:
        """Write a plot as .svg, .png or .pdf, or a row for each line and kind of channel."""
        rows = [[*origin, part.value, part.bound] for origin, part in self._origins.items()]
        write_outputs(plot, self._figure, csv, ("line", "channel", "value", "bound"), rows)

    def _figure(self) -> Figure:
        from qcompile.display.budget import budget_figure

        if not self._origins or self._whole is None:
            raise InputError(
                "a plot needs a number for each share", hint="fix parameters with --set, inputs with --at"
            )
        return budget_figure([(*origin, part.value or 0) for origin, part in self._origins.items()])

    def _repr_html_(self) -> str:
        image = html_image(self._figure, "the error budget") if self._whole else ""
        return image + Profile._repr_html_(self)
