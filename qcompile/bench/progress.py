"""What a batch says on standard error while it runs."""

from collections import Counter, defaultdict
from typing import Self

from qcompile.bench.results import Row
from qcompile.bench.terminal import Ticker, say
from qcompile.display.text import printable

_MOST_CAUSES = 3


class Progress:
    def __init__(self, total: int, reused: int) -> None:
        self._total = total
        self._reused = reused
        self._answers: Counter[str] = Counter()
        self._causes: dict[str, set[str]] = defaultdict(set)
        self._ticker = Ticker()

    def __enter__(self) -> Self:
        if self._reused:
            say(f"resuming: {self._reused} of {self._total} runs are already done")
        if self._reused < self._total:
            self._show()
        return self

    def __exit__(self, *_: object) -> None:
        if self._reused + self._answers.total() < self._total:
            say(self._line())

    def count(self, row: Row) -> None:
        self._answers[row.answer] += 1
        if row.wrong:
            say(printable(f"WRONG: {row.mistake(row.solver)}"))
        causes = self._causes[row.solver]
        if row.answer == "error" and row.detail not in causes and len(causes) < _MOST_CAUSES:
            causes.add(row.detail)
            say(printable(f"{row.solver} fails on {row.file}: {row.detail}"))
        self._show()

    def _show(self) -> None:
        made = self._answers.total()
        self._ticker.show(self._line(), done=made, left=self._total - self._reused - made)

    def _line(self) -> str:
        counts = (f"{count} {answer}" for answer, count in sorted(self._answers.items()))
        return ", ".join([f"{self._reused + self._answers.total()}/{self._total} runs", *counts])
