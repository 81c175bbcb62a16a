"""Remainders in a post. An expectation is a polynomial, so the program works each one out as it ends."""

from __future__ import annotations

import itertools
from dataclasses import replace

from qcompile.language import formulas as f
from qcompile.language.diagnostics import Span
from qcompile.language.expressions import Const, Expr, Op, Operation, Type, Var, variables_of
from qcompile.language.tree import Assign, Program


class Remainders:
    """Gives each `e % m` a variable. A parity needs none, since it is a polynomial in (−1)^e."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._held: dict[Expr, str] = {}
        taken = (program.variables, program.aliases, program.opaque, program.parameters, program.fixed)
        names = (f"_remainder{k}" for k in itertools.count(1))
        self._fresh = (name for name in names if not any(name in own for own in taken))

    def taken_from(self, formula: f.Formula) -> f.Formula:
        """The same value at the end of `program`."""
        match formula:
            case f.Sum(terms):
                return f.Sum(tuple(map(self.taken_from, terms)))
            case f.Product(factors):
                return f.Product(tuple(map(self.taken_from, factors)))
            case f.Power(base, exponent):
                return f.Power(self.taken_from(base), exponent)
            case f.Exponential(base, power):
                return f.Exponential(base, self._in(power))
            case f.Classical(expr):
                return f.Classical(self._in(expr))
        return formula

    def _in(self, expr: Expr) -> Expr:
        match expr:
            case Operation(Op.MOD, (_, Const(modulus))) if modulus > 2 and variables_of(expr):
                if expr not in self._held:
                    self._held[expr] = next(self._fresh)
                return Var(self._held[expr])
            case Operation(op, operands):
                return Operation(op, tuple(map(self._in, operands)))
        return expr

    @property
    def program(self) -> Program:
        program, span = self._program, Span(self._program.source.name, 1, 1)
        if not self._held:
            return program
        body = (*program.body, *(Assign(name, expr, span) for expr, name in self._held.items()))
        variables = {**program.variables, **dict.fromkeys(self._held.values(), Type.NAT)}
        return replace(program, body=body, variables=variables)
