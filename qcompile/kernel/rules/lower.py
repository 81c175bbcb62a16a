"""The lower rule: if V <= c + TV, R >= 0, and G = R − TR is at least V and 0, then V <= L.

By induction V <= L + TⁿV. The terms TⁿG are not negative and add up to at most R, so TⁿV <= TⁿG → 0.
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
class Lower(Rule):
    name: ClassVar = "lower"
    invariant: Named  # V
    visits: Named  # R

    def apply(self, setting: Setting, shown: Shown) -> Shown:
        cuts = setting.cuts
        invariant, visits = cuts.placed(self.invariant), cuts.placed(self.visits)
        stepped = cuts.model.step(invariant)
        setting.confirm(covered(cuts, invariant, stepped))
        setting.confirm(vanishing(cuts, invariant, visits))
        return replace(shown, lower=cuts.at_entry(stepped), floor=invariant)

    def invariants(self) -> Mapping[str, Named]:
        return {"lower": self.invariant, "visits": self.visits}

    def stored(self) -> dict[str, Any]:
        return {"invariant": stored_invariant(self.invariant), "visits": stored_invariant(self.visits)}

    @classmethod
    def read(cls, document: dict[str, Any], reader: Reader) -> Self:
        return cls(reader.invariant(document, "invariant"), reader.invariant(document, "visits"))


def covered(cuts: Cuts, invariant: Assignment, stepped: Assignment) -> Iterator[Obligation]:
    """`stepped` is c + TV."""
    return cuts.at_least("lower", "one more round covers the lower bound", stepped, invariant, tight=True)


def vanishing(cuts: Cuts, invariant: Assignment, visits: Assignment) -> Iterator[Obligation]:
    yield from falling(cuts, invariant, visits)
    yield from cuts.at_least("visits sign", "the sum over visits is not negative", visits)


def falling(cuts: Cuts, invariant: Assignment, visits: Assignment) -> Iterator[Obligation]:
    later = cuts.model.pull(visits, entry=False)
    meaning = "the sum over visits covers one more"
    yield from cuts.at_least("visits", meaning, visits, later, invariant, tight=True)
    yield from cuts.at_least("visits fall", "the sum over visits does not grow", visits, later)
