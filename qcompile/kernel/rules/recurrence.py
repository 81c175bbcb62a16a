"""The recurrence rule: as the lower rule, for a bounded V and an R of any sign.

R is bounded while its variables stay in a box, so there TⁿV → 0. If E >= TE, E >= 0 and E is at least the
magnitude of each of those variables, runs leave a box of side M with probability at most E / M, and each
carries at most a constant of V.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from qcompile.kernel.algebra.exponentials import variable_of
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE
from qcompile.kernel.algebra.regions import EVERYWHERE
from qcompile.kernel.model.expectation import KNOWN, Expectation
from qcompile.kernel.model.model import Assignment
from qcompile.kernel.rules.cuts import Cuts, Named
from qcompile.kernel.rules.judge import require
from qcompile.kernel.rules.lower import covered, falling
from qcompile.kernel.rules.obligations import Obligation
from qcompile.kernel.rules.rule import Rule, Setting, Shown
from qcompile.kernel.rules.stored import Reader, stored_invariant
from qcompile.language.expressions import Type

_SIDES = {Type.BOOL: (), Type.NAT: (ONE,), Type.INT: (ONE, MINUS_ONE)}


@dataclass(frozen=True, slots=True)
class Recurrence(Rule):
    name: ClassVar = "recurrence"
    invariant: Named  # V
    visits: Named  # R
    extent: Named  # E

    def apply(self, setting: Setting, shown: Shown) -> Shown:
        cuts = setting.cuts
        invariant, visits, extent = map(cuts.placed, (self.invariant, self.visits, self.extent))
        stepped = cuts.model.step(invariant)
        setting.confirm(covered(cuts, invariant, stepped))
        require(cuts.has_degree(invariant, 0), "the lower bound is not bounded")
        setting.confirm(recurring(cuts, invariant, visits, extent))
        return replace(shown, lower=cuts.at_entry(stepped), floor=invariant)

    def invariants(self) -> Mapping[str, Named]:
        return {"lower": self.invariant, "visits": self.visits, "extent": self.extent}

    def stored(self) -> dict[str, Any]:
        return {key: stored_invariant(getattr(self, key)) for key in ("invariant", "visits", "extent")}

    @classmethod
    def read(cls, document: dict[str, Any], reader: Reader) -> Self:
        return cls(*(reader.invariant(document, key) for key in ("invariant", "visits", "extent")))


def recurring(
    cuts: Cuts, invariant: Assignment, visits: Assignment, extent: Assignment
) -> Iterator[Obligation]:
    model = cuts.model
    yield from falling(cuts, invariant, visits)
    yield from confining(cuts, extent)
    monomials = (monomial for value in visits.values() for _, monomial, _ in value)
    for name in sorted({variable_of(name) for monomial in monomials for name in monomial}):
        for side in _SIDES[model.domain.types[name]]:
            signed: Expectation = {(EVERYWHERE, (name,), KNOWN): {0: side}}
            values = {cut: model.at(cut, signed) for cut in cuts if name in model.symbolic_at(cut)}
            yield from cuts.at_least(
                f"extent over {side}*{name}", f"the extent covers {name}", extent, values
            )


def confining(cuts: Cuts, extent: Assignment) -> Iterator[Obligation]:
    later = cuts.model.pull(extent, entry=False)
    yield from cuts.at_least("extent", "the extent does not grow", extent, later)
    yield from cuts.at_least("extent sign", "the extent is not negative", extent)
