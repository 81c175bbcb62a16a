"""Rigorous bounds on real numbers, by ball arithmetic, and the decisions that rest on them."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

from qcompile.language.diagnostics import InputError
from qcompile.language.precision import working_at
from qcompile.readers.angles.reals import Arc, Atom, Pi, Real, SquareRoot, Symbolic, require_constant

BITS = 1280  # Enough to reduce the largest double modulo 2 pi.
LARGEST_EXPONENT = 100_000
_ARB_NAMES = {"arccos": "acos", "arcsin": "asin", "arctan": "atan"}
Ball = Any  # flint's `arb`, which is imported only once a number is irrational


def ball(value: Fraction | int) -> Ball:
    import flint

    return flint.arb(flint.fmpq(value.numerator, value.denominator))


def _undefined() -> InputError:
    return InputError(
        "this real number is undefined or too large",
        hint="check for a division by zero, or a root, logarithm or arc cosine outside its domain",
    )


def _dyadic(point: Ball) -> Fraction:
    mantissa, exponent = map(int, point.man_exp())
    if abs(exponent) > LARGEST_EXPONENT:
        raise _undefined()
    return Fraction(mantissa << max(exponent, 0), 1 << max(-exponent, 0))


def ends(value: Ball) -> tuple[Fraction, Fraction]:
    if not value.is_finite():
        raise _undefined()
    return _dyadic(value.lower()), _dyadic(value.upper())


def enclosure(value: Real) -> Ball:
    """At the working precision."""
    require_constant(value)
    return _enclose(value, {})


def _enclose(value: Real, known: dict[int, Ball]) -> Ball:
    total = ball(0)
    for atom, coefficient in value.terms:
        if id(atom) not in known:
            known[id(atom)] = _enclose_atom(atom, known)
        total += ball(coefficient) * known[id(atom)]
    return total


def _enclose_atom(atom: Atom, known: dict[int, Ball]) -> Ball:
    match atom:
        case Pi():
            return ball(0).pi()
        case SquareRoot(radicand):
            return ball(radicand).sqrt()
        case Arc(square):
            return ball(0).atan2(ball(1 - square).sqrt(), ball(square).sqrt())
    assert isinstance(atom, Symbolic)
    name, (x, *others) = atom.function, (_enclose(argument, known) for argument in atom.arguments)
    if name in ("exp", "**") and not abs(others[0] if others else x) <= LARGEST_EXPONENT:
        raise _undefined()
    if others:
        result = x * others[0] if name == "*" else x / others[0] if name == "/" else x ** others[0]
    else:
        result = x if name == "+" else getattr(x, _ARB_NAMES.get(name, name))()
    ends(result)
    return result


def bounds(value: Real) -> tuple[Fraction, Fraction]:
    if (exact := value.rational) is not None:
        return exact, exact
    with working_at(BITS):
        return ends(enclosure(value))


def floor(value: Real) -> int:
    low, high = bounds(value)
    if math.floor(low) != math.floor(high):
        raise InputError(
            "this real number is too close to an integer to be rounded with certainty",
            hint="compute it with integers",
        )
    return math.floor(low)


def sign(value: Real) -> int:
    low, high = bounds(value)
    if low != high and low <= 0 <= high:
        raise InputError("these real numbers are too close to compare", hint="compare integers instead")
    return (low > 0) - (high < 0)
