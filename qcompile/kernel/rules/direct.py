"""The direct rule: where no cut is reached, one step from the end to the entry gives the value."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from qcompile.kernel.rules.cuts import Named
from qcompile.kernel.rules.judge import require
from qcompile.kernel.rules.rule import Rule, Setting, Shown
from qcompile.kernel.rules.stored import Reader


@dataclass(frozen=True, slots=True)
class Direct(Rule):
    name: ClassVar = "direct"
    allows_any_sign: ClassVar = True

    def apply(self, setting: Setting, shown: Shown) -> Shown:
        model = setting.cuts.model
        require(not model.cuts, "a loop needs an invariant")
        value = setting.cuts.at_entry(model.step({}))
        return replace(shown, upper=value, lower=value)

    def invariants(self) -> Mapping[str, Named]:
        return {}

    def stored(self) -> dict[str, Any]:
        return {}

    @classmethod
    def read(cls, document: dict[str, Any], reader: Reader) -> Self:
        return cls()
