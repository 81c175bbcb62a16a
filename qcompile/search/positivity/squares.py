"""Takes the variables that have no sign out of a polynomial, by completing their squares exactly."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from qcompile.kernel.algebra.numbers import HALF
from qcompile.kernel.algebra.polynomials import Monomial, Polynomial


class Square(NamedTuple):
    """weight · root²"""

    weight: Polynomial
    root: Polynomial


def completed(polynomial: Polynomial, names: Iterable[str]) -> tuple[list[Square], Polynomial]:
    """Squares and a rest that add up to the polynomial. Lagrange's method, with polynomials as weights."""
    squares = []
    for name in names:
        weight, cross = (_coefficient(polynomial, name, power) for power in (2, 1))
        if weight:
            root = Polynomial.of(name) + _quotient(cross, weight).scaled(HALF)
            polynomial -= weight * root * root
            squares.append(Square(weight, root))
    return squares, polynomial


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
