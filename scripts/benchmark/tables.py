"""The results as Markdown tables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from scripts.benchmark.measuring import Row, Timing
from scripts.benchmark.results import Results
from scripts.benchmark.stages import STAGES
from scripts.benchmark.targets import Target, targets

_CONTESTANTS = ("prove", "emit forall", "forall", "PolyQEnt", "paper")


def report(results: Results) -> str:
    rows, loads = results.rows, [timing.load for timing in results.timings] or [0]
    others = [(row.name, timing) for row in rows["help"] + rows["aer"] for timing in row.timings.values()]
    parts = [
        "\n".join([*results.notes, f"Load average: {min(loads):.1f} to {max(loads):.1f}"]),
        "Times are seconds of wall time, with CPU time in brackets.",
        _table(
            "Solving",
            ["program", "solve", "MiB", "check", "answer"],
            map(_solved, rows["solve"]),
        ),
        _table("Stages", ["program", *STAGES], map(_staged, rows["solve"])),
        _table(
            "Contests",
            ["program", "solve", "MiB", "answer", "rival", "time", "its answer"],
            map(_contested, rows["contests"]),
        ),
        _table("Emitting", ["formula", "MB", "emit", "MiB", "MB/s"], map(_emitted, rows["emit"])),
        _table("Baselines", ["claim", *_CONTESTANTS], map(_compared, rows["baselines"])),
        _table(
            "Other processes",
            ["process", "time", "MiB", "result"],
            ([name, _seconds(timing), f"{timing.memory_mib:.0f}", timing.note] for name, timing in others),
        ),
        _table(
            "Targets", ["what", "target", "measured", "by CPU time", "result"], map(_judged, targets(results))
        ),
    ]
    return "\n\n".join(filter(None, parts))


def _table(title: str, heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    if not (body := list(rows)):
        return ""
    widths = [max(map(len, column)) for column in zip(heads, *body, strict=True)]
    lines = [
        "| " + " | ".join(cell.ljust(width) for cell, width in zip(cells, widths, strict=True)) + " |"
        for cells in (heads, ["-" * width for width in widths], *body)
    ]
    return "\n".join([f"## {title}", "", *lines])


def _seconds(timing: Timing | None) -> str:
    if timing is None:
        return "not run"
    return f"{timing.wall:.2f} ({timing.cpu:.2f})" if timing.answered else timing.note


def _solved(row: Row) -> list[str]:
    solve = row.timings["solve"]
    check = _seconds(row.timings.get("check"))
    return [row.name, _seconds(solve), f"{solve.memory_mib:.0f}", check, solve.note * solve.answered]


def _contested(row: Row) -> list[str]:
    (_, own), (rival, other) = row.timings.items()
    return [row.name, _seconds(own), f"{own.memory_mib:.0f}", own.note, rival, _seconds(other), other.note]


def _staged(row: Row) -> list[str]:
    return [row.name, *(f"{row.stages[stage]:.2f}" if stage in row.stages else "" for stage in STAGES)]


def _emitted(row: Row) -> list[str]:
    timing, megabytes = row.timings["emit"], row.formula_bytes / 1e6
    rate = f"{megabytes / timing.wall:.2f} ({megabytes / timing.cpu:.2f})" if timing.answered else ""
    return [row.name, f"{megabytes:.2f}", _seconds(timing), f"{timing.memory_mib:.0f}", rate]


def _compared(row: Row) -> list[str]:
    def cells() -> Iterator[str]:
        for name in _CONTESTANTS:
            timing = row.timings.get(name)
            by_solver = timing and timing.answered and timing.note.endswith("sat")
            yield f"{_seconds(timing)} {timing.note}" if timing and by_solver else _seconds(timing)

    return [row.name, *cells()]


def _judged(target: Target) -> list[str]:
    def figure(value: float | None) -> str:
        return (
            "" if value is None or target.failure else f"{value:.{0 if value >= 100 else 2}f} {target.unit}"
        )

    wanted = f"{target.relation} {target.limit:g} {target.unit}"
    measured = target.failure or figure(target.measured)
    return [target.name, wanted, measured, figure(target.by_cpu), "met" if target.met else "MISSED"]
