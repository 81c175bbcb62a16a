"""What runs where the solvers are, be it this machine or a cluster's worker."""

import hashlib
import json
import os
import platform
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path
from threading import Event
from typing import Any

import psutil

from qcompile.bench.benchmarks import Origin, as_text
from qcompile.bench.results import DECIDED, Row
from qcompile_backends import Reply, Solver, SolverSetupError, Verdict
from qcompile_backends.consult import consult
from qcompile_backends.definition import Definition
from qcompile_backends.process import MEGABYTE, Limits, Outcome
from qcompile_backends.script import scan

_SHUTDOWN_CODES = (-signal.SIGTERM, -signal.SIGKILL, -signal.SIGINT, -signal.SIGHUP)
_SHUTDOWN_SECONDS = 1


@dataclass(frozen=True, slots=True)
class Entrant:
    """A solver as it was found. `fingerprint` covers its definition, version and program files."""

    definition: Definition
    solver: Solver
    version: str
    fingerprint: str


@dataclass(frozen=True, slots=True)
class Job:
    """One run. It carries the file's content, since a worker may not see the file."""

    batch: str
    file: str
    content: bytes
    origin: Origin
    entrant: Entrant
    limits: Limits


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def run_key(file: str, content_hash: str, entrant: Entrant, limits: Limits) -> str:
    parts = [file, content_hash, entrant.fingerprint, float(limits.seconds), limits.memory_mb]
    return sha256(json.dumps(parts).encode())[:32]


@lru_cache(maxsize=256)
def identify(definition: Definition, batch: str) -> Entrant:
    """`batch` is part of the cache's key, so that a worker that outlives a batch looks again."""
    solver = definition.locate()
    version = solver.version()
    # A rebuilt solver or an edited wrapper script often keeps its version number.
    programs = [_file_hash(word) for word in solver.command if word != sys.executable]
    parts = [asdict(definition), version, programs]
    return Entrant(definition, solver, version, sha256(json.dumps(parts).encode()))


def _file_hash(word: str) -> str:
    with suppress(OSError):
        if Path(word).is_file():
            with Path(word).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return "" if os.sep in word else word


def identify_all(definitions: Sequence[Definition], batch: str) -> list[Entrant]:
    return [identify(definition, batch) for definition in definitions]


def describe_machine() -> dict[str, Any]:
    processor = platform.machine()
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        processor = next(
            (x.partition(":")[2].strip() for x in lines if x.startswith("model name")), processor
        )
    return {
        "host": platform.node(),
        "processor": processor,
        "cores": psutil.cpu_count(),
        "memory_mb": psutil.virtual_memory().total // MEGABYTE,
        "system": platform.platform(),
        "python": platform.python_version(),
    }


def execute(job: Job, cancel: Event) -> Row | None:
    """The run's row, or None if it was cancelled."""
    entrant = identify(job.entrant.definition, job.batch)
    if entrant.fingerprint != job.entrant.fingerprint:
        raise SolverSetupError(
            f"{entrant.solver.name} {entrant.version} on {platform.node()} is not the build"
            f" ({job.entrant.version}) that this batch started with",
            "install the same build on every worker, then repeat the command",
        )
    script = scan(as_text(job.content))
    if script.checks > 1:
        reply = Reply(entrant.solver.name, Verdict.UNSUPPORTED, detail="the file has more than one check-sat")
        outcome = Outcome()
    else:
        reply, outcome = consult(entrant.solver, script, job.limits, model=False, cancel=cancel)
    if reply.verdict is Verdict.ERROR and outcome.exit_code is None:
        # As a row, a full disk or a lack of processes would count against the solver on every resume.
        raise SolverSetupError(
            f"{entrant.solver.name} did not start: {reply.detail}",
            "check the solver's command and the room in $TMPDIR, then repeat the command",
        )
    if outcome.stop is None and outcome.exit_code in _SHUTDOWN_CODES:
        # A shutdown, or the end of a SLURM job, may reach the solver first. That is no fault of the solver's.
        cancel.wait(_SHUTDOWN_SECONDS)
    if cancel.is_set():
        return None
    content_hash = sha256(job.content)
    return Row(
        file=job.file,
        solver=entrant.solver.name,
        version=entrant.version,
        expected=script.status if script.status in DECIDED else "unknown",
        answer=reply.verdict.value,
        wall=round(outcome.wall, 4),
        cpu=round(outcome.cpu, 4),
        memory=round(outcome.memory / MEGABYTE, 1),
        timeout=job.limits.seconds,
        memory_limit=job.limits.memory_mb,
        logic=script.logic and script.logic[:64],
        **asdict(job.origin),
        detail=reply.detail,
        host=platform.node(),
        sha256=content_hash,
        key=run_key(job.file, content_hash, entrant, job.limits),
    )
