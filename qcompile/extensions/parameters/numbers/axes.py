"""The variables of the rational functions, and the value of a number at given parameters."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import arb, ctx, fmpq, fmpq_mpoly

from qcompile.budget import checkpoint
from qcompile.extensions.parameters.numbers.quotients import Quotient, VaryingRoot, components
from qcompile.kernel.algebra.numbers import Real, Undecided, enclose, rational
from qcompile.language import formulas as f
from qcompile.language.precision import working_at
from qcompile.language.tree import Range

RADIAN = ""  # The name of the angle whose value is 1, for a constant such as sin(0.15).
_MOST_BITS = 2**15


@dataclass(frozen=True, slots=True)
class Axis:
    """The variable is the real parameter `name`, or the cosine of `unit` times the `angle`."""

    name: str
    range: Range
    unit: Fraction = Fraction(1)
    times_pi: bool = False

    @property
    def angle(self) -> str:
        """As `Turns` name it."""
        return f.times_pi(self.name) if self.times_pi else self.name

    @property
    def ends(self) -> tuple[fmpq, fmpq]:
        """The values of the parameter, as in a `Point`, where the variable is least and greatest."""
        if self.range.is_angle:
            return 1 / rational(self.unit), fmpq(0)
        if self.range.low is None or self.range.high is None:
            raise Undecided(f"the range of {self.name} has no end")
        return rational(self.range.low), rational(self.range.high)

    def formula(self, *, sine: bool = False) -> f.Formula:
        if self.name == RADIAN:
            return f.Trig(sine, Fraction(0), self.unit)
        if self.range.is_angle:
            return f.Trig(sine, Fraction(0), Fraction(0), ((self.angle, self.unit),))
        return f.Parameter(self.name)

    def position(self, value: fmpq) -> Position:
        """Where the parameter has this value, as in a `Point`."""
        if self.name == RADIAN:
            sine, cosine = arb(rational(self.unit)).sin_cos()
        elif self.range.is_angle:
            sine, cosine = arb.sin_cos_pi_fmpq(value * rational(self.unit))
        else:
            return arb(value), arb(0)
        return cosine, sine

    def setting(self, value: fmpq) -> str:
        """The same value, as `--set` takes it."""
        if self.times_pi or not (self.range.is_angle and value):
            return str(value)
        return f"{'' if value.p == 1 else f'{value.p}*'}pi{'' if value.q == 1 else f'/{value.q}'}"


Position = tuple[arb, arb]  # Balls around a variable and, for an angle, around its sine
# By variable: a real parameter's value, or an angle as a multiple of pi, unless its axis brings that factor.
# An axis that is left out follows the first of its parameter, so a point of first axes alone is a true one.
Point = Mapping[int, fmpq]


def first_axes(axes: Sequence[Axis]) -> dict[str, int]:
    return {axis.name: k for k, axis in reversed(list(enumerate(axes)))}


def _positions(axes: Sequence[Axis], point: Point) -> dict[int, Position]:
    firsts, positions = first_axes(axes), {}
    for k, axis in enumerate(axes):
        source = k if k in point else firsts[axis.name]
        value = point.get(source, fmpq(0))
        if axes[source].times_pi == axis.times_pi:
            positions[k] = axis.position(value)
        else:
            sine, cosine = arb(value * rational(axis.unit)).sin_cos()
            positions[k] = cosine, sine
    return positions


def ball(value: Real, positions: Mapping[int, Position]) -> arb:
    """At the working precision. It is not finite where a denominator may be 0."""

    def polynomial(own: fmpq_mpoly) -> arb:
        checkpoint(1 + len(own))
        terms = (
            math.prod((positions[k][0] ** int(n) for k, n in enumerate(powers) if n), start=arb(c))
            for powers, c in own.terms()
        )
        return sum(terms, arb(0))

    def root(own: VaryingRoot) -> arb:
        if own.sine_of is not None:
            return positions[own.sine_of][1]
        return ball(own.radicand, positions).nonnegative_part().sqrt()

    total = arb(0)
    for function, constant, roots in components(value):
        centre, radius = enclose(constant, ctx.prec)
        term = math.prod(map(root, roots), start=arb(centre) + arb(radius) * arb(0, 1))
        if isinstance(function, Quotient):
            total += term * polynomial(function.numerator) / polynomial(function.denominator)
        else:
            total += term * function
    return total


def ball_at(value: Real, axes: Sequence[Axis], point: Point, is_enough: Callable[[arb], bool]) -> arb:
    """Raises the precision until the ball is small enough."""
    bits = 128
    while bits <= _MOST_BITS:
        with working_at(bits):
            found = ball(value, _positions(axes, point))
        if found.is_finite() and is_enough(found):
            return found
        bits *= 4
    raise Undecided("a function of the parameters is too close to 0 to tell its sign")


def sign_of(value: arb) -> int:
    """0 where the ball may hold 0."""
    return (value > 0) - (value < 0)


def sign_at(value: Real, axes: Sequence[Axis], point: Point) -> int:
    """For a value that is defined at the point, and not 0 there."""
    return sign_of(ball_at(value, axes, point, lambda found: sign_of(found) != 0))


def ends_of(value: arb) -> tuple[fmpq, fmpq]:
    if not value.is_finite():
        raise Undecided("an angle is too close to a multiple of pi to tell them apart")
    centre, radius = value.mid().fmpq(), value.rad().fmpq()
    return centre - radius, centre + radius
