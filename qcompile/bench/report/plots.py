"""Cactus, scatter and scaling plots, drawn one at a time."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, cycle, islice, product
from statistics import median
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from qcompile.bench.report.data import Results
from qcompile.bench.report.instances import Contestant, Instance
from qcompile.bench.report.markup import text
from qcompile.bench.report.scores import VIRTUAL_BEST
from qcompile.bench.results import Row
from qcompile.display.figures import COLOURS, drawing, image_of
from qcompile.display.text import elided, printable

MAX_SCATTERS = 15
MAX_FAMILIES = 24
MAX_PANELS = 6
FLOOR = 0.001
_MAX_VECTOR_POINTS = 1000
_MARKERS = "os^Dv<>Ph"
_DASHES: tuple[Any, ...] = ("-", "--", ":", "-.")
_PANELS_A_ROW = 3
_POINTS_AN_INCH = 72
_NAMED_WITHIN = 3  # Files that lie within so many points of each other share a label.
_MOST_NAMES = 8


@dataclass(frozen=True)
class Plot:
    """`kind` is cactus, scatter or scaling. `images` is keyed by format.

    `names` is an SVG to lay over a scatter plot, which names the files at each point.
    """

    kind: str
    name: str
    caption: str
    images: dict[str, bytes]
    names: str = ""


_Points = dict[Instance, tuple[float, float]]


def draw(results: Results, formats: Sequence[str]) -> list[Plot]:
    plots: list[Plot] = []
    with drawing():
        for kind, caption, figure, points in _figures(results):
            name = re.sub(r"[^a-z0-9_]+", "-", f"{kind} {caption}".lower()).strip("-")[:80]
            if any(plot.name == name for plot in plots):
                name += f"-{len(plots)}"
            images = {format_: image_of(figure, format_) for format_ in formats}
            names = _names(figure, points, results.instances) if points else ""
            plots.append(Plot(kind, name, caption, images, names))
            figure.clear()
    return plots


def _figures(results: Results) -> Iterator[tuple[str, str, Figure, _Points]]:
    """None that would have no solved file to show."""
    contestants, instances = results.contestants, results.scored()
    if any(instance.solutions for instance in instances):
        yield "cactus", "", _cactus(contestants, instances, results.clock), {}
    rivals = [(a, b) for a, b in combinations(contestants, 2) if a.run == b.run]
    pairs = [*results.rematches, *rivals] or list(combinations(contestants, 2))
    shared = ((pair, [each for each in instances if {*pair} <= {*each.attempted_by()}]) for pair in pairs)
    telling = ((pair, files) for pair, files in shared if any(each.solutions.keys() & pair for each in files))
    for (first, second), files in islice(telling, MAX_SCATTERS):
        yield "scatter", f"{first.label} vs {second.label}", *_scatter(first, second, files)
    for family, panels in list(_families(instances).items())[:MAX_FAMILIES]:
        yield "scaling", family, _scaling(contestants, family, panels, results.clock), {}


def _label(name: str) -> str:
    return elided(printable(name), 40)


def _look(place: int) -> dict[str, Any]:
    return {"color": COLOURS[place % len(COLOURS)], "marker": _MARKERS[place % len(_MARKERS)], "ms": 3.5}


def _plain_numbers(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


def _time_axis(axes: Axes, timeout: float) -> None:
    limit = max(timeout, 10 * FLOOR)
    axes.set_yscale("log")
    axes.set_ylim(FLOOR * 0.7, limit * 3)
    axes.axhline(max(timeout, FLOOR), color="#999999", linewidth=0.8, linestyle=":")
    _plain_numbers(axes.yaxis)


def _legend(figure: Figure, contestants: Sequence[Contestant], *extra: tuple[Line2D, str]) -> None:
    entries = [(Line2D([], [], **_look(place)), _label(who.label)) for place, who in enumerate(contestants)]
    lines, labels = zip(*entries, *extra, strict=True)
    legend = figure.legend(lines, ["x"] * len(lines), loc="outside right upper")
    for entry, label in zip(legend.get_texts(), labels, strict=True):
        entry.set_text(label)  # Given directly, a label that starts with `_` would be dropped.


def _cactus(contestants: Sequence[Contestant], instances: Sequence[Instance], clock: str) -> Figure:
    figure = Figure((8, 4), layout="constrained")
    axes = figure.subplots()

    def curve(times: list[float], **look: Any) -> Line2D:
        ordered = sorted(max(time, FLOOR) for time in times)
        return axes.plot(range(1, len(times) + 1), ordered, markevery=max(1, len(times) // 25), **look)[0]

    for place, who in enumerate(contestants):
        curve([time for each in instances if (time := each.solved_in(who)) is not None], **_look(place))
    fastest = [row.time for each in instances if (row := each.fastest())]
    best = curve(fastest, color="black", linestyle="--", linewidth=1)
    _time_axis(axes, max(who.timeout for who in contestants))
    axes.set(xlabel=f"files solved, of {len(instances)}", ylabel=f"{clock} time for one file (s)")
    axes.set_xlim(0, max(1, len(instances)) * 1.02)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _legend(figure, contestants, (best, VIRTUAL_BEST))
    return figure


def _scatter(first: Contestant, second: Contestant, instances: Sequence[Instance]) -> tuple[Figure, _Points]:
    figure = Figure((3.7, 3.9), layout="constrained")
    axes = figure.subplots()
    timeout = max(first.timeout, second.timeout, FLOOR)
    points: dict[str, list[tuple[float, float]]] = {"sat": [], "unsat": [], "neither": []}
    places: _Points = {}
    for instance in instances:
        rows = [instance.solutions.get(first), instance.solutions.get(second)]
        x, y = (max(row.time, FLOOR) if row else 2 * timeout for row in rows)
        points[next((row.answer for row in rows if row), "neither")].append((x, y))
        places[instance] = x, y
    for (answer, found), colour, marker in zip(
        points.items(), ("#0072b2", "#d55e00", "gray"), "ox+", strict=True
    ):
        axes.plot(
            [x for x, _ in found],
            [y for _, y in found],
            marker,
            color=colour,
            ms=4,
            alpha=0.6,
            label=f"{answer} ({len(found)})",
            rasterized=len(found) > _MAX_VECTOR_POINTS,
        )
    _time_axis(axes, timeout)
    axes.set_xscale("log")
    axes.set_xlim(axes.get_ylim())
    _plain_numbers(axes.xaxis)
    axes.axvline(timeout, color="#999999", linewidth=0.8, linestyle=":")
    axes.plot(axes.get_ylim(), axes.get_ylim(), color="#999999", linewidth=0.8)
    axes.set(xlabel=f"{_label(first.label)} (s)", ylabel=f"{_label(second.label)} (s)")
    figure.legend(loc="outside upper center", ncols=3, handletextpad=0, columnspacing=0.6)
    return figure, places


def _names(figure: Figure, points: _Points, instances: Sequence[Instance]) -> str:
    """Only for a figure that has been laid out. Each point links to the row of its first file."""
    width, height = figure.get_size_inches() * _POINTS_AN_INCH
    to_shares = figure.axes[0].transData + figure.transFigure.inverted()
    rows = {instance: place for place, instance in enumerate(instances)}
    spots: dict[tuple[int, int], list[tuple[Instance, float, float]]] = defaultdict(list)
    for instance, (across, up) in zip(points, to_shares.transform(list(points.values())), strict=True):
        x, y = across * width, (1 - up) * height
        spots[round(x / _NAMED_WITHIN), round(y / _NAMED_WITHIN)].append((instance, x, y))
    circles = []
    for near in spots.values():
        (first, x, y), more = near[0], len(near) - _MOST_NAMES
        names = [text(each.facts.file) for each, _, _ in near[:_MOST_NAMES]] + [f"and {more} more"] * (
            more > 0
        )
        title = "\n".join(names)
        circle = f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{_NAMED_WITHIN}"><title>{title}</title></circle>'
        circles.append(f'<a href="#file-{rows[first]}">{circle}</a>')
    return f'<svg viewBox="0 0 {width:g} {height:g}" fill="transparent">{"".join(circles)}</svg>'


_Sizes = dict[int, list[Instance]]
_Panel = dict[str, _Sizes]  # By what the files ask


def _asked(facts: Row) -> str:
    """Files that differ in this have unlike times, whatever their sizes."""
    return f"{facts.claim_kind} claim" if facts.claim_kind else facts.expected or "unknown"


def _families(instances: Sequence[Instance]) -> dict[str, dict[str, _Panel]]:
    """Family, then encoding, form and logic. A panel needs a solved file, and a line to draw."""
    panels: dict[tuple[str, str], _Panel] = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for instance in instances:
        facts = instance.facts
        if facts.family and facts.size is not None and instance.attempted_by():
            name = ", ".join(filter(None, [facts.form, facts.logic]))
            panels[facts.family, name][_asked(facts)][facts.size].append(instance)
    families: dict[str, dict[str, _Panel]] = defaultdict(dict)
    for (family, name), panel in sorted(panels.items()):
        is_solved = any(each.solutions for sizes in panel.values() for n in sizes for each in sizes[n])
        if is_solved and max(map(len, panel.values())) > 1 and len(families[family]) < MAX_PANELS:
            families[family][name] = panel
    return families


def _median_time(who: Contestant, instances: Sequence[Instance]) -> float | None:
    times = [each.solved_in(who) for each in instances if who in each.attempted_by()]
    return max(FLOOR, median(2 * who.timeout if time is None else time for time in times)) if times else None


def _scaling(contestants: Sequence[Contestant], family: str, panels: dict[str, _Panel], clock: str) -> Figure:
    columns, rows = min(len(panels), _PANELS_A_ROW), math.ceil(len(panels) / _PANELS_A_ROW)
    figure = Figure((2 + 2.3 * columns, 2.6 * rows), layout="constrained")
    dashes = dict(zip(sorted({asked for panel in panels.values() for asked in panel}), cycle(_DASHES)))
    for number, (name, panel) in enumerate(panels.items()):
        axes = figure.add_subplot(rows, columns, number + 1)
        for (asked, sizes), (place, who) in product(panel.items(), enumerate(contestants)):
            points = {n: time for n in sorted(sizes) if (time := _median_time(who, sizes[n]))}
            look: dict[str, Any] = _look(place) | {"markevery": max(1, len(points) // 25)}
            axes.plot(list(points), list(points.values()), linestyle=dashes[asked], **look)
        _time_axis(axes, max(who.timeout for who in contestants))
        every = {size for sizes in panel.values() for size in sizes}
        if max(every) >= 16 * min(every) > 0:
            axes.set_xscale("log", base=2)
            _plain_numbers(axes.xaxis)
        else:
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.set_title(f"{_label(family)}\n{_label(name)}".strip(), fontsize=9)
        axes.set(xlabel="size", ylabel="" if number % columns else f"median {clock} time (s)")
    keys = ((Line2D([], [], color="black", linestyle=dash), _label(asked)) for asked, dash in dashes.items())
    _legend(figure, contestants, *keys)
    return figure
