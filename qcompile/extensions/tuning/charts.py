"""Rational coordinates for the free parameters, and bounds on a function of them over a box.

A real parameter is its own coordinate. An angle's period is cut into four quarters, and the coordinate runs
from 0 to 4. At k + t, in quarter k, the point on the circle is i^k·(1 + it)² / (1 + t²). So a function of
the cosine and the sine is a quotient of polynomials in t, and Bernstein coefficients bound it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import NamedTuple

from flint import arb, fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from qcompile.budget import checkpoint
from qcompile.extensions.parameters.numbers.axes import RADIAN, Axis, ball, ends_of
from qcompile.extensions.parameters.numbers.boxes import Interval, coefficients_on, weighs_everywhere
from qcompile.extensions.parameters.numbers.quotients import Quotient, components, denominator
from qcompile.extensions.parameters.numbers.ring import Ring
from qcompile.extensions.parameters.numbers.weights import common_part
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real, Surd, rational
from qcompile.language.precision import working_at
from qcompile.language.tree import Range

Box = tuple[Interval, ...]  # One interval for each side
Coefficients = dict[tuple[int, ...], fmpq]
QUARTERS = 4
_LARGEST_MULTIPLE = 64
_BITS = 128


@dataclass(frozen=True, slots=True)
class Side:
    """One parameter. Unless `is_whole`, an angle has no short period, and the coordinate covers one turn."""

    axis: Axis
    is_whole: bool = True

    @property
    def name(self) -> str:
        return self.axis.name

    @property
    def is_angle(self) -> bool:
        return self.axis.range.is_angle

    @property
    def interval(self) -> Interval:
        if self.is_angle:
            return Interval(ZERO, fmpq(QUARTERS))
        return Interval(*self.axis.ends, self.axis.range.low_open, self.axis.range.high_open)

    def coordinates(self, value: fmpq) -> list[fmpq]:
        """Of a value as in a `Point`, where they are rational."""
        if not self.is_angle:
            return [value]
        quarters = 2 * value * rational(self.axis.unit)
        return [fmpq(k) for k in range(QUARTERS + 1) if quarters.q == 1 and (quarters.p - k) % QUARTERS == 0]


def side_for(name: str, values: Range, axes: Sequence[Axis]) -> Side:
    """`axes` are those that the goals give an angle. Its unit divides theirs, so its period is theirs too."""
    if not axes:
        return Side(Axis(name, values))
    unit = common_part(axis.unit for axis in axes)
    if len({axis.times_pi for axis in axes}) > 1 or max(a.unit for a in axes) > _LARGEST_MULTIPLE * unit:
        return Side(Axis(name, values), is_whole=False)
    return Side(Axis(name, values, unit, axes[0].times_pi))


class _Patch(NamedTuple):
    """A function in one quarter of each angle: the sum of `above` over `below`."""

    above: list[tuple[fmpq_mpoly, Real]]  # Each with a weight: a constant, or roots of real parameters
    below: fmpq_mpoly
    odd: fmpq_mpoly  # `below` is this times a square
    degrees: list[int]


class Estimate(NamedTuple):
    """On a box, the function is at least one mean of coefficients over another, which is not negative."""

    above: Coefficients
    below: Coefficients
    box: dict[int, Interval]
    degrees: list[int]

    @property
    def least(self) -> fmpq | None:
        """A number L with above − L·below not negative in any place."""
        ratios = [self.above.get(place, ZERO) / c for place, c in self.below.items() if c > 0]
        least = min(ratios, default=None)
        others = (place for place in {*self.above, *self.below} if self.below.get(place, ZERO) <= 0)
        if least is None or any(self.above.get(k, ZERO) < least * self.below.get(k, ZERO) for k in others):
            return None
        return least

    def is_positive(self, *, or_zero: bool = False) -> bool:
        if any(c < 0 for c in self.above.values()):
            return False
        return or_zero or weighs_everywhere([k for k, c in self.above.items() if c], self.box, self.degrees)


class Surface:
    """A number of a ring whose axes are those of the sides, and perhaps some constants."""

    def __init__(self, value: Real, ring: Ring | None, sides: Sequence[Side]) -> None:
        self._ring, self._sides = ring, sides
        self._axes = ring.axes if ring else []
        self._below = denominator([value])
        self._above = value * self._below
        self._context = fmpq_mpoly_ctx.get([f"t{k}" for k in range(max(len(sides), 1))])
        names = [side.name for side in sides]
        self._side_of = {
            k: names.index(axis.name) for k, axis in enumerate(self._axes) if axis.name != RADIAN
        }
        self._patches: dict[tuple[int, ...], _Patch | None] = {}
        self.on = lru_cache(maxsize=4)(self._on)

    def _on(self, box: Box) -> Estimate | None:
        """None where the box spans two quarters, or the denominator is not shown to keep its sign."""
        if (found := self._located(box)) is None:
            return None
        patch, local = found
        below = coefficients_on(local, patch.below, patch.degrees)
        if not (sign := _sign(below) or _sign(coefficients_on(local, patch.odd, _degrees([patch.odd])))):
            return None
        above: Coefficients = {}
        for polynomial, weight in patch.above:
            low, high = self._enclosed(weight, box)
            for place, c in coefficients_on(local, polynomial * sign, patch.degrees).items():
                above[place] = above.get(place, ZERO) + c * (low if c > 0 else high)
        return Estimate(above, {place: c * sign for place, c in below.items()}, local, patch.degrees)

    def near(self, point: Sequence[fmpq]) -> float:
        """A guess at the value. It is infinite at a pole."""
        box = tuple(Interval(x, x) for x in point)
        if (found := self._located(box)) is None:
            return -math.inf
        patch, local = found
        place = [own.low for own in local.values()] or [ZERO]
        checkpoint(2 + len(patch.below) // 8)
        if not (below := patch.below(*place)):
            return math.inf
        return as_float(
            sum((own(*place) * self._enclosed(w, box)[0] for own, w in patch.above), ZERO) / below
        )

    def _located(self, box: Box) -> tuple[_Patch, dict[int, Interval]] | None:
        quarters, local = [], {}
        for k, (side, own) in enumerate(zip(self._sides, box, strict=True)):
            quarters.append(first := min(int(own.low.floor()), QUARTERS - 1) if side.is_angle else 0)
            if side.is_angle and own.high > first + 1:
                return None
            local[k] = own._replace(low=own.low - first, high=own.high - first)
        if (key := tuple(quarters)) not in self._patches:
            self._patches[key] = self._patch(key)
        return (patch, local) if (patch := self._patches[key]) else None

    def _enclosed(self, weight: Real, box: Box) -> tuple[fmpq, fmpq]:
        if isinstance(weight, fmpq):
            return weight, weight
        with working_at(_BITS):
            positions = {k: axis.position(ONE) for k, axis in enumerate(self._axes) if axis.name == RADIAN}
            for k, j in self._side_of.items():
                positions[k] = arb(box[j].low).union(arb(box[j].high)), arb(0)
            return ends_of(ball(weight, positions))

    def _patch(self, quarters: tuple[int, ...]) -> _Patch | None:
        """Both polynomials are multiplied by the same power of 1 + t² for each angle."""
        parts = [self._terms(own) for own in (self._above, self._below)]
        if set(parts[1]) != {ONE}:
            return None
        listed = [powers for part in parts for terms in part.values() for powers in terms]
        most = [max(powers[j][0] + powers[j][1] for powers in listed) for j in range(len(self._sides))]
        made: dict[tuple[int, tuple[int, int]], fmpq_mpoly] = {}

        def factor(j: int, powers: tuple[int, int]) -> fmpq_mpoly:
            if (j, powers) not in made:
                t = self._context.gen(j)
                cosine, sine = 1 - t * t, 2 * t
                for _ in range(quarters[j]):
                    cosine, sine = -sine, cosine
                turned = cosine ** powers[0] * sine ** powers[1] * (1 + t * t) ** (most[j] - sum(powers))
                made[j, powers] = turned if self._sides[j].is_angle else t ** powers[0]
            return made[j, powers]

        def polynomial(terms: dict[tuple[tuple[int, int], ...], fmpq]) -> fmpq_mpoly:
            total = self._context.constant(0)
            for powers, c in terms.items():
                checkpoint(4)
                total += math.prod(map(factor, range(len(powers)), powers), start=self._context.constant(c))
            return total

        above = [(polynomial(terms), weight) for weight, terms in parts[0].items()]
        below = polynomial(parts[1][ONE])
        # Clearing a sine from a denominator gave both a factor. By continuity, it may be cancelled.
        shared = reduce(fmpq_mpoly.gcd, (own for own, _ in above), below)
        above, below = [(own / shared, weight) for own, weight in above], below / shared
        scale, factors = below.factor_squarefree()
        odd = math.prod((own for own, power in factors if power % 2), start=self._context.constant(scale))
        return _Patch(above, below, odd, _degrees([below, *(own for own, _ in above)]))

    def _terms(self, value: Real) -> dict[Real, dict[tuple[tuple[int, int], ...], fmpq]]:
        """By weight, and by the powers of each side's variable and of its sine."""
        found: dict[Real, dict[tuple[tuple[int, int], ...], fmpq]] = {}
        for function, constant, roots in components(value):
            sines = {self._side_of[root.sine_of] for root in roots if root.sine_of in self._side_of}
            others = (Surd(root, ZERO, ONE) for root in roots if root.sine_of not in self._side_of)
            common = math.prod(others, start=constant)
            terms = function.numerator.terms() if isinstance(function, Quotient) else [((), function)]
            for powers, c in terms:
                own, weight = [0] * len(self._sides), common
                for k, n in enumerate(map(int, powers)):
                    if k in self._side_of:
                        own[self._side_of[k]] = n
                    elif n and self._ring:
                        weight = weight * self._ring.of_variable(k, fmpq_poly([0] * n + [1]))
                key = tuple((n, int(j in sines)) for j, n in enumerate(own))
                into = found.setdefault(weight, {})
                into[key] = into.get(key, ZERO) + c
        return found


def _degrees(polynomials: list[fmpq_mpoly]) -> list[int]:
    return [int(max(own)) for own in zip(*(each.degrees() for each in polynomials), strict=True)]


def _sign(coefficients: Coefficients) -> int:
    signs = {1 if c > 0 else -1 for c in coefficients.values()}
    return signs.pop() if len(signs) == 1 else 0


def as_float(value: fmpq) -> float:
    try:
        return int(value.p) / int(value.q)
    except OverflowError:
        return math.inf if value > 0 else -math.inf
