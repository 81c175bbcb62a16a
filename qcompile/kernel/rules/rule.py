"""What a proof rule is. Each has a file of its own, and a line in `qcompile.extension_table`.

In their arguments, T is the model's linear map and c is the cost and post met before the next cut. The true
value at the cuts is L = c + Tc + T²c + …, where T is monotone and T1 <= 1.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from qcompile.kernel.model.expectation import Expectation
from qcompile.kernel.model.model import Assignment
from qcompile.kernel.model.problem import Problem, Runs
from qcompile.kernel.rules.cuts import Cuts, Named
from qcompile.kernel.rules.judge import Rejected
from qcompile.kernel.rules.obligations import Obligation
from qcompile.kernel.rules.stored import Reader
from qcompile.language.records import record
from qcompile.language.tree import Apply

Confirm = Callable[[Iterable[Obligation]], None]  # Raises `Rejected` unless they all hold


@record
class Setting:
    """What a rule is applied to."""

    problem: Problem
    confirm: Confirm
    reduced: Cuts | None  # With their facts confirmed

    @property
    def cuts(self) -> Cuts:
        if self.reduced is None:
            raise Rejected("a rule needs a model, and its part has none")
        return self.reduced


@dataclass(frozen=True, slots=True)
class Shown:
    """What the rules of a part have shown so far, as expectations over the inputs."""

    upper: Expectation | None = None
    lower: Expectation = field(default_factory=dict)
    growth: Expectation = field(default_factory=dict)  # The value is infinite wherever this is positive.
    floor: Assignment = field(default_factory=dict)  # A lower bound at the cuts
    runs: Runs | None = None
    # The rounded gates that the bounds hang on. None leaves it to the checker, which then counts every one
    # that changed an operator of the part's model while the rule was applied, or with no model all of them.
    rounded: frozenset[Apply] | None = None


class Rule(ABC):
    name: ClassVar[str]
    # A rule may assume that c >= 0, which the checker confirms. One that does not must give a lower bound.
    allows_any_sign: ClassVar[bool] = False

    @abstractmethod
    def apply(self, setting: Setting, shown: Shown) -> Shown:
        """Adds to what is shown. Raises `Rejected` unless every condition of the rule holds."""

    @abstractmethod
    def invariants(self) -> Mapping[str, Named]:
        """All that it holds, by role. With parameters, it says nothing where one has a pole."""

    @abstractmethod
    def stored(self) -> dict[str, Any]: ...

    @classmethod
    @abstractmethod
    def read(cls, document: dict[str, Any], reader: Reader) -> Self:
        """The inverse of `stored`. Raises `ValueError` for a document of the wrong shape."""
