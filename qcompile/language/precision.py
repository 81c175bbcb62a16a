"""The working precision of balls. FLINT has one for the whole process, which threads must share."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.Lock()
_wanted: dict[int, list[int]] = {}  # By thread: the bits of each open block, the innermost last
_before: list[int] = []  # The caller's own precision, while any block is open


@contextmanager
def working_at(bits: int) -> Iterator[None]:
    """With at least so many bits: another thread may ask for more, but never takes any away."""
    from flint import ctx

    thread = threading.get_ident()

    def settle() -> None:
        ctx.prec = max(own[-1] for own in _wanted.values()) if _wanted else _before.pop()

    with _lock:
        if not _wanted:
            _before[:] = [ctx.prec]
        _wanted.setdefault(thread, []).append(bits)
    try:
        with _lock:
            settle()
        yield
    finally:
        with _lock:
            _wanted[thread].pop()
            if not _wanted[thread]:
                del _wanted[thread]
            settle()
