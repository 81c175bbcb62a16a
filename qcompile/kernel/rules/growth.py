"""The growth rule: if TH >= H, c + TW >= W + H and W is bounded, then L is infinite where TᵏH > 0.

Adding the second condition over n rounds gives c + … + Tⁿ⁻¹c >= W − TⁿW + H + … + Tⁿ⁻¹H. The terms TʲH do
not fall and W − TⁿW is bounded, so the sum passes every number once one term is positive.

With a scope, the conditions are required at those cuts only. H and the slack are 0 elsewhere, and W is the
slack plus the lower bound V that an earlier rule has shown at the cuts. Then D = L − W is bounded below,
and is not negative outside the scope. Inside it D >= TD + H, and the same sum applies.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from qcompile.budget import checkpoint
from qcompile.kernel.model.expectation import Expectation, plus
from qcompile.kernel.model.model import Assignment
from qcompile.kernel.rules.cuts import Cuts, Named
from qcompile.kernel.rules.judge import require
from qcompile.kernel.rules.obligations import Obligation
from qcompile.kernel.rules.rule import Rule, Setting, Shown
from qcompile.kernel.rules.shapes import names, natural
from qcompile.kernel.rules.stored import Reader, stored_invariant


@dataclass(frozen=True, slots=True)
class Growth(Rule):
    name: ClassVar = "growth"
    growth: Named  # H
    slack: Named
    depth: int = 0  # k
    scope: tuple[str, ...] | None = None

    def apply(self, setting: Setting, shown: Shown) -> Shown:
        cuts = setting.cuts
        growth, slack = cuts.placed(self.growth), cuts.placed(self.slack)
        require(cuts.has_degree(slack, 0), "the slack is not bounded")
        if self.scope is not None:
            require({*self.growth, *self.slack} <= set(self.scope), "the growth leaves its scope")
            slack = {cut: plus(slack.get(cut, {}), shown.floor.get(cut, {})) for cut in cuts}
            cuts = cuts.within([cut for cut in cuts if cut.name in self.scope])
        setting.confirm(self.obligations(cuts, growth, slack))
        return replace(shown, growth=growth_at_entry(cuts, growth, self.depth))

    def obligations(self, cuts: Cuts, growth: Assignment, slack: Assignment) -> Iterator[Obligation]:
        return diverging(cuts, growth, slack)

    def invariants(self) -> Mapping[str, Named]:
        return {"growth": self.growth, "slack": self.slack}

    def stored(self) -> dict[str, Any]:
        growth, slack = stored_invariant(self.growth), stored_invariant(self.slack)
        return {"growth": growth, "slack": slack, "depth": self.depth, "scope": self.scope}

    @classmethod
    def read(cls, document: dict[str, Any], reader: Reader) -> Self:
        growth, slack = reader.invariant(document, "growth"), reader.invariant(document, "slack")
        scope = None if document.get("scope") is None else names(document, "scope")
        return cls(growth, slack, natural(document, "depth"), scope)


def diverging(cuts: Cuts, growth: Assignment, slack: Assignment) -> Iterator[Obligation]:
    later = cuts.model.pull(growth, entry=False)
    yield from cuts.at_least("growth", "the growth rate does not fall", later, growth, tight=True)
    stepped = cuts.model.step(slack, entry=False)
    yield from cuts.at_least("slack", "each round adds the growth rate", stepped, slack, growth, tight=True)


def growth_at_entry(cuts: Cuts, growth: Assignment, depth: int) -> Expectation:
    for _ in range(depth):
        checkpoint()
        growth = cuts.model.pull(growth, entry=False)
    return cuts.at_entry(cuts.model.pull(growth))
