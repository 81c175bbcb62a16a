"""The type of an operation on two integers, and a warning where other readings would differ."""

from __future__ import annotations

import math

from openqasm3 import ast

from qcompile.readers.builder.values import INTEGER, Cell, Entity, Kind, Register, Scalar, Word
from qcompile.readers.qasm.context import Context

C_INT_BITS = 32


def common_type(left: Scalar, right: Scalar) -> Scalar:
    """The wider of two sized integers, unsigned on a tie. With any other operand, nothing wraps."""
    if all(type_.width and type_.kind in (Kind.INT, Kind.UINT) for type_ in (left, right)):
        return max(left, right, key=lambda type_: (type_.width, type_.kind is Kind.UINT))
    return INTEGER


def warn_if_c_differs(ctx: Context, node: ast.QASMNode, word: Word, left: Scalar, right: Scalar) -> None:
    """The specification also points to C, which widens narrow operands and converts a literal to unsigned."""
    type_ = common_type(left, right)
    wide = [each for each in (left, right) if each.kind is Kind.UINT and (each.width or 0) >= C_INT_BITS]
    if type_.width is None and wide:
        type_, reading = wide[0], f"is not wrapped to {wide[0]} here, although C would wrap it"
    elif type_.width is not None and type_.width < C_INT_BITS:
        reading = f"wraps to {type_} here, although C would widen it first"
    else:
        return
    low, high = type_.range
    if (word.low < low or word.high > high) and ctx.kept_bits.get(id(node), math.inf) > (type_.width or 0):
        ctx.warn(node, f"this value {reading}", "cast the operands or the result to the type that is meant")


def bitwise_type(left: Word, right: Word) -> Scalar:
    """A mask that fits keeps the other operand's type, so that `~(c & 3)` has the width of `c`."""
    for word, other in ((left, right), (right, left)):
        low, high = word.type.range
        if word.type.width and other.type.width is None and low <= other.low and other.high <= high:
            return word.type
    if left.type.kind is Kind.BIT and right.type.kind is Kind.BIT:
        return max(left.type, right.type, key=lambda type_: type_.width or 0)
    return common_type(left.type, right.type)


def keep_only(ctx: Context, node: ast.QASMNode, target: Entity | Scalar) -> None:
    """Note that only as many bits of `node`'s value matter as `target` holds."""
    type_ = target.type if isinstance(target, Cell) else target
    if isinstance(type_, Register):
        type_ = Scalar(Kind.BIT, len(type_.cells))
    if not isinstance(type_, Scalar) or type_.width is None or type_.kind is Kind.BOOL:
        return
    pending = [node]
    for part in pending:
        if isinstance(part, ast.UnaryExpression) and part.op.name != "!":
            ctx.kept_bits[id(part)] = type_.width
            pending.append(part.expression)
        elif isinstance(part, ast.BinaryExpression) and part.op.name == "<<":
            ctx.kept_bits[id(part)] = type_.width
            pending.append(part.lhs)
        elif isinstance(part, ast.BinaryExpression) and part.op.name in ("+", "-", "*", "&", "|", "^"):
            ctx.kept_bits[id(part)] = type_.width
            pending += part.lhs, part.rhs
        elif isinstance(part, ast.ClassicalAssignment) and part.op.name in ("+=", "-=", "*="):
            ctx.kept_bits[id(part)] = type_.width
            pending.append(part.rvalue)
