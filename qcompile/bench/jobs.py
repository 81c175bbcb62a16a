"""One run, made where the solvers are, be it this machine or a cluster's worker."""

import json
import os
import platform
import re
import signal
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import asdict, dataclass, replace
from pathlib import PurePath
from threading import Event, Lock

from qcompile.bench.cores import own_core
from qcompile.bench.entrants import Entrant, identify, sha256
from qcompile.bench.inputs.benchmarks import as_text, fitting_in_memory
from qcompile.bench.inputs.manifests import Origin, Recipe
from qcompile.bench.models.findings import Finding, Model, OwnChecker
from qcompile.bench.results import DECIDED, LETTERS, MAX_CHECKS, Row
from qcompile.bench.scramble import scrambled
from qcompile_backends import Reply, Solver, SolverSetupError, Verdict
from qcompile_backends.consult import consult
from qcompile_backends.judge import excerpt, transcript_of
from qcompile_backends.process import MEGABYTE, Limits, Outcome, Placement
from qcompile_backends.script import OPTION_MARK, Script, scan

ATTEMPTS = 3
MAX_KEPT_OUTPUT = MEGABYTE
_OUTSIDE_SIGNALS = (signal.SIGTERM, signal.SIGKILL, signal.SIGINT, signal.SIGHUP)
# A wrapper script reports its child's signal as 128 more than its number.
_KILLED_CODES = {code for number in _OUTSIDE_SIGNALS for code in (-number, 128 + number)}
_SHUTDOWN_SECONDS = 1
_MOST_UNWATCHED_SECONDS = 0.5
_TUNING = re.compile(r"\w+_NUM_THREADS|MALLOC_\w+|PYTHONHASHSEED")
_checking = Lock()  # flint has one precision for all threads.


@dataclass(frozen=True, slots=True)
class Settings:
    limits: Limits
    check_models: bool = False
    own_checker: OwnChecker | None = None
    pinned: bool = True


@dataclass(frozen=True, slots=True)
class Job:
    """It carries the file's content, since a worker may not see the file."""

    batch: str
    file: str
    content: bytes
    origin: Origin
    entrant: Entrant
    settings: Settings
    seed: int | None
    variables: Mapping[str, str]
    recipe: Recipe | None


@dataclass(frozen=True, slots=True)
class Finished:
    row: Row
    output: str


def tuning_variables(environment: Mapping[str, str]) -> dict[str, str]:
    """Those that change a solver's speed, and that Dask sets on its workers. A run gets the client's."""
    return {name: value for name, value in environment.items() if _TUNING.fullmatch(name)}


def run_key(file: str, content_hash: str, entrant: Entrant, settings: Settings, seed: int | None) -> str:
    limits = settings.limits
    parts = [file, content_hash, entrant.fingerprint, float(limits.seconds), limits.memory_mb]
    extras = [limits.cpu_seconds, seed, settings.check_models or None, not settings.pinned or None]
    # Without the extras, the key is that of format 1.
    return sha256(json.dumps(parts + extras * any(extra is not None for extra in extras)).encode())[:32]


def execute(job: Job, cancel: Event) -> Finished | None:
    """None if it was cancelled."""
    entrant = identify(job.entrant.definition, job.batch)
    if entrant.fingerprint != job.entrant.fingerprint:
        raise SolverSetupError(
            f"{entrant.solver.name} {entrant.version} on {platform.node()} is not the build"
            f" ({job.entrant.version}) that this batch started with",
            "install the same build on every worker, then repeat the command",
        )
    with fitting_in_memory(job.file):
        source = as_text(job.content)
        script = scan(source if job.seed is None else scrambled(source, job.seed))
        with own_core() if job.settings.pinned else nullcontext() as core:
            reply, outcome = _undisturbed_run(job, entrant.solver, script, core, cancel)
    if cancel.is_set():
        return None
    row = _judged(_row(job, script, reply, outcome, core), script, outcome)
    if job.settings.check_models and row.answer == "sat":
        finding = _checked_model(job, source, script, reply, outcome)
        doubts_status = row.contradicts_status and finding == Finding(Model.CONFIRMED)
        detail = "but its model is confirmed, so doubt the file's status" if doubts_status else finding.detail
        row = replace(row, model=finding.model.value, detail=row.detail or excerpt(detail))
    return Finished(row, _kept_output(outcome))


