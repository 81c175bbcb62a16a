"""Exact real and complex algebraic numbers, in a tower of square roots over Q(cos(pi/N)).

Every number is kept at the lowest level that holds it, so a rational is always a plain `fmpq`
and equal numbers have equal representations. A number may also vary with the program's parameters; see
`Ranges`. It then counts as 0 only if it is 0 on their whole range.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol, TypeAlias

from flint import fmpq, fmpq_poly, fmpz_poly

from qcompile.budget import TooLarge, checkpoint
from qcompile.language.formulas import Formula

ZERO = fmpq(0)
ONE = fmpq(1)
MINUS_ONE = fmpq(-1)
HALF = fmpq(1, 2)


def rational(value: Fraction | int) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


class Irrational(ABC):
    """A number outside Q, and so never 0. `rank` is its height in the tower."""

    __slots__ = ()
    rank: float

    @abstractmethod
    def _add(self, other: Any) -> Any:
        """The sum with a number of no higher rank."""

    @abstractmethod
    def _multiply(self, other: Any) -> Any:
        """The product with a number of no higher rank."""

    @abstractmethod
    def inverse(self) -> Any: ...

    def __add__(self, other: Scalar | int) -> Any:
        if isinstance(other, Irrational) and other.rank > self.rank:
            return other._add(self)
        return self._add(other)

    def __mul__(self, other: Scalar | int) -> Any:
        if isinstance(other, Irrational) and other.rank > self.rank:
            return other._multiply(self)
        return self._multiply(other)

    def __radd__(self, other: fmpq | int) -> Any:
        return self._add(other)

    def __rmul__(self, other: fmpq | int) -> Any:
        return self._multiply(other)

    def __neg__(self) -> Any:
        return self._multiply(MINUS_ONE)

    def __sub__(self, other: Scalar | int) -> Any:
        return self + -other

    def __rsub__(self, other: fmpq | int) -> Any:
        return -self + other

    def __truediv__(self, other: Scalar | int) -> Any:
        return self * (other.inverse() if isinstance(other, Irrational) else ONE / other)

    def __rtruediv__(self, other: fmpq | int) -> Any:
        return self.inverse() * other


class Undecided(TooLarge):
    """The answer is not the same on the parameters' whole range, or that is not shown."""


Term = tuple[Fraction, tuple[Formula, ...]]  # A rational times some factors


class Ranges(Protocol):
    """All that the kernel asks about numbers that vary with parameters."""

    def sign(self, value: Real, *, generic: bool) -> int: ...

    def enclose(self, value: Real, bits: int) -> tuple[fmpq, fmpq]: ...

    def typical(self, value: Real) -> fmpq: ...

    def largest(self, value: Real) -> fmpq:
        """At least the magnitude, on the whole range."""

    def spelled(self, values: Sequence[Real]) -> tuple[Term, list[list[Term]]]:
        """The factor that the values share, and the terms of each when divided by it."""


class Varying(Irrational):
    """A number that depends on parameters. A `Surd` may hold such numbers, and then varies too."""

    __slots__ = ("ring",)
    ring: Ranges

    @abstractmethod
    def height(self) -> int: ...


class CosineField:
    """Q(c) with c = 2 cos(pi / order), the largest root of `modulus`."""

    def __init__(self, order: int) -> None:
        self.order = order
        self.modulus = fmpq_poly(fmpz_poly.cos_minpoly(2 * order))
        self.degree = self.modulus.degree()
        self._interval = (fmpq(-2), fmpq(2))

    def element(self, polynomial: fmpq_poly) -> Real:
        return Cosine(self, polynomial) if polynomial.degree() > 0 else polynomial[0]

    def generator_within(self, bits: int) -> tuple[fmpq, fmpq]:
        low, high = self._interval
        scale = 2 ** (bits + 16)
        while (high - low) * 2**bits > 1:
            checkpoint()
            # With only real roots, Newton's step from above falls short by at most a factor `degree`.
            step = self.modulus(high) / self.modulus.derivative()(high)
            low, high = high - self.degree * step, fmpq(((high - step) * scale).ceil(), scale)
        self._interval = (low, high)
        return low, high


class Cosine(Irrational):
    """A polynomial in the generator of a `CosineField`."""

    __slots__ = ("field", "polynomial")
    rank = 0

    def __init__(self, field: CosineField, polynomial: fmpq_poly) -> None:
        self.field = field
        self.polynomial = polynomial

    def _add(self, other: Any) -> Real:
        return self.field.element(self.polynomial + (other.polynomial if type(other) is Cosine else other))

    def _multiply(self, other: Any) -> Real:
        if type(other) is Cosine:
            return self.field.element(self.polynomial * other.polynomial % self.field.modulus)
        return self.field.element(self.polynomial * other)

    def inverse(self) -> Real:
        divisor, cofactor, _ = self.polynomial.xgcd(self.field.modulus)
        return self.field.element(cofactor / divisor[0])

    def __eq__(self, other: object) -> bool:
        return type(other) is Cosine and self.polynomial == other.polynomial

    def __hash__(self) -> int:
        return hash(tuple(self.polynomial.coeffs()))


@dataclass(frozen=True, slots=True, eq=False)
class Radical:
    """A level of the tower: the square root of a number that is no square below it."""

    rank: float
    radicand: Real


IMAGINARY_ROOT = Radical(math.inf, MINUS_ONE)


