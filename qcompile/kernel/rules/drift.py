"""The drift rule: as the growth rule, with c + TW >= W + t for a toll t > 0, and an H that is at most linear.

Suppose that L is finite. The sum of the growth rule shows that the terms Tⁿ1 have a finite sum, and since
they fall, n·Tⁿ1 → 0. Steps are bounded, so after n rounds H is at most a constant times n, and TⁿH → 0. It
never falls, so it was never positive.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from qcompile.kernel.algebra.numbers import ONE, Real, sign
from qcompile.kernel.model.expectation import Expectation, constant
from qcompile.kernel.model.model import Assignment
from qcompile.kernel.rules.cuts import Cuts, Named
from qcompile.kernel.rules.growth import Growth
from qcompile.kernel.rules.judge import require
from qcompile.kernel.rules.obligations import Obligation
from qcompile.kernel.rules.stored import Reader, stored_number


@dataclass(frozen=True)
class Drift(Growth):
    name: ClassVar = "drift"
    toll: Real = ONE

    def obligations(self, cuts: Cuts, growth: Assignment, slack: Assignment) -> Iterator[Obligation]:
        linear = cuts.has_degree(growth, 1)
        require(linear and cuts.has_bounded_steps(), "the drift may grow faster than the rounds")
        require(sign(self.toll) > 0, "the toll is not positive")
        return drifting(cuts, growth, slack, constant({0: self.toll}))

    def invariants(self) -> Mapping[str, Named]:
        return {**super().invariants(), "toll": {"": constant({0: self.toll})}}

    def stored(self) -> dict[str, Any]:
        return super().stored() | {"toll": stored_number(self.toll)}

    @classmethod
    def read(cls, document: dict[str, Any], reader: Reader) -> Self:
        return replace(super().read(document, reader), toll=reader.number(document.get("toll")))


def drifting(cuts: Cuts, growth: Assignment, slack: Assignment, toll: Expectation) -> Iterator[Obligation]:
    later = cuts.model.pull(growth, entry=False)
    yield from cuts.at_least("growth", "the growth rate does not fall", later, growth)
    tolls = {cut: cuts.model.at(cut, toll) for cut in cuts}
    stepped = cuts.model.step(slack, entry=False)
    yield from cuts.at_least("toll", "each round pays the toll", stepped, slack, tolls)
