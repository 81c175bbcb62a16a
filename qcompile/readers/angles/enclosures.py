"""Rigorous bounds on real numbers, by interval arithmetic, and the decisions that rest on them."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cache
from typing import Any

from qcompile.language.diagnostics import InputError
from qcompile.readers.angles.reals import Arc, Atom, Pi, Real, Root, Symbolic

BITS = 1280  # Enough to reduce the largest double modulo 2 pi.
LARGEST_EXPONENT = 100_000
Interval = Any


@cache
def intervals(bits: int = BITS) -> Any:
    """A context of our own: mpmath's shared one has a precision that any caller may change."""
    from mpmath.ctx_iv import MPIntervalContext

    context = MPIntervalContext()
    context.prec = bits
    return context


def exactly(value: Fraction, bits: int = BITS) -> Interval:
    return intervals(bits).mpf(value.numerator) / value.denominator


def _undefined() -> InputError:
    return InputError(
        "this real number is undefined or too large",
        hint="check for a division by zero, or a root, logarithm or arc cosine outside its domain",
    )


def ends(interval: Interval) -> tuple[Fraction, Fraction]:
    found = []
    if not hasattr(interval, "_mpi_"):
        raise _undefined()
    for negative, mantissa, exponent, _ in interval._mpi_:
        if abs(exponent) > LARGEST_EXPONENT or (exponent and not mantissa):
            raise _undefined()
        signed, shift = int(-mantissa if negative else mantissa), int(exponent)
        found.append(Fraction(signed << max(shift, 0), 1 << max(-shift, 0)))
    return found[0], found[1]


def enclosure(value: Real) -> Interval:
    try:
        return _enclose(value, {})
    except (ArithmeticError, ValueError, NotImplementedError):
        raise _undefined() from None


def _enclose(value: Real, known: dict[int, Interval]) -> Interval:
    total = intervals().mpf(0)
    for atom, coefficient in value.terms:
        if id(atom) not in known:
            known[id(atom)] = _enclose_atom(atom, known)
            ends(known[id(atom)])
        total += exactly(coefficient) * known[id(atom)]
    return total


def _enclose_atom(atom: Atom, known: dict[int, Interval]) -> Interval:
    iv = intervals()
    match atom:
        case Pi():
            return +iv.pi
        case Root(radicand):
            return iv.sqrt(radicand)
        case Arc(square):
            return iv.atan2(iv.sqrt(exactly(1 - square)), iv.sqrt(exactly(square)))
        case Symbolic(name, arguments):
            x, *others = (_enclose(argument, known) for argument in arguments)
    if name in ("exp", "**") and max(map(abs, ends(others[0] if others else x))) > LARGEST_EXPONENT:
        raise _undefined()
    if others:
        return x * others[0] if name == "*" else x / others[0] if name == "/" else x ** others[0]
    if name == "+":
        return x
    if name == "arctan":
        return iv.atan2(x, 1)
    if name in ("arccos", "arcsin"):
        arcsine = iv.atan2(x, iv.sqrt(1 - x * x))
        return arcsine if name == "arcsin" else iv.pi / 2 - arcsine
    return getattr(iv, name)(x)


def bounds(value: Real) -> tuple[Fraction, Fraction]:
    exact = value.rational
    return ends(enclosure(value)) if exact is None else (exact, exact)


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
