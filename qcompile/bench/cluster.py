"""The pool of a Dask scheduler. Files travel with the jobs and rows come back, so no disk is shared."""

import logging
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from threading import Event
from typing import Any

import distributed

from qcompile.bench.entrants import Entrant, describe_machine, identify_all
from qcompile.bench.jobs import Finished, Job, execute
from qcompile.bench.pool import ClusterError, Pool
from qcompile.bench.terminal import warn
from qcompile.language.diagnostics import InputError, Notice
from qcompile_backends import SolverSetupError
from qcompile_backends.definition import Definition

# Much of Dask has no annotations.
_dask: Any = distributed


class _TaskCancelled(Event):
    """Dask cannot interrupt a running task; it only marks it, as when its client has gone."""

    def __init__(self) -> None:
        super().__init__()
        self._worker = _dask.get_worker()
        self._key = self._worker.get_current_task()

    def is_set(self) -> bool:
        task = self._worker.state.tasks.get(self._key)
        closing = self._worker.status.name in ("closing", "closed")
        return closing or task is None or task.state == "cancelled"


def _execute_on_worker(job: Job) -> Finished | None:
    return execute(job, _TaskCancelled())


@contextmanager
def _remote_failures() -> Iterator[None]:
    try:
        yield
    except SolverSetupError as error:
        raise SolverSetupError(f"on a worker: {error.message}", error.hint) from None
    except CancelledError:
        raise ClusterError("the connection to the scheduler was lost") from None
    except Exception as error:  # A worker may send back any exception at all.
        raise ClusterError(f"the cluster failed: {type(error).__name__}: {error}") from None


class _ClusterPool:
    def __init__(self, client: Any, jobs: int | None) -> None:
        self._client = client
        self._jobs = jobs
        self._threads: int | None = None
        self._counted_at = 0.0

    def identify(self, definitions: Sequence[Definition], batch: str) -> list[Entrant]:
        self.capacity()
        with _remote_failures():
            found = self._client.submit(identify_all, definitions, batch, pure=False)
            entrants: list[Entrant] = found.result()
        return entrants

    def describe(self) -> dict[str, Any]:
        with _remote_failures():
            machines = self._client.run(describe_machine, on_error="ignore").values()
            return {
                "jobs": min(self._jobs, self._threads) if self._jobs and self._threads else self._threads,
                "scheduler": self._client.scheduler.address,
                "machines": list({machine["host"]: machine for machine in machines}.values()),
            }

    def capacity(self) -> int:
        if self._threads is None or time.monotonic() - self._counted_at > 1:
            with _remote_failures():
                threads = sum(self._client.nthreads().values())
            if threads == 0 and self._threads != 0:
                warn(Notice("the scheduler has no workers; waiting for one"))
            self._threads, self._counted_at = threads, time.monotonic()
        # A second job for each thread hides the network's delay.
        return self._jobs or max(1, 2 * self._threads)

    def submit(self, job: Job) -> Future[Finished | None]:
        future: Future[Finished | None] = Future()

        # Dask's own executor leaves its future unresolved for ever if fetching the result fails.
        def fetch(remote: Any) -> None:
            try:
                future.set_result(remote.result())
            except BaseException as error:  # Dask's cancellation is not always an Exception.
                future.set_exception(error if isinstance(error, Exception) else CancelledError())

        with _remote_failures(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # Each job carries its file.
            self._client.submit(_execute_on_worker, job, pure=False).add_done_callback(fetch)
        return future

    def result(self, future: Future[Finished | None]) -> Finished | None:
        with _remote_failures():
            return future.result()


@contextmanager
def cluster_pool(address: str, jobs: int | None) -> Iterator[Pool]:
    """Dask itself gives the jobs of a worker that dies to another."""
    # Failures are reported here in one line; Dask would log a traceback for each as well.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        if not address.strip():  # Dask would start a cluster of its own.
            raise ValueError("the address is empty")
        client = _dask.Client(address, set_as_default=False)
    except Exception as error:  # Each transport has its own errors for a bad address.
        raise InputError(
            f"cannot reach a Dask scheduler at {address}: {error}",
            hint="start one with `dask scheduler`, and give its address, such as tcp://127.0.0.1:8786",
        ) from None
    try:
        yield _ClusterPool(client, jobs)
    finally:
        client.close()
