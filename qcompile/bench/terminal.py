"""Messages on standard error, among lines of progress."""

import sys
import time
from datetime import timedelta

from qcompile.language.diagnostics import Notice

_CLEAR_LINE = "\r\x1b[K"


def say(text: str, end: str = "\n") -> None:
    print(_CLEAR_LINE * sys.stderr.isatty() + text, end=end, file=sys.stderr, flush=True)


def warn(notice: Notice) -> None:
    say(str(notice))


class Ticker:
    """One line that is redrawn on a terminal, and repeated every few seconds in a log."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._shown: float | None = None

    def show(self, line: str, *, done: int, left: int) -> None:
        now, is_terminal = time.monotonic(), sys.stderr.isatty()
        if self._shown is None or not left or now - self._shown > (0.1 if is_terminal else 5):
            self._shown = now
            if done and left:
                line += f", {timedelta(seconds=round((now - self._started) * left / done))} left"
            say(line, end="" if is_terminal and left else "\n")
