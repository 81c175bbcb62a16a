"""Expectations as sympy expressions, built node by node so that no text is ever evaluated."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import sympy

from qcompile.language import formulas as f
from qcompile.language.expressions import BOOLEAN_OPS, Const, Expr, Op, Var
from qcompile.language.printing import format_formula
from qcompile.language.tree import Program

_OPERATIONS: dict[Op, Callable[..., Any]] = {
    Op.ADD: sympy.Add,
    Op.MUL: sympy.Mul,
    Op.SUB: operator.sub,
    Op.MONUS: lambda left, right: sympy.Max(left - right, 0),
    Op.EQ: sympy.Eq,
    Op.NE: sympy.Ne,
    Op.LT: sympy.Lt,
    Op.LE: sympy.Le,
    Op.NOT: sympy.Not,
    Op.AND: sympy.And,
    Op.OR: sympy.Or,
}


def to_sympy(formula: f.Formula, program: Program) -> Any:
    """A name is `Symbol("n")`, a Boolean being 0 or 1, and a Pauli mean is `Symbol("<X q>")`."""
    match formula:
        case f.Number(value):
            return sympy.Rational(value.numerator, value.denominator)
        case f.ImaginaryUnit():
            return sympy.I
        case f.Sqrt(radicand):
            return sympy.sqrt(to_sympy(radicand, program))
        case f.Cos(multiple):
            return sympy.cos(sympy.pi * sympy.Rational(multiple.numerator, multiple.denominator))
        case f.Parameter(name):
            return sympy.Symbol(name)
        case f.Trig(sine, multiple, radians, turns):
            angle = sympy.pi * multiple + radians + sum(_angle(own) * weight for own, weight in turns)
            return sympy.sin(angle) if sine else sympy.cos(angle)
        case f.SignGuard(inner, signs):
            value = to_sympy(inner, program)
            holds = sympy.Or(*({-1: sympy.Lt, 0: sympy.Eq, 1: sympy.Gt}[sign](value, 0) for sign in signs))
            return sympy.Piecewise((1, holds), (0, True))
        case f.Exponential(base, exponent):
            return to_sympy(base, program) ** _number(exponent)
        case f.Sum(terms):
            return sympy.Add(*(to_sympy(term, program) for term in terms))
        case f.Product(factors):
            return sympy.Mul(*(to_sympy(factor, program) for factor in factors))
        case f.Power(base, exponent):
            return to_sympy(base, program) ** exponent
        case f.Classical(expr):
            return _number(expr)
    return sympy.Symbol(format_formula(formula, program))


def _angle(angle: str) -> Any:
    name = f.parameter_in(angle)
    return sympy.Symbol(name) * (1 if name == angle else sympy.pi)


def _number(expr: Expr) -> Any:
    if isinstance(expr, Var):
        return sympy.Symbol(expr.name)
    if isinstance(expr, Const):
        return sympy.Integer(int(expr.value))
    if expr.op in BOOLEAN_OPS:
        return sympy.Piecewise((1, _truth(expr)), (0, True))
    return _OPERATIONS[expr.op](*map(_number, expr.operands))


def _truth(expr: Expr) -> Any:
    if isinstance(expr, Var | Const) or expr.op not in BOOLEAN_OPS:
        return sympy.Ne(_number(expr), 0)
    logical = expr.op in (Op.NOT, Op.AND, Op.OR)
    return _OPERATIONS[expr.op](*map(_truth if logical else _number, expr.operands))
