"""Time and memory limits for work done in this process. Private.

Long loops call `checkpoint`. The limits are context variables, so each thread has its own.
"""

import math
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
_MEMORY_POLL_SECONDS = 0.2
_GRACE_SECONDS = 0.5
TIMER_SECONDS = 0.25
HINT = "raise --timeout or --memory, fix the input with --at, or make the program smaller with --set"


class OutOfBudget(Exception):
    """The time or the memory is used up."""


class OutOfSlice(OutOfBudget):
    """One strategy's share of the time is used up; others may go on."""


class TooLarge(Exception):
    """This way of analysing the program does not apply or would not fit; another may."""


@dataclass(slots=True)
class _Budget:
    seconds: float
    memory_mb: int
    deadline: float
    slice_end: float
    next_poll: float
    baseline: int | None = None

    def poll(self, now: float) -> None:
        if now > self.deadline:
            raise OutOfBudget(f"the time limit of {self.seconds:g} s ran out")
        if now > self.slice_end:
            raise OutOfSlice("its share of the time ran out")
        self.weigh()
        self.next_poll = min(now + _MEMORY_POLL_SECONDS, self.slice_end)

    def weigh(self) -> None:
        import psutil

        # Growth is what counts: a notebook may hold gigabytes of its own.
        resident = psutil.Process().memory_info().rss
        self.baseline = min(self.baseline or resident, resident)
        if resident - self.baseline > self.memory_mb * 2**20 * 0.8:
            raise OutOfBudget(f"the memory limit of {self.memory_mb} MB was reached")


_current: ContextVar[_Budget | None] = ContextVar("budget", default=None)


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
    token = _current.set(_Budget(seconds, memory_mb, now + seconds, now + seconds, now))
    try:
        yield
    finally:
        _current.reset(token)


@contextmanager
def time_slice(share: float) -> Iterator[None]:
    """Give the block a share of the time that is left."""
    budget = _current.get()
    if budget is None:
        yield
        return
    outer = budget.slice_end
    budget.slice_end = time.monotonic() + share * remaining()
    budget.next_poll = min(budget.next_poll, budget.slice_end)
    try:
        yield
    finally:
        budget.slice_end = outer


def checkpoint() -> None:
    budget = _current.get()
    if budget is not None and (now := time.monotonic()) > budget.next_poll:
        budget.poll(now)


def spend(work: int) -> None:
    """As that many checkpoints, for work done in bulk. A unit is some five microseconds."""
    checkpoint()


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
    return math.inf if budget is None else max(0.0, budget.slice_end - time.monotonic())


def deadline() -> float | None:
    """When the present share of the time ends, by `time.monotonic`."""
    budget = _current.get()
    return None if budget is None else budget.slice_end
