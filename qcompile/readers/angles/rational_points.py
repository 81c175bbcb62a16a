"""Rational points of the unit circle near a given angle."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from qcompile.language.diagnostics import InputError
from qcompile.language.precision import working_at
from qcompile.readers.angles.enclosures import BITS, ball, enclosure, ends
from qcompile.readers.angles.reals import Real

TRUE_BITS = 100  # As `Rounding.true` promises


@dataclass(frozen=True, slots=True)
class Point:
    """The point cos + i sin, whose angle is within `error` of the one asked for."""

    cos: Fraction
    sin: Fraction
    error: Fraction

    def inverse(self) -> Point:
        return Point(self.cos, -self.sin, self.error)

    def squared(self) -> Point:
        return Point(self.cos**2 - self.sin**2, 2 * self.cos * self.sin, 2 * self.error)


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The fraction of least height in [low, high], for 0 < low <= high."""
    (a, b), (c, d) = low.as_integer_ratio(), high.as_integer_ratio()
    wholes = []
    while -(-a // b) * d > c:
        wholes.append(whole := a // b)
        a, b, c, d = d, c - whole * d, b, a - whole * b
    top, bottom = -(-a // b), 1
    for whole in reversed(wholes):
        top, bottom = whole * top + bottom, top
    return Fraction(top, bottom)


def _imprecise() -> InputError:
    return InputError("this angle cannot be computed precisely enough", hint="write it in a simpler way")


def reduced(angle: Real) -> Fraction:
    """The angle modulo 4 pi, to within 2^-`TRUE_BITS`."""
    if (exact := angle.rational) is not None and abs(exact) < 12:
        return exact
    with working_at(BITS):
        true, period = enclosure(angle), 4 * ball(0).pi()
        low, high = ends((true - round(ends(true / period)[0]) * period) * (4 << TRUE_BITS))
    if high - low > 1:
        raise _imprecise()
    return Fraction(round(low), 4 << TRUE_BITS)


def nearby_point(angle: Real, tolerance: Fraction) -> Point:
    """A point of small height within `tolerance` of `angle`, other than 1, i, -1 and -i.

    Those four are the only rational points that are roots of unity.
    """
    tolerance = min(tolerance, Fraction(1, 8))
    bits = 64 * (int(1 / tolerance).bit_length() // 64 + 2)
    with working_at(BITS + bits):
        true, quarter = enclosure(angle), ball(0).pi() / 2
        quarters = round(ends(true / quarter)[0])
        rest = true - quarters * quarter
    # Once the angle is reduced, few bits beyond the tolerance are needed, and they are much the faster.
    with working_at(bits):
        mirrored = rest.mid() < 0
        rest = -rest if mirrored else +rest
        # With t = tan(rest / 2), the point is ((1 - t²) + 2ti) / (1 + t²).
        slack = ball(tolerance * Fraction(999, 1000))
        low, high = ends(((rest - slack) / 2).tan())[1], ends(((rest + slack) / 2).tan())[0]
        if not (rest.rad() < slack and max(low, Fraction(0)) < high):
            raise _imprecise()
        t = simplest_between(low if low > 0 else high / 2, high)
        error = max(map(abs, ends(2 * ball(t).atan() - rest)))
    cos, sin = (1 - t * t) / (1 + t * t), (-2 if mirrored else 2) * t / (1 + t * t)
    for _ in range(quarters % 4):
        cos, sin = -sin, cos
    return Point(cos, sin, error)
