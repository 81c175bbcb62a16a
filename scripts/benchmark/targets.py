"""The speed and memory that qcompile is held to. All times are wall times of whole processes."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from dataclasses import dataclass

from scripts.benchmark.measuring import Row, Timing
from scripts.benchmark.results import Results

_SECONDS = {
    "rus_chain, 10,000": 20,
    "distill15_noisy [wrong]": 3,
    "distill_two_level [wrong]": 10,
    "repeater, 4": 20,
    "exchange, 4": 2,
    "multiplex, 20": 3,
    "ghz_feed_forward, 500": 10,
    "surface_d3": 3,
    "surface_d3_long": 20,
    "surface_d4": 45,
    "surface_d5": 60,
    "distill15 tcount": 5,
    "distill15 [wrong]": 5,
    "walk, 7": 3.6,
    "walk, 8": 20,
    "weak_grover, 8": 5,
    "weak_grover, 12": 30,
    "clifford_t, 10,000": 10,
}
_HELP_SECONDS = 0.2
_MEMORY_MIB = 2048
_LEAD_OVER_AER = 12
_LEAD_OVER_STORM = 1
_TENFOLD_COST = 12
_EMIT_MB_A_SECOND = 1
# The same slack as twelve times the cost for ten times the size.
_LINEAR_SLACK = _TENFOLD_COST / 10
_RELATIONS = {"≤": operator.le, "≥": operator.ge}


@dataclass(frozen=True)
class Target:
    """`by_cpu` is the same figure from CPU times. `failure` is why there is no figure."""

    name: str
    relation: str
    limit: float
    unit: str
    measured: float
    by_cpu: float | None
    failure: str | None

    @property
    def met(self) -> bool:
        return self.failure is None and _RELATIONS[self.relation](self.measured, self.limit)


def _failure(*timings: Timing) -> str | None:
    return next((timing.note for timing in timings if not timing.answered), None)


def _within(name: str, seconds: float, timing: Timing) -> Target:
    return Target(name, "≤", seconds, "s", timing.wall, timing.cpu, _failure(timing))


def _ratio(name: str, relation: str, limit: float, over: Timing, under: Timing, scale: float = 1) -> Target:
    if failure := _failure(over, under):
        return Target(name, relation, limit, "×", 0, None, failure)
    return Target(
        name, relation, limit, "×", scale * over.wall / under.wall, scale * over.cpu / under.cpu, None
    )


def targets(results: Results) -> Iterator[Target]:
    """Those that the measured rows bear on."""
    solved = {row.name: row.timings["solve"] for row in results.rows["solve"] + results.rows["contests"]}
    for row in results.rows["contests"]:
        if (storm := row.timings.get("Storm")) and storm.answered:
            yield _ratio(f"{row.name}: lead over Storm", "≥", _LEAD_OVER_STORM, storm, solved[row.name])
    for aer in results.rows["aer"]:
        for name in (name for name in solved if name.startswith("rus ")):
            yield _ratio(f"{name}: lead over Aer", "≥", _LEAD_OVER_AER, aer.timings["sample"], solved[name])
    yield from (_within(name, seconds, solved[name]) for name, seconds in _SECONDS.items() if name in solved)
    if (small := solved.get("rus_chain, 1,000")) and (large := solved.get("rus_chain, 10,000")):
        name = "rus_chain, 1,000 to 10,000"
        yield _ratio(f"{name}: time", "≤", _TENFOLD_COST, large, small)
        growth = large.memory_mib / max(small.memory_mib, 1)
        yield Target(f"{name}: memory", "≤", _TENFOLD_COST, "×", growth, None, _failure(large, small))
    if every := [timing for row in results.rows["solve"] for timing in row.timings.values()]:
        peak = max(timing.memory_mib for timing in every)
        yield Target("every solve and check: memory", "≤", _MEMORY_MIB, "MiB", peak, None, _failure(*every))
    for rows in results.families("emit").values():
        yield from _emitting(rows)
    yield from (_within(row.name, _HELP_SECONDS, row.timings["help"]) for row in results.rows["help"])


def _emitting(rows: list[Row]) -> Iterator[Target]:
    last, timing = rows[-1], rows[-1].timings["emit"]
    megabytes, failure = last.formula_bytes / 1e6, _failure(timing)
    rate, by_cpu = (0, None) if failure else (megabytes / timing.wall, megabytes / timing.cpu)
    yield Target(f"emit {last.name}: rate", "≥", _EMIT_MB_A_SECOND, "MB/s", rate, by_cpu, failure)
    if len(rows) > 1:
        before = rows[-2]
        name = f"emit {before.name} to {last.size:,}: time a byte"
        scale = before.formula_bytes / max(last.formula_bytes, 1)
        yield _ratio(name, "≤", _LINEAR_SLACK, timing, before.timings["emit"], scale)
