"""Invariants for the Growth and Drift rules, on a whole model or on one of its loops."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from qcompile.encode.system import System
from qcompile.encode.templates import Factors, Templates
from qcompile.extensions.stages.rule import Stage, Stages
from qcompile.kernel.algebra.numbers import ONE, ZERO
from qcompile.kernel.algebra.regions import EVERYWHERE
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.expectation import plus
from qcompile.kernel.model.loops import Loop
from qcompile.kernel.model.model import Assignment
from qcompile.kernel.rules.cuts import Cuts, named
from qcompile.kernel.rules.drift import Drift, drifting
from qcompile.kernel.rules.growth import Growth, diverging, growth_at_entry
from qcompile.kernel.rules.rule import Rule
from qcompile.kernel.rules.unrolling import Unrolling
from qcompile.kernel.rules.upper import non_negative
from qcompile.search.invariants.equalities import MOST_UNKNOWNS, filled
from qcompile.search.invariants.inequalities import Method, solution
from qcompile.search.samples.weights import weights_at_cuts
from qcompile.search.target import Target

_DEPTH = 2
_DEPTHS = (0, 1, 2, 4, 8, 16, 64)


@dataclass(frozen=True, slots=True)
class Divergence:
    """With a `loop`, its rounds also gather what the `lower` bound gives, which the `stages` confirm."""

    target: Target
    templates: Templates
    loop: Loop | None = None
    lower: Assignment = field(default_factory=dict)
    stages: Sequence[Stage] = ()

    @property
    def _cuts(self) -> Cuts:
        return self.templates.cuts.within(self.loop) if self.loop else self.templates.cuts

    def _template(
        self, system: System, degree: int, level: int, factors: Factors | None = None
    ) -> Assignment:
        factors = factors or self.templates.factors_of({}, self._cuts.nodes)
        return system.unknowns.template(
            "growth", self.templates.product(degree, level, MOST_UNKNOWNS, factors)
        )

    def _raised(self, slack: Assignment) -> Assignment:
        return {cut: plus(slack.get(cut, {}), self.lower.get(cut, {})) for cut in self.templates.model.cuts}

    def growth(self, degree: int, level: int, factors: Factors | None = None) -> Bounds | None:
        system = System()
        growth = self._template(system, degree, level, factors or self.templates.factors)
        slack = self._template(system, 0, level)
        system.obligations += diverging(self._cuts, growth, self._raised(slack))
        return self._largest(system, growth, slack, _DEPTH)

    def drift(self, level: int) -> Bounds | None:
        """For a walk that does not tend to come back, and pays for each round."""
        if not self._cuts.has_bounded_steps():
            return None
        system = System()
        growth, slack = self._template(system, 1, level), self._template(system, 0, level)
        system.margins.append(toll := system.unknowns.fresh("toll"))
        system.obligations += drifting(
            self._cuts, growth, self._raised(slack), {(EVERYWHERE, (), toll): {0: ONE}}
        )
        return self._largest(system, growth, slack, 0)

    def _largest(self, system: System, growth: Assignment, slack: Assignment, depth: int) -> Bounds | None:
        cuts, search = self._cuts, self.target.search
        # A growth rate that is negative at some inputs could hide one that is positive at others.
        system.obligations += non_negative(cuts, growth)
        weights: Mapping[int, float] = (
            weights_at_cuts(growth, cuts)
            if self.loop
            else self.target.yardstick.weights(growth_at_entry(cuts, growth, depth))
        )
        values = solution(
            system, {k: -weight for k, weight in weights.items()}, Method.PRODUCTS, search, capped=True
        )
        if values is None or not any(values.get(k, ZERO) for k in weights):
            return None
        growth, scope = filled(growth, values), None
        floor: Rule = Unrolling(depth)
        if self.loop:
            depth = next((own for own in _DEPTHS if growth_at_entry(cuts, growth, own)), 0)
            scope = tuple(cut.name for cut in self.loop)
            floor = Stages(named(self.lower), tuple(self.stages), upper=False, lower=True)
        held = named(growth), named(filled(slack, values)), depth, scope
        rule = Drift(*held, values[system.margins[0]]) if system.margins else Growth(*held)
        return search.confirm(self.templates, floor, rule)
