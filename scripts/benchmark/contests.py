"""One question for qcompile and for another tool: Storm's exact engines, or Stim's sampler."""

from __future__ import annotations

import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from fractions import Fraction
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from qcompile_backends.process import Outcome
from scripts.benchmark import commands, known, repeaters
from scripts.benchmark.measuring import QCOMPILE, Row, WrongAnswer, timed
from scripts.benchmark.workloads import PROGRAMS, Workload, own

RIVALS = Path(__file__).with_name("rivals")
_WIDE = "surface_d5"  # The one circuit that needs the compiled loop
_SHOTS = 2**24
_EVENTS_FOR_ONE_PERCENT = 10_000
_STANDARD_ERRORS = 5


def rows(families: tuple[str, ...], repeats: int, notes: list[str]) -> Iterator[Row]:
    for package, contests in (("stormpy", _against_storm), ("stim", _against_stim)):
        if find_spec(package):
            notes.append(f"{package} {version(package)}")
            yield from contests(families, repeats)
        else:
            notes.append(f"{package} is skipped, with its targets: install it")


def _against_storm(families: tuple[str, ...], repeats: int) -> Iterator[Row]:
    contests: list[tuple[Workload, str, Fraction]] = [
        (own("long_ruin", 100_000, cost="ticks"), "R=? [F x=0 | x=N]", Fraction(50_000**2)),
        (own("resend", 2000, post="[lost == 4]"), "P=? [F lost=4]", 1 - Fraction(9999, 10_000) ** 2000),
        (own("exchange", 4, post="[unfair]"), "P=? [F unfair]", Fraction(2**4 + 1, 2**5)),
        (
            own("multiplex", 20, post="[10*z < 20]"),
            "P=? [F u=2*K+2 & 10*z<20]",
            known.multiplex_reliability(20),
        ),
        # At p = 1/3 the odds of a step down are 2.
        *(
            (own("biased_ruin", n, post="[x > 0]"), "P=? [F x=N]", Fraction(1, 2 ** (n // 2) + 1))
            for n in (100, 1000)
        ),
    ]
    for workload, formula, value in contests:
        if workload.family.startswith(families):
            model = workload.file.with_suffix(".prism")
            yield _storm_row(workload, [str(model), f"N={workload.size}", formula], value, repeats)
    for nodes, value in repeaters.LEAST_TIMES.items() if repeaters.FAMILY.startswith(families) else ():
        with tempfile.TemporaryDirectory() as folder:
            (model := Path(folder) / "repeater.prism").write_text(repeaters.prism(nodes))
            yield _storm_row(
                repeaters.workload(nodes), [str(model), "CUT=2", repeaters.FORMULA], value, repeats
            )


def _storm_row(workload: Workload, words: list[str], value: Fraction, repeats: int) -> Row:
    def right(outcome: Outcome) -> str:
        if Fraction(outcome.output.split()[-1]) != value:
            raise WrongAnswer(outcome.output[:80])
        return "exact"

    storm = timed([sys.executable, "-P", str(RIVALS / "storm_exact.py"), *words], right, repeats)
    return Row(
        workload.family,
        workload.size,
        {"solve": commands.time_solve(workload, value, repeats), "Storm": storm},
    )


def _against_stim(families: tuple[str, ...], repeats: int) -> Iterator[Row]:
    for name, rate in known.LOGICAL_ERRORS.items():
        if name.startswith(families):
            workload = Workload(name, PROGRAMS / f"{name}.stim", {"post": "[L0]", "given": "detectors == 0"})
            yield (row := _stim_row(workload, rate, repeats))
            if name == _WIDE:
                plain = commands.time_solve_without("numba", workload, rate)
                yield Row(f"{name} without Numba", None, {**row.timings, "solve": plain})


def _stim_row(workload: Workload, rate: float, repeats: int) -> Row:
    asking = [QCOMPILE, "solve", str(workload.file), "--post=[detectors == 0]", "--json", "--timeout=120"]
    chance = json.loads(subprocess.run(asking, capture_output=True, text=True, check=False).stdout)["value"]

    def projected(outcome: Outcome) -> str:
        shots, quiet, _ = map(int, outcome.output.split())
        if chance and abs(quiet - shots * chance) > _STANDARD_ERRORS * math.sqrt(shots * chance):
            raise WrongAnswer(f"{quiet} quiet shots of {shots}, where the chance is {chance}")
        hours = _EVENTS_FOR_ONE_PERCENT / (rate * quiet) * outcome.wall / 3600
        return f"{shots:,} shots; 1% would take {hours:.3g} hours"

    command = [sys.executable, "-P", str(RIVALS / "stim_sampler.py"), str(workload.file), str(_SHOTS)]
    timings = {"solve": commands.time_solve(workload, rate, repeats), "Stim": timed(command, projected, 1)}
    return Row(workload.family, None, timings)
