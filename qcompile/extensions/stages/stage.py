"""A step in a proof that goes one loop at a time. `extensions.stages.rule` gives the rules."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum

from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.model.expectation import Expectation


class Argument(Enum):
    COUNTDOWN = "countdown"
    GEOMETRIC = "geometric"
    VISITS = "visits"
    RECURRENCE = "recurrence"
    FLOOR = "floor"


@dataclass(frozen=True, slots=True)
class Stage:
    """Why runs do not keep coming back to the `settled` cuts. Cuts go by their names."""

    argument: Argument
    settled: tuple[str, ...]
    ranks: Mapping[str, Polynomial] = field(default_factory=dict)
    visits: Mapping[str, Expectation] = field(default_factory=dict)
    extent: Mapping[str, Expectation] = field(default_factory=dict)
