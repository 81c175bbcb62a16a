"""Programs that keep the value whose distribution is wanted in a variable, as a whole number."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from qcompile.answers.forward.stretches import Stretch, Stretches
from qcompile.extensions.passes.remainders import Remainders
from qcompile.language import formulas as f
from qcompile.language import tree
from qcompile.language.diagnostics import InputError, Span
from qcompile.language.expressions import Const, Expr, Op, Operation, Type, Var
from qcompile.language.query import Cost, Post

VALUE = "the value"  # No program can spell this variable.


class Counted(NamedTuple):
    """At the end of `program`, the value is VALUE / scale."""

    program: tree.Program
    scale: int

    def value(self, whole: int) -> int | Fraction:
        return Fraction(whole, self.scale) if whole % self.scale else whole // self.scale


def counting_cost(program: tree.Program, cost: Cost) -> Counted:
    """The ticks of the new program add up to VALUE^2, in runs that never end too."""
    stretches, so_far = Stretches.of(program, cost), Var(VALUE)
    scale = math.lcm(*(stretch.weight.denominator for stretch in stretches.all))

    def count(stretch: Stretch) -> tree.Block:
        paid = _times(int(stretch.weight * scale), stretch.amount)
        growth = Operation(Op.MUL, (paid, Operation(Op.ADD, (so_far, so_far, paid))))
        return tree.Tick(growth, stretch.span), tree.Assign(
            VALUE, Operation(Op.ADD, (so_far, paid)), stretch.span
        )

    return Counted(replace(stretches.marked(count), variables={**program.variables, VALUE: Type.NAT}), scale)


def keeping_result(program: tree.Program, post: f.Formula) -> Counted:
    plain = Remainders(()).quantity(Post(post))  # Remainders can be shadowed, where quotients cannot.
    assert isinstance(plain, Post)
    result, scale = as_quotient(plain.formula)
    return Counted(assigning(program, VALUE, Type.INT, result), scale)


def assigning(program: tree.Program, name: str, kind: Type, value: Expr) -> tree.Program:
    """With a new variable, which is set at the end."""
    body = (*program.body, tree.Assign(name, value, Span(program.source.name, 1, 1)))
    return replace(program, body=body, variables={**program.variables, name: kind})


def rejecting(program: tree.Program, given: Expr | None) -> tree.Program:
    """A run that fails `given` never ends."""
    span = Span(program.source.name, 1, 1)
    rejection = [] if given is None else [tree.While(Operation(Op.NOT, (given,)), (tree.Skip(span),), span)]
    return replace(program, body=(*program.body, *rejection))


def _times(factor: int, expr: Expr) -> Expr:
    return Const(factor * expr.value) if isinstance(expr, Const) else Operation(Op.MUL, (Const(factor), expr))


def as_quotient(formula: f.Formula) -> tuple[Expr, int]:
    match formula:
        case f.Number(value):
            return Const(value.numerator), value.denominator
        case f.Classical(expr):
            return expr, 1
        case f.Sum(terms):
            parts = list(map(as_quotient, terms))
            scale = math.lcm(*(own for _, own in parts))
            return Operation(Op.ADD, tuple(_times(scale // own, expr) for expr, own in parts)), scale
        case f.Product(factors):
            exprs, scales = zip(*map(as_quotient, factors), strict=True)
            return Operation(Op.MUL, exprs), math.prod(scales)
        case f.Power(f.Number(base), exponent) if base:
            return as_quotient(f.Number(base**exponent))
        case f.Power(base, exponent) if exponent >= 0:
            return as_quotient(f.Product((f.ONE, *[base] * exponent)))
    raise InputError(
        "a distribution needs a --post that is a polynomial in the variables, with rational numbers",
        hint="for a qubit, measure it into a variable; `solve` takes any post",
    )
