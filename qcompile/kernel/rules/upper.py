"""The upper rule: if U >= 0 and U >= c + TU, then U >= L.

By induction U >= c + … + Tⁿ⁻¹c + TⁿU, and TⁿU >= 0.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from qcompile.kernel.model.model import Assignment
from qcompile.kernel.rules.cuts import Cuts, Named
from qcompile.kernel.rules.obligations import Obligation
from qcompile.kernel.rules.rule import Rule, Setting, Shown
from qcompile.kernel.rules.stored import Reader, stored_invariant


@dataclass(frozen=True, slots=True)
class Upper(Rule):
    name: ClassVar = "upper"
    invariant: Named

    def apply(self, setting: Setting, shown: Shown) -> Shown:
        cuts = setting.cuts
        invariant = cuts.placed(self.invariant)
        stepped = cuts.model.step(invariant)
        setting.confirm(bounding(cuts, invariant, stepped))
        return replace(shown, upper=cuts.at_entry(stepped))

    def invariants(self) -> Mapping[str, Named]:
        return {"upper": self.invariant}

    def stored(self) -> dict[str, Any]:
        return {"invariant": stored_invariant(self.invariant)}

    @classmethod
    def read(cls, document: dict[str, Any], reader: Reader) -> Self:
        return cls(reader.invariant(document, "invariant"))


def bounding(cuts: Cuts, invariant: Assignment, stepped: Assignment) -> Iterator[Obligation]:
    """`stepped` is c + TU."""
    yield from covering(cuts, invariant, stepped)
    yield from non_negative(cuts, invariant)


def covering(cuts: Cuts, invariant: Assignment, stepped: Assignment) -> Iterator[Obligation]:
    return cuts.at_least("upper", "the bound covers one more round", invariant, stepped, tight=True)


def non_negative(cuts: Cuts, invariant: Assignment) -> Iterator[Obligation]:
    return cuts.at_least("upper sign", "the bound is not negative", invariant)
