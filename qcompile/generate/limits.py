"""Limits that stop the command, where the search's own would quietly change its answers."""

from __future__ import annotations

import contextvars
import signal
from collections.abc import Iterator
from contextlib import contextmanager

from qcompile import budget
from qcompile.answers.programs import depth_guard
from qcompile.language.diagnostics import InputError


class _Stop(BaseException):
    """No strategy of the search may catch this and go on."""


@contextmanager
def stopping(name: str, seconds: float, memory_mb: int) -> Iterator[None]:
    """The block sees no budget, so none of its steps is given a share of the time."""
    with budget.limited(seconds, memory_mb):
        budgeted = contextvars.copy_context()

    def watch() -> None:
        try:
            budgeted.copy().run(budget.enforce)
        except budget.OutOfBudget as error:
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise _Stop(error) from None

    try:
        with budget.on_timer(watch), depth_guard():
            yield
    except (_Stop, budget.OutOfBudget, budget.TooLarge, MemoryError) as error:
        raise InputError(
            f"{name} was not finished, so the folder is unchanged: {str(error) or 'the memory ran out'}",
            hint="raise --timeout or --memory, choose a smaller size, or skip the analysis with --no-claims",
        ) from None
