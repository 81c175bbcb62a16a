"""Exact arithmetic in a cyclotomic field with a tower of real square roots on top.

A basis element is a power of ζ = exp(2πi/order) times some of the roots, coded as the exponent with
one bit for each root above it. `Terms` gives integer coefficients to such codes. In a state the
bits above those name a basis state, so that numbers and states share one multiplication.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cached_property, partial
from typing import TypeVar

from qcompile.simulator.meter import Meter

Key = TypeVar("Key")
Value = TypeVar("Value")
Terms = dict[int, int]
# The image of a key under a linear map: the bits to flip in it, each with a coefficient.
Image = tuple[tuple[int, int], ...]


class Lazy(dict[Key, Value]):
    """A table that fills itself."""

    def __init__(self, compute: Callable[[Key], Value]) -> None:
        self._compute = compute

    def __missing__(self, key: Key) -> Value:
        value = self[key] = self._compute(key)
        return value


def bits_of(terms: Terms) -> int:
    return max(map(int.bit_length, terms.values()), default=0)


def bytes_of(count: int, bits: int) -> int:
    """The size of `count` terms whose key and coefficient have `bits` bits together."""
    return 300 + count * (120 + bits // 7)


def without_zeros(terms: Terms) -> Terms:
    return terms if all(terms.values()) else {key: value for key, value in terms.items() if value}


def prime_powers(number: int) -> dict[int, int]:
    """Each prime factor, with its highest power that divides `number`."""
    found: dict[int, int] = {}
    prime = 2
    while number > 1:
        if prime * prime > number:
            prime = number
        while number % prime == 0:
            found[prime] = found.get(prime, 1) * prime
            number //= prime
        prime += 1
    return found


class CyclotomicField:
    """`order` is a multiple of 8. Adjoin every root before making a state: a root takes a key bit."""

    def __init__(self, order: int, meter: Meter) -> None:
        self.order = order
        self.meter = meter
        self.primes = prime_powers(order)
        self.radicands: list[Scalar] = []
        self.exponent_bits = self.bits = (order - 1).bit_length()
        self.exponent_mask = self.mask = (1 << self.bits) - 1
        self.zero = Scalar(self, {})
        self.one = Scalar(self, {0: 1})
        self._powers = Lazy(self._reduced_power)
        self._products = Lazy[int, Lazy[int, Image]](lambda left: Lazy(partial(self._basis_product, left)))
        self._automorphisms = Lazy[int, Lazy[int, Image]](lambda unit: Lazy(partial(self._basis_image, unit)))

    def rational(self, value: Fraction | int) -> Scalar:
        return Scalar(self, {0: value.numerator}, value.denominator) if value else self.zero

    def phase(self, multiple: Fraction) -> Scalar:
        """exp(i * pi * multiple)."""
        exponent = multiple * self.order / 2
        assert exponent.denominator == 1
        return Scalar(self, self._powers[exponent.numerator % self.order])

    def root(self, level: int) -> Scalar:
        return Scalar(self, {1 << self.exponent_bits + level: 1})

    def adjoin(self, radicand: Scalar) -> Scalar:
        """The root of a positive number that has integer coefficients and is no square so far."""
        self.radicands.append(radicand)
        self.bits += 1
        self.mask = (1 << self.bits) - 1
        return self.root(len(self.radicands) - 1)

    @cached_property
    def units(self) -> list[int]:
        """The Galois group of ζ. Each element comes after those of its powers that generate less."""
        self.meter.charge(4 * self.order)
        units = [unit for unit in range(1, self.order) if math.gcd(unit, self.order) == 1]
        periods = [period for period in range(1, len(units) + 1) if len(units) % period == 0]
        return sorted(units, key=lambda unit: next(p for p in periods if pow(unit, p, self.order) == 1))

    def _reduced_power(self, exponent: int) -> Terms:
        """The p-th roots of unity add up to 0, which removes exponents whose top base-p digit is p - 1."""
        terms = {exponent: 1}
        for prime, power in self.primes.items():
            if exponent % power // (power // prime) == prime - 1:
                stride = self.order // prime
                terms = {
                    (old + turn * stride) % self.order: -sign
                    for old, sign in terms.items()
                    for turn in range(1, prime)
                }
        return terms

    def _basis_product(self, left: int, right: int) -> Image:
        exponent = ((left & self.exponent_mask) + (right & self.exponent_mask)) % self.order
        roots = (left ^ right) & ~self.exponent_mask
        terms = {key | roots: sign for key, sign in self._powers[exponent].items()}
        for level, radicand in enumerate(self.radicands):
            if (left & right) >> self.exponent_bits + level & 1:
                terms = self.multiply(terms, radicand.terms)
        return tuple((key ^ right, value) for key, value in terms.items())

    def _basis_image(self, unit: int, exponent: int) -> Image:
        power = self._powers[exponent * unit % self.order]
        return tuple((key ^ exponent, sign) for key, sign in power.items())

    def transform(self, terms: Terms, mask: int, images: Mapping[int, Image], weight: int = 1) -> Terms:
        """Apply a linear map that looks only at the bits of a key in `mask`."""
        result: Terms = {}
        get = result.get
        for key, value in self.meter.each(terms.items(), weight):
            for flip, factor in images[key & mask]:
                target = key ^ flip
                result[target] = get(target, 0) + value * factor
        return without_zeros(result)

    def automorphism(self, terms: Terms, unit: int) -> Terms:
        """Send ζ to ζ^unit. The roots are real, so -1 is complex conjugation."""
        return self.transform(terms, self.exponent_mask, self._automorphisms[unit])

    def multiply(self, left: Terms, right: Terms) -> Terms:
        """The product of numbers, or the tensor product of states of different qubits."""
        if len(left) > len(right):
            left, right = right, left
        weight = self.meter.weigh(bits_of(left), bits_of(right))
        mask = self.mask
        result: Terms = {}
        get = result.get
        for left_key, left_value in left.items():
            images, index = self._products[left_key & mask], left_key & ~mask
            for key, value in self.meter.each(right.items(), weight):
                value *= left_value
                for flip, factor in images[key & mask]:
                    target = key ^ flip | index
                    result[target] = get(target, 0) + value * factor
        return without_zeros(result)

    def cancel(self, terms: Terms, denominator: int = 0) -> tuple[Terms, int]:
        """Divide the coefficients and the denominator by their greatest common divisor."""
        divisor = denominator
        for value in terms.values():
            if divisor == 1:
                break
            if divisor.bit_length() > 512:
                self.meter.charge(2 * self.meter.weigh(divisor.bit_length(), value.bit_length()))
            divisor = math.gcd(divisor, value)
        if divisor == 1:
            return terms, denominator
        weight = self.meter.weigh(divisor.bit_length(), bits_of(terms))
        divided = {key: value // divisor for key, value in self.meter.each(terms.items(), weight)}
        return divided, denominator // divisor


class Scalar:
    """An element of a field, in lowest terms: equal numbers have equal coefficients."""

    __slots__ = ("denominator", "field", "terms")

    def __init__(self, field: CyclotomicField, terms: Terms, denominator: int = 1) -> None:
        self.field = field
        if denominator != 1:
            terms, denominator = field.cancel(terms, denominator)
        self.terms: Terms = terms
        self.denominator: int = denominator

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scalar) and (self.terms, self.denominator) == (
            other.terms,
            other.denominator,
        )

    def __neg__(self) -> Scalar:
        return Scalar(self.field, {key: -value for key, value in self.terms.items()}, self.denominator)

    def __add__(self, other: Scalar) -> Scalar:
        if not (self.terms and other.terms):
            return self if self.terms else other
        meter = self.field.meter
        weight = meter.weigh(self.denominator.bit_length(), other.denominator.bit_length())
        meter.charge(3 + weight * (len(self.terms) + len(other.terms)))
        common = math.gcd(self.denominator, other.denominator)
        mine, theirs = other.denominator // common, self.denominator // common
        terms = {key: value * mine for key, value in self.terms.items()}
        for key, value in other.terms.items():
            terms[key] = terms.get(key, 0) + value * theirs
        return Scalar(self.field, without_zeros(terms), self.denominator * mine)

    def __sub__(self, other: Scalar) -> Scalar:
        return self + -other

    def __mul__(self, other: Scalar) -> Scalar:
        field = self.field
        if self is field.one or other is field.one:
            return other if self is field.one else self
        field.meter.charge(
            3 + field.meter.weigh(self.denominator.bit_length(), other.denominator.bit_length())
        )
        return Scalar(field, field.multiply(self.terms, other.terms), self.denominator * other.denominator)

    def __truediv__(self, other: Scalar) -> Scalar:
        return self * other.inverse()

    def __pow__(self, exponent: int) -> Scalar:
        base = self if exponent >= 0 else self.inverse()
        result = self.field.one
        for digit in f"{abs(exponent):b}":
            result *= result
            if digit == "1":
                result *= base
        return result

    @property
    def is_rational(self) -> bool:
        return not any(self.terms)

    @property
    def size(self) -> int:
        return bytes_of(len(self.terms), bits_of(self.terms)) + self.denominator.bit_length() // 7

    def automorphism(self, unit: int) -> Scalar:
        return Scalar(self.field, self.field.automorphism(self.terms, unit), self.denominator)

    def conjugate(self) -> Scalar:
        return self.automorphism(-1)

    def parts(self, level: int) -> tuple[Scalar, Scalar]:
        """The a and b of a + b * root, for the root of that level."""
        bit = 1 << self.field.exponent_bits + level
        plain = {key: value for key, value in self.terms.items() if not key & bit}
        rooted = {key ^ bit: value for key, value in self.terms.items() if key & bit}
        return Scalar(self.field, plain, self.denominator), Scalar(self.field, rooted, self.denominator)

    def inverse(self) -> Scalar:
        """Multiply by conjugates, down the tower of subfields, until a rational is left."""
        if not self:
            raise ZeroDivisionError("the inverse of 0")
        field = self.field
        norm, cofactor = Scalar(field, self.terms), field.rational(self.denominator)
        for level in reversed(range(len(field.radicands))):
            plain, rooted = norm.parts(level)
            if rooted:
                conjugate = plain - rooted * field.root(level)
                norm, cofactor = norm * conjugate, cofactor * conjugate
        for unit in () if norm.is_rational else field.units[1:]:
            first, conjugate = norm, norm.automorphism(unit)
            while conjugate != first:
                norm, cofactor = norm * conjugate, cofactor * conjugate
                conjugate = conjugate.automorphism(unit)
            if norm.is_rational:
                break
        return cofactor * field.rational(Fraction(1, norm.terms[0]))


def over_one_denominator(scalars: Mapping[Key, Scalar]) -> tuple[dict[Key, Terms], int]:
    """The numerators of some numbers, and their common denominator."""
    common = math.lcm(*(scalar.denominator for scalar in scalars.values()))
    return {
        name: {key: value * (common // scalar.denominator) for key, value in scalar.terms.items()}
        for name, scalar in scalars.items()
    }, common
