"""A batch: every solver on every file, less the runs that its folder already has."""

import uuid
from collections.abc import Iterator, Sequence, Set
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from qcompile.bench.benchmarks import Origins, read_benchmark
from qcompile.bench.jobs import Entrant, Job, run_key, sha256
from qcompile.bench.journal import Journal
from qcompile.bench.pool import Pool
from qcompile.bench.progress import Progress
from qcompile.bench.results import Row
from qcompile_backends.definition import Definition
from qcompile_backends.process import Limits


@dataclass(frozen=True)
class Batch:
    files: Sequence[str]
    solvers: Sequence[Definition]
    limits: Limits
    folder: Path


def run_batch(batch: Batch, pool: Pool) -> tuple[int, int]:
    """Finish the batch in its folder, which the caller has locked. Returns (runs reused, runs made)."""
    name = uuid.uuid4().hex
    entrants = pool.identify(batch.solvers, name)
    journal = Journal(batch.folder)
    done = journal.resume(_keys(batch, entrants))
    total = len(batch.files) * len(entrants)
    if len(done) < total:
        journal.note_start(_describe(batch, entrants, pool))
    with Progress(total, len(done)) as progress:
        for row in _rows(_jobs(batch, name, entrants, done), pool):
            journal.add(row)
            progress.count(row)
    return len(done), total - len(done)


def _keys(batch: Batch, entrants: Sequence[Entrant]) -> set[str]:
    hashes = ((file, sha256(read_benchmark(file))) for file in batch.files)
    return {run_key(file, digest, entrant, batch.limits) for file, digest in hashes for entrant in entrants}


def _jobs(batch: Batch, name: str, entrants: Sequence[Entrant], done: Set[str]) -> Iterator[Job]:
    origins = Origins()
    for file in batch.files:
        content = read_benchmark(file)
        digest = sha256(content)
        for entrant in entrants:
            if run_key(file, digest, entrant, batch.limits) not in done:
                yield Job(name, file, content, origins.of(file), entrant, batch.limits)


def _rows(jobs: Iterator[Job], pool: Pool) -> Iterator[Row]:
    """Only as many jobs as the pool can take exist at once, however long the batch."""
    running: dict[Future[Row | None], Job] = {}
    while True:
        while len(running) < pool.capacity() and (job := next(jobs, None)):
            running[pool.submit(job)] = job
        if not running:
            return
        # The time-out lets a cluster that has grown be given more jobs.
        for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
            job = running.pop(future)
            if row := pool.result(future):
                yield row
            else:
                running[pool.submit(job)] = job


def _describe(batch: Batch, entrants: Sequence[Entrant], pool: Pool) -> dict[str, Any]:
    return {
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "qcompile": version("qcompile"),
        "files": len(batch.files),
        "timeout": batch.limits.seconds,
        "memory_limit": batch.limits.memory_mb,
        **pool.describe(),
        "solvers": [
            {
                "name": entrant.solver.name,
                "version": entrant.version,
                "command": entrant.solver.command,
                "fingerprint": entrant.fingerprint,
            }
            for entrant in entrants
        ],
    }
