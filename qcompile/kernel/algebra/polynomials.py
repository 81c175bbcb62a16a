"""Sparse polynomials in named variables and their exponentials, with exact real coefficients."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping

from flint import fmpq

from qcompile.budget import TooLarge, checkpoint
from qcompile.kernel.algebra.exponentials import Exponential, exponential, merged, power, variable_of
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE, ZERO, Real
from qcompile.kernel.algebra.sparse import add_entry, add_scaled, times

# The factors of a product in sorted order: any `Exponential`s, then each variable as often as its exponent.
Monomial = tuple[str, ...]
MAX_DEGREE = 256


def multiply_monomials(left: Monomial, right: Monomial) -> Monomial:
    if not (left and right):
        return left or right
    if len(left) + len(right) > MAX_DEGREE:
        raise TooLarge(f"a polynomial passes degree {MAX_DEGREE}")
    if type(left[0]) is Exponential and type(right[0]) is Exponential:
        return merged(left, right)
    return tuple(sorted(left + right))


def monomials_up_to(names: Iterable[str], degree: int, most: int) -> list[Monomial]:
    ordered = sorted(names)
    degree = degree if ordered else 0
    if degree > MAX_DEGREE or math.comb(len(ordered) + degree, degree) > max(most, 1):
        raise TooLarge(f"a template of degree {degree} in {len(ordered)} variables has too many terms")
    return [m for d in range(degree + 1) for m in itertools.combinations_with_replacement(ordered, d)]


class Polynomial:
    """Immutable. `terms` holds no zero."""

    __slots__ = ("_hash", "terms")

    def __init__(self, terms: dict[Monomial, Real]) -> None:
        self.terms = terms
        self._hash: int | None = None

    @staticmethod
    def constant(value: Real | int) -> Polynomial:
        return Polynomial({(): fmpq(value) if isinstance(value, int) else value} if value else {})

    @staticmethod
    def of(*names: str) -> Polynomial:
        return Polynomial({tuple(sorted(names)): ONE})

    @property
    def degree(self) -> int:
        return max(map(len, self.terms), default=0)

    @property
    def variables(self) -> set[str]:
        return {name for monomial in self.terms for name in monomial}

    @property
    def constant_term(self) -> Real:
        return self.terms.get((), ZERO)

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polynomial) and self.terms == other.terms

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = hash(frozenset(self.terms.items()))
        return self._hash

    def __add__(self, other: Polynomial | int) -> Polynomial:
        return self._plus(other, ONE)

    def __sub__(self, other: Polynomial | int) -> Polynomial:
        return self._plus(other, MINUS_ONE)

    def _plus(self, other: Polynomial | int, factor: Real) -> Polynomial:
        terms = dict(self.terms)
        add_scaled(terms, (Polynomial.constant(other) if isinstance(other, int) else other).terms, factor)
        return Polynomial(terms)

    def scaled(self, factor: Real) -> Polynomial:
        return Polynomial(times(self.terms, factor))

    def __mul__(self, other: Polynomial) -> Polynomial:
        terms: dict[Monomial, Real] = {}
        for left, a in self.terms.items():
            checkpoint()
            for right, b in other.terms.items():
                add_entry(terms, multiply_monomials(left, right), a * b)
        return Polynomial(terms)

    def substitute(self, values: Mapping[str, Polynomial]) -> Polynomial:
        terms: dict[Monomial, Real] = {}
        for monomial, coefficient in self.terms.items():
            add_scaled(terms, substitute_monomial(monomial, values).terms, coefficient)
        return Polynomial(terms)

    def at(self, point: Mapping[str, Real | int]) -> Real:
        """The value where the variables that `point` does not name are 0."""
        return sum((c * monomial_at(m, point) for m, c in self.terms.items()), ZERO)

    def divided_by(self, linear: Polynomial) -> Polynomial | None:
        """The quotient by a polynomial of degree 1, or None if there is a remainder."""
        (name,) = max(linear.terms)
        lead, rest, quotient = linear.terms[name,], self, Polynomial({})
        while rest:
            checkpoint(0)
            highest = max(monomial.count(name) for monomial in rest.terms)
            if highest == 0:
                return None
            top = {m: c for m, c in rest.terms.items() if m.count(name) == highest}
            step = Polynomial({_without(m, name): c / lead for m, c in top.items()})
            quotient, rest = quotient + step, rest - step * linear
        return quotient


def _without(monomial: Monomial, name: str) -> Monomial:
    position = monomial.index(name)
    return monomial[:position] + monomial[position + 1 :]


def product(factors: Iterable[Polynomial]) -> Polynomial:
    result = Polynomial.of()
    for factor in factors:
        result *= factor
    return result


def raised(base: Real, exponent: Polynomial) -> Polynomial:
    """For a base that is not 0, and a linear exponent with whole coefficients."""
    if exponent.degree > 1:
        raise TooLarge(
            "the program puts a product of variables in an exponent", hint="fix the input with --at"
        )
    bases = {monomial[0]: power(base, slope) for monomial, slope in exponent.terms.items() if monomial}
    return Polynomial({exponential(bases): power(base, exponent.constant_term)})


def substitute_monomial(monomial: Monomial, values: Mapping[str, Polynomial]) -> Polynomial:
    result = Polynomial({tuple(name for name in monomial if variable_of(name) not in values): ONE})
    for name in monomial:
        if isinstance(name, Exponential) and name.variable in values:
            result *= raised(name.base, values[name.variable])
        elif name in values:
            result *= values[name]
    return result


def monomial_at(monomial: Monomial, point: Mapping[str, Real | int]) -> Real:
    value: Real = ONE
    for name in monomial:
        own = point.get(variable_of(name), 0)
        value = value * (power(name.base, own) if isinstance(name, Exponential) else own)
    return value
