"""Evaluates classical expressions to functions of the wires."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import reduce

from qcompile.budget import checkpoint
from qcompile.extensions.wires import functions as fn
from qcompile.extensions.wires.functions import Function, Unwieldy
from qcompile.kernel.algebra.regions import EVERYWHERE, Domain
from qcompile.kernel.model.store import Interpreter
from qcompile.language.expressions import Const, Expr, Op, Operation, Type, Var, is_boolean

_BITWISE = {Op.BIT_AND: Op.AND, Op.BIT_OR: Op.OR, Op.BIT_XOR: Op.NE}
_FEW_CUBES = 16


class Evaluator:
    """`values` are the variables that are on wires, and the others are in the store.

    `lift` copies the truth of an expression from the store to a wire. What has no short form, or needs a
    number from the store, raises `Unwieldy`. `named` may give a Boolean that is no parity a wire of its own.
    """

    def __init__(
        self,
        domain: Domain,
        values: Mapping[str, Function],
        lift: Callable[[Expr], Function],
        named: Callable[[Function], Function],
    ) -> None:
        self._domain = domain
        self._types: Mapping[str, Type] = domain.types
        self._values = values
        self._lift = lift
        self._named = named
        self._known: dict[int, Function] = {}

    def __call__(self, expr: Expr) -> Function:
        if id(expr) not in self._known:
            checkpoint()
            self._known[id(expr)] = self._or_lifted(expr)
        return self._known[id(expr)]

    def _or_lifted(self, expr: Expr) -> Function:
        if isinstance(expr, Const):
            return fn.constant(int(expr.value))
        if isinstance(expr, Var) and expr.name in self._values:
            return self._values[expr.name]
        try:
            if isinstance(expr, Var):
                raise Unwieldy
            return self._operation(expr)
        except Unwieldy:
            if not is_boolean(expr, self._types):
                raise
            return self._lift(expr)

    def _operation(self, expr: Operation) -> Function:
        operands = [self(operand) for operand in expr.operands]
        numbers = [fn.constant_of(operand) for operand in operands]
        if None not in numbers:
            folded = Operation(expr.op, tuple(Const(number or 0) for number in numbers))
            ((_, value),) = Interpreter(self._domain).cases(folded, {}, EVERYWHERE)
            assert isinstance(value, int)
            return fn.constant(value)
        bits = all(map(self._is_bit, expr.operands))
        if math.prod(len(own) or 1 for own in operands if fn.literal_of(own) is None) > _FEW_CUBES:
            pairs = zip(expr.operands, operands, strict=True)
            operands = [self._named(own) if is_boolean(part, self._types) else own for part, own in pairs]
        left, right = operands[0], operands[-1]
        match _BITWISE.get(expr.op, expr.op) if bits else expr.op:
            case Op.NOT:
                return fn.negation(left)
            case Op.AND:
                return fn.all_of(operands)
            case Op.OR:
                return fn.any_of(operands)
            case Op.NE if bits:
                return reduce(fn.differ, operands)
            case Op.EQ if bits:
                return fn.negation(fn.differ(left, right))
            case Op.ADD:
                return fn.weighted_sum((1, operand) for operand in operands)
            case Op.MUL:
                return reduce(fn.product, operands)
            case Op.MOD if numbers[-1] == 2:
                return fn.is_odd(left)
        return _of_difference(expr.op, fn.weighted_sum([(1, left), (-1, right)]))

    def _is_bit(self, expr: Expr) -> bool:
        if is_boolean(expr, self._types) or fn.literal_of(self(expr)) is not None:
            return True
        return isinstance(expr, Operation) and expr.op in _BITWISE and all(map(self._is_bit, expr.operands))


def _of_difference(op: Op, difference: Function) -> Function:
    match op:
        case Op.SUB:
            return difference
        case Op.MONUS:
            return fn.product(difference, fn.negation(fn.is_not_positive(difference)))
        case Op.EQ:
            return fn.is_zero(difference)
        case Op.NE:
            return fn.negation(fn.is_zero(difference))
        case Op.LE:
            return fn.is_not_positive(difference)
        case Op.LT:
            return fn.is_not_positive(fn.weighted_sum([(1, difference), (1, fn.constant(1))]))
    raise Unwieldy
