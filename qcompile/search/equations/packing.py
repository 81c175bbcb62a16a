"""Dense linear systems in one parameter, solved at one huge value of it.

The digits of the solution, with that value as their base, are the coefficients of its polynomials. This is
a guess, which the checker confirms.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import reduce
from itertools import product

from flint import fmpq, fmpq_mat, fmpq_poly, fmpz

from qcompile.budget import checkpoint
from qcompile.extensions.parameters.numbers.quotients import Quotient, components, univariate, variables_of
from qcompile.extensions.parameters.numbers.ring import Ring
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real, Surd, ring_of
from qcompile.kernel.algebra.sparse import add_entry

Equation = Mapping[int, Real]  # As in `algebra.elimination`
_Place = tuple[int, Real]  # An unknown or a constant, and a member of the basis over the rational functions
_MOST_PLACES = 300
_BITS = (160, 320, 640, 1280, 2560)
_MOST_BITS = 2**25  # In the matrix, since its solution cannot be interrupted
_DENSE = 4  # Unknowns in an equation. With fewer, elimination is quicker.
_SPARE_BITS = 12  # Digits that all leave so many unused are no accident.


class _TooLong(Exception):
    """A coefficient does not fit into a digit."""


def solve_packed(equations: Sequence[Equation]) -> dict[int, dict[int, Real]] | None:
    """Equation k defines unknown k + 1. None if they are sparse, too many, singular or in more variables."""
    if sum(key > 0 for row in equations for key in row) < _DENSE * len(equations):
        return None
    numbers = {value for row in equations for value in row.values()}
    variables = set().union(*map(variables_of, numbers))
    if len(variables) != 1 or (rows := _over_rational_functions(equations)) is None:
        return None
    (variable,), ring = variables, next(filter(None, map(ring_of, numbers)))
    assert isinstance(ring, Ring)
    places = list(rows)
    constants = sorted({key for row in rows.values() for key, _ in row if key <= 0})
    for bits in (bits for bits in _BITS if len(places) ** 2 * bits <= _MOST_BITS):
        base = fmpz(2) ** bits + 1009 * bits + 1
        values = {own: _at(own, variable, base) for row in rows.values() for own in row.values()}
        matrix, sides = (
            fmpq_mat(
                [[values[row[place]] if place in row else 0 for place in columns] for row in rows.values()]
            )
            for columns in (places, [(key, ONE) for key in constants])
        )
        checkpoint(len(places) ** 2 * bits // 16)
        try:
            entries = (-matrix.solve(sides)).entries()
        except ZeroDivisionError:
            return None
        # The values of coprime polynomials share small primes, which the solution has lost.
        below = reduce(fmpz.lcm, (entry.q for entry in entries)) * fmpz(5040) ** (bits // 64) * 11 * 13 * 17
        with suppress(_TooLong):
            found = [_digits((entry * below).p, base) for entry in (ONE, *entries)]
            divisor, *numerators = (ring.of_variable(variable, own) for own in found)
            solved: dict[int, dict[int, Real]] = {}
            for ((unknown, member), key), numerator in zip(
                product(places, constants), numerators, strict=True
            ):
                add_entry(solved.setdefault(unknown, {}), key, member * (numerator / divisor))
            return solved
    return None


def _over_rational_functions(equations: Sequence[Equation]) -> dict[_Place, dict[_Place, Real]] | None:
    """One equation for each component that the constants lead to."""
    columns: dict[int, list[tuple[int, Real]]] = {}
    for number, equation in enumerate(equations, 1):
        for key, value in equation.items():
            columns.setdefault(key, []).append((number, value))
    rows: dict[_Place, dict[_Place, Real]] = {}
    pending: list[_Place] = [(key, ONE) for key in columns if key <= 0]
    for key, member in pending:
        for number, value in columns.get(key, ()):
            for function, constant, roots in components(value * member):
                place = (number, math.prod((Surd(root, ZERO, ONE) for root in roots), start=constant))
                if place not in rows:
                    pending.append(place)
                rows.setdefault(place, {})[key, member] = function
        if len(rows) > _MOST_PLACES:
            return None
    return rows


def _at(function: Real, variable: int, base: fmpz) -> fmpq:
    if isinstance(function, Quotient):
        return univariate(function.numerator, variable)(base) / univariate(function.denominator, variable)(
            base
        )
    assert isinstance(function, fmpq)
    return function


def _digits(number: fmpz, base: fmpz) -> fmpq_poly:
    digits, half = [], base // 2
    while number:
        number, digit = divmod(number + half, base)
        digits.append(digit - half)
        if digits[-1].bit_length() + _SPARE_BITS > base.bit_length():
            raise _TooLong
    return fmpq_poly(digits)