def _undisturbed_run(
    job: Job, solver: Solver, script: Script, core: int | None, cancel: Event
) -> tuple[Reply, Outcome]:
    """A run is made again if it was killed from outside, or ended while this process was suspended."""
    if script.checks > MAX_CHECKS:
        detail = f"the file has over {MAX_CHECKS:,} check-sat commands"
        return Reply(solver.name, Verdict.UNSUPPORTED, detail=detail), Outcome()
    others = {name: value for name, value in os.environ.items() if not _TUNING.fullmatch(name)}
    placement = Placement(core, {**others, **job.variables})
    model = job.settings.check_models and script.checks == 1
    for attempt in range(1, ATTEMPTS + 1):
        reply, outcome = consult(
            solver,
            script,
            job.settings.limits,
            model=model,
            needs_model=False,
            cancel=cancel,
            placement=placement,
        )
        if reply.verdict is Verdict.ERROR and outcome.exit_code is None:
            # As a row, a full disk or a lack of processes would count against the solver on every resume.
            raise SolverSetupError(
                f"{solver.name} did not start: {reply.detail}",
                "check the solver's command and the room in $TMPDIR, then repeat the command",
            )
        killed = outcome.stop is None and outcome.exit_code in _KILLED_CODES
        if killed and attempt == ATTEMPTS:
            # A shutdown, or the end of a SLURM job, may reach the solver first, which is no fault of its.
            cancel.wait(_SHUTDOWN_SECONDS)
            return replace(reply, detail=f"{reply.detail}, in the last of {ATTEMPTS} attempts"), outcome
        if cancel.is_set() or not (killed or outcome.unwatched > _MOST_UNWATCHED_SECONDS):
            break
    return reply, outcome


def _row(job: Job, script: Script, reply: Reply, outcome: Outcome, core: int | None) -> Row:
    limits, content_hash = job.settings.limits, sha256(job.content)
    key = run_key(job.file, content_hash, job.entrant, job.settings, job.seed)
    stem = re.sub(r"[^\w.-]+", "_", PurePath(job.file).stem, flags=re.ASCII)[:80]
    ran = outcome.exit_code is not None
    status = script.statuses[-1] if script.statuses else None
    return Row(
        file=job.file,
        solver=reply.solver,
        version=job.entrant.version,
        expected=status if status in DECIDED else "unknown",
        answer=reply.verdict.value,
        wall=round(outcome.wall, 4),
        cpu=round(outcome.cpu, 4),
        memory=round(outcome.memory / MEGABYTE, 1),
        timeout=limits.seconds,
        memory_limit=limits.memory_mb,
        logic=script.logic and script.logic[:64],
        **asdict(job.origin),
        detail=reply.detail,
        host=platform.node(),
        sha256=content_hash,
        key=key,
        cpu_limit=limits.cpu_seconds,
        seed=job.seed,
        core=core if ran else None,
        checks=script.checks,
        output=f"outputs/{reply.solver}/{stem}-{key[:16]}.txt" if ran else None,
    )


def _judged(row: Row, script: Script, outcome: Outcome) -> Row:
    """A wrong verdict counts however the run ends. A right one counts only from a clean run in time."""
    verdicts = [verdict.value for verdict in transcript_of(outcome, script.checks).verdicts]
    row = replace(row, answers="".join(LETTERS.get(verdict, "?") for verdict in verdicts))
    for number, (verdict, status) in enumerate(zip(verdicts, script.statuses, strict=False), 1):
        if {verdict, status} == set(DECIDED):
            place = [f"check-sat {number} of {script.checks}"] * (script.checks > 1)
            ending = [f"the run ended as {row.answer}: {row.detail}"] * (row.answer not in DECIDED)
            return replace(row, expected=status, answer=verdict, detail="; ".join(place + ending))
    if row.answer in DECIDED and row.timeout and row.wall > row.timeout:
        return replace(row, answer="timeout", detail=f"answered only after {row.wall:.3g} s")
    return row


def _checked_model(job: Job, source: str, script: Script, reply: Reply, outcome: Outcome) -> Finding:
    from qcompile.bench.models.evaluation import evaluate

    if script.checks != 1:
        return Finding(Model.UNCHECKED, "models are checked only in files with one check-sat")
    if reply.detail:
        return Finding(Model.UNCHECKED, reply.detail)
    with _checking:
        finding = evaluate(source, reply.values)
        if finding.model is Model.UNCHECKED and job.recipe and job.settings.own_checker:
            return job.settings.own_checker(job.recipe, source, "sat" + transcript_of(outcome).rest)
        return finding


def _kept_output(outcome: Outcome) -> str:
    def shortened(text: str) -> str:
        half, over = MAX_KEPT_OUTPUT // 2, len(text) - MAX_KEPT_OUTPUT
        return text if over <= 0 else f"{text[:half]}\n; {over:,} characters are left out\n{text[-half:]}"

    output = shortened(re.sub(rf'"?{OPTION_MARK}"?\n', "", outcome.output))
    return f"{output}\n; standard error:\n{shortened(outcome.errors)}" if outcome.errors else output
