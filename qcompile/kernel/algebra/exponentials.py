"""Exponentials such as (2/3)^n, as factors of a monomial. It has at most one for each variable."""

from __future__ import annotations

from collections.abc import Mapping

from flint import fmpq

from qcompile.budget import TooLarge
from qcompile.kernel.algebra.numbers import ONE, Real, absolute, height

Factors = tuple[str, ...]
_MOST_BITS = 2**21


class Exponential(str):
    """The factor base^variable, for a real base that is neither 0 nor 1. It sorts before every name."""

    base: Real
    variable: str

    def __new__(cls, base: Real, variable: str) -> Exponential:
        text = base if isinstance(base, fmpq) else f"#{hash(base):x}"
        factor = super().__new__(cls, f"!{variable} {text}")
        factor.base, factor.variable = base, variable
        return factor

    def __eq__(self, other: object) -> bool:
        return type(other) is Exponential and (self.variable, self.base) == (other.variable, other.base)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__


def variable_of(factor: str) -> str:
    return factor.variable if isinstance(factor, Exponential) else factor


def has_exponential(monomial: Factors) -> bool:
    return bool(monomial) and type(monomial[0]) is Exponential


def bases_of(monomial: Factors) -> dict[str, Real]:
    return {factor.variable: factor.base for factor in monomial if isinstance(factor, Exponential)}


def exponential(bases: Mapping[str, Real]) -> Factors:
    return tuple(sorted(Exponential(base, name) for name, base in bases.items() if base != ONE))


def split(monomial: Factors) -> tuple[Factors, Factors]:
    """The exponentials, and the variables."""
    count = len(bases_of(monomial)) if has_exponential(monomial) else 0
    return monomial[:count], monomial[count:]


def magnitude(monomial: Factors) -> Factors:
    """Of its exponentials."""
    return exponential({name: absolute(base) for name, base in bases_of(monomial).items()})


def reciprocal(monomial: Factors) -> Factors:
    """Of its exponentials."""
    return exponential({name: ONE / base for name, base in bases_of(monomial).items()})


def merged(left: Factors, right: Factors) -> Factors:
    """The product of two monomials that both have exponentials."""
    bases = bases_of(left)
    bases |= {name: base * bases.get(name, ONE) for name, base in bases_of(right).items()}
    return exponential(bases) + tuple(sorted(split(left)[1] + split(right)[1]))


def power(base: Real, exponent: Real | int) -> Real:
    if not isinstance(exponent, int):
        if not isinstance(exponent, fmpq) or exponent.q != 1:
            raise TooLarge("an exponent is no whole number")
        exponent = int(exponent.p)
    if base * base != ONE and height(base) * abs(exponent) > _MOST_BITS:
        raise TooLarge(f"a power has more than {_MOST_BITS} bits", hint="choose a smaller input")
    factor, result = base if exponent > 0 else ONE / base, ONE
    for bit in f"{abs(exponent):b}":
        result = result * result * factor if bit == "1" else result * result
    return result
