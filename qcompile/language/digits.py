"""Numbers as text, past the 4,300 digits at which `int` and `str` refuse."""

from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from math import log10


def number_text(value: int | Fraction) -> str:
    numerator = str(Decimal(value.numerator))
    return numerator if value.denominator == 1 else f"{numerator}/{Decimal(value.denominator)}"


def brief_number(value: int | Fraction) -> str:
    """A number for a message."""
    text = number_text(value)
    return text if len(text) <= 40 else f"{text[:20]}…{text[-10:]}"


def magnitude(value: int | Fraction) -> float:
    """The decimal logarithm of the larger of numerator and denominator."""
    return log10(max(abs(value.numerator), value.denominator))


def range_length(values: range) -> int:
    """`len` refuses a range longer than a machine word."""
    return max(0, -((values.start - values.stop) // values.step))


def has_more_digits(value: int | Fraction, digits: int) -> bool:
    larger = max(abs(value.numerator), value.denominator)
    return larger.bit_length() > 3 * digits and larger >= _power_of_ten(digits)


@lru_cache(maxsize=4)
def _power_of_ten(exponent: int) -> int:
    return int(10**exponent)
