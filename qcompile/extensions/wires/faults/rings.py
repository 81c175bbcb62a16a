"""The numbers in a sweep's table: exact ones, or doubles with a proved error."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from qcompile.budget import TooLarge
from qcompile.extensions.wires.balls import Ball
from qcompile.extensions.wires.faults.sweep import Sweep
from qcompile.extensions.wires.rings import ring_for
from qcompile.extensions.wires.sums import Factor
from qcompile.extensions.wires.transfers import Values
from qcompile.kernel.algebra.numbers import ZERO, Real, enclose, sign

_UNIT = fmpq(1, 2**52)  # Twice the relative error of one rounding
_LEAST = fmpq(1, 2**1022)  # Below this a double may lose all its digits.


class Weights(NamedTuple):
    """An entry becomes `even` times the sum of its coset, plus the sum of weight · (its partner at k)."""

    even: Any | None
    terms: list[tuple[int, Any]]


class Ring:
    dtype: Any = object
    zero: Any
    one: Any

    def __init__(self, sweep: Sweep) -> None:
        self.weights = {own: self._weights(own) for own in {flips.chances for flips in sweep.flips}}

    def _weights(self, chances: Values) -> Weights:
        raise NotImplementedError


def _split(numbers: list[Any], *, may_be_even: bool = True) -> Weights:
    """A depolarising channel gives all its errors one chance, so one sum serves the whole coset."""
    stay, first, *others = numbers
    if may_be_even and all(other == first for other in others):
        return Weights(first, [(0, stay - first)])
    return Weights(None, [(k, number) for k, number in enumerate(numbers) if number != 0])


def _listed(chances: Values, numbers: Iterable[Any]) -> list[Any]:
    distinct = list(numbers)
    return [distinct[choice] for choice in chances.choices]


class Exact(Ring):
    """Integers or polynomials over a common denominator, as in a sum's tables."""

    def __init__(self, sweep: Sweep) -> None:
        self._ring = ring_for((Factor((), flips.chances) for flips in sweep.flips), 0)
        self._scale = sweep.scale
        self.zero, self.one = self._ring.one * 0, self._ring.one
        self.bits = self._ring.bits  # Of one entry at the end
        super().__init__(sweep)

    def _weights(self, chances: Values) -> Weights:
        return _split(_listed(chances, self._ring.lifted(chances)))

    def whole(self, chances: Values) -> Any:
        """What stands for 1 among these chances."""
        return sum(_listed(chances, self._ring.lifted(chances)), self.zero)

    def lowered(self, entry: Any) -> Real:
        """The chance that an entry stands for, or a sum of entries."""
        return self._ring.lowered(entry) * self._scale


class Doubles(Ring):
    """No number is negative, so each rounding changes the result by a share of at most 2^-53.

    A source of n chances rounds at most n + 3 times between an entry and its successor, its weight included.
    With r roundings in all, an entry is within a share r·2^-52 of the truth. An operation that underflows
    errs by at most 2^-1022 instead, and no later step enlarges that, as each source's chances add up to 1.
    """

    dtype = np.float64
    zero, one = 0.0, 1.0

    def __init__(self, sweep: Sweep) -> None:
        super().__init__(sweep)
        self._scale = sweep.scale
        self._roundings = sum(len(flips.chances.choices) + 3 for flips in sweep.flips)
        self._underflow = _LEAST * (8 * self._roundings << sweep.width)

    def _weights(self, chances: Values) -> Weights:
        numbers = _listed(chances, chances.numbers)
        even, terms = _split(numbers, may_be_even=sign(numbers[0] - numbers[1]) >= 0)
        return Weights(None if even is None else _double(even), [(k, _double(own)) for k, own in terms])

    def lowered(self, entry: float, roundings: int = 0) -> Ball:
        """The chance that an entry stands for. For a sum of n entries in doubles, give n more `roundings`."""
        centre = fmpq(*float(entry).as_integer_ratio())
        radius = centre * _UNIT * (self._roundings + roundings) + self._underflow
        assert _UNIT * (self._roundings + roundings) < fmpq(1, 2)
        assert isinstance(self._scale, fmpq)
        return Ball(centre * self._scale, radius * self._scale)


def _double(number: Real) -> float:
    """Within two roundings."""
    near, error = enclose(number, 1200) if number else (ZERO, ZERO)
    if number and (error * 2**60 > near or near < _LEAST):
        raise TooLarge("a chance is too small for floating point")
    return int(near.numer()) / int(near.denom())
