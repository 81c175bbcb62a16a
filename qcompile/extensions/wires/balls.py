"""Numbers that are known to within a proved radius. They add, and exact numbers scale them."""

from __future__ import annotations

from typing import Any

from flint import arb, fmpq

from qcompile.budget import TooLarge
from qcompile.kernel.algebra.numbers import Irrational, Real, enclose


class Ball(Irrational):
    """It may hold 0, but never counts as 0."""

    __slots__ = ("centre", "radius")
    rank = 1e300  # Above every real number

    def __init__(self, centre: Real, radius: fmpq) -> None:
        self.centre = centre
        self.radius = radius

    def _add(self, other: Any) -> Ball:
        if isinstance(other, Ball):
            return Ball(self.centre + other.centre, self.radius + other.radius)
        return Ball(self.centre + other, self.radius)

    def _multiply(self, other: Any) -> Real:
        if not other:
            return fmpq(0)
        near, error = enclose(fmpq(other) if isinstance(other, int) else other, 64)
        return Ball(self.centre * other, self.radius * (abs(near) + error))

    def inverse(self) -> Any:
        raise TooLarge("a number that is not exact has no inverse")


def as_arb(number: Real, bits: int) -> arb:
    centre, radius = (number.centre, number.radius) if isinstance(number, Ball) else (number, fmpq(0))
    near, error = enclose(centre, bits)
    return arb(near) + arb(radius + error) * arb(0, 1)
