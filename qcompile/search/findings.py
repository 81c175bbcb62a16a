"""Confirmed bounds on the quantity that was asked about, and the conclusions that rest on them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from flint import fmpq

from qcompile.budget import TooLarge
from qcompile.kernel.algebra.numbers import ZERO
from qcompile.kernel.check.certificate import Conclusion, Side
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.expectation import Expectation, minus
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.rules import sizes
from qcompile.kernel.rules.obligations import cases, on_inputs

MARGINS = [fmpq(1, 2**bits) for bits in (0, 4, 12, 24, 64, 256, 4096)]  # By which a strict claim may hold


@dataclass(frozen=True)
class Finding:
    """A bound from above or from below: one part, less another, over the chance of the `--given` guard."""

    above: bool
    added: Bounds
    subtracted: Bounds | None = None
    chance: Bounds | None = None
    witness: str | None = None  # The one input that it speaks of, where the question has many

    @property
    def parts(self) -> list[Bounds]:
        return [bounds for bounds in (self.added, self.subtracted, self.chance) if bounds]

    @cached_property
    def bound(self) -> Expectation:
        def side(bounds: Bounds, above: bool) -> Expectation:
            if self.chance:
                from qcompile.extensions.passes.given import conditioned

                bounds = conditioned(bounds, self.chance)
            assert bounds.upper is not None or not above
            return (bounds.upper or {}) if above else bounds.lower

        taken = side(self.subtracted, not self.above) if self.subtracted else {}
        return minus(side(self.added, self.above), taken)

    @property
    def is_rounded(self) -> bool:
        return any(bounds.rounded for bounds in self.parts)

    @property
    def growth(self) -> Expectation:
        return {} if self.above else self.added.growth

    @property
    def decline(self) -> Expectation:
        """The value is minus infinity wherever this is positive."""
        return self.subtracted.growth if self.above and self.subtracted else {}


def is_enclosure(bounds: Bounds) -> bool:
    """Whether its two sides are one value, give or take an error."""
    is_of_template = "upper" in bounds.part.invariants
    return bounds.upper is not None and (not is_of_template or bounds.upper == bounds.lower)


def resting_on(findings: list[Finding], draft: Conclusion) -> tuple[list[Bounds], Conclusion]:
    parts = {id(bounds): bounds for finding in findings for bounds in finding.parts}
    number = {key: position for position, key in enumerate(parts)}
    sides = {f.above: Side(number[id(f.added)], number.get(id(f.subtracted))) for f in findings}
    given = number.get(id(findings[0].chance)) if findings else None
    conclusion = replace(draft, upper=sides.get(True), lower=sides.get(False), given=given, witnesses={})
    return list(parts.values()), conclusion


def coincide(left: Expectation, right: Expectation, problem: Problem) -> bool:
    obligations, domain = on_inputs(minus(left, right), problem.inputs), problem.context.domain
    return not any(case.scalar().terms for obligation in obligations for case in cases(obligation, domain))


def is_better(score: float, best: float, problem: Problem) -> bool:
    """Whether a lower score is worth a longer formula. At one input the bound is a number anyway."""
    return score < best - abs(best) * (1e-9 if problem.inputs.is_single else 0.05)


def grows(bound: Expectation, problem: Problem) -> bool:
    """Whether no constant is seen to lie above it."""
    try:
        return any(
            sizes.size(bound, region, problem.context.domain).degree for region in problem.inputs.regions
        )
    except TooLarge:
        return True


def total_size(expectation: Expectation) -> fmpq:
    """At least the sum of its coefficients' absolute values."""
    return sum((sizes.above(c) for operator in expectation.values() for c in operator.values()), ZERO)
