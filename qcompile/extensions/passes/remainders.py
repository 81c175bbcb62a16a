"""Remainders, quotients and bit operations in a post. An expectation is a polynomial, and has none of them.

With a small constant on one side, each is a sum of remainders: `div(e, 3)` is (e − e % 3)/3, and `e & 6` is
e % 8 − e % 2. That keeps a counter symbolic. The program works out whatever is left as it ends.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from qcompile.budget import TooLarge
from qcompile.kernel.model.concrete import INTEGER_ONLY
from qcompile.kernel.model.problem import TreePass
from qcompile.language import formulas as f
from qcompile.language.diagnostics import Span
from qcompile.language.expressions import BOOLEAN_OPS, Const, Expr, Op, Operation, Type, Var, variables_of
from qcompile.language.query import Post, Quantity
from qcompile.language.tree import Assign, Program

_SMALL = 64  # Only up to such a modulus does a remainder get a shadow, so a larger one gains nothing.
_HOMOGENEOUS = (Op.ADD, Op.SUB, Op.MONUS, Op.EQ, Op.NE, Op.LT, Op.LE)


@dataclass(frozen=True)
class Remainders(TreePass):
    """New variables take the values of some expressions as the program ends, and the post reads those."""

    name = "remainders"
    held: tuple[tuple[str, Expr], ...]

    @classmethod
    def needed_by(cls, program: Program, quantities: Iterable[Quantity]) -> Remainders:
        names = (f"_remainder{k}" for k in itertools.count(1))
        fresh = (name for name in names if not _is_taken(name, program))
        held: dict[Expr, str] = {}

        def hold(expr: Expr) -> Expr:
            if expr not in held:
                held[expr] = next(fresh)
            return Var(held[expr])

        for quantity in quantities:
            if isinstance(quantity, Post):
                _Polynomials(hold).formula(quantity.formula)
        return cls(tuple((name, expr) for expr, name in held.items()))

    def program(self, program: Program) -> Program:
        if not self.held:
            return program
        types = {name: _type(expr, program.variables) for name, expr in self.held}
        is_fresh = len(types) == len(self.held) and not any(_is_taken(name, program) for name in types)
        if not is_fresh or any(variables_of(expr) & types.keys() for _, expr in self.held):
            raise TooLarge("a remainder's variable is not new")
        span = Span(program.source.name, 1, 1)
        body = (*program.body, *(Assign(name, expr, span) for name, expr in self.held))
        return replace(program, body=body, variables={**program.variables, **types})

    def quantity(self, quantity: Quantity) -> Quantity:
        if not isinstance(quantity, Post):
            return quantity
        names: dict[Expr, Expr] = {expr: Var(name) for name, expr in self.held}
        return Post(_Polynomials(lambda expr: names.get(expr, expr)).formula(quantity.formula))


class _Polynomials:
    """`hold` gives the variable that holds an expression. A parity needs none: (−1)^e tells it."""

    def __init__(self, hold: Callable[[Expr], Expr]) -> None:
        self._hold = hold

    def formula(self, formula: f.Formula) -> f.Formula:
        match formula:
            case f.Sum(terms):
                return f.Sum(tuple(map(self.formula, terms)))
            case f.Product(factors):
                return f.Product(tuple(map(self.formula, factors)))
            case f.Power(base, exponent):
                return f.Power(self.formula(base), exponent)
            case f.Exponential(base, power):
                return f.Exponential(base, self._whole(power))
            case f.Classical(expr):
                above, below = self._fraction(expr)
                whole = f.Classical(above)
                return whole if below == 1 else f.Product((f.Number(Fraction(1, below)), whole))
        return formula

    def _whole(self, expr: Expr) -> Expr:
        if not isinstance(expr, Operation):
            return expr
        if expr.op in INTEGER_ONLY:
            return self._held(expr)
        return Operation(expr.op, tuple(map(self._whole, expr.operands)))

    def _held(self, expr: Operation) -> Expr:
        if expr.op is Op.MOD and expr.operands[1] == Const(2):
            return Operation(Op.MOD, (self._whole(expr.operands[0]), expr.operands[1]))
        return self._hold(expr) if variables_of(expr) else expr

    def _fraction(self, expr: Expr) -> tuple[Expr, int]:
        """The value is the first over the second, which is positive."""
        match expr:
            case Var() | Const():
                return expr, 1
            case Operation(Op.DIV, (Operation(Op.DIV, (inner, Const(a))), Const(b))) if a > 0 and b > 0:
                return self._fraction(Operation(Op.DIV, (inner, Const(a * b))))
            case Operation(Op.DIV, (inner, Const(m))) if 1 < m <= _SMALL:
                above, below = self._fraction(_less(inner, _mod(inner, m)))
                return above, below * m
            case Operation(Op.MOD, (Operation(Op.DIV, (inner, Const(a))), Const(b))) if (
                min(a, b) > 0 and a * b <= _SMALL
            ):
                above, below = self._fraction(_less(_mod(inner, a * b), _mod(inner, a)))
                return above, below * a
            case Operation(
                Op.BIT_AND | Op.BIT_OR | Op.BIT_XOR as op, (inner, Const(mask)) | (Const(mask), inner)
            ) if -_SMALL <= mask < _SMALL:
                return self._fraction(_masked(op, inner, mask))
            case Operation(op) if op in INTEGER_ONLY:
                return self._held(expr), 1
        parts = [self._fraction(operand) for operand in expr.operands]
        if expr.op not in _HOMOGENEOUS:  # A product, or a connective of truth values, which are whole
            return Operation(expr.op, tuple(above for above, _ in parts)), math.prod(b for _, b in parts)
        common = math.lcm(*(below for _, below in parts))
        operands = tuple(_times(common // below, above) for above, below in parts)
        return Operation(expr.op, operands), 1 if expr.op in BOOLEAN_OPS else common


def _masked(op: Op, expr: Expr, mask: int) -> Expr:
    """`expr op mask`, by remainders. Each edge of a run of ones in the mask gives one."""
    if op is not Op.BIT_AND:
        both = _times(1 if op is Op.BIT_OR else 2, _masked(Op.BIT_AND, expr, mask))
        return _less(Operation(Op.ADD, (expr, Const(mask))), both)
    edges = ((k, (mask >> k - 1 & 1) - (mask >> k & 1)) for k in range(1, mask.bit_length() + 1))
    terms = [_times(weight, _mod(expr, 2**k)) for k, weight in edges if weight]
    return Operation(Op.ADD, (expr if mask < 0 else Const(0), *terms))


def _mod(expr: Expr, modulus: int) -> Expr:
    return Const(0) if modulus == 1 else Operation(Op.MOD, (expr, Const(modulus)))


def _less(left: Expr, right: Expr) -> Expr:
    return Operation(Op.SUB, (left, right))


def _times(factor: int, expr: Expr) -> Expr:
    return expr if factor == 1 else Operation(Op.MUL, (Const(factor), expr))


def _is_taken(name: str, program: Program) -> bool:
    taken = (program.variables, program.aliases, program.opaque, program.parameters, program.fixed)
    return any(name in own for own in taken)


def _type(expr: Expr, types: Mapping[str, Type]) -> Type:
    def is_natural(own: Expr) -> bool:
        match own:
            case Const(value):
                return value >= 0
            case Var(name):
                return types.get(name) is not Type.INT
            case Operation(Op.MOD, (_, modulus)):
                return is_natural(modulus)
            case Operation(Op.BIT_AND, operands):
                return any(map(is_natural, operands))
        is_never_negative = own.op is Op.MONUS or own.op in BOOLEAN_OPS
        return is_never_negative or (own.op is not Op.SUB and all(map(is_natural, own.operands)))

    return Type.NAT if is_natural(expr) else Type.INT
