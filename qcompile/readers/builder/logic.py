"""Boolean expressions, built with constants folded."""

from __future__ import annotations

from collections.abc import Iterable

from qcompile.language.expressions import FALSE, TRUE, Const, Expr, Op, Operation


def negation(expr: Expr) -> Expr:
    match expr:
        case Const(value):
            return Const(not value)
        case Operation(Op.NOT, (operand,)):
            return operand
    return Operation(Op.NOT, (expr,))


def _connective(op: Op, neutral: Const, operands: Iterable[Expr]) -> Expr:
    kept: list[Expr] = []
    for operand in operands:
        if isinstance(operand, Const):
            if operand != neutral:
                return negation(neutral)
        elif isinstance(operand, Operation) and operand.op is op:
            kept += operand.operands
        else:
            kept.append(operand)
    return Operation(op, tuple(kept)) if len(kept) > 1 else kept[0] if kept else neutral


def conjunction(operands: Iterable[Expr]) -> Expr:
    return _connective(Op.AND, TRUE, operands)


def disjunction(operands: Iterable[Expr]) -> Expr:
    return _connective(Op.OR, FALSE, operands)


def equivalence(left: Expr, right: Expr) -> Expr:
    if isinstance(left, Const):
        left, right = right, left
    if isinstance(right, Const):
        return left if right.value else negation(left)
    return Operation(Op.EQ, (left, right))
