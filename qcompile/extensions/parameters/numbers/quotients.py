"""Rational functions of the parameters, as numbers of the tower.

Their variables are the real parameters, and one cosine for each angle. A sine, or the square root of such
a function, is a `Surd` over a `VaryingRoot`, above every constant root.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, cast

from flint import fmpq, fmpq_mpoly, fmpq_poly

from qcompile.budget import TooLarge, checkpoint
from qcompile.kernel.algebra.numbers import (
    ONE,
    ZERO,
    Cosine,
    CosineField,
    Radical,
    Ranges,
    Real,
    Surd,
    Varying,
    height,
)
from qcompile.kernel.algebra.sparse import Span, add_entry

_MOST_TERMS = 200_000
# FLINT cannot be interrupted, and no limit on memory sees what it takes. So each call is sized beforehand.
_MOST_BITS = 2**27
_MOST_PRODUCTS = 4_000_000
MOST_FACTORED_DEGREE = 2000
_MOST_JOINT_DEGREE, _FEW_TERMS = 400, 200  # In several variables, past both, factoring takes minutes.
_MOST_GCD_DEGREE = 50_000
_SMALLER = "fix the parameter with --set, or use a lower power of it"


def require_room(terms: int, bits: int) -> None:
    """For a polynomial that is about to be made, with so many terms of so many bits each."""
    if terms * bits > _MOST_BITS:
        message = f"a function of the parameters would take more than {_MOST_BITS // 2**23} MB to write down"
        raise TooLarge(message, hint=_SMALLER)


def require_degree(degree: int, most: int = MOST_FACTORED_DEGREE) -> None:
    if degree > most:
        message = (
            f"a polynomial in the parameters has degree {degree}, and those past {most} are not factored"
        )
        raise TooLarge(message, hint=_SMALLER)


def coefficient_bits(value: fmpq_mpoly) -> int:
    """A guess, from the ends and the middle."""
    return max(int(value.coefficient(k).height_bits()) for k in (0, len(value) // 2, len(value) - 1))


def _times(left: fmpq_mpoly, right: fmpq_mpoly) -> fmpq_mpoly:
    if (pairs := len(left) * len(right)) > 1000:
        dense = math.prod(int(m + n) + 1 for m, n in zip(left.degrees(), right.degrees(), strict=True))
        # In many variables most products fall together, by how much is not known.
        terms = min(dense, pairs if pairs > _MOST_PRODUCTS else _MOST_TERMS, pairs)
        require_room(terms, (coefficient_bits(left) + coefficient_bits(right) + 64) // 4)
    return left * right


@dataclass(frozen=True, slots=True, eq=False)
class VaryingRoot(Radical):
    """The sine that goes with the variable `sine_of`, of either sign; or else the root that is at least 0."""

    sine_of: int | None = None


class Quotient(Varying):
    """In lowest terms over Q, with a monic denominator, and not constant."""

    __slots__ = ("_hash", "denominator", "numerator")
    rank = 0.25

    def __init__(self, ring: Ranges, numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> None:
        self.ring = ring
        self.numerator = numerator
        self.denominator = denominator
        self._hash: int | None = None

    def _with(self, numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> Real:
        if numerator.is_constant() and (denominator.is_one() or numerator.is_zero()):
            return numerator.leading_coefficient()
        if (terms := len(numerator) + len(denominator)) > _MOST_TERMS:
            raise TooLarge(f"a function of the parameters has more than {_MOST_TERMS} terms")
        checkpoint(1 + terms // 16 + terms * terms // 8192)
        return Quotient(self.ring, numerator, denominator)

    def _add(self, other: Any) -> Real:
        above, below = self.numerator, self.denominator
        if type(other) is Cosine:
            return _mixed(other.field, _coefficients(other, added=self))
        if type(other) is not Quotient:
            return Quotient(self.ring, above + below * other, below) if other else self
        if below == other.denominator:
            return self._with(*_cancelled(above + other.numerator, below))
        # Only what the denominators share can cancel.
        shared, left, right, whole = _common(_Hashed(below), _Hashed(other.denominator))
        above = _times(above, right) + _times(other.numerator, left)
        if shared.is_one() or (cancels := _gcd(above, shared)).is_one():
            return self._with(above, whole)
        return self._with(above / cancels, whole / cancels)

    def _multiply(self, other: Any) -> Real:
        if type(other) is Cosine:
            return _mixed(other.field, [self * c for c in other.polynomial.coeffs()])
        if type(other) is not Quotient:
            return Quotient(self.ring, self.numerator * other, self.denominator) if other else ZERO
        a, d = _cancelled(self.numerator, other.denominator)
        c, b = _cancelled(other.numerator, self.denominator)
        return self._with(_times(a, c), _times(b, d))

    def inverse(self) -> Real:
        lead = self.numerator.leading_coefficient()
        return Quotient(self.ring, self.denominator / lead, self.numerator / lead)

    def height(self) -> int:
        both = (self.numerator, self.denominator)
        return sum(len(own) * int(own.coefficient(len(own) // 2).height_bits() + 8) for own in both)

    def __eq__(self, other: object) -> bool:
        same = type(other) is Quotient and self.numerator == other.numerator
        return same and self.denominator == other.denominator  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = hash((_Hashed(self.numerator), _Hashed(self.denominator)))
        return self._hash

    def __repr__(self) -> str:
        return f"({self.numerator})/({self.denominator})"


@dataclass(frozen=True, slots=True)
class _Hashed:
    value: fmpq_mpoly

    def __hash__(self) -> int:
        own = self.value
        return hash((len(own), own.degrees(), own.coefficient(0), own.coefficient(len(own) // 2)))


@lru_cache(maxsize=256)
def _common(first: _Hashed, second: _Hashed) -> tuple[fmpq_mpoly, ...]:
    """The gcd, both cofactors and the lcm. The values of one loop have few denominators between them."""
    shared = _gcd(first.value, second.value)
    left, right = first.value / shared, second.value / shared
    return shared, left, right, _times(first.value, right)


def _gcd(left: fmpq_mpoly, right: fmpq_mpoly) -> fmpq_mpoly:
    if len(left) > 1 and len(right) > 1:
        require_degree(int(max(left.total_degree(), right.total_degree())), _MOST_GCD_DEGREE)
    return left.gcd(right)


def _cancelled(above: fmpq_mpoly, below: fmpq_mpoly) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    if below.is_one() or (shared := _gcd(above, below)).is_one():
        return above, below
    return above / shared, below / shared


def polynomial(ring: Ranges, value: fmpq_mpoly) -> Real:
    if value.is_constant():
        return value.leading_coefficient()
    return Quotient(ring, value, value.context().constant(1))


def factors_of(value: Quotient) -> list[tuple[Quotient, int]]:
    """The irreducible ones with their powers, which are negative in the denominator."""
    one, sides = value.numerator**0, ((value.numerator, 1), (value.denominator, -1))
    require_degree(max(int((whole / whole.term_content()).total_degree()) for whole, _ in sides))
    for whole, _ in sides:
        for part, _ in whole.factor_squarefree()[1] if whole.total_degree() > _MOST_JOINT_DEGREE else ():
            if len(part) > _FEW_TERMS and sum(degree > 0 for degree in part.degrees()) > 1:
                require_degree(int(part.total_degree()), _MOST_JOINT_DEGREE)
    return [
        (Quotient(value.ring, own, one), int(n) * side)
        for whole, side in sides
        for own, n in whole.factor()[1]
    ]


def univariate(value: fmpq_mpoly, variable: int) -> fmpq_poly:
    """For a polynomial in that variable alone."""
    require_room(int(value.degrees()[variable]), 256)
    coefficients = [ZERO] * (value.degrees()[variable] + 1)
    for powers, coefficient in value.terms():
        coefficients[powers[variable]] = coefficient
    return fmpq_poly(coefficients)


class VaryingCosine(Varying):
    """A polynomial in the generator of a `CosineField`, where some coefficient is a `Quotient`."""

    __slots__ = ("coefficients", "field")
    rank = 0.5

    def __init__(self, ring: Ranges, field: CosineField, coefficients: list[Real]) -> None:
        self.ring = ring
        self.field = field
        self.coefficients = coefficients

    def _add(self, other: Any) -> Real:
        pairs = itertools.zip_longest(self.coefficients, _coefficients(other), fillvalue=ZERO)
        return _mixed(self.field, [a + b for a, b in pairs])

    def _multiply(self, other: Any) -> Real:
        others, degree = _coefficients(other), self.field.degree
        product: list[Real] = [ZERO] * (len(self.coefficients) + len(others))
        for (j, a), (k, b) in itertools.product(enumerate(self.coefficients), enumerate(others)):
            product[j + k] += a * b
        while len(product) > degree:
            top = product.pop()
            for k in range(degree):
                product[k - degree] -= top * self.field.modulus[k]
        return _mixed(self.field, product)

    def _inverted(self) -> tuple[Real, Real]:
        """The inverse and, up to its sign, the norm: by elimination on the multiples of a basis."""
        degree, norm = self.field.degree, ONE
        span: Span[int] = Span()
        for k in range(degree):
            image = _coefficients(self * self.field.element(fmpq_poly([0] * k + [1])))
            row = span.add({**{j: c for j, c in enumerate(image) if c}, degree + k: ONE})
            assert row is not None
            norm = norm / row[degree + k]
        return _mixed(self.field, [span.basis[0].get(degree + k, ZERO) for k in range(degree)]), norm

    def inverse(self) -> Real:
        return self._inverted()[0]

    def norm(self) -> Real:
        return self._inverted()[1]

    def height(self) -> int:
        return sum(map(height, self.coefficients))

    def __eq__(self, other: object) -> bool:
        return type(other) is VaryingCosine and self.coefficients == other.coefficients

    def __hash__(self) -> int:
        return hash(tuple(self.coefficients))


def _coefficients(value: Real, added: Real = ZERO) -> list[Real]:
    own = value.polynomial.coeffs() if isinstance(value, Cosine) else [value]
    first, *rest = value.coefficients if isinstance(value, VaryingCosine) else own
    return [first + added, *rest]


def _mixed(field: CosineField, coefficients: list[Real]) -> Real:
    while len(coefficients) > 1 and not coefficients[-1]:
        coefficients.pop()
    if len(coefficients) == 1:
        return coefficients[0]
    for coefficient in coefficients:
        if isinstance(coefficient, Quotient):
            return VaryingCosine(coefficient.ring, field, coefficients)
    return field.element(fmpq_poly(cast(list[fmpq], coefficients)))


class Component(NamedTuple):
    """function · constant · the product of the roots."""

    function: fmpq | Quotient
    constant: Real
    roots: tuple[VaryingRoot, ...] = ()


def components(value: Real) -> Iterator[Component]:
    """Those that add up to the value. No two have the same constant and roots."""
    if isinstance(value, Surd):
        yield from components(value.a)
        for function, constant, roots in components(value.b):
            if isinstance(value.root, VaryingRoot):
                yield Component(function, constant, (*roots, value.root))
            else:
                yield Component(function, Surd(value.root, ZERO, constant), roots)
    elif isinstance(value, Cosine | VaryingCosine):
        for k, own in enumerate(_coefficients(value)):
            if own and isinstance(own, fmpq | Quotient):
                yield Component(own, value.field.element(fmpq_poly([0] * k + [1])))
    elif value and isinstance(value, fmpq | Quotient):
        yield Component(value, ONE)


def monomials(value: Real) -> dict[Real, Real]:
    """For a value with no denominator: each product of variables and varying roots, with its coefficient."""
    found: dict[Real, Real] = {}
    for function, constant, roots in components(value):
        unit: Real = math.prod((Surd(root, ZERO, ONE) for root in roots), start=ONE)
        if not isinstance(function, Quotient):
            add_entry(found, unit, constant * function)
            continue
        for powers, c in list(function.numerator.terms())[::-1]:
            power = polynomial(function.ring, function.numerator.context().term(1, powers))
            add_entry(found, unit * power, constant * c)
    return found


def quotients_in(value: Real) -> list[Quotient]:
    if isinstance(value, Quotient):
        return [value]
    return [own.function for own in components(value) if isinstance(own.function, Quotient)]


def variables_of(value: Real) -> set[int]:
    radicands = (root.radicand for component in components(value) for root in component.roots)
    quotients = (quotient for own in (value, *radicands) for quotient in quotients_in(own))
    degrees = (own.degrees() for q in quotients for own in (q.numerator, q.denominator))
    return {k for own in degrees for k, degree in enumerate(own) if degree > 0}


def denominator(values: Iterable[Real]) -> Real:
    """The least polynomial that clears the denominators. The values are defined wherever it is not 0."""
    least: Real = ONE
    quotients = (own for value in values for own in quotients_in(value) if not own.denominator.is_one())
    for below in dict.fromkeys(polynomial(own.ring, own.denominator) for own in quotients):
        if isinstance(missing := below / least, Quotient):
            least *= polynomial(missing.ring, missing.numerator)
    return least


def content(rationals: list[fmpq]) -> fmpq:
    """What leaves them whole and coprime, and the first positive."""
    size = fmpq(math.gcd(*(int(c.p) for c in rationals)), math.lcm(*(int(c.q) for c in rationals)))
    return size if rationals[0] > 0 else -size


def norm(value: Real) -> Real:
    """A function over Q that is 0 wherever the value is, if the value has no denominator."""
    while isinstance(value, Surd | VaryingCosine):
        value = value.norm()
    return ONE if isinstance(value, Cosine) else value
