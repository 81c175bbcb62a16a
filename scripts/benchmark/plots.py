"""Draws how time, memory and formulas grow."""

from __future__ import annotations

import io
from collections.abc import Iterator
from pathlib import Path

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator, PercentFormatter

from qcompile.files import write_atomically
from scripts.benchmark.measuring import Row
from scripts.benchmark.results import Results
from scripts.benchmark.stages import STAGES
from scripts.benchmark.workloads import SIZES

_STYLE = {
    "font.size": 9,
    "svg.hashsalt": "qcompile",
    "svg.fonttype": "none",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


def draw(results: Results, folder: Path) -> Iterator[Path]:
    solved = {
        family: answered
        for family, rows in results.families("solve").items()
        if (answered := [row for row in rows if row.stages])
    }
    growing = {family: rows for family, rows in solved.items() if family in SIZES}
    emitted = {
        family: answered
        for family, rows in results.families("emit").items()
        if (answered := [row for row in rows if row.formula_bytes])
    }
    with matplotlib.style.context(["default", "tableau-colorblind10", _STYLE]):
        for name, plot, families in (
            ("scaling", _scaling, growing),
            ("stages", _stages, solved),
            ("emit", _emit, emitted),
        ):
            if families:
                image, path = io.BytesIO(), folder / f"performance-{name}.svg"
                plot(families).savefig(image, format="svg", metadata={"Date": None})
                write_atomically(path, image.getvalue())
                yield path


def _plain(axis: Axis, *steps: float) -> None:
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))


def _logarithmic(axes: Axes, label: str, *steps: float) -> None:
    axes.set(yscale="log", ylabel=label)
    _plain(axes.yaxis, *steps)


def _scaling(families: dict[str, list[Row]]) -> Figure:
    figure = Figure((1 + 2.1 * len(families), 4.4), layout="constrained")
    grid = figure.subplots(2, len(families), sharex="col", sharey="row", squeeze=False)
    for (time, memory), (family, rows) in zip(grid.T, families.items(), strict=True):
        sizes, solves = [row.size or 0 for row in rows], [row.timings["solve"] for row in rows]
        time.plot(sizes, [each.wall for each in solves], "o-", ms=4, label="solve, wall time")
        time.plot(sizes, [each.cpu for each in solves], "x:", ms=4, label="solve, CPU time")
        time.plot(
            sizes,
            [row.timings["check"].wall for row in rows],
            "s--",
            ms=3,
            color="C3",
            label="check, wall time",
        )
        memory.plot(sizes, [each.memory_mib for each in solves], "o-", ms=4)
        time.set_title(family)
        memory.set_xlabel(SIZES[family])
        if sizes[-1] >= 10 * sizes[0]:
            memory.set_xscale("log")
            _plain(memory.xaxis, 1)
        else:
            memory.set_xticks(sizes)
    _logarithmic(grid[0, 0], "seconds", 1, 2, 5)
    grid[1, 0].set(ylabel="peak memory (MiB)", ylim=(0, None))
    for axes in grid.flat:
        axes.grid(color="#e6e6e6")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def _stages(families: dict[str, list[Row]]) -> Figure:
    rows = [rows[-1] for rows in families.values()]
    figure = Figure((8, 1 + 0.3 * len(rows)), layout="constrained")
    axes, totals = figure.subplots(), [sum(row.stages.values()) for row in rows]
    names = [f"{row.name}  ({total:.1f} s)" for row, total in zip(rows, totals, strict=True)]
    starts = [0.0] * len(rows)
    for stage, colour in zip(STAGES, ("C2", "C4", "C0", "C1", "C8"), strict=True):
        shares = [row.stages.get(stage, 0) / total for row, total in zip(rows, totals, strict=True)]
        axes.barh(names, shares, left=starts, label=stage, color=colour)
        starts = [start + share for start, share in zip(starts, shares, strict=True)]
    axes.invert_yaxis()
    axes.set(xlim=(0, 1), xlabel="share of wall time")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside upper right", ncols=len(STAGES))
    return figure


def _emit(families: dict[str, list[Row]]) -> Figure:
    figure = Figure((7, 3.4), layout="constrained")
    axes = figure.subplots()
    for (family, rows), marker in zip(families.items(), "os^Dv", strict=False):
        megabytes = [row.formula_bytes / 1e6 for row in rows]
        axes.plot(megabytes, [row.timings["emit"].wall for row in rows], f"{marker}-", ms=4, label=family)
    axes.plot([0.5, 20], [0.5, 20], "k:", linewidth=1, label="1 MB a second")
    axes.set(xscale="log", xlabel="output (MB)")
    _plain(axes.xaxis, 1, 2, 5)
    _logarithmic(axes, "wall time (s)", 1, 2, 5)
    axes.grid(color="#e6e6e6")
    figure.legend(loc="outside right upper")
    return figure