class Surd(Irrational):
    """a + b * sqrt(root.radicand) with b not 0. Over `IMAGINARY_ROOT` it is a complex number."""

    __slots__ = ("a", "b", "rank", "root")

    def __init__(self, root: Radical, a: Real, b: Real) -> None:
        self.root = root
        self.rank = root.rank
        self.a = a
        self.b = b

    def _add(self, other: Any) -> Real:
        if type(other) is Surd and other.root is self.root:
            return surd(self.root, self.a + other.a, self.b + other.b)
        return Surd(self.root, self.a + other, self.b)

    def _multiply(self, other: Any) -> Real:
        a, b, root = self.a, self.b, self.root
        if type(other) is not Surd or other.root is not root:
            return surd(root, a * other, b * other)
        if not other.a:
            return surd(root, b * (other.b * root.radicand), a * other.b)
        return surd(root, a * other.a + b * other.b * root.radicand, a * other.b + b * other.a)

    def __neg__(self) -> Real:
        return Surd(self.root, -self.a, -self.b)

    def norm(self) -> Real:
        return self.a * self.a - self.b * self.b * self.root.radicand

    def inverse(self) -> Real:
        scale = ONE / self.norm()
        return Surd(self.root, self.a * scale, -self.b * scale)

    def __eq__(self, other: object) -> bool:
        return type(other) is Surd and self.root is other.root and self.a == other.a and self.b == other.b

    def __hash__(self) -> int:
        return hash((self.rank, self.a, self.b))


Real: TypeAlias = fmpq | Irrational
Scalar: TypeAlias = Real  # May be complex.


def surd(root: Radical, a: Real, b: Real) -> Real:
    return Surd(root, a, b) if b else a


I_UNIT = Surd(IMAGINARY_ROOT, ZERO, ONE)


def complex_number(real: Real, imaginary: Real) -> Scalar:
    return surd(IMAGINARY_ROOT, real, imaginary)


def parts(value: Scalar) -> tuple[Real, Real]:
    """The real and the imaginary part."""
    if type(value) is Surd and value.root is IMAGINARY_ROOT:
        return value.a, value.b
    return value, ZERO


def conjugate(value: Scalar) -> Scalar:
    if type(value) is Surd and value.root is IMAGINARY_ROOT:
        return Surd(IMAGINARY_ROOT, value.a, -value.b)
    return value


def squared_modulus(value: Scalar) -> Real:
    real, imaginary = parts(value)
    return real * real + imaginary * imaginary


def height(value: Scalar) -> int:
    """Roughly the number of bits it takes to write a number down."""
    if isinstance(value, Surd):
        return max(height(value.a), height(value.b)) + height(value.root.radicand)
    if isinstance(value, Cosine):
        return max(map(height, value.polynomial.coeffs())) + value.field.degree
    if isinstance(value, Varying):
        return value.height()
    assert isinstance(value, fmpq)
    return int(value.height_bits())


def ring_of(value: Scalar) -> Ranges | None:
    """None for an algebraic constant."""
    if isinstance(value, Surd):
        return ring_of(value.a) or ring_of(value.b) or ring_of(value.root.radicand)
    return value.ring if isinstance(value, Varying) else None


def enclose(value: Real, bits: int) -> tuple[fmpq, fmpq]:
    """A centre and a radius around a real number; the radius shrinks as 2^-bits."""
    if ring := ring_of(value):
        return ring.enclose(value, bits)
    if isinstance(value, Cosine):
        low, high = value.field.generator_within(bits)
        slope = sum((abs(c) * k * 3**k for k, c in enumerate(value.polynomial.coeffs())), ZERO)
        return value.polynomial(high), slope * (high - low)
    if isinstance(value, Surd):
        (a, a_error), (b, b_error) = enclose(value.a, bits), enclose(value.b, bits)
        square, square_error = enclose(value.root.radicand, 2 * bits)
        low = fmpq(max((square - square_error) * 4**bits, ZERO).floor().isqrt(), 2**bits)
        high = fmpq(((square + square_error) * 4**bits).ceil().isqrt() + 1, 2**bits)
        return a + b * low, a_error + b_error * high + abs(b) * (high - low)
    assert isinstance(value, fmpq)
    return value, ZERO


def estimate(value: Real) -> fmpq:
    """A rational with the same sign, and a relative error below 2^-60."""
    bits = 96
    while True:
        centre, radius = enclose(value, bits)
        if abs(centre) >= radius * 2**61 and (centre or not value):
            return centre
        checkpoint()
        bits *= 2


def sign(value: Real) -> int:
    """The sign that it has wherever it is defined. Raises `Undecided` unless there is one."""
    if not isinstance(value, fmpq):
        if ring := ring_of(value):
            return ring.sign(value, generic=False)
        value = estimate(value)
    return (value > 0) - (value < 0)


def generic_sign(value: Real) -> int:
    """As `sign`, but a number that varies may be 0 at some values of the parameters."""
    ring = ring_of(value)
    return ring.sign(value, generic=True) if ring else sign(value)


def is_non_negative(value: Real) -> bool:
    """Whether it is shown never to be negative."""
    try:
        return generic_sign(value) >= 0
    except Undecided:
        return False


def absolute(value: Real) -> Real:
    return -value if generic_sign(value) < 0 else value


def typical_float(value: Real) -> float:
    """For guesses only: a number that varies is taken at one point inside the range."""
    return to_float(ring.typical(value) if (ring := ring_of(value)) else value)


def to_float(value: Real) -> float:
    exact = estimate(value)
    try:
        return int(exact.p) / int(exact.q)
    except OverflowError:
        return math.inf * sign(exact)
