"""Distributions and sweeps as figures, at the size of a paper's page. Call these inside `drawing()`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import MIN_EMIN, Context, Decimal
from typing import Any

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
_MOST_DECADES = 12  # A deeper tail is drawn by its exponents, which no float underflows.
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_CURVES = (("o", "-"), ("s", "--"), ("D", ":"), ("P", "-."))  # Curves that nearly coincide stay apart.
_MARKERS = {"upper_bound": "v", "lower_bound": "^"}


@dataclass(frozen=True, slots=True)
class Spread:
    """The points in `bulk` hold nearly all the probability. `log_tails` has log10 P(value > k) for each."""

    name: str
    points: Sequence[Point]
    bulk: range
    log_tails: Sequence[float]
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
    logs = {value: log for value, log in zip(values, spread.log_tails, strict=True) if log > -math.inf}
    if not logs:
        axes.set_ylim(0, 1)
        return
    low, high = min(logs.values()), max(logs.values())
    is_deep = low < -_MOST_DECADES
    curve = logs if is_deep else {value: 10**log for value, log in logs.items()}
    corners = list(curve)[:_MOST_CORNERS] + list(curve)[_MOST_CORNERS :: len(curve) // _MOST_CORNERS + 1]
    # Each level holds up to the next value.
    corners = list(dict.fromkeys(corners + values[len(curve) - 1 : len(curve) + 1]))
    lowest = min(curve.values())
    axes.step(corners, [curve.get(k, lowest) for k in corners], where="post", color=COLOURS[0], linewidth=1.2)
    if is_deep:
        ticks = MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]).tick_values(low, 0)
        powers = [int(tick) for tick in ticks if low <= tick <= 0]
        axes.set_yticks(powers, [_raised(power) for power in powers])
    elif high > low + 1:
        _logarithmic(axes, axes.yaxis)
    # Of the quantiles that would be printed over each other, the highest is kept.
    room, previous = (high - low) / 16 if is_deep else 0, -math.inf
    for level, value in reversed(list(spread.quantiles.items())):
        if value in curve and logs[value] > previous + room:
            _mark(axes, value, curve[value], f"{level}: {value:g}", above=True)
            previous = logs[value]
    last = max(
        (value for value in values if spread.threshold is not None and value <= spread.threshold),
        default=None,
    )
    if spread.threshold is not None and last in curve:
        tail = Context(3, Emin=MIN_EMIN).power(10, Decimal(logs[last])).normalize()
        text = f"{tail:g} at {spread.threshold:g}"
        _mark(axes, spread.threshold, curve[last], text, above=False)
    axes.margins(x=0.1, y=0.08)


def _mark(axes: Axes, x: float, y: float, text: str, *, above: bool) -> None:
    """The tail falls, so there is room above it on the right, and below it on the left."""
    colour, side = (COLOURS[1], 1) if above else (COLOURS[2], -1)
    axes.plot(x, y, "o" if above else "s", color=colour, markersize=3.5)
    place = {"ha": "left", "va": "bottom"} if above else {"ha": "right", "va": "top"}
    axes.annotate(text, (x, y), (4 * side, side), textcoords="offset points", color=colour, fontsize=8).set(
        **place
    )


def sweep_figure(
    name: str, quantity: str, curves: Mapping[str, Sequence[tuple[float, float, str]]]
) -> Figure:
    """Each row of a curve has a value of `name`, the answer there, and its status."""
    figure = Figure(figsize=(3.5, 2.6), layout="constrained")
    axes = figure.subplots()
    for number, (label, curve) in enumerate(curves.items()):
        xs, ys, statuses = zip(*sorted(curve), strict=True)
        shape, dashes = _CURVES[number % len(_CURVES)]
        (line,) = axes.plot(xs, ys, dashes, color=COLOURS[number % len(COLOURS)], linewidth=1.2, markersize=3)
        if len(curve) <= _MOST_MARKERS:
            line.set(marker=shape, markevery=[k for k, own in enumerate(statuses) if own not in _MARKERS])
        if label:
            line.set_label(_label(label).lstrip("_"))  # With one in front, a legend leaves it out.
            axes.legend()
    rows = sorted(row for curve in curves.values() for row in curve)
    xs, ys, _ = zip(*rows, strict=True)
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


def tuning_figure(
    name: str, quantity: str, samples: Sequence[tuple[float, float, bool, bool]], limit: float | None
) -> Figure:
    """Each sample has a value of `name`, the worst case there, and whether it is allowed and is the best."""
    figure = Figure(figsize=(3.9, 3.1), layout="constrained")
    axes = figure.subplots()
    xs, ys = [own[0] for own in samples], [own[1] for own in samples]
    is_whole = all(float(x).is_integer() for x in xs)
    style: dict[str, Any] = {"linewidth": 1.2, "marker": "o" if is_whole else None, "markersize": 3}
    if not all(own[2] for own in samples):
        axes.plot(xs, ys, ":", color=COLOURS[6], label="breaks a requirement", **style)
    axes.plot(
        xs, [y if is_allowed else math.nan for _, y, is_allowed, _ in samples], color=COLOURS[0], **style
    )
    for x, y, _, _ in (own for own in samples if own[3]):
        axes.plot(x, y, "o", color=COLOURS[1], markersize=5, label=f"best: {y:.5g} at {x:.4g}")
    if limit is not None:
        axes.axhline(limit, color=COLOURS[2], linestyle="--", linewidth=0.8, label="proved limit")
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside upper center", ncols=2, fontsize=8)
    axes.set(xlabel=_label(name), ylabel=_label(f"worst case of {quantity}"))
    if min(ys) > 0 and max(filter(math.isfinite, ys)) > _WIDE * min(ys):
        _logarithmic(axes, axes.yaxis)
    if is_whole:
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
    return ("" if mantissa == "1" else f"{mantissa}×") + _raised(int(exponent or 0))


def _raised(exponent: int) -> str:
    return "10" + str(exponent).translate(_RAISED)
