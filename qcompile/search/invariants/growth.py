"""Invariants for the Growth and Drift rules, on a whole model or on one of its loops."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from qcompile.encode.system import System
from qcompile.encode.templates import Factors, Templates
from qcompile.extensions.stages.stage import Stage
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real
from qcompile.kernel.algebra.regions import EVERYWHERE
from qcompile.kernel.check.certificate import Role
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.expectation import plus
from qcompile.kernel.model.loops import Loop
from qcompile.kernel.model.model import Assignment
from qcompile.kernel.rules.rules import Rules
from qcompile.search.invariants.equalities import MOST_UNKNOWNS, filled
from qcompile.search.invariants.inequalities import Method, solution
from qcompile.search.samples.points import weights_at_cuts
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
    def _rules(self) -> Rules:
        return self.templates.rules.within(self.loop) if self.loop else self.templates.rules

    def _template(
        self, system: System, degree: int, level: int, factors: Factors | None = None
    ) -> Assignment:
        factors = factors or self.templates.factors_of({}, self._rules.cuts)
        return system.unknowns.template(
            "growth", self.templates.product(degree, level, MOST_UNKNOWNS, factors)
        )

    def _raised(self, slack: Assignment) -> Assignment:
        return {cut: plus(slack.get(cut, {}), self.lower.get(cut, {})) for cut in self.templates.model.cuts}

    def growth(self, degree: int, level: int, factors: Factors | None = None) -> Bounds | None:
        system = System()
        growth = self._template(system, degree, level, factors or self.templates.factors)
        slack = self._template(system, 0, level)
        system.obligations += self._rules.divergence(growth, self._raised(slack))
        return self._largest(system, growth, slack, _DEPTH)

    def drift(self, level: int) -> Bounds | None:
        """For a walk that does not tend to come back, and pays for each round."""
        if not self._rules.has_bounded_steps():
            return None
        system = System()
        growth, slack = self._template(system, 1, level), self._template(system, 0, level)
        system.margins.append(toll := system.unknowns.fresh("toll"))
        system.obligations += self._rules.drift(
            growth, self._raised(slack), {(EVERYWHERE, (), toll): {0: ONE}}
        )
        return self._largest(system, growth, slack, 0)

    def _largest(self, system: System, growth: Assignment, slack: Assignment, depth: int) -> Bounds | None:
        rules, search = self._rules, self.target.search
        # A growth rate that is negative at some inputs could hide one that is positive at others.
        system.obligations += rules.non_negative(growth)
        weights: Mapping[int, float] = (
            weights_at_cuts(growth, rules)
            if self.loop
            else self.target.yardstick.weights(rules.growth_at_entry(growth, depth))
        )
        values = solution(
            system, {k: -weight for k, weight in weights.items()}, Method.PRODUCTS, search, capped=True
        )
        if values is None or not any(values.get(k, ZERO) for k in weights):
            return None
        roles = {Role.GROWTH: filled(growth, values), Role.SLACK: filled(slack, values)}
        toll: Real = values[system.margins[0]] if system.margins else ZERO
        if not self.loop:
            return search.confirm(self.templates, roles, depth, toll)
        reaching = (own for own in _DEPTHS if rules.growth_at_entry(roles[Role.GROWTH], own))
        scope, roles = tuple(cut.name for cut in self.loop), {**roles, Role.LOWER: dict(self.lower)}
        return search.confirm(
            self.templates, roles, next(reaching, 0), toll, stages=tuple(self.stages), scope=scope
        )
