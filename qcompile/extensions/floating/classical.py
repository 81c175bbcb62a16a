"""Classical expressions, exactly, on all branches at once; and ranges that hold on every possible branch."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from qcompile.budget import TooLarge, checkpoint
from qcompile.language.effects import effects
from qcompile.language.expressions import BOOLEAN_OPS, Const, Expr, Op, Var
from qcompile.language.trampoline import Steps, run
from qcompile.language.tree import Assign, Block, Coin, Measure, Statement, Uniform, statements_of

Column = Any  # A numpy array, with an integer for each branch
Extent = tuple[int, int]
_MOST_BITS = 1 << 14
_OPERATIONS: dict[Op, Callable[[Column, Column], Column]] = {
    **{Op.ADD: operator.add, Op.SUB: operator.sub, Op.MUL: operator.mul},
    **{Op.DIV: operator.floordiv, Op.MOD: operator.mod, Op.MONUS: lambda a, b: np.maximum(a - b, 0)},
    **{Op.BIT_AND: operator.and_, Op.BIT_OR: operator.or_, Op.BIT_XOR: operator.xor},
    Op.BIT: lambda table, place: (table >> np.maximum(place, 0) & 1) * (place >= 0),
    **{Op.EQ: operator.eq, Op.NE: operator.ne, Op.LT: operator.lt, Op.LE: operator.le},
    **{Op.AND: np.logical_and, Op.OR: np.logical_or},
}


def _size(extent: Extent) -> int:
    return max(-extent[0], extent[1])


def _combined(op: Op, left: Extent, right: Extent) -> Extent:
    if op is Op.ADD:
        return left[0] + right[0], left[1] + right[1]
    if op in (Op.SUB, Op.MONUS):
        low, high = left[0] - right[1], left[1] - right[0]
        return (low, high) if op is Op.SUB else (max(low, 0), max(high, 0))
    if op is Op.MUL:
        corners = [a * b for a in left for b in right]
        return min(corners), max(corners)
    if op in (Op.DIV, Op.MOD):
        size = _size(left if op is Op.DIV else right)
    else:
        size = 1 << max(_size(left), _size(right)).bit_length()
    return 0 if min(left[0], right[0]) >= 0 else -size, size


class Integers:
    """Knows a range for each variable of a loop-free program, and so a type in which nothing overflows."""

    def __init__(self, body: Block, start: Mapping[str, int]) -> None:
        self._largest = max((abs(value) for value in start.values()), default=1)
        self._extents = {name: (min(value, 0), max(value, 0)) for name, value in start.items()}
        for statement in statements_of(body):  # With no loop, a value read was written earlier in the text.
            if (target := effects(statement).target) is not None:
                low, high = self._extents.get(target, (0, 0))
                new = self._written(statement)
                self._extents[target] = min(low, new[0]), max(high, new[1])

    def _written(self, statement: Statement) -> Extent:
        if isinstance(statement, Assign):
            return self.extent(statement.value)
        if isinstance(statement, Uniform):
            return statement.low, statement.high
        assert isinstance(statement, Measure | Coin)
        return 0, 1

    def extent(self, expr: Expr) -> Extent:
        return run(self._extent(expr, {}))

    def _extent(self, expr: Expr, known: dict[int, Extent]) -> Steps[Extent]:
        if id(expr) not in known:
            checkpoint(1)
            if isinstance(expr, Const | Var):
                found = (
                    (expr.value, expr.value)
                    if isinstance(expr, Const)
                    else self._extents.get(expr.name, (0, 0))
                )
                self._note(found)
            else:
                found = self._note((yield self._extent(expr.operands[0], known)))
                for operand in expr.operands[1:]:
                    other = yield self._extent(operand, known)
                    found = (0, 1) if expr.op in BOOLEAN_OPS else self._note(_combined(expr.op, found, other))
                found = (0, 1) if expr.op in BOOLEAN_OPS else found
            known[id(expr)] = found
        return known[id(expr)]

    def _note(self, extent: Extent) -> Extent:
        self._largest = max(self._largest, _size(extent))
        if self._largest.bit_length() > _MOST_BITS:
            raise TooLarge("the integers may grow too large")
        return extent

    def values(self, expr: Expr, column_of: Callable[[str], Column], rows: int) -> Column:
        """The value on each branch."""
        self._largest = 1
        self.extent(expr)
        kind = _type_for(2 * self._largest)  # A difference is taken before it is cut off at 0.
        known: dict[int, Column] = {}

        def value(expr: Expr) -> Steps[Column]:
            if id(expr) not in known:
                checkpoint(1 + rows // (50 if kind is object else 4000))
                if isinstance(expr, Const):
                    found: Column = np.full(1, int(expr.value), kind)
                elif isinstance(expr, Var):
                    found = column_of(expr.name)
                else:
                    operands = []
                    for operand in expr.operands:
                        operands.append((yield value(operand)))
                    found = _operated(expr.op, operands)
                known[id(expr)] = (
                    found.astype(np.int8).astype(kind)
                    if found.dtype == bool
                    else found.astype(kind, copy=False)
                )
            return known[id(expr)]

        result = run(value(expr))
        known.clear()  # `value` refers to itself, so these arrays would wait for the collector.
        return np.broadcast_to(result, rows)


def _type_for(size: int) -> type:
    return (
        np.int8 if size < 1 << 7 else np.int32 if size < 1 << 31 else np.int64 if size < 1 << 63 else object
    )


def _operated(op: Op, operands: list[Column]) -> Column:
    if op is Op.NOT:
        return operands[0] == 0
    if op in (Op.DIV, Op.MOD) and not operands[1].all():
        raise TooLarge("a divisor is 0")
    result = reduce(_OPERATIONS[op], operands)
    return result.astype(bool) if op in BOOLEAN_OPS else result


def constant_column(value: int, rows: int) -> Column:
    return np.full(rows, value, _type_for(abs(value)))
