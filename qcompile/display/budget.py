"""An error budget as a figure. Call this inside `drawing()`."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import cycle

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from qcompile.display.figures import COLOURS
from qcompile.display.text import elided, printable

_MOST_BARS = 12


def budget_figure(slopes: Sequence[tuple[str, str, float]]) -> Figure:
    """From the line, the kind of channel and the slope: the shares of the kinds, and of the largest lines."""
    whole = sum(abs(slope) for _, _, slope in slopes) or 1
    kinds: dict[str, float] = defaultdict(float)
    for _, kind, slope in slopes:
        kinds[kind] += slope
    ranked = sorted(kinds, key=lambda kind: -abs(kinds[kind]))
    colours = dict(zip(ranked, cycle(COLOURS)))
    largest = sorted(slopes, key=lambda own: -abs(own[2]))[:_MOST_BARS]
    repeated = Counter(line for line, _, _ in largest)
    panels = {
        "by kind of channel": [(kind, kind, kinds[kind]) for kind in ranked[:_MOST_BARS]],
        "by line" if len(slopes) <= _MOST_BARS else f"the {_MOST_BARS} largest of {len(slopes)} lines": [
            (f"line {line}" + f", {kind}" * (repeated[line] > 1), kind, slope)
            for line, kind, slope in largest
        ],
    }
    figure = Figure(figsize=(7, 1.1 + 0.19 * max(4, len(largest))), layout="constrained")
    for axes, (title, bars) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        shares = [slope / whole for _, _, slope in bars]
        drawn = axes.barh(range(len(bars)), shares, 0.7, color=[colours[kind] for _, kind, _ in bars])
        axes.bar_label(drawn, [f"{share:.1%}" for share in shares], padding=2, fontsize=8)
        axes.set_yticks(range(len(bars)), [elided(printable(label), 26) for label, _, _ in bars])
        axes.set(title=title, xlabel="share of the budget", ylim=(len(bars) - 0.4, -0.6))
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.locator_params("x", nbins=5, steps=[1, 2, 5, 10])
        axes.margins(x=0.22)
        axes.grid(False, axis="y")
    return figure
