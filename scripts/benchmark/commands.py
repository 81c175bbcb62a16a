"""Measures qcompile's own commands."""

from __future__ import annotations

import json
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qcompile_backends.process import Outcome
from scripts.benchmark import known, stages
from scripts.benchmark.measuring import LIMITS, QCOMPILE, Row, Timing, Unanswered, WrongAnswer, timed
from scripts.benchmark.workloads import Workload


def _checked(answer: dict[str, Any], status: str) -> str:
    if answer["status"] in ("refuted", "infinite"):
        raise WrongAnswer(answer["status"])
    if answer["status"] != status or "certificate" not in answer["checked"]:
        raise Unanswered(f"{answer['status']}: {answer['reason']}")
    return "certificate, simulator" if "simulator" in answer["checked"] else "certificate"


def _right(value: known.Known, outcome: Outcome) -> str:
    answer = json.loads(outcome.output)
    is_close = (
        isinstance(value, float) and answer["status"] == "approximate" and answer["error"] < 1e-9 * value
    )
    checks = _checked(answer, "approximate" if is_close else "exact")
    if not known.agrees(answer["bound"], value):
        raise WrongAnswer(answer["bound"][:80])
    return f"{answer['status']}; {checks}"


def time_solve(workload: Workload, value: known.Known, repeats: int, *options: str) -> Timing:
    command = [QCOMPILE, "solve", *workload.words, "--json", f"--timeout={LIMITS.seconds}", *options]
    return timed(command, partial(_right, value), repeats)


def time_solve_without(package: str, workload: Workload, value: known.Known) -> Timing:
    """As if the package were not installed, and with more time."""
    code = (
        f"import sys; sys.modules[{package!r}] = None; from qcompile.cli.main import main; sys.exit(main())"
    )
    limits = replace(LIMITS, seconds=5 * LIMITS.seconds)
    command = [
        sys.executable,
        "-P",
        "-c",
        code,
        "solve",
        *workload.words,
        "--json",
        f"--timeout={limits.seconds}",
    ]
    return timed(command, partial(_right, value), 1, limits)


def solve(workload: Workload, value: known.Known, folder: Path, repeats: int) -> Row:
    """Times `solve`, then `check` on its certificate, then solves once more for the stages."""
    certificate, judge = folder / "certificate.json", partial(_right, value)
    timings = {"solve": time_solve(workload, value, repeats, f"--certificate={certificate}")}
    if not timings["solve"].answered:
        return Row(workload.family, workload.size, timings)
    timings["check"] = timed([QCOMPILE, "check", str(certificate), "--json"], judge, 1)
    found: dict[str, Any] = {}

    def keep(outcome: Outcome) -> str:
        found.update(json.loads(outcome.output))
        return judge(outcome)

    options = json.dumps({**workload.query, "set": workload.settings, "timeout": LIMITS.seconds})
    timings["stages"] = timed([sys.executable, "-P", stages.__file__, str(workload.file), options], keep, 1)
    return Row(workload.family, workload.size, timings, stages=found.get("stages", {}))


def prove(workload: Workload) -> Timing:
    command = [QCOMPILE, "prove", *workload.words, "--json"]
    return timed(command, lambda outcome: _checked(json.loads(outcome.output), "proved"), 1)


def emit(workload: Workload, file: Path, *options: str) -> Row:
    def whole(_: Outcome) -> str:
        with file.open() as lines:
            if "(check-sat)\n" not in lines:
                raise WrongAnswer("the file has no check-sat")
        return "written"

    timing = timed([QCOMPILE, "emit", *workload.words, *options, f"--output={file}"], whole, 1)
    return Row(
        workload.family, workload.size, {"emit": timing}, file.stat().st_size if timing.answered else 0
    )


def show_help(repeats: int) -> Row:
    def usage(outcome: Outcome) -> str:
        if not outcome.output.startswith("usage: qcompile"):
            raise WrongAnswer("no usage line")
        return "printed"

    return Row("--help", None, {"help": timed([QCOMPILE, "--help"], usage, repeats)})
