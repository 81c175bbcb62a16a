"""What a family is."""

from __future__ import annotations

import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from qcompile.kernel.check.question import Query
from qcompile.search.smt.formulas import Encoding

T = TypeVar("T")
Degrees = tuple[int | None, ...]  # None leaves the degree to the compiler.
TICKS = Query(cost="ticks")


@dataclass(frozen=True, slots=True)
class Member:
    """One program of a family. The paper's formula is written only at `paper_degrees`."""

    text: str
    query: Query
    degrees: Degrees = (None,)
    paper_degrees: Degrees = ()
    free: tuple[str, ...] = ()
    require: tuple[str, ...] = ()
    is_lower: bool = False  # Whether its claims bound the quantity from below


@dataclass(frozen=True, slots=True)
class Family:
    """It is written in each encoding of `plan` at its sizes, for `seeds` seeds if it is random."""

    summary: str
    parameter: str
    member: Callable[[int, int], Member]  # From a size and a seed
    plan: Mapping[Encoding, Sequence[int]]
    seeds: int | None = None

    @property
    def sizes(self) -> list[int]:
        return sorted({size for sizes in self.plan.values() for size in sizes})


class Chance:
    """Python promises the same sequence in every version only for `random()`."""

    def __init__(self, size: int, seed: int) -> None:
        self._source = random.Random(f"{seed}/{size}")

    def below(self, count: int) -> int:
        return int(self._source.random() * count)

    def among(self, options: Sequence[T]) -> T:
        return options[self.below(len(options))]


def indented(lines: Sequence[str]) -> str:
    return "\n  ".join(lines)
