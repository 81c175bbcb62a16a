"""Operations as the user wrote them. Readers mark them only where depth or duration is asked for."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction

from qcompile.language.diagnostics import Span
from qcompile.language.tree import Mark, Source

TIMED = frozenset({"depth", "duration"})
NANOSECONDS: dict[str, Fraction | int] = {
    "ps": Fraction(1, 1000),
    "ns": 1,
    "us": 10**3,
    "µs": 10**3,
    "μs": 10**3,
    "ms": 10**6,
    "s": 10**9,
}


class Role(Enum):
    GATE = auto()  # Or a measurement or reset
    OPENING = auto()  # A gate whose parts follow, up to its CLOSING
    CLOSING = auto()
    DELAY = auto()
    BARRIER = auto()
    TEST = auto()  # Or the end of a branch or round


@dataclass(frozen=True, slots=True)
class Operation:
    """One with no qubits waits for all. A delay lasts `nanoseconds` and `samples` times the device's dt."""

    role: Role
    name: str = ""
    qubits: tuple[int, ...] = ()
    bits: tuple[str, ...] = ()  # The variables that it measures into
    nanoseconds: Fraction = Fraction(0)
    samples: Fraction = Fraction(0)

    def at(self, span: Span) -> Mark:
        return Mark("", span, operation=self)


TEST, BARRIER = Operation(Role.TEST), Operation(Role.BARRIER)


def is_timed(source: Source) -> bool:
    return not TIMED.isdisjoint(source.marks)


def gate_mark(name: str, qubits: Iterable[int], span: Span, *bits: str) -> Mark:
    return Operation(Role.GATE, name, tuple(qubits), bits).at(span)
