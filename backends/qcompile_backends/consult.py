"""One solver on one script: run it, and decide what its output is worth."""

import re
import signal
from threading import Event

from qcompile_backends.model import ModelError, read_model
from qcompile_backends.process import MAX_OUTPUT, MEGABYTE, Limits, Outcome, Stop, run
from qcompile_backends.script import Script
from qcompile_backends.solver import Solver
from qcompile_backends.verdict import Reply, Verdict

MAX_DETAIL = 400
_LEAST_MODEL_SECONDS = 1
_VERDICT = re.compile(r"^[ \t]*+(sat|unsat|unknown|timeout)[ \t\r]*+$", re.MULTILINE)
_ERROR = re.compile(r'\([ \t]*+error(?:\s*+"|\s*+$)|^[ \t]*+(?:\(error\b|error\b)', re.M | re.IGNORECASE)
_UNSUPPORTED = re.compile(r"^[ \t]*+unsupported[ \t\r]*+$", re.MULTILINE)
_NO_LOGIC = re.compile(
    r"(?:unknown|unsupported) logic|logic \S++ is not supported|not allowed in logic ALL\b", re.IGNORECASE
)
_NO_MEMORY = re.compile(r"out of memory|bad_alloc|MemoryError", re.IGNORECASE)
_LINEAR_LOGIC = re.compile(r"(?:L[IR]+A|[IR]DL)$")


def consult(
    solver: Solver, script: Script, limits: Limits, *, model: bool, cancel: Event | None = None
) -> tuple[Reply, Outcome]:
    if script.logic and not solver.supports(script.logic):
        detail = _excerpt(f"the logic {script.logic} is not supported")
        return Reply(solver.name, Verdict.UNSUPPORTED, detail=detail), Outcome()
    model = model and bool(script.constants)
    text = script.with_model_request() if model else script.text
    outcome = run(solver.command, f"{text}\n(exit)\n".encode(errors="surrogateescape"), limits, cancel)
    if outcome.stop:
        verdict, detail = _stopped(outcome.stop, limits)
        return Reply(solver.name, verdict, detail=detail), outcome
    verdict, rest = judge(outcome, has_queries=model or script.has_queries)
    if not verdict.decided:
        return Reply(solver.name, verdict, detail=_excerpt(rest)), outcome
    if not (model and verdict is Verdict.SAT):
        return Reply(solver.name, verdict), outcome
    try:
        linear = bool(_LINEAR_LOGIC.search(script.logic or ""))
        seconds = max(limits.seconds - outcome.wall, _LEAST_MODEL_SECONDS)
        values = read_model(rest, script.constants, linear=linear, seconds=seconds)
    except ModelError as error:
        detail = _excerpt(f"sat, but its model is unusable: {_first_error(rest) or error}")
        return Reply(solver.name, Verdict.ERROR, detail=detail), outcome
    return Reply(solver.name, verdict, values), outcome


def _stopped(stop: Stop, limits: Limits) -> tuple[Verdict, str]:
    return {
        Stop.TIME: (Verdict.TIMEOUT, f"no answer in {limits.seconds:.3g} s"),
        Stop.CPU: (Verdict.TIMEOUT, f"no answer in {limits.cpu_seconds or 0:.3g} s of CPU time"),
        Stop.MEMORY: (Verdict.MEMOUT, f"used over {limits.memory_mb} MB"),
        Stop.OUTPUT: (Verdict.ERROR, f"printed over {MAX_OUTPUT // MEGABYTE} MB"),
        Stop.CANCELLED: (Verdict.UNKNOWN, "cancelled"),
    }[stop]


def judge(outcome: Outcome, *, has_queries: bool) -> tuple[Verdict, str]:
    """The verdict of a run that ended by itself, with the output after it, or with why there is none."""
    if outcome.exit_code is None:
        return Verdict.ERROR, outcome.errors
    found = _VERDICT.search(outcome.output)
    before = outcome.output[: found.start()] if found else outcome.output
    after = outcome.output[found.end() :] if found else ""
    if error := _first_error(before) or _first_error(outcome.errors):
        return _failure(error)
    if _UNSUPPORTED.search(before):  # A command was skipped, so a verdict would be about another problem.
        return Verdict.UNSUPPORTED, f"answered `unsupported` {_excerpt(outcome.errors)}"
    # A query such as get-model fails after `unsat`, and some solvers then exit with 1.
    late_error = _first_error(after)
    if late_error and not has_queries:
        return _failure(late_error)
    if outcome.exit_code != 0 and not (late_error and outcome.exit_code == 1):
        return _failure(f"{_ending(outcome.exit_code)} {outcome.errors[-MAX_DETAIL // 2 :]}")
    if found is None:
        return Verdict.ERROR, f"printed no verdict {_excerpt(outcome.output or outcome.errors)}"
    if _VERDICT.search(after):
        return Verdict.ERROR, "printed more than one verdict"
    verdict = Verdict(found[1])
    return verdict, after if verdict.decided else f"answered `{verdict.value}`"


def _first_error(text: str) -> str:
    found = _ERROR.search(text)
    return text[found.start() : found.start() + MAX_DETAIL].split("\n(error")[0] if found else ""


def _failure(message: str) -> tuple[Verdict, str]:
    if _NO_LOGIC.search(message):
        return Verdict.UNSUPPORTED, message
    return Verdict.MEMOUT if _NO_MEMORY.search(message) else Verdict.ERROR, message


def _ending(exit_code: int) -> str:
    if exit_code > 0:
        return f"exited with code {exit_code}"
    return f"was ended by signal {-exit_code} ({signal.strsignal(-exit_code)})"


def _excerpt(text: str) -> str:
    """One short line that is safe to print on a terminal."""
    return " ".join("".join(c if c.isprintable() else " " for c in text[:MAX_DETAIL]).split())
