"""Cactus, scatter and scaling plots, drawn one at a time."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, islice
from statistics import median
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from qcompile.bench.report.data import Results
from qcompile.bench.report.instances import Contestant, Instance
from qcompile.bench.report.scores import VIRTUAL_BEST, rematches
from qcompile.display.figures import COLOURS, drawing, image_of
from qcompile.display.text import elided, printable

MAX_SCATTERS = 15
MAX_FAMILIES = 24
MAX_PANELS = 4
FLOOR = 0.001
_MAX_VECTOR_POINTS = 1000
_MARKERS = "os^Dv<>Ph"


@dataclass(frozen=True)
class Plot:
    """`kind` is cactus, scatter or scaling. `images` is keyed by format."""

    kind: str
    name: str
    caption: str
    images: dict[str, bytes]


def draw(results: Results, formats: Sequence[str]) -> list[Plot]:
    plots: list[Plot] = []
    with drawing():
        for kind, caption, figure in _figures(results):
            name = re.sub(r"[^a-z0-9_]+", "-", f"{kind} {caption}".lower()).strip("-")[:80]
            if any(plot.name == name for plot in plots):
                name += f"-{len(plots)}"
            plots.append(
                Plot(kind, name, caption, {format_: image_of(figure, format_) for format_ in formats})
            )
            figure.clear()
    return plots


def _figures(results: Results) -> Iterator[tuple[str, str, Figure]]:
    """None that would have no solved file to show."""
    contestants, instances = results.contestants, results.scored()
    if any(instance.solutions for instance in instances):
        yield "cactus", "", _cactus(contestants, instances, results.clock)
    rivals = [(a, b) for a, b in combinations(contestants, 2) if a.run == b.run]
    pairs = [*rematches(contestants), *rivals] or list(combinations(contestants, 2))
    shared = ((pair, [each for each in instances if {*pair} <= {*each.attempted_by()}]) for pair in pairs)
    telling = ((pair, files) for pair, files in shared if any(each.solutions.keys() & pair for each in files))
    for (first, second), files in islice(telling, MAX_SCATTERS):
        yield "scatter", f"{first.label} vs {second.label}", _scatter(first, second, files)
    for family, panels in list(_families(instances).items())[:MAX_FAMILIES]:
        yield "scaling", family, _scaling(contestants, family, panels, results.clock)


def _label(text: str) -> str:
    return elided(printable(text), 40)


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
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # Given directly, a label that starts with `_` would be dropped.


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


def _scatter(first: Contestant, second: Contestant, instances: Sequence[Instance]) -> Figure:
    figure = Figure((3.7, 3.9), layout="constrained")
    axes = figure.subplots()
    timeout = max(first.timeout, second.timeout, FLOOR)
    points: dict[str, list[tuple[float, float]]] = {"sat": [], "unsat": [], "neither": []}
    for instance in instances:
        rows = [instance.solutions.get(first), instance.solutions.get(second)]
        x, y = (max(row.time, FLOOR) if row else 2 * timeout for row in rows)
        points[next((row.answer for row in rows if row), "neither")].append((x, y))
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
    return figure


_Sizes = dict[int, list[Instance]]


def _families(instances: Sequence[Instance]) -> dict[str, dict[str, _Sizes]]:
    """Family, then encoding (or else logic), then size. A panel needs two sizes and a solved file."""
    panels: dict[tuple[str, str], _Sizes] = defaultdict(lambda: defaultdict(list))
    for instance in instances:
        facts = instance.facts
        if facts.family and facts.size is not None and instance.attempted_by():
            panels[facts.family, facts.encoding or facts.logic or ""][facts.size].append(instance)
    families: dict[str, dict[str, _Sizes]] = defaultdict(dict)
    for (family, panel), sizes in sorted(panels.items()):
        is_solved = any(each.solutions for files in sizes.values() for each in files)
        if is_solved and len(sizes) > 1 and len(families[family]) < MAX_PANELS:
            families[family][panel] = sizes
    return families


def _median_time(who: Contestant, instances: Sequence[Instance]) -> float | None:
    times = [each.solved_in(who) for each in instances if who in each.attempted_by()]
    return max(FLOOR, median(2 * who.timeout if time is None else time for time in times)) if times else None


def _scaling(contestants: Sequence[Contestant], family: str, panels: dict[str, _Sizes], clock: str) -> Figure:
    figure = Figure((2 + 2.3 * len(panels), 2.6), layout="constrained")
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (panel, sizes) in zip(row, panels.items(), strict=True):
        for place, who in enumerate(contestants):
            points = {n: time for n in sorted(sizes) if (time := _median_time(who, sizes[n]))}
            look = _look(place) | {"markevery": max(1, len(points) // 25)}
            axes.plot(list(points), list(points.values()), **look)
        _time_axis(axes, max(who.timeout for who in contestants))
        if max(sizes) >= 16 * min(sizes) > 0:
            axes.set_xscale("log", base=2)
            _plain_numbers(axes.xaxis)
        else:
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.set_title(_label(f"{family}, {panel}" if panel else family), fontsize=9)
        axes.set_xlabel("size")
    row[0].set_ylabel(f"median {clock} time (s)")
    _legend(figure, contestants)
    return figure
