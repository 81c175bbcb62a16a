"""The OpenQASM text of a circuit while it is written, within the limit on a program's size."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from qcompile.language.limits import Limits
from qcompile.readers.expressions.text import limit_error


class Lines:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._groups: list[list[str]] = []
        self.depth = self._size = 0

    def __iter__(self) -> Iterator[str]:
        return (line for group in self._groups for line in group)

    @property
    def last(self) -> list[str]:
        """The latest line. What is appended to this list later follows that line in the text."""
        return self._groups[-1]

    def charge(self, size: int) -> None:
        self._size += size
        if self._size > self._limits.source_bytes:
            raise limit_error(self._limits, "source_bytes", None, "the circuit, written as OpenQASM,")

    def write(self, line: str) -> None:
        self.charge(len(line) + 1)
        self._groups.append(["  " * self.depth + line])

    @contextmanager
    def block(self, head: str) -> Iterator[None]:
        self.write(f"{head} {{")
        self.depth += 1
        yield
        self.depth -= 1
        self.write("}")
