"""What a certificate holds. Nothing in it is trusted until the checker has confirmed it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from flint import fmpq

from qcompile.kernel.algebra.numbers import ZERO, Real
from qcompile.kernel.algebra.polynomials import Monomial
from qcompile.kernel.algebra.regions import Region
from qcompile.kernel.model.model import Reduction
from qcompile.kernel.rules.cuts import Named
from qcompile.kernel.rules.positivity import Witness
from qcompile.kernel.rules.rule import Rule
from qcompile.language.query import Quantity
from qcompile.language.records import record

FORMAT = 3
READING_OPTIONS = ("where", "noise", "noise_scale", "durations")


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


@dataclass(frozen=True, slots=True)
class Part:
    """Bounds on one quantity, by some rules in turn. Cuts go by their names."""

    quantity: Quantity
    rules: tuple[Rule, ...]
    reduction: Reduction | None = None  # None where no rule needs a model
    facts: Mapping[str, Region] = field(default_factory=dict)
    witnesses: dict[str, Witness] = field(default_factory=dict)

    @property
    def invariants(self) -> dict[str, Named]:
        """By role."""
        return {role: invariant for rule in self.rules for role, invariant in rule.invariants().items()}


@record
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
