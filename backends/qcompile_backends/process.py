"""The one runner: a command in a child process, with limits on its whole process tree."""

import os
import resource
import selectors
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from enum import Enum, auto
from threading import Event

import psutil

from qcompile_backends import tree
from qcompile_backends.command import FILE

MEGABYTE = 1 << 20
MAX_OUTPUT = 64 * MEGABYTE
_TICK = 0.01
MAXRSS_UNIT = 1 if sys.platform == "darwin" else 1024
# `read` returns when the parent's end of the pipe closes, which not even SIGKILL can prevent.
_GUARD = 'trap "" HUP INT TERM; read _; exec "$@"'


@dataclass(frozen=True, slots=True)
class Limits:
    """`seconds` is wall time. CPU time and memory are summed over all processes of the run."""

    seconds: float
    memory_mb: int = 2048
    cpu_seconds: float | None = None


@dataclass(frozen=True, slots=True)
class Placement:
    """The one core that a run may use, and its environment in place of this process's."""

    core: int | None = None
    environment: Mapping[str, str] | None = None


ANYWHERE = Placement()


class Stop(Enum):
    """Why the runner ended a run."""

    TIME = auto()
    CPU = auto()
    MEMORY = auto()
    OUTPUT = auto()
    CANCELLED = auto()


@dataclass(frozen=True, slots=True)
class Outcome:
    """`exit_code` is negative for a signal, and None if nothing started. `memory` is in bytes.

    `unwatched` is how long the runner had not looked when it saw the end, so `wall` may be high.
    """

    exit_code: int | None = None
    stop: Stop | None = None
    output: str = ""
    errors: str = ""
    wall: float = 0.0
    cpu: float = 0.0
    memory: int = 0
    unwatched: float = 0.0


def run(
    command: Sequence[str],
    script: bytes,
    limits: Limits,
    cancel: Event | None = None,
    placement: Placement = ANYWHERE,
) -> Outcome:
    """Give `script` to `command` as `{file}`, or else on standard input. No process outlives the call."""
    try:
        with (
            tempfile.NamedTemporaryFile(prefix="qcompile-", suffix=".smt2") as file,
            _guard(file.name) as group,
        ):
            file.write(script)
            file.seek(0)
            processes = tree.ProcessTree(group, file.name, strangers=set(psutil.pids()))
            environment = os.environ if placement.environment is None else placement.environment
            with _pinned(placement.core):
                started = time.monotonic()
                child = subprocess.Popen(
                    [word.replace(FILE, file.name) for word in command],
                    stdin=subprocess.DEVNULL if any(FILE in word for word in command) else file,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.PIPE,
                    env={**environment, tree.MARK: file.name},
                    process_group=group,
                )
            with child:
                return _Watch(child, processes, started).finish(limits, cancel or Event())
    except OSError as error:
        return Outcome(errors=f"cannot run {command[0]}: {error}")


@contextmanager
def _pinned(core: int | None) -> Iterator[None]:
    """On Linux this binds the calling thread alone, and a child inherits it from its first instruction."""
    if core is None:
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {core})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


@contextmanager
def _guard(file: str) -> Iterator[int]:
    """A new process group, led by a sleeping shell that cleans up if this process dies."""
    with subprocess.Popen(
        ["/bin/sh", "-c", _GUARD, "qcompile-guard", sys.executable, "-P", tree.__file__, file],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        process_group=0,
    ) as guard:
        try:
            yield guard.pid
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(guard.pid, signal.SIGKILL)


class _Watch:
    """Collects one child's output and use of resources until it ends or passes a limit."""

    def __init__(self, child: subprocess.Popen[bytes], processes: tree.ProcessTree, started: float) -> None:
        self.child = child
        self.processes = processes
        self.started = started
        self.output, self.errors = bytearray(), bytearray()
        self.pipes = selectors.PollSelector()
        self.memory = 0
        self.cpu = 0.0
        self.waited_cpu = 0.0
        self.seen_within_limit = 0.0

    def finish(self, limits: Limits, cancel: Event) -> Outcome:
        try:
            for pipe, buffer in ((self.child.stdout, self.output), (self.child.stderr, self.errors)):
                assert pipe is not None
                self.pipes.register(pipe, selectors.EVENT_READ, buffer)
            stop = self._wait(limits, cancel)
            wall = self._elapsed()
            others_cpu = sum(cpu for pid, cpu in self._sample().items() if pid != self.child.pid)
        finally:
            if self.child.returncode is None:
                os.kill(self.child.pid, signal.SIGKILL)
            self.processes.kill_members()
            self._reap(0)
        self.cpu = max(self.cpu, self.waited_cpu + others_cpu)
        while not self._flooded() and self._read(0):
            pass
        self.pipes.close()  # An open selector is a cycle, which would keep the output until a collection.
        stop = stop or self._passed(limits)
        output, errors = (b"", b"") if stop is Stop.OUTPUT else (self.output, self.errors)
        return Outcome(
            self.child.returncode,
            stop,
            output.decode(errors="replace"),
            errors.decode(errors="replace"),
            wall,
            self.cpu,
            self.memory,
            unwatched=wall - self.seen_within_limit,
        )

    def _wait(self, limits: Limits, cancel: Event) -> Stop | None:
        next_sample, pause = 0.0, 0.0001
        while True:
            elapsed = self._elapsed()
            if self._reap(os.WNOHANG):
                return None
            if elapsed >= next_sample:
                self._sample()
                next_sample = elapsed + min(max(elapsed / 5, 0.002), 0.05)
            if cancel.is_set():
                return Stop.CANCELLED
            if elapsed >= limits.seconds:
                return Stop.TIME
            self.seen_within_limit = elapsed
            if stop := self._passed(limits):
                return stop
            if self.pipes.get_map():
                self._read(min(_TICK, next_sample - elapsed, limits.seconds - elapsed))
            else:  # The pipes close just before the exit shows.
                time.sleep(pause)
                pause = min(2 * pause, _TICK)

    def _elapsed(self) -> float:
        return time.monotonic() - self.started

    def _passed(self, limits: Limits) -> Stop | None:
        if self.memory > limits.memory_mb * MEGABYTE:
            return Stop.MEMORY
        if self._flooded():
            return Stop.OUTPUT
        return Stop.CPU if limits.cpu_seconds is not None and self.cpu > limits.cpu_seconds else None

    def _flooded(self) -> bool:
        return len(self.output) + len(self.errors) > MAX_OUTPUT

    def _read(self, timeout: float) -> bool:
        ready = self.pipes.select(timeout)
        for key, _ in ready:
            if data := os.read(key.fd, 1 << 16):
                key.data.extend(data)
            else:
                self.pipes.unregister(key.fd)
        return bool(ready)

    def _sample(self) -> dict[int, float]:
        memory, cpu = self.processes.measure()
        self.memory = max(self.memory, memory)
        self.cpu = max(self.cpu, sum(cpu.values()))
        return cpu

    def _reap(self, flags: int) -> bool:
        if self.child.returncode is not None:
            return True
        pid, status, usage = os.wait4(self.child.pid, flags)
        if pid:
            self.child.returncode = os.waitstatus_to_exitcode(status)
            self.waited_cpu = usage.ru_utime + usage.ru_stime
            # A child inherits its parent's peak, so only a figure well above that is its own.
            if usage.ru_maxrss > 1.05 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss:
                self.memory = max(self.memory, usage.ru_maxrss * MAXRSS_UNIT)
        return bool(pid)
