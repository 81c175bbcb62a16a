"""Rational points of the unit circle near a given angle."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from qcompile.language.diagnostics import InputError
from qcompile.readers.angles.enclosures import enclosure, ends, exactly, intervals
from qcompile.readers.angles.reals import Real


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


def nearby_point(angle: Real, tolerance: Fraction) -> Point:
    """A point of small height within `tolerance` of `angle`, other than 1, i, -1 and -i.

    Those four are the only rational points that are roots of unity.
    """
    tolerance = min(tolerance, Fraction(1, 8))
    true, pi = enclosure(angle), intervals().pi
    quarters = round(ends(2 * true / pi)[0])
    # Once the angle is reduced, few bits beyond the tolerance are needed, and they are much the faster.
    bits = 64 * (int(1 / tolerance).bit_length() // 64 + 2)
    iv = intervals(bits)
    rest = +iv.make_mpf((true - quarters * pi / 2)._mpi_)
    mirrored = sum(ends(rest)) < 0
    if mirrored:
        rest = -rest
    # With t = tan(rest / 2), the point is ((1 - t²) + 2ti) / (1 + t²).
    slack = exactly(tolerance * Fraction(999, 1000), bits)
    low, high = ends(iv.tan((rest - slack) / 2))[1], ends(iv.tan((rest + slack) / 2))[0]
    if not max(low, Fraction(0)) < high:
        raise InputError(
            "this angle cannot be computed to the precision asked for", hint="use a larger --precision"
        )
    t = simplest_between(low if low > 0 else high / 2, high)
    error = max(map(abs, ends(2 * iv.atan2(exactly(t, bits), 1) - rest)))
    cos, sin = (1 - t * t) / (1 + t * t), (-2 if mirrored else 2) * t / (1 + t * t)
    for _ in range(quarters % 4):
        cos, sin = -sin, cos
    return Point(cos, sin, error)
