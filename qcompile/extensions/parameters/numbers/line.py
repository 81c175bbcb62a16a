"""One parameter's range, cut at every point where one of some numbers may be 0 or undefined."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from flint import arb, fmpq, fmpq_poly, fmpz, fmpz_poly

from qcompile.extensions.parameters.numbers.axes import Axis, Position, ball, ends_of, sign_at, sign_of
from qcompile.extensions.parameters.numbers.isolation import RealRoot, real_roots, simplest_between
from qcompile.extensions.parameters.numbers.quotients import (
    Quotient,
    components,
    denominator,
    norm,
    univariate,
)
from qcompile.kernel.algebra.numbers import ONE, Real, Undecided, fraction, rational
from qcompile.language.precision import working_at

_BITS = 256
_LARGEST_ORDER = 720


@dataclass(frozen=True, slots=True)
class Spot:
    """A point of the range. Its ends enclose the parameter, for an angle as a multiple of pi."""

    low: fmpq
    high: fmpq
    factor: fmpq_poly  # Irreducible, and 0 here
    position: Position

    @property
    def exact(self) -> fmpq | None:
        return self.low if self.low == self.high else None


@dataclass(frozen=True, slots=True)
class Gap:
    """The open interval between two spots, in which each of the numbers keeps its sign."""

    left: Spot
    right: Spot

    @property
    def sample(self) -> fmpq:
        return simplest_between(self.left.high, self.right.low)


class Line:
    """The numbers depend on this one variable alone. An angle goes once round its period."""

    def __init__(self, axes: Sequence[Axis], variable: int, values: Iterable[Real]) -> None:
        self._axes = axes
        self.variable = variable
        self.axis = axis = axes[variable]
        critical = (own for value in values for own in (denominator([value]), _cleared_norm(value)))
        polynomials = [univariate(own.numerator, variable) for own in critical if isinstance(own, Quotient)]
        with working_at(_BITS):
            if axis.range.is_angle:
                spots = self._on_circle(real_roots(polynomials, -ONE, ONE))
                self.spots = spots[:-1]
            else:
                roots = real_roots(polynomials, *axis.ends)
                spots = [Spot(*root, (arb(root.low).union(arb(root.high)), arb(0))) for root in roots]
                self.spots = [s for s in spots if s.exact is None or fraction(s.exact) in axis.range]
        self.gaps = [Gap(left, right) for left, right in itertools.pairwise(spots)]
        if any(gap.left.high >= gap.right.low for gap in self.gaps):
            raise Undecided(f"two critical values of {axis.name} are too close to tell apart")

    def _on_circle(self, roots: list[RealRoot]) -> list[Spot]:
        unit, upper, lower = rational(self.axis.unit), [], []
        for root in roots:
            cosine = arb(root.low).union(arb(root.high))
            sine, (low, high) = (1 - cosine * cosine).nonnegative_part().sqrt(), _half_turns(root, cosine)
            upper.append(Spot(low / unit, high / unit, root.factor, (cosine, sine)))
            lower.append(Spot((2 - high) / unit, (2 - low) / unit, root.factor, (cosine, -sine)))
        return upper[::-1] + lower[1:]

    def sign_in(self, value: Real, gap: Gap) -> int:
        return sign_at(value, self._axes, {self.variable: gap.sample}) if value else 0

    def is_zero_at(self, value: Real, spot: Spot) -> bool:
        """Whether each component is 0. The value may be 0 without that."""
        functions = [component.function for component in components(value)]
        return all(
            isinstance(own, Quotient) and not univariate(own.numerator, self.variable) % spot.factor
            for own in functions
        )

    def sign_at(self, value: Real, spot: Spot) -> int:
        """0 where the value may be 0 or undefined."""
        if isinstance(value, Quotient):
            if self.is_zero_at(value, spot) or self.is_zero_at(value.inverse(), spot):
                return 0
            if spot.exact is not None:
                return sign_at(value, self._axes, {self.variable: spot.exact})
        with working_at(_BITS):
            return sign_of(ball(value, {self.variable: spot.position}))

    def zeros(self, value: Real) -> list[Spot]:
        """Every point where one of the line's numbers may be 0."""
        cleared = value * denominator([value])
        of_norm = (spot for spot in self.spots if self.is_zero_at(_cleared_norm(value), spot))
        return [spot for spot in of_norm if not self.sign_at(cleared, spot)]

    def to_float(self, spot: Spot) -> float:
        return float((spot.low + spot.high) / 2) * (
            math.pi if self.axis.range.is_angle and not self.axis.times_pi else 1
        )


def _cleared_norm(value: Real) -> Real:
    return norm(value * denominator([value]))


def _half_turns(root: RealRoot, cosine: arb) -> tuple[fmpq, fmpq]:
    """Around arccos / pi. It is rational just if the factor is that of some cos(2·pi/n)."""
    low, high = ends_of(cosine.acos() / arb.pi())
    if root.low == root.high and abs(root.low) == 1:
        return ((1 - root.low) / 2,) * 2
    guess = simplest_between(low - (high - low), high + (high - low)) if low < high else low
    order = int((guess / 2).q)
    if order <= _LARGEST_ORDER and fmpz(order).euler_phi() == 2 * root.factor.degree():
        minimal = fmpq_poly(fmpz_poly.cos_minpoly(order))(fmpq_poly([0, 2]))
        # The roots of such a factor lie much further apart than the ball is wide.
        if not minimal % root.factor:
            return guess, guess
    return low, high
