"""Limits on work, time and memory in this process. Private.

Long loops call `checkpoint`, which counts a unit of work. The search decides by that count alone, so a busy
machine gives the same answer. The limits are context variables, so each thread has its own.
"""

import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from qcompile.language.diagnostics import InputError

SECONDS = 60
MEMORY_MB = 2048
WORK_A_SECOND = 200_000  # Roughly, on one core
_MEMORY_POLL_SECONDS = 0.2
_GRACE_SECONDS = 0.5
TIMER_SECONDS = 0.25
HINT = "raise --timeout or --memory, fix the input with --at, or make the program smaller with --set"


class OutOfBudget(Exception):
    """The time or the memory is used up."""


class OutOfWork(OutOfBudget):
    """One attempt has used the work that it was allowed; others may go on."""


class TooLarge(Exception):
    """This way of analysing the program does not apply or would not fit; another may.

    With a `hint`, the message speaks of the user's program, and may be given as the reason for `unknown`.
    """

    def __init__(self, message: str, hint: str | None = None) -> None:
        super().__init__(message)
        self.hint = hint


class Hopeless(TooLarge):
    """No other way would fit either, so the search ends at once."""


def _resident_bytes() -> int:
    try:  # Importing psutil takes longer than a small query's search.
        with open("/proc/self/statm", "rb") as pages:  # noqa: PTH123
            return int(pages.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        import psutil

        return psutil.Process().memory_info().rss


@dataclass(slots=True)
class _Budget:
    seconds: float
    memory_mb: int
    deadline: float
    next_poll: float
    baseline: int | None = None

    def poll(self, now: float) -> None:
        if now > self.deadline:
            raise OutOfBudget(f"the time limit of {self.seconds:g} s ran out")
        self.weigh()
        self.next_poll = min(now + _MEMORY_POLL_SECONDS, self.deadline)

    def weigh(self) -> None:
        # Growth is what counts: a notebook may hold gigabytes of its own.
        resident = _resident_bytes()
        self.baseline = min(self.baseline or resident, resident)
        if resident - self.baseline > self.memory_mb * 2**20 * 0.8:
            raise OutOfBudget(f"the memory limit of {self.memory_mb} MB was reached")


@dataclass(slots=True)
class _Allowance:
    left: float


_current: ContextVar[_Budget | None] = ContextVar("budget", default=None)
_allowance: ContextVar[_Allowance | None] = ContextVar("allowance", default=None)


@contextmanager
def limited(seconds: float, memory_mb: int) -> Iterator[None]:
    """Inside another limit that ends sooner, that one stays in force."""
    for name, limit in (("timeout", seconds), ("memory", memory_mb)):
        if not (isinstance(limit, int | float) and limit > 0):
            raise InputError(f"--{name} must be a positive number, not {limit!r}")
    now = time.monotonic()
    if (outer := _current.get()) is not None and outer.deadline <= now + seconds:
        yield
        return
    token = _current.set(_Budget(seconds, memory_mb, now + seconds, now))
    try:
        yield
    finally:
        _current.reset(token)


@contextmanager
def time_slice(share: float) -> Iterator[None]:
    """End the block after a share of the time that is left, so that what it found can still be stated."""
    budget = _current.get()
    if budget is None:
        yield
        return
    outer = budget.deadline
    budget.deadline = time.monotonic() + share * remaining()
    budget.next_poll = min(budget.next_poll, budget.deadline)
    try:
        yield
    finally:
        budget.deadline = outer


@contextmanager
def allowing(work: float) -> Iterator[None]:
    """Raise `OutOfWork` in the block once it has done that much. An outer allowance is not charged."""
    token = _allowance.set(_Allowance(work))
    try:
        yield
    finally:
        _allowance.reset(token)


def checkpoint(work: int = 1) -> None:
    """Count so much work, and stop if it or the time or the memory is used up."""
    if (allowance := _allowance.get()) is not None:
        allowance.left -= work
        if allowance.left < 0:
            raise OutOfWork("it needs more work")
    budget = _current.get()
    if budget is not None and (now := time.monotonic()) > budget.next_poll:
        budget.poll(now)


def work_left() -> float:
    allowance = _allowance.get()
    return math.inf if allowance is None else max(0.0, allowance.left)


def enforce() -> None:
    """For a timer signal, which also stops work that reaches no `checkpoint`."""
    if (budget := _current.get()) is not None:
        if time.monotonic() > budget.deadline + _GRACE_SECONDS:
            budget.poll(time.monotonic())
        budget.weigh()


@contextmanager
def on_timer(handler: Callable[[], None]) -> Iterator[None]:
    """Call `handler` every `TIMER_SECONDS` during the block, where this thread can take signals."""
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        yield
        return
    handler()  # Does its imports now: a handler must not import in the middle of another import.
    previous = signal.signal(signal.SIGALRM, lambda *_: handler())
    signal.setitimer(signal.ITIMER_REAL, TIMER_SECONDS, TIMER_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


def remaining() -> float:
    budget = _current.get()
    return math.inf if budget is None else max(0.0, budget.deadline - time.monotonic())


def deadline() -> float | None:
    """When the time ends, by `time.monotonic`."""
    budget = _current.get()
    return None if budget is None else budget.deadline
