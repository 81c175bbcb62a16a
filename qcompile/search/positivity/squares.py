"""Takes the variables that have no sign out of a polynomial, by completing their squares exactly."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.numbers import HALF, ONE, ZERO, Real, rational, to_float
from qcompile.kernel.algebra.polynomials import Monomial, Polynomial
from qcompile.kernel.algebra.sparse import add_scaled, times
from qcompile.kernel.model.expectation import Operator
from qcompile.kernel.rules.sizes import above, norm


class Square(NamedTuple):
    """weight · root² · operator"""

    weight: Polynomial
    root: Polynomial
    operator: Operator


def root_in(polynomial: Polynomial, name: str) -> tuple[Polynomial, Polynomial]:
    """The weight and the root of the square that Lagrange's method takes out. The weight may be 0."""
    weight, cross = (_coefficient(polynomial, name, power) for power in (2, 1))
    return weight, Polynomial.of(name) + _quotient(cross, weight).scaled(HALF) if weight else weight


def completed(
    terms: Mapping[Monomial, Operator], names: Iterable[str]
) -> tuple[list[Square], dict[Monomial, Operator]]:
    """Squares and a rest that add up to the terms, which are over Pauli strings."""
    squares: list[Square] = []
    rest = {monomial: dict(operator) for monomial, operator in terms.items()}
    for name in names:
        keys = {key for operator in rest.values() for key in operator}
        by_key = {key: Polynomial({m: own[key] for m, own in rest.items() if key in own}) for key in keys}
        weight, root = root_in(by_key.pop(0, Polynomial({})), name)
        if not weight:
            continue
        shifts = ((key, _quotient(_coefficient(own, name, 1), weight)) for key, own in by_key.items())
        shift = {key: own.constant_term * HALF for key, own in shifts if own.constant_term}
        for square in _shifted(weight, root, shift):
            squares.append(square)
            for monomial, c in (square.weight * square.root * square.root).terms.items():
                add_scaled(rest.setdefault(monomial, {}), square.operator, -c)
    return squares, rest


def _shifted(weight: Polynomial, root: Polynomial, shift: Operator) -> Iterator[Square]:
    """For y + M with ‖M‖ <= m: y² + 2yM + m² is the mean of (y ± m)²·(1 ± M/m)."""
    if not shift:
        yield Square(weight, root, {0: ONE})
        return
    most: Real = above(norm(shift))
    if pauli.all_anticommute(list(shift)):
        # The norm is a square root, which a step of Newton's method never falls short of.
        square = sum((c * c for c in shift.values()), ZERO)
        guess = above(rational(Fraction(math.sqrt(to_float(above(square))))))
        most = (square / guess + guess) * HALF
    for end in (most, -most):
        yield Square(weight, root + Polynomial.constant(end), times(shift, HALF / end) | {0: HALF})


def _coefficient(polynomial: Polynomial, name: str, power: int) -> Polynomial:
    terms = {m: c for m, c in polynomial.terms.items() if m.count(name) == power}
    return Polynomial(terms).substitute({name: Polynomial.of()})


def _quotient(dividend: Polynomial, divisor: Polynomial) -> Polynomial:
    """Long division, up to the first term that does not divide."""

    def highest(polynomial: Polynomial) -> Monomial:
        return max(polynomial.terms, key=lambda monomial: (len(monomial), monomial))

    lead, quotient = highest(divisor), Polynomial({})
    while dividend and Counter(lead) <= Counter(top := highest(dividend)):
        rest = tuple(sorted((Counter(top) - Counter(lead)).elements()))
        step = Polynomial({rest: dividend.terms[top] / divisor.terms[lead]})
        quotient, dividend = quotient + step, dividend - step * divisor
    return quotient
