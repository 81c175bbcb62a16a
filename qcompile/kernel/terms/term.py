"""Expectation terms and side conditions. Terms are immutable, shared, and compared by identity."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from typing import Generic, TypeVar

from qcompile.kernel.algebra.numbers import ONE, Real
from qcompile.language.diagnostics import Span
from qcompile.language.expressions import Expr
from qcompile.language.formulas import Formula
from qcompile.language.records import record
from qcompile.language.tree import Apply, Noise, Sample

Item = TypeVar("Item")


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Chain(Generic[Item]):
    """Steps in the order they run. Linked, so that putting one in front takes constant time."""

    first: Item
    rest: Chain[Item] | None = None

    def __iter__(self) -> Iterator[Item]:
        link: Chain[Item] | None = self
        while link is not None:
            yield link.first
            link = link.rest

    def then(self, later: Chain[Item] | None) -> Chain[Item]:
        for item in reversed(list(self)):
            later = Chain(item, later)
        assert later is not None
        return later


@record
class Assignment:
    target: str
    value: Expr


@record
class Charge:
    """F[tick e] is e + F, where e is the product of the three."""

    weight: Fraction
    amount: Expr
    factor: Real = ONE  # For the cost of a loop that is solved already


StoreStep = Assignment | Charge


@record
class Projection:
    """The paper's m_{k,i}: keep one outcome of a qubit, and normalise."""

    qubit: int
    outcome: int


class WireStep:
    """A step on bits that are kept as wires; see `extensions.wires`."""

    __slots__ = ()


Action = Apply | Noise | Projection | WireStep


@record
class Chance:
    """A constant probability."""

    value: Formula


@record
class ZeroOutcome:
    """The probability that measuring `qubit`, after some actions, gives 0."""

    qubit: int
    after: Chain[Action] | None = None


Probability = Chance | ZeroOutcome


class Kind(Enum):
    POST = ""
    WHILE = "w"
    IF = "c"
    MEASURE = "m"
    SAMPLE = "s"
    CHOICE = "o"  # It has a condition for each alternative, in order, and their terms do not add up.
    JOIN = "j"  # Names a continuation that several branches share.


@dataclass(slots=True, eq=False)
class Variable:
    """The unknown expectation of a labelled statement. `qinf` gives it its name last."""

    kind: Kind
    span: Span | None = None
    invariant: Formula | None = None
    name: str = ""
    sample: Sample | None = None  # Its condition speaks of the mean of the term over this draw.


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Update:
    """F[x := e]"""

    body: Term
    store: Chain[StoreStep]


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Transform:
    """F[χ]"""

    body: Term
    actions: Chain[Action]


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Mix:
    """F +_p G, which is p·F + (1 − p)·G."""

    left: Term
    probability: Probability
    right: Term


Term = Variable | Update | Transform | Mix


@record
class Certain:
    """Measuring `qubit` gives `outcome` for sure: the other has probability 0."""

    qubit: int
    outcome: int


@record
class Uncertain:
    """Neither outcome of `qubit` has probability 0."""

    qubit: int


Premise = Expr | Certain | Uncertain


@record
class Condition:
    """premise ⊢ term ≤ bound"""

    premise: Premise
    term: Term
    bound: Variable


@dataclass(frozen=True, slots=True)
class System:
    """Under any solution of the conditions, `entry` bounds the pre-expectation of `post` from above."""

    entry: Term
    conditions: tuple[Condition, ...]
    post: Variable


def variables_in(conditions: Iterable[Condition]) -> list[Variable]:
    return list(dict.fromkeys(condition.bound for condition in conditions))
