"""What a certificate holds. Nothing in it is trusted until the checker has confirmed it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum

from flint import fmpq

from qcompile.extensions.stages.stage import Stage
from qcompile.kernel.algebra.numbers import ZERO, Real
from qcompile.kernel.algebra.polynomials import Monomial
from qcompile.kernel.algebra.regions import Region
from qcompile.kernel.model.expectation import Expectation
from qcompile.kernel.model.model import Reduction
from qcompile.kernel.rules.positivity import Witness
from qcompile.language.query import Quantity


class Status(StrEnum):
    """What an answer claims."""

    EXACT = "exact"
    UPPER_BOUND = "upper_bound"
    LOWER_BOUND = "lower_bound"
    INFINITE = "infinite"
    APPROXIMATE = "approximate"
    PROVED = "proved"
    REFUTED = "refuted"
    UNKNOWN = "unknown"


class Role(Enum):
    """The expectations that the proof rules speak of."""

    VALUE = "value"
    ROUNDS = "rounds"
    UPPER = "upper"
    LOWER = "lower"
    VISITS = "visits"
    EXTENT = "extent"
    GROWTH = "growth"
    SLACK = "slack"


@dataclass(frozen=True, slots=True)
class Invariants:
    """A proof by the rules. Cuts go by their names."""

    reduction: Reduction
    facts: Mapping[str, Region]
    roles: Mapping[Role, Mapping[str, Expectation]]
    depth: int = 0  # Rounds to unroll, for the growth and for a lower bound that has no invariant
    toll: Real = ZERO  # If positive, the growth is a drift, and each round costs at least this.
    stages: tuple[Stage, ...] | None = None  # In place of the visits: a proof one loop at a time
    scope: tuple[str, ...] | None = None  # The only cuts for growth and slack, which then adds to `lower`


@dataclass(frozen=True, slots=True)
class Run:
    """A proof by the simulator, at one input: after `steps` steps the value has reached `value`."""

    steps: int
    value: Real


@dataclass(frozen=True, slots=True)
class FloatingRun:
    """A proof at one input, with no loop: a run in floating point keeps the value from `low` to `high`."""

    mixed: bool  # Whether it uses density matrices, or vectors
    low: Real
    high: Real


@dataclass(frozen=True, slots=True)
class Part:
    """Bounds on one quantity, which is not negative unless the program has no loop."""

    quantity: Quantity
    proof: Invariants | Run | FloatingRun
    witnesses: dict[str, Witness] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Side:
    """One direction: the post is at most (or at least) that of part `added` less that of `subtracted`."""

    added: int
    subtracted: int | None = None


@dataclass(frozen=True, slots=True)
class Conclusion:
    status: Status
    upper: Side | None = None
    lower: Side | None = None
    bound: str | None = None
    witness: str | None = None  # An input, as for --at
    pointwise: bool = False  # Whether the parts speak of the witness alone
    margin: Real = ZERO  # By how much a strict claim holds
    decay: Monomial = ()  # Exponentials that multiply the margin
    stretch: Real = ZERO  # How many times the growth is added to the lower bound
    error: Real = ZERO  # How far an approximate bound may be from the value
    given: int | None = None  # The part for the chance of the `--given` guard, which divides the others
    apart: tuple[tuple[Mapping[str, fmpq], str], ...] = ()  # As read: values of parameters, and a certificate
    witnesses: dict[str, Witness] = field(default_factory=dict)
