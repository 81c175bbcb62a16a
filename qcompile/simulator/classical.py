"""Evaluation of classical expressions, without recursion and within the budget."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import TypeVar

from qcompile.language.expressions import Const, Expr, Op, Operation, Var
from qcompile.simulator.meter import Meter

Vertex = TypeVar("Vertex")

_BINARY: dict[Op, Callable[[int, int], int]] = {
    Op.ADD: operator.add,
    Op.MUL: operator.mul,
    Op.SUB: operator.sub,
    Op.MONUS: lambda left, right: max(0, left - right),
    Op.DIV: operator.floordiv,
    Op.MOD: operator.mod,
    Op.BIT_AND: operator.and_,
    Op.BIT_OR: operator.or_,
    Op.BIT_XOR: operator.xor,
    Op.BIT: lambda table, place: 0 if place < 0 else (table >> place) % 2,
    Op.EQ: operator.eq,
    Op.NE: operator.ne,
    Op.LT: operator.lt,
    Op.LE: operator.le,
    Op.AND: operator.and_,
    Op.OR: operator.or_,
}


def children_first(root: Vertex, children: Callable[[Vertex], Sequence[Vertex]]) -> list[Vertex]:
    """Every node after its children, a shared one once."""
    order, seen, pending = [], set(), [(root, False)]
    while pending:
        node, expanded = pending.pop()
        if expanded:
            order.append(node)
        elif id(node) not in seen:
            seen.add(id(node))
            pending.append((node, True))
            pending += [(child, False) for child in children(node)]
    return order


def operands_of(expr: Expr) -> Sequence[Expr]:
    return expr.operands if isinstance(expr, Operation) else ()


class Calculator:
    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        # By identity, as hashing a deep expression recurses. An order keeps its root alive.
        self._orders: dict[int, list[Expr]] = {}

    def value(self, expr: Expr, read: Callable[[str], int]) -> int:
        if isinstance(expr, Var):
            return read(expr.name)
        if id(expr) not in self._orders:
            self._orders[id(expr)] = children_first(expr, operands_of)
        values: dict[int, int] = {}
        for node in self._meter.each(self._orders[id(expr)]):
            if isinstance(node, Var):
                value = read(node.name)
            elif isinstance(node, Const):
                value = node.value
            else:
                value = self._operate(node.op, [values[id(operand)] for operand in node.operands])
            values[id(node)] = value
        return int(value)

    def _operate(self, op: Op, operands: list[int]) -> int:
        if op is Op.NOT:
            return not operands[0]
        if not operands:
            return op in (Op.MUL, Op.AND)
        result = operands[0]
        for operand in operands[1:]:
            self._meter.charge(self._meter.weigh(result.bit_length(), operand.bit_length()))
            result = _BINARY[op](result, operand)
        return result
