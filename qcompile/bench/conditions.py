"""What makes the times of a batch less than trustworthy."""

from collections.abc import Iterator, Sequence
from pathlib import PurePath
from statistics import median
from typing import Any

from qcompile.bench.results import Row


def crowding(start: dict[str, Any]) -> str | None:
    """`start` is an entry of run.json."""
    match start:
        case {"jobs": int(jobs), "machines": list(machines)}:
            counts = [m.get("usable_cores", m.get("cores")) for m in machines if isinstance(m, dict)]
            if 0 < (cores := sum(count for count in counts if isinstance(count, int))) < jobs:
                return f"{jobs} jobs share {cores} core(s), which inflates their times"
    return None


def caveats(rows: Sequence[Row], starts: Sequence[dict[str, Any]]) -> Iterator[str]:
    yield from dict.fromkeys(filter(None, map(crowding, starts)))
    if starved := [row for row in rows if row.starved]:
        share = median(row.cpu / row.wall for row in starved)
        yield (
            f"{len(starved)} of {len(rows)} runs were starved: they had a median {share:.0%} of a core, so"
            " their times and time-outs say little. Use an idle machine, fewer --jobs, or --cpu-timeout"
        )


def started_by_python(start: dict[str, Any]) -> Iterator[str]:
    """The solvers whose every time includes starting the interpreter."""
    solvers = start.get("solvers")
    for solver in solvers if isinstance(solvers, list) else []:
        match solver:
            case {"name": str(name), "command": [str(program), *_]}:
                if solver.get("python_script") or PurePath(program).name.startswith(("python", "pypy")):
                    yield name
