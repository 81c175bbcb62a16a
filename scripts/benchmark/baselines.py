"""Measures the other ways to an answer: sampling, and general solvers on the quantified formulas."""

from __future__ import annotations

import importlib.util
import json
import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from qcompile_backends import Verdict, installed_solvers
from qcompile_backends.consult import consult
from qcompile_backends.process import Limits, Outcome
from qcompile_backends.script import scan
from scripts.benchmark import commands, known
from scripts.benchmark.measuring import Row, Timing, Unanswered, WrongAnswer, summary, timed
from scripts.benchmark.workloads import Workload

SHOTS = 100_000
_STANDARD_ERRORS = 5
_RUN_POLYQENT = """
import json, sys
from polyqent.main import execute
print(execute(sys.argv[1], json.loads(sys.argv[2]))[0])
"""
# Its own choice, then sums of squares, which it never picks for a quadratic form with no premises.
_THEOREMS: tuple[dict[str, object], ...] = (
    {"theorem_name": "auto"},
    {"theorem_name": "putinar", "degree_of_sat": 2},
)


def has_aer() -> bool:
    return importlib.util.find_spec("qiskit_aer") is not None


def polyqent_version(python: str) -> str | None:
    asking = "from importlib.metadata import version; print(version('polyqent'))"
    try:
        return subprocess.run(
            [python, "-c", asking], capture_output=True, text=True, check=True
        ).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None


def sample(repeats: int) -> Row:
    def close(outcome: Outcome) -> str:
        mean, right = float(outcome.output), known.RUS_MEAN_OF_Z["<Z q1>"]
        error = math.sqrt((1 - right**2) / SHOTS)
        if abs(mean - right) > _STANDARD_ERRORS * error:
            raise WrongAnswer(f"{mean} for {right:.4f}")
        return f"{mean:.4f} ± {error:.4f}"

    command = [sys.executable, "-P", str(Path(__file__).with_name("rivals") / "aer_rus.py"), str(SHOTS)]
    return Row("Aer", None, {"sample": timed(command, close, repeats)})


def compare(workload: Workload, polyqent: str | None, limits: Limits, folder: Path) -> Row:
    """One claim by `prove`, and by each baseline. The baselines are not charged for `emit`."""
    timings, file = {"prove": commands.prove(workload)}, folder / "claim.smt2"
    for encoding in ("forall", "paper"):
        options = f"--encoding={encoding}", f"--timeout={limits.seconds}"
        emitted = timings[f"emit {encoding}"] = commands.emit(workload, file, *options).timings["emit"]
        timings[encoding] = _best_solver(file.read_text(), limits) if emitted.answered else emitted
        if encoding == "forall" and polyqent and emitted.answered:
            timings["PolyQEnt"] = _polyqent(polyqent, file.read_text(), limits, folder)
    return Row(workload.family, workload.size, timings)


def _best_solver(text: str, limits: Limits) -> Timing:
    """The solvers take turns, so that each has a core to itself."""
    script, timings = scan(text), []
    for solver in installed_solvers(None):
        if not solver.supports(script.logic or "NRA"):
            continue
        reply, outcome = consult(solver, script, limits, model=False)
        answered = reply.verdict is Verdict.SAT
        timings.append(summary([outcome], f"{solver.name}: {reply.verdict.value}", answered=answered))
        if answered:
            limits = replace(limits, seconds=outcome.wall)
    if solved := [timing for timing in timings if timing.answered]:
        return min(solved, key=lambda timing: timing.wall)
    return replace(timings[0], note=", ".join(timing.note for timing in timings))


def _polyqent(python: str, text: str, limits: Limits, folder: Path) -> Timing:
    from scripts.benchmark.entailments import converted

    def satisfied(outcome: Outcome) -> str:
        # `unsat` only says that its certificates of this degree do not suffice.
        if (verdict := outcome.output.split()[-1]) != "sat":
            raise Unanswered(verdict)
        return verdict

    file = folder / "entailments.smt2"
    try:
        file.write_text(converted(text))
    except Unanswered as unreadable:
        return summary([Outcome()], str(unreadable), answered=False)
    notes = []
    for theorem in _THEOREMS:
        config = json.dumps(theorem | {"output_path": str(folder / "reduced.smt2")})
        timing = timed([python, "-c", _RUN_POLYQENT, str(file), config], satisfied, 1, limits)
        notes.append(f"{theorem['theorem_name']}: {timing.note}")
        if timing.answered:
            break
    return replace(timing, note=", ".join(notes))
