"""The leading term and the derivative of a formula in one of its parameters."""

from __future__ import annotations

from fractions import Fraction

from qcompile.budget import TooLarge, checkpoint
from qcompile.language import formulas as f


def leading(formula: f.Formula, name: str) -> tuple[int, f.Formula]:
    """k and c, where the formula is c·x^k and higher powers near 0. If terms cancel, c may be 0."""
    checkpoint()
    match formula:
        case f.Parameter(own) if own == name:
            return 1, f.ONE
        case f.Sum(terms):
            parts = [leading(term, name) for term in terms]
            least = min(order for order, _ in parts)
            return least, f.Sum(tuple(own for order, own in parts if order == least))
        case f.Product(factors):
            parts = [leading(factor, name) for factor in factors]
            return sum(order for order, _ in parts), f.Product(tuple(own for _, own in parts))
        case f.Power(base, exponent):
            order, coefficient = leading(base, name)
            return order * exponent, f.Power(coefficient, exponent)
    return 0, _free_of(name, formula)


def at_one(formula: f.Formula, name: str) -> tuple[f.Formula, f.Formula]:
    """The value and the derivative, where the parameter is 1."""
    checkpoint()
    match formula:
        case f.Parameter(own) if own == name:
            return f.ONE, f.ONE
        case f.Sum(terms):
            values, slopes = zip(*(at_one(term, name) for term in terms), strict=True)
            return f.Sum(values), f.Sum(slopes)
        case f.Product(factors):
            values, slopes = zip(*(at_one(factor, name) for factor in factors), strict=True)
            changed = (f.Product((*values[:k], own, *values[k + 1 :])) for k, own in enumerate(slopes))
            return f.Product(values), f.Sum(tuple(changed))
        case f.Power(base, exponent) if exponent:
            value, slope = at_one(base, name)
            factors = f.Number(Fraction(exponent)), f.Power(value, exponent - 1), slope
            return f.Power(value, exponent), f.Product(factors)
        case f.Sqrt(radicand) if name in f.parameters_of(radicand):
            value, slope = at_one(radicand, name)
            return f.Sqrt(value), f.Product((f.Number(Fraction(1, 2)), f.Power(f.Sqrt(value), -1), slope))
    return _free_of(name, formula), f.ZERO


def _free_of(name: str, formula: f.Formula) -> f.Formula:
    if name in f.parameters_of(formula):
        hint = "a loop that ends only by a fault has no such expansion; give it a limit"
        raise TooLarge("the value is no power series in the noise", hint)
    return formula
