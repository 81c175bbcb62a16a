"""Solvers work on a whole script in the background, while the loop over instances works in this thread."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from threading import Event
from typing import TypeVar

from qcompile.budget import TooLarge, checkpoint
from qcompile.encode.smt import Script
from qcompile.search.smt.solvers import Solvers
from qcompile_backends import Reply

Found = TypeVar("Found")
_HEAD_START_SECONDS = 2  # The loop ends most small formulas sooner, and its bound is the better one.


class _Overtaken(Exception):
    pass


class Runner:
    """What the loop asks and waits through. Both end it once the `rival` has decided."""

    def __init__(self, solvers: Solvers, rival: Future[Reply | None] | None = None) -> None:
        self._solvers = solvers
        self._rival = rival or Future()

    def _is_overtaken(self) -> bool:
        reply = self._rival.result() if self._rival.done() and not self._rival.exception() else None
        return reply is not None and reply.verdict.decided

    def pause(self) -> None:
        if self._is_overtaken():
            raise _Overtaken
        checkpoint()

    def reply(self, script: Script, cpu_seconds: float | None = None) -> Reply:
        cancel = Event()
        self._rival.add_done_callback(lambda _: cancel.set() if self._is_overtaken() else None)
        reply = self._solvers.reply(script, cpu_seconds, cancel)
        self.pause()
        return reply


def raced(script: Script, solvers: Solvers, loop: Callable[[Runner], Found | Reply]) -> Found | Reply:
    """The loop's answer, unless the solvers decide first or the loop gives up."""
    start, cancel = Event(), Event()

    def whole() -> Reply | None:
        start.wait(_HEAD_START_SECONDS)
        return None if cancel.is_set() else solvers.reply(script, None, cancel)

    with ThreadPoolExecutor(1) as pool:
        rival = pool.submit(copy_context().run, whole)
        try:
            with suppress(_Overtaken, TooLarge):
                found = loop(Runner(solvers, rival))
                if not isinstance(found, Reply) or found.verdict.decided:
                    return found
            start.set()
            reply = rival.result()
            assert reply is not None
            return reply
        finally:
            cancel.set()
            start.set()
