"""One solver on one script: run it, judge its output and read its model."""

import re
from threading import Event

from qcompile_backends.judge import excerpt, first_error, judge
from qcompile_backends.model import ModelError, read_model
from qcompile_backends.process import ANYWHERE, MAX_OUTPUT, MEGABYTE, Limits, Outcome, Placement, Stop, run
from qcompile_backends.script import Script
from qcompile_backends.solver import Solver
from qcompile_backends.verdict import Reply, Verdict

_LEAST_MODEL_SECONDS = 1
_LINEAR_LOGIC = re.compile(r"(?:L[IR]+A|[IR]DL)$")


def consult(
    solver: Solver,
    script: Script,
    limits: Limits,
    *,
    model: bool,
    needs_model: bool = True,
    cancel: Event | None = None,
    placement: Placement = ANYWHERE,
) -> tuple[Reply, Outcome]:
    """With `model`, a `sat` whose model is unusable is an error, or without `needs_model` has a detail."""
    if script.logic and not solver.supports(script.logic):
        detail = excerpt(f"the logic {script.logic} is not supported")
        return Reply(solver.name, Verdict.UNSUPPORTED, detail=detail), Outcome()
    if model and script.checks > 1:
        detail = "a model is read only from a script with one check-sat"
        return Reply(solver.name, Verdict.ERROR, detail=detail), Outcome()
    model = model and bool(script.constants)
    text = f"{script.with_model_request() if model else script.text}\n(exit)\n"
    command = solver.with_options(*solver.incremental_options * script.is_incremental).command
    outcome = run(command, text.encode(errors="surrogateescape"), limits, cancel, placement)
    if outcome.stop:
        verdict, detail = _stopped(outcome.stop, limits)
        return Reply(solver.name, verdict, detail=detail), outcome
    verdict, rest = judge(outcome, has_queries=model or script.has_queries, checks=script.checks)
    if not verdict.decided:
        return Reply(solver.name, verdict, detail=excerpt(rest)), outcome
    if not (model and verdict is Verdict.SAT):
        return Reply(solver.name, verdict), outcome
    try:
        linear = bool(_LINEAR_LOGIC.search(script.logic or ""))
        seconds = max(limits.seconds - outcome.wall, _LEAST_MODEL_SECONDS)
        values = read_model(rest, script.constants, linear=linear, seconds=seconds)
    except ModelError as error:
        detail = excerpt(f"sat, but its model is unusable: {first_error(rest) or error}")
        return Reply(solver.name, Verdict.ERROR if needs_model else verdict, detail=detail), outcome
    return Reply(solver.name, verdict, values), outcome


def _stopped(stop: Stop, limits: Limits) -> tuple[Verdict, str]:
    return {
        Stop.TIME: (Verdict.TIMEOUT, f"no answer in {limits.seconds:.3g} s"),
        Stop.CPU: (Verdict.TIMEOUT, f"no answer in {limits.cpu_seconds or 0:.3g} s of CPU time"),
        Stop.MEMORY: (Verdict.MEMOUT, f"used over {limits.memory_mb} MB"),
        Stop.OUTPUT: (Verdict.ERROR, f"printed over {MAX_OUTPUT // MEGABYTE} MB"),
        Stop.CANCELLED: (Verdict.UNKNOWN, "cancelled"),
    }[stop]
