"""Expansions around 0 of numbers that vary with one real parameter."""

from __future__ import annotations

from flint import fmpq, fmpq_poly

from qcompile.extensions.parameters.numbers.quotients import Quotient, components, univariate
from qcompile.kernel.algebra.numbers import HALF, ONE, Real
from qcompile.kernel.algebra.sparse import add_entry


def series(value: Real, variable: int, length: int) -> dict[int, Real] | None:
    """By power: the terms of the lowest `length` orders that could occur. None if a root is in the way."""
    parts: list[tuple[int, fmpq_poly, Real]] = []
    for function, constant, roots in components(value):
        shift, terms = _expanded(function, variable, length)
        for root in roots:
            order, radicand = _expanded(root.radicand, variable, length)
            if order or radicand[0] != ONE:
                return None
            terms = terms.mul_low(_power_of(radicand, HALF, length), length)
        parts.append((shift, terms, constant))
    end = min((shift for shift, _, _ in parts), default=0) + length
    total: dict[int, Real] = {}
    for shift, terms, constant in parts:
        for power in range(shift, end):
            add_entry(total, power, constant * terms[power - shift])
    return total


def _expanded(function: Real, variable: int, length: int) -> tuple[int, fmpq_poly]:
    """The lowest power, and the series that multiplies it."""
    if not isinstance(function, Quotient):
        return 0, fmpq_poly([function])  # type: ignore[list-item]
    above, below = (univariate(own, variable) for own in (function.numerator, function.denominator))
    up, down = (next(k for k, c in enumerate(own.coeffs()) if c) for own in (above, below))
    inverse = _power_of(below.right_shift(down) / below[down], -ONE, length) / below[down]
    return up - down, above.right_shift(up).mul_low(inverse, length)


def _power_of(base: fmpq_poly, exponent: fmpq, length: int) -> fmpq_poly:
    """The binomial series, for a base that starts with 1."""
    total = term = fmpq_poly([1])
    for k in range(1, length):
        term = term.mul_low(base - 1, length) * (exponent - k + 1) / k
        total += term
    return total
