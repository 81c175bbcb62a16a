"""The budget of work, time and memory that every long loop of the simulator draws on."""

from __future__ import annotations

import math
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import TypeVar

Item = TypeVar("Item")

MAX_BYTES = 320_000_000
# One product or gcd cannot be interrupted; at this size it takes about a tenth of a second.
MAX_BITS = 1 << 18
_BATCH_WORK = 4096


class Exhausted(Exception):
    """The budget ran out; `reason` is "work", "time" or "memory"."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason


class Meter:
    """Counts work, in units of about a microsecond, and bytes. It stops things only inside `limited`."""

    def __init__(self) -> None:
        self.spent = self.stored = 0
        self._work = self._deadline = self._bytes = self._bits = math.inf

    @contextmanager
    def limited(self, work: int | None, deadline: float | None) -> Iterator[None]:
        """Inside another such block, the limits of that one hold too."""
        outer = self._work, self._deadline, self._bytes, self._bits
        self._work = min(self._work, math.inf if work is None else self.spent + work)
        self._deadline = min(self._deadline, math.inf if deadline is None else deadline)
        self._bytes, self._bits = MAX_BYTES, MAX_BITS
        try:
            yield
        finally:
            self._work, self._deadline, self._bytes, self._bits = outer

    def charge(self, work: int) -> None:
        self.spent += work
        if self.spent > self._work:
            raise Exhausted("work")
        if time.monotonic() > self._deadline:
            raise Exhausted("time")

    def each(self, items: Collection[Item], weight: int = 1) -> Iterable[Item]:
        """The items, charged for a batch at a time."""
        if len(items) * weight <= _BATCH_WORK:
            self.charge(2 + len(items) * weight)
            return items
        return chain.from_iterable(self._batches(iter(items), weight))

    def _batches(self, items: Iterator[Item], weight: int) -> Iterator[list[Item]]:
        while batch := list(islice(items, 1 + _BATCH_WORK // weight)):
            self.charge(len(batch) * weight)
            yield batch

    def require(self, size: int) -> None:
        """Stop unless `size` more bytes fit."""
        if self.stored + size > self._bytes:
            raise Exhausted("memory")

    def store(self, size: int) -> None:
        self.require(size)
        self.stored += size

    def weigh(self, left_bits: int, right_bits: int) -> int:
        """The work of one product, quotient or gcd of such integers; stops if they are too long."""
        if left_bits + right_bits > self._bits:
            raise Exhausted("memory")
        return 1 + (left_bits + right_bits >> 12) + (left_bits * right_bits >> 19)
