"""The unrolling rule: L >= c + … + Tᵏ⁻¹c, since the terms that are left out are not negative."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from qcompile.budget import checkpoint
from qcompile.kernel.model.expectation import Expectation
from qcompile.kernel.model.model import Assignment
from qcompile.kernel.rules.cuts import Cuts, Named
from qcompile.kernel.rules.rule import Rule, Setting, Shown
from qcompile.kernel.rules.shapes import natural
from qcompile.kernel.rules.stored import Reader


@dataclass(frozen=True, slots=True)
class Unrolling(Rule):
    name: ClassVar = "unrolling"
    depth: int

    def apply(self, setting: Setting, shown: Shown) -> Shown:
        return replace(shown, lower=unrolled(setting.cuts, self.depth))

    def invariants(self) -> Mapping[str, Named]:
        return {}

    def stored(self) -> dict[str, Any]:
        return {"depth": self.depth}

    @classmethod
    def read(cls, document: dict[str, Any], reader: Reader) -> Self:
        return cls(natural(document, "depth"))


def unrolled(cuts: Cuts, depth: int) -> Expectation:
    """What runs gather while they pass at most `depth` cuts."""
    gathered: Assignment = {}
    for _ in range(depth):
        checkpoint()
        gathered = cuts.model.step(gathered, entry=False)
    return cuts.at_entry(cuts.model.step(gathered))
