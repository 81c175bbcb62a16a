"""A batch: every solver on every file, less the runs that its folder already has."""

import os
import uuid
from collections.abc import Iterator, Sequence, Set
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any

from qcompile.bench.conditions import crowding
from qcompile.bench.entrants import Entrant, sha256
from qcompile.bench.inputs.benchmarks import read_benchmarks
from qcompile.bench.inputs.manifests import Manifests
from qcompile.bench.jobs import Finished, Job, Settings, run_key, tuning_variables
from qcompile.bench.journal import Journal
from qcompile.bench.pool import Pool
from qcompile.bench.progress import Progress
from qcompile.bench.terminal import warn
from qcompile.language.diagnostics import Notice
from qcompile_backends.definition import Definition


@dataclass(frozen=True)
class Batch:
    """Each solver runs on each file once for each seed. The seed None leaves the file as it is."""

    files: Sequence[str]
    solvers: Sequence[Definition]
    settings: Settings
    folder: Path
    seeds: Sequence[int | None] = (None,)


def run_batch(batch: Batch, pool: Pool) -> tuple[int, int]:
    """Finish the batch in its folder, which the caller has locked. Returns (runs reused, runs made)."""
    name = uuid.uuid4().hex
    entrants = pool.identify(batch.solvers, name)
    journal = Journal(batch.folder)
    done, unfinished = _resume(batch, entrants, journal)
    total = len(batch.files) * len(entrants) * len(batch.seeds)
    if unfinished:
        start = _describe(batch, entrants, pool)
        journal.note_start(start)
        if message := crowding(start):
            warn(Notice(message))
    with Progress(total, len(done)) as progress:
        for finished in _finished(_jobs(batch, unfinished, name, entrants, done), pool):
            journal.add(finished.row, finished.output)
            progress.count(finished.row)
    return len(done), total - len(done)


def _resume(batch: Batch, entrants: Sequence[Entrant], journal: Journal) -> tuple[set[str], list[str]]:
    """The keys of the finished runs, and the files that have others."""
    digests = ((file, sha256(content)) for file, content in read_benchmarks(batch.files))
    files = {
        run_key(file, digest, entrant, batch.settings, seed): file
        for file, digest in digests
        for entrant, seed in product(entrants, batch.seeds)
    }
    done = journal.resume(files.keys())
    return done, sorted({file for key, file in files.items() if key not in done})


def _jobs(
    batch: Batch, files: Sequence[str], name: str, entrants: Sequence[Entrant], done: Set[str]
) -> Iterator[Job]:
    manifests, settings, variables = Manifests(), batch.settings, tuning_variables(os.environ)
    for file, content in read_benchmarks(files):
        digest, origin = sha256(content), manifests.origin(file)
        recipe = manifests.recipe(file) if settings.check_models else None
        for seed, entrant in product(batch.seeds, entrants):
            if run_key(file, digest, entrant, settings, seed) not in done:
                yield Job(name, file, content, origin, entrant, settings, seed, variables, recipe)


def _finished(jobs: Iterator[Job], pool: Pool) -> Iterator[Finished]:
    """Only as many jobs as the pool can take exist at once, however long the batch."""
    running: dict[Future[Finished | None], Job] = {}
    while True:
        while len(running) < pool.capacity() and (job := next(jobs, None)):
            running[pool.submit(job)] = job
        if not running:
            return
        # The time-out lets a cluster that has grown be given more jobs.
        for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
            job = running.pop(future)
            if finished := pool.result(future):
                yield finished
            else:
                running[pool.submit(job)] = job


def _describe(batch: Batch, entrants: Sequence[Entrant], pool: Pool) -> dict[str, Any]:
    return {
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "qcompile": version("qcompile"),
        "files": len(batch.files),
        "directory": str(Path.cwd()),
        "timeout": batch.settings.limits.seconds,
        "cpu_limit": batch.settings.limits.cpu_seconds,
        "memory_limit": batch.settings.limits.memory_mb,
        "repeats": len(batch.seeds),
        "check_models": batch.settings.check_models,
        "pinned": batch.settings.pinned,
        **pool.describe(),
        "solvers": [
            {
                "name": entrant.solver.name,
                "version": entrant.version,
                "command": entrant.solver.command,
                "fingerprint": entrant.fingerprint,
                "python_script": entrant.is_python_script,
            }
            for entrant in entrants
        ],
    }
