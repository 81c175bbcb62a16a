"""What a batch says on standard error while it runs."""

import sys
import time
from collections import Counter, defaultdict
from datetime import timedelta
from typing import Self

from qcompile.bench.results import Row
from qcompile.bench.terminal import say
from qcompile.display.text import printable

_MOST_CAUSES = 3


class Progress:
    """One line that is redrawn on a terminal, and repeated every few seconds in a log."""

    def __init__(self, total: int, reused: int) -> None:
        self._total = total
        self._reused = reused
        self._answers: Counter[str] = Counter()
        self._causes: dict[str, set[str]] = defaultdict(set)
        self._started = self._shown = time.monotonic()
        self._terminal = sys.stderr.isatty()

    def __enter__(self) -> Self:
        if self._reused:
            say(f"resuming: {self._reused} of {self._total} runs are already done")
        if self._reused < self._total:
            self._show()
        return self

    def __exit__(self, *_: object) -> None:
        if self._answers or self._reused < self._total:
            say(self._line())

    def count(self, row: Row) -> None:
        self._answers[row.answer] += 1
        if row.wrong:
            say(printable(f"WRONG: {row.mistake(row.solver)}"))
        causes = self._causes[row.solver]
        if row.answer == "error" and row.detail not in causes and len(causes) < _MOST_CAUSES:
            causes.add(row.detail)
            say(printable(f"{row.solver} fails on {row.file}: {row.detail}"))
        if time.monotonic() - self._shown > (0.1 if self._terminal else 5):
            self._show()

    def _show(self) -> None:
        self._shown = time.monotonic()
        say(self._line(), end="" if self._terminal else "\n")

    def _line(self) -> str:
        made = self._answers.total()
        left = self._total - self._reused - made
        parts = [f"{self._total - left}/{self._total} runs"]
        parts += [f"{count} {answer}" for answer, count in sorted(self._answers.items())]
        if made and left:
            parts.append(f"{timedelta(seconds=round((time.monotonic() - self._started) * left / made))} left")
        return ", ".join(parts)
