"""Numbers that are exact, or lie in a ball: a midpoint with a proved radius."""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from flint import arb, ctx, fmpq

from qcompile.display.text import rounded_up
from qcompile.kernel.algebra.numbers import ZERO, Real, enclose, to_float
from qcompile.kernel.algebra.writing import to_formula
from qcompile.language import formulas as f
from qcompile.language.printing import format_formula

Number: TypeAlias = Real | arb
BITS = 128
_DIGITS = 17


def ball(number: Number) -> arb:
    """As narrow as the working precision allows."""
    if isinstance(number, arb | fmpq):
        return arb(number)
    bits = ctx.prec
    while (enclosed := enclose(number, bits := 2 * bits))[1] * 2**ctx.prec > abs(enclosed[0]):
        pass
    return widened(enclosed[0], arb(enclosed[1]))


def widened(number: Number, radius: arb) -> arb:
    return ball(number) + radius * arb(0, 1)


def combined(operation: Callable[[Any, Any], Any], left: Number, right: Number) -> Number:
    """Exact, if both numbers are."""
    if isinstance(left, arb) or isinstance(right, arb):
        left, right = ball(left), ball(right)
    result: Number = operation(left, right)
    return result


def total(numbers: Iterable[Number]) -> Number:
    result: Number = ZERO
    for number in numbers:
        result = combined(operator.add, result, number)
    return result


def as_float(number: Number) -> float:
    return float(number.mid()) if isinstance(number, arb) else to_float(number)


def as_formula(number: Number) -> f.Formula:
    return f.Number(Fraction(Decimal(text_of(number)))) if isinstance(number, arb) else to_formula(number)


def text_of(number: Number, digits: int = _DIGITS) -> str:
    """An expectation that parses back."""
    if not isinstance(number, arb):
        return format_formula(to_formula(number), None)
    mantissa, e, exponent = number.mid().str(digits, radius=False).partition("e")
    return (
        (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + e + exponent.removeprefix("+")
    )


def error_of(number: Number) -> float:
    """A bound on the distance from `text_of(number)` to every number in the ball."""
    if not isinstance(number, arb):
        return 0.0
    return math.nextafter(float(_error(number)), math.inf) if number.is_finite() else math.inf


def error_text(number: Number) -> str:
    """Two digits of that bound, even where no float is as small."""
    if not isinstance(number, arb) or error_of(number) >= sys.float_info.min:
        return rounded_up(error_of(number))
    return rounded_up(Decimal((_error(number) * arb("1.001")).mid().str(5, radius=False)))


def _error(number: arb) -> arb:
    return arb(number.rad() + abs(number.mid()) / 10 ** (_DIGITS - 1)).upper()


def log10_of(number: arb) -> float:
    return float(number.mid().log_base(10)) if number.mid() > 0 else -math.inf
