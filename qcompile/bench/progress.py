"""What a batch says on standard error while it runs."""

import sys
import time
from collections import Counter
from datetime import timedelta
from typing import Self

from qcompile.bench.results import Row
from qcompile.language.diagnostics import Notice

_CLEAR_LINE = "\r\x1b[K"


def printable(text: str) -> str:
    """File names may hold terminal escapes, line breaks and bytes that are no text."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _say(text: str, end: str = "\n") -> None:
    print(_CLEAR_LINE * sys.stderr.isatty() + text, end=end, file=sys.stderr, flush=True)


def warn(notice: Notice) -> None:
    _say(str(notice))


class Progress:
    """One line that is redrawn on a terminal, and repeated every few seconds in a log."""

    def __init__(self, total: int, reused: int) -> None:
        self._total = total
        self._reused = reused
        self._answers: Counter[str] = Counter()
        self._started = self._shown = time.monotonic()
        self._terminal = sys.stderr.isatty()

    def __enter__(self) -> Self:
        if self._reused:
            _say(f"resuming: {self._reused} of {self._total} runs are already done")
        if self._reused < self._total:
            self._show()
        return self

    def __exit__(self, *_: object) -> None:
        if self._answers or self._reused < self._total:
            _say(self._line())

    def count(self, row: Row) -> None:
        self._answers[row.answer] += 1
        if row.wrong:
            _say(printable(f"WRONG: {row.solver} says {row.answer} on {row.file}, which is {row.expected}"))
        if time.monotonic() - self._shown > (0.1 if self._terminal else 5):
            self._show()

    def _show(self) -> None:
        self._shown = time.monotonic()
        _say(self._line(), end="" if self._terminal else "\n")

    def _line(self) -> str:
        made = self._answers.total()
        left = self._total - self._reused - made
        parts = [f"{self._total - left}/{self._total} runs"]
        parts += [f"{count} {answer}" for answer, count in sorted(self._answers.items())]
        if made and left:
            parts.append(f"{timedelta(seconds=round((time.monotonic() - self._started) * left / made))} left")
        return ", ".join(parts)
