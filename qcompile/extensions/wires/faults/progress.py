"""Lets a long sweep say how far it is, to whoever has asked, through the code in between."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


@contextmanager
def reporting(listener: Callable[[str], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(share: float, stage: str) -> None:
    if listener := _listener.get():
        listener(f"{int(100 * share)}/100 {stage}")
