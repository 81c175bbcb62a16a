"""Where a batch runs: what it needs of a pool of workers, and the pool on this machine."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from threading import Event
from typing import Any, Protocol

from qcompile.bench.entrants import Entrant, describe_machine, identify_all
from qcompile.bench.jobs import Finished, Job, execute
from qcompile_backends.definition import Definition


class ClusterError(Exception):
    """The scheduler or its workers failed."""


class Pool(Protocol):
    def identify(self, definitions: Sequence[Definition], batch: str) -> list[Entrant]: ...

    def describe(self) -> dict[str, Any]:
        """The `jobs`, `scheduler` and `machines` of run.json."""

    def capacity(self) -> int:
        """How many jobs to keep submitted."""

    def submit(self, job: Job) -> Future[Finished | None]: ...

    def result(self, future: Future[Finished | None]) -> Finished | None:
        """None if the job must be submitted again."""


@dataclass(frozen=True)
class _LocalPool:
    threads: ThreadPoolExecutor
    jobs: int
    cancel: Event

    def identify(self, definitions: Sequence[Definition], batch: str) -> list[Entrant]:
        return identify_all(definitions, batch)

    def describe(self) -> dict[str, Any]:
        return {"jobs": self.jobs, "scheduler": None, "machines": [describe_machine()]}

    def capacity(self) -> int:
        return self.jobs

    def submit(self, job: Job) -> Future[Finished | None]:
        return self.threads.submit(execute, job, self.cancel)

    def result(self, future: Future[Finished | None]) -> Finished | None:
        return future.result()


@contextmanager
def local_pool(jobs: int) -> Iterator[Pool]:
    cancel = Event()
    with ThreadPoolExecutor(jobs) as threads:
        try:
            yield _LocalPool(threads, jobs, cancel)
        finally:
            cancel.set()
