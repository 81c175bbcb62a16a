"""What a decimal literal stands for: its own value, unless it spells a simple multiple of pi."""

from __future__ import annotations

import math
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from qcompile.language.diagnostics import InputError
from qcompile.readers.angles import enclosures
from qcompile.readers.angles.reals import PI, Real, pi_times, rational

LARGEST_NUMERATOR = 4096
SURE_DIGITS = 15  # Those that every double has right
DOUBLE_DIGITS = 17  # Enough to tell any two doubles apart
SMALLEST_EXPONENT = -9000


def _near_multiples(value: float) -> list[Fraction]:
    """Those with a denominator up to 1,024, or a power of two."""
    ratio = Fraction(value / math.pi)
    found = ratio.limit_denominator(1024), Fraction(round(ratio * 2**40), 2**40)
    return [multiple for multiple in found if 0 < abs(multiple.numerator) <= LARGEST_NUMERATOR]


def _spells(literal: Decimal, multiple: Fraction, *, loosely: bool) -> bool:
    """Whether the literal is a double that is right to 15 digits, or is itself right to its last digit."""
    value, nearest = float(literal), float(multiple) * math.pi
    slack = 10.0 ** (literal.adjusted() + 1 - SURE_DIGITS) / 2 if loosely else 0
    if abs(nearest - value) > max(slack, 2 * math.ulp(value)) and float(f"{nearest:.15g}") != value:
        return False
    _, digits, exponent = literal.as_tuple()
    if len(digits) <= DOUBLE_DIGITS:
        return True
    last_digit = Fraction(10) ** max(int(exponent), -300)
    meant = Fraction(value), multiple * enclosures.bounds(PI)[0]
    return any(abs(Fraction(literal) - number) <= last_digit for number in meant)


@lru_cache(maxsize=4096)
def decimal(text: str, *, loosely: bool = True) -> Real:
    """Unless `loosely`, a double must be within two units of its last place, or be cut to 15 digits."""
    mantissa, _, exponent = text.replace("_", "").lower().partition("e")
    if not Decimal(mantissa):
        return rational(0)
    if not math.isfinite(value := float(text.replace("_", ""))):
        raise InputError("this number is too large for a float", hint="use a number below 1e308")
    if float(exponent or 0) < SMALLEST_EXPONENT:
        raise InputError("this number has too many digits", hint=f"use a number above 1e{SMALLEST_EXPONENT}")
    literal = Decimal(text)
    for multiple in _near_multiples(value):
        if _spells(literal, multiple, loosely=loosely):
            return pi_times(multiple)
    return rational(Fraction(literal))
