"""The sign, size and written form of the real part of a field element."""

from __future__ import annotations

import math
import sys
from collections import defaultdict
from fractions import Fraction
from functools import lru_cache

from qcompile.language.formulas import ZERO, Cos, Formula, Number, Product, Sqrt, Sum
from qcompile.simulator.field import CyclotomicField, Scalar

# Integers around a real number times 2^precision.
Interval = tuple[int, int]

NEAR_BITS = 256

# Cosines of these multiples of pi read better as square roots: each radicand with its quarters.
_SURDS = {
    Fraction(0): {1: 4},
    Fraction(1, 12): {2: 1, 6: 1},
    Fraction(1, 6): {3: 2},
    Fraction(1, 5): {1: 1, 5: 1},
    Fraction(1, 4): {2: 2},
    Fraction(1, 3): {1: 2},
    Fraction(2, 5): {1: -1, 5: 1},
    Fraction(5, 12): {2: -1, 6: 1},
    Fraction(1, 2): {},
}


def _acute_angle(field: CyclotomicField, key: int) -> tuple[int, Fraction]:
    """The real part of a key's power of ζ is sign * cos(angle * pi), with the angle in [0, 1/2]."""
    exponent = key & field.exponent_mask
    angle = Fraction(2 * min(exponent, field.order - exponent), field.order)
    return (1, angle) if 2 * angle <= 1 else (-1, 1 - angle)


def _levels(field: CyclotomicField, key: int) -> list[int]:
    return [level for level in range(len(field.radicands)) if key >> field.exponent_bits + level & 1]


@lru_cache(maxsize=32)
def _pi(precision: int) -> int:
    """Machin's formula, to within 8 * precision units."""
    total = 0
    for factor, base in ((16, 5), (-4, 239)):
        power, odd = (1 << precision) // base, 1
        while power:
            total += factor * (power // odd)
            power, odd, factor = power // base**2, odd + 2, -factor
    return total


@lru_cache(maxsize=2048)
def _cosine(angle: Fraction, precision: int) -> Interval:
    if angle in _SURDS:
        surds = _SURDS[angle].items()
        middle = sum(quarters * math.isqrt(radicand << 2 * precision) for radicand, quarters in surds) // 4
        return middle - 2, middle + 2
    # The series has fewer terms than bits, and each is off by a few units: the guard bits cover that.
    guard = 2 * precision.bit_length() + 16
    bits = precision + guard
    square = (_pi(bits) * angle.numerator // angle.denominator) ** 2 >> bits
    total, term, index = 0, 1 << bits, 0
    while term:
        total += -term if index % 4 else term
        index += 2
        term = (term * square >> bits) // (index * (index - 1))
    return (total >> guard) - 2, (total >> guard) + 2


def near_cosine(radians: Fraction, multiple: Fraction) -> Fraction:
    """Within 2^-NEAR_BITS of cos(radians + multiple * pi)."""
    bits = NEAR_BITS + 64 + int(radians).bit_length()
    angle = abs((radians * (1 << bits) / _pi(bits) + multiple + 1) % 2 - 1)
    direction, angle = (1, angle) if 2 * angle <= 1 else (-1, 1 - angle)
    return Fraction(direction * _cosine(angle, NEAR_BITS + 8)[0], 1 << NEAR_BITS + 8)


def _numerator(scalar: Scalar, roots: list[Interval], precision: int) -> Interval:
    low = high = 0
    for key, value in scalar.terms.items():
        direction, angle = _acute_angle(scalar.field, key)
        ends = _cosine(angle, precision)
        for level in _levels(scalar.field, key):
            corners = [end * root >> precision for end in ends for root in roots[level]]
            ends = min(corners), max(corners) + 1
        scaled = [direction * value * end for end in ends]
        low, high = low + min(scaled), high + max(scaled)
    return low, high


def estimate(scalar: Scalar) -> Fraction:
    """A rational with the sign of a real number, and within a relative 2^-64 of it."""
    if scalar.is_rational:
        return Fraction(scalar.terms.get(0, 0), scalar.denominator)
    assert scalar == scalar.conjugate()
    precision = 128
    while True:  # This ends because only 0 has no terms.
        roots: list[Interval] = []
        for radicand in scalar.field.radicands:
            low, high = _numerator(radicand, roots, precision)
            roots.append((math.isqrt(max(low, 0) << precision), math.isqrt(high << precision) + 1))
        low, high = _numerator(scalar, roots, precision)
        if (high - low) << 64 < abs(low):
            return Fraction(low, scalar.denominator << precision)
        precision *= 2


def sign(scalar: Scalar) -> int:
    value = estimate(scalar)
    return (value > 0) - (value < 0)


def as_float(value: Fraction) -> float:
    if abs(value) > sys.float_info.max:
        return math.inf if value > 0 else -math.inf
    return float(value)


def real_part(scalar: Scalar, *, imaginary: bool = False) -> Scalar:
    if imaginary:
        scalar *= scalar.field.phase(Fraction(-1, 2))
    return (scalar + scalar.conjugate()) * scalar.field.rational(Fraction(1, 2))


def as_formula(scalar: Scalar) -> Formula:
    """A real number as a sum of rational multiples of cosines and square roots."""
    field = scalar.field
    # By the angle of the cosine, the levels of the nested roots, and the integer under a plain root.
    coefficients: dict[tuple[Fraction, tuple[int, ...], int], Fraction] = defaultdict(Fraction)
    for key, value in scalar.terms.items():
        direction, angle = _acute_angle(field, key)
        levels = _levels(field, key)
        nested = tuple(level for level in levels if not field.radicands[level].is_rational)
        for surd, quarters in _SURDS.get(angle, {1: 4}).items():
            numerator = direction * value * quarters
            for whole in (field.radicands[level].terms[0] for level in levels if level not in nested):
                common = math.gcd(surd, whole)
                surd, numerator = surd * whole // common**2, numerator * common
            shown = Fraction(0) if angle in _SURDS else angle
            coefficients[shown, nested, surd] += Fraction(numerator, 4 * scalar.denominator)
    terms: list[Formula] = []
    for (angle, nested, surd), coefficient in sorted(coefficients.items()):
        factors: list[Formula] = [Sqrt(Number(Fraction(surd)))] if surd != 1 else []
        factors += [Sqrt(as_formula(field.radicands[level])) for level in nested]
        if angle:
            factors.append(Cos(angle))
        if coefficient != 1 or not factors:
            factors.insert(0, Number(coefficient))
        if coefficient:
            terms.append(Product(tuple(factors)) if len(factors) > 1 else factors[0])
    return Sum(tuple(terms)) if len(terms) > 1 else terms[0] if terms else ZERO
