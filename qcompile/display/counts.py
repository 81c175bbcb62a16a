"""Bit strings as a figure. Call it inside `drawing()`."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.figure import Figure

from qcompile.display.figures import COLOURS
from qcompile.display.text import elided, printable

_ROOM = 70  # Characters that fit side by side under the bars


def counts_figure(name: str, bars: Sequence[tuple[str, float]]) -> Figure:
    figure = Figure(figsize=(7, 2.7), layout="constrained")
    axes, labels = figure.subplots(), [elided(label, 24) for label, _ in bars]
    axes.bar(range(len(bars)), [chance for _, chance in bars], color=COLOURS[0])
    is_crowded = sum(len(label) + 2 for label in labels) > _ROOM
    axes.set_xticks(range(len(bars)), labels, rotation=90 * is_crowded, family="monospace")
    axes.set(xlabel=elided(printable(name), 60), ylabel="probability")
    axes.xaxis.grid(visible=False)
    return figure
