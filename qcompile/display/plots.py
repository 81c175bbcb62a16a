"""Distributions and sweeps as figures, at the size of a paper's page. Call these inside `drawing()`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from qcompile.display.figures import COLOURS
from qcompile.display.histogram import Point, is_heavy_tailed, spacing
from qcompile.display.text import elided, printable

_MOST_BARS = 300
_MOST_CORNERS = 2000
_MOST_MARKERS = 50
_WIDE = 50  # Data that span this ratio get a logarithmic axis.
_NARROW = 40  # A logarithmic axis that spans less has too few powers of ten to read it by.
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MARKERS = {"upper_bound": "v", "lower_bound": "^"}


@dataclass(frozen=True, slots=True)
class Spread:
    """`unlisted` is the probability beyond the last point. Those in `bulk` hold nearly all the rest."""

    name: str
    points: Sequence[Point]
    bulk: range
    unlisted: float
    mean: float | None
    quantiles: Mapping[str, float]
    threshold: float | None


def distribution_figure(spread: Spread) -> Figure:
    figure = Figure(figsize=(7, 2.7), layout="constrained")
    left, right = figure.subplots(1, 2)
    name, values = _label(spread.name), [float(value) for value, _ in spread.points]
    is_heavy = is_heavy_tailed(spread.points[spread.bulk.start : spread.bulk.stop]) and values[0] > 0
    _draw_probabilities(left, spread, is_heavy=is_heavy)
    _draw_tail(right, spread, values)
    left.set(xlabel=name, ylabel="probability")
    right.set(xlabel="k", ylabel=f"P({elided(name, 24)} > k)")
    for axes in (left, right):
        if is_heavy:
            _logarithmic(axes, axes.xaxis)
        elif all(value.is_integer() for value in values):
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    return figure


def _draw_probabilities(axes: Axes, spread: Spread, *, is_heavy: bool) -> None:
    points = spread.points[spread.bulk.start : spread.bulk.stop]
    values, chances = [float(value) for value, _ in points], [chance for _, chance in points]
    if is_heavy:
        axes.plot(
            values, chances, ".", color=COLOURS[0], markersize=3, rasterized=len(values) > _MOST_CORNERS
        )
        _logarithmic(axes, axes.yaxis)
    elif (step := float(spacing([value for value, _ in points]))) * _MOST_BARS >= values[-1] - values[0]:
        axes.bar(values, chances, width=step * (0.8 if len(values) <= _MOST_MARKERS else 1), color=COLOURS[0])
    else:
        axes.vlines(values, 0, chances, color=COLOURS[0], rasterized=len(values) > _MOST_CORNERS)
        axes.set_ylim(bottom=0)
    if spread.mean is not None:
        axes.axvline(
            spread.mean, color=COLOURS[1], linestyle="--", linewidth=1, label=f"mean {spread.mean:.4g}"
        )
        axes.legend(loc="upper right")


def _draw_tail(axes: Axes, spread: Spread, values: list[float]) -> None:
    # Summed from the far end, which keeps the digits of a small tail.
    tails = list(accumulate((chance for _, chance in spread.points[:0:-1]), initial=spread.unlisted))[::-1]
    curve = {value: tail for value, tail in zip(values, tails, strict=True) if tail > 0}
    corners = list(curve)[:_MOST_CORNERS] + list(curve)[_MOST_CORNERS :: len(curve) // _MOST_CORNERS + 1]
    # Each level holds up to the next value.
    corners += values[len(curve) : len(curve) + 1]
    levels = [curve.get(value, min(curve.values(), default=0)) for value in corners]
    axes.step(corners, levels, where="post", color=COLOURS[0], linewidth=1.2)
    if not curve:
        axes.set_ylim(0, 1)
        return
    if max(levels) > 10 * min(levels):
        _logarithmic(axes, axes.yaxis)
    for value in set(spread.quantiles.values()) & curve.keys():
        level = max(
            (level for level, own in spread.quantiles.items() if own == value),
            key=lambda level: float(level[:-1]),
        )
        _mark(axes, value, curve[value], f"{level}: {value:g}", above=True)
    last = max(
        (value for value in values if spread.threshold is not None and value <= spread.threshold),
        default=None,
    )
    if spread.threshold is not None and last in curve:
        _mark(axes, spread.threshold, curve[last], f"{curve[last]:.3g} at {spread.threshold:g}", above=False)
    axes.margins(x=0.1, y=0.08)


def _mark(axes: Axes, x: float, y: float, text: str, *, above: bool) -> None:
    """The tail falls, so there is room above it on the right, and below it on the left."""
    colour, side = (COLOURS[1], 1) if above else (COLOURS[2], -1)
    axes.plot(x, y, "o" if above else "s", color=colour, markersize=3.5)
    place = {"ha": "left", "va": "bottom"} if above else {"ha": "right", "va": "top"}
    axes.annotate(text, (x, y), (4 * side, side), textcoords="offset points", color=colour, fontsize=8).set(
        **place
    )


def sweep_figure(name: str, quantity: str, rows: Sequence[tuple[float, float, str]]) -> Figure:
    """Each row has a value of `name`, the answer there, and its status."""
    figure = Figure(figsize=(3.5, 2.6), layout="constrained")
    axes = figure.subplots()
    xs, ys, statuses = zip(*sorted(rows), strict=True)
    plain = [k for k, status in enumerate(statuses) if status not in _MARKERS]
    marker = "o" if len(rows) <= _MOST_MARKERS else None
    axes.plot(xs, ys, color=COLOURS[0], linewidth=1.2, marker=marker, markersize=3, markevery=plain)
    for status, shape in _MARKERS.items():
        if own := [(x, y) for x, y, found in rows if found == status]:
            axes.plot(
                *zip(*own, strict=True), shape, color=COLOURS[1], markersize=4, label=status.replace("_", " ")
            )
            axes.legend()
    axes.set(xlabel=_label(name), ylabel=_label(quantity))
    if min(ys) > 0 and max(ys) > _WIDE * min(ys):
        _logarithmic(axes, axes.yaxis)
    # Evenly spaced points stay so.
    if xs[0] > 0 and xs[-1] > 9 * xs[0] and xs[len(xs) // 2] < (xs[0] + xs[-1]) / 3:
        _logarithmic(axes, axes.xaxis)
    elif all(x.is_integer() for x in xs):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    return figure


def _label(text: str) -> str:
    return elided(printable(text), 40)


def _logarithmic(axes: Axes, axis: Axis) -> None:
    """Its labels are plain text, since users' text must not be read as mathematics."""
    (axes.set_xscale if axis is axes.xaxis else axes.set_yscale)("log")
    low, high = axis.get_data_interval()
    is_narrow = high < _NARROW * low
    if is_narrow:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    is_plain = is_narrow and 1e-3 < low < 1e3
    axis.set_major_formatter(
        FuncFormatter(lambda value, _: f"{value:g}" if is_plain else _power_of_ten(value))
    )
    axis.set_minor_formatter(NullFormatter())


def _power_of_ten(value: float) -> str:
    mantissa, _, exponent = f"{value:.0e}".partition("e")
    return ("" if mantissa == "1" else f"{mantissa}×") + "10" + str(int(exponent or 0)).translate(_RAISED)
