"""Exact constants and expectations, as written. The compiler and the simulator each evaluate them."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

from qcompile.language.expressions import Expr, variables_of
from qcompile.language.records import record


@record
class Number:
    value: Fraction


@record
class ImaginaryUnit:
    """Occurs in gates and states, never in an expectation."""


@record
class Sqrt:
    """The non-negative root of a real constant; evaluating it fails if that is negative or complex."""

    radicand: Formula


@record
class Cos:
    """cos(multiple * pi). A sine is the cosine of the complementary angle."""

    multiple: Fraction


@record
class Parameter:
    """The value of a real parameter. An angle parameter occurs only inside a `Trig`."""

    name: str


# Rational multiples of angles, sorted; none is 0. An angle is a parameter's name, or `times_pi` of one.
Turns = tuple[tuple[str, Fraction], ...]
_PI_TIMES = "pi*"


def times_pi(name: str) -> str:
    return _PI_TIMES + name


def parameter_in(angle: str) -> str:
    return angle.removeprefix(_PI_TIMES)


@record
class Trig:
    """The cosine or sine of multiple * pi + radians + turns, where `Cos` cannot spell it."""

    sine: bool
    multiple: Fraction
    radians: Fraction
    turns: Turns = ()


@record
class SignGuard:
    """1 where the sign of a formula in the parameters is among `signs`, else 0: `[p > 0]`."""

    formula: Formula
    signs: frozenset[int]


@record
class Exponential:
    """`(2/3)^n`: the base is free of variables and means, and the exponent is linear."""

    base: Formula
    exponent: Expr


@record
class Sum:
    terms: tuple[Formula, ...]


@record
class Product:
    factors: tuple[Formula, ...]


@record
class Power:
    """A negative exponent needs a base free of variables and means; evaluating it fails if that is 0."""

    base: Formula
    exponent: int


@record
class Classical:
    """The value of a classical expression: `n`, or 0 or 1 for `[guard]`."""

    expr: Expr


@record
class PauliMean:
    """`<X a, Z b>`: pairs of a qubit and one of "X", "Y", "Z", sorted by qubit, no qubit twice."""

    factors: tuple[tuple[int, str], ...]


@record
class Entry:
    """`re(rho[row + 1, column + 1])`, or `im`. Qubit 0 is the highest bit of a row or column."""

    imaginary: bool
    row: int
    column: int


_Scalar = Number | ImaginaryUnit | Sqrt | Cos | Parameter | Trig | SignGuard
Formula = _Scalar | Sum | Product | Power | Exponential | Classical | PauliMean | Entry

ZERO = Number(Fraction(0))
ONE = Number(Fraction(1))


def negated(formula: Formula) -> Formula:
    if isinstance(formula, Number):
        return Number(-formula.value)
    return Product((Number(Fraction(-1)), formula))


def scaled(formula: Formula, factor: Fraction) -> Formula:
    match formula:
        case Number(value):
            return Number(value * factor)
        case Product((Number(value), rest)):
            return scaled(rest, value * factor)
    return formula if factor == 1 else Product((Number(factor), formula))


def complement(formula: Formula) -> Formula:
    """1 - formula."""
    return Number(1 - formula.value) if isinstance(formula, Number) else Sum((ONE, negated(formula)))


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
            case Sqrt(child) | Power(child) | SignGuard(child) | Exponential(child):
                children = (child,)
            case _:
                continue
        for child in children:
            if id(child) not in seen:
                seen.add(id(child))
                found.append(child)
    return found


def is_constant(formula: Formula) -> bool:
    """Whether it is the same in every state. It may depend on parameters."""
    varying = Classical | Exponential | PauliMean | Entry
    return not any(isinstance(node, varying) for node in subformulas(formula))


def parameters_of(formula: Formula) -> set[str]:
    nodes = subformulas(formula)
    angles = {parameter_in(angle) for node in nodes if isinstance(node, Trig) for angle, _ in node.turns}
    return angles | {node.name for node in nodes if isinstance(node, Parameter)}


def is_number(formula: Formula) -> bool:
    return is_constant(formula) and not parameters_of(formula)


def variables_read(formulas: Iterable[Formula]) -> set[str]:
    nodes = [node for formula in formulas for node in subformulas(formula)]
    exprs = [node.expr for node in nodes if isinstance(node, Classical)]
    exprs += [node.exponent for node in nodes if isinstance(node, Exponential)]
    return {name for expr in exprs for name in variables_of(expr)}
