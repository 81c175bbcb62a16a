"""The bytes of a file that the user names, or of standard input."""

import sys
from collections.abc import Callable
from pathlib import Path

from qcompile.language.diagnostics import InputError


def read_bytes(path: str | Path, most: int, hint: Callable[[], str] | None = None) -> tuple[str, bytes]:
    """The name for messages, and the content, cut off just past `most` bytes. "-" is standard input."""
    piped = str(path) == "-"
    name = "<stdin>" if piped else str(path)
    if piped and sys.stdin is None:
        raise InputError("standard input is closed", hint="name a file, or pipe one in")
    size = min(most + 1, sys.maxsize)
    try:
        if piped:
            return name, sys.stdin.buffer.read(size)
        with Path(path).open("rb") as file:
            return name, file.read(size)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {name}: {reason}", hint=hint() if hint else None) from None
