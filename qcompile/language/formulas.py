"""Exact constants and expectations, as written. The compiler and the simulator each evaluate them."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from qcompile.language.expressions import Expr


@dataclass(frozen=True, slots=True)
class Number:
    value: Fraction


@dataclass(frozen=True, slots=True)
class ImaginaryUnit:
    """Occurs in gates and states, never in an expectation."""


@dataclass(frozen=True, slots=True)
class Sqrt:
    """The non-negative root of a real constant; evaluating it fails if that is negative or complex."""

    radicand: Formula


@dataclass(frozen=True, slots=True)
class Cos:
    """cos(multiple * pi). A sine is the cosine of the complementary angle."""

    multiple: Fraction


@dataclass(frozen=True, slots=True)
class Sum:
    terms: tuple[Formula, ...]


@dataclass(frozen=True, slots=True)
class Product:
    factors: tuple[Formula, ...]


@dataclass(frozen=True, slots=True)
class Power:
    """A negative exponent needs a constant base; evaluating it fails if that is 0."""

    base: Formula
    exponent: int


@dataclass(frozen=True, slots=True)
class Classical:
    """The value of a classical expression: `n`, or 0 or 1 for `[guard]`."""

    expr: Expr


@dataclass(frozen=True, slots=True)
class PauliMean:
    """`<X a, Z b>`: pairs of a qubit and one of "X", "Y", "Z", sorted by qubit, no qubit twice."""

    factors: tuple[tuple[int, str], ...]


@dataclass(frozen=True, slots=True)
class Entry:
    """`re(rho[row + 1, column + 1])`, or `im`. Qubit 0 is the highest bit of a row or column."""

    imaginary: bool
    row: int
    column: int


Formula = Number | ImaginaryUnit | Sqrt | Cos | Sum | Product | Power | Classical | PauliMean | Entry

ZERO = Number(Fraction(0))
ONE = Number(Fraction(1))


def negated(formula: Formula) -> Formula:
    if isinstance(formula, Number):
        return Number(-formula.value)
    return Product((Number(Fraction(-1)), formula))


def sine(multiple: Fraction) -> Formula:
    return Cos(Fraction(1, 2) - multiple)


def phase(multiple: Fraction) -> Formula:
    """exp(i * pi * multiple)."""
    return Sum((Cos(multiple), Product((ImaginaryUnit(), sine(multiple)))))


def subformulas(formula: Formula) -> list[Formula]:
    """Every node of a formula, a shared one once."""
    found, seen = [formula], {id(formula)}
    for node in found:
        match node:
            case Sum(children) | Product(children):
                pass
            case Sqrt(child) | Power(child):
                children = (child,)
            case _:
                continue
        for child in children:
            if id(child) not in seen:
                seen.add(id(child))
                found.append(child)
    return found


def is_constant(formula: Formula) -> bool:
    return not any(isinstance(node, Classical | PauliMean | Entry) for node in subformulas(formula))
