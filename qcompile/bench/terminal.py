"""Messages on standard error, among lines of progress."""

import sys

from qcompile.language.diagnostics import Notice

_CLEAR_LINE = "\r\x1b[K"


def say(text: str, end: str = "\n") -> None:
    print(_CLEAR_LINE * sys.stderr.isatty() + text, end=end, file=sys.stderr, flush=True)


def warn(notice: Notice) -> None:
    say(str(notice))
