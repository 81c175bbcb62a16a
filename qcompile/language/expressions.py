"""Classical expressions. Values are integers; a Boolean is 0 or 1 wherever a number is needed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import Enum

from qcompile.language.records import record


class Type(Enum):
    BOOL = "bool"
    NAT = "nat"
    INT = "int"  # Unbounded and signed.


class Op(Enum):
    ADD = "+"  # Any number of operands, as have MUL, AND and OR.
    MUL = "*"
    SUB = "-"
    MONUS = "∸"  # Subtraction that stops at 0.
    DIV = "//"  # Rounds down. The readers make sure that a divisor is never 0.
    MOD = "%"  # Takes the divisor's sign.
    BIT_AND = "&"  # The bit operations see two's complement of unbounded width.
    BIT_OR = "|"
    BIT_XOR = "^"
    BIT = "bit"  # The left operand's bit at the place that the right one gives, or 0 at a negative place
    EQ = "=="
    NE = "!="
    LT = "<"
    LE = "<="
    NOT = "not"  # The operands of NOT, AND and OR are Booleans.
    AND = "and"
    OR = "or"


@record
class Var:
    name: str


@record
class Const:
    """An integer, or True or False."""

    value: int


@record
class Operation:
    op: Op
    operands: tuple[Expr, ...]


Expr = Var | Const | Operation

TRUE = Const(True)
FALSE = Const(False)
BOOLEAN_OPS = frozenset({Op.EQ, Op.NE, Op.LT, Op.LE, Op.NOT, Op.AND, Op.OR})


def subexpressions(expr: Expr) -> list[Expr]:
    """Every node of an expression, a shared one once."""
    found, seen = [expr], {id(expr)}
    for node in found:
        if isinstance(node, Operation):
            for operand in node.operands:
                if id(operand) not in seen:
                    seen.add(id(operand))
                    found.append(operand)
    return found


def variables_of(expr: Expr) -> frozenset[str]:
    return frozenset(node.name for node in subexpressions(expr) if isinstance(node, Var))


def is_boolean(expr: Expr, variables: Mapping[str, Type | None]) -> bool:
    if isinstance(expr, Operation):
        return expr.op in BOOLEAN_OPS
    if isinstance(expr, Const):
        return isinstance(expr.value, bool)
    return variables.get(expr.name) is Type.BOOL


def parity(operands: Sequence[Expr]) -> Expr:
    """The exclusive or of Booleans: nested `!=`, balanced so that a long one is not deep."""
    if len(operands) <= 1:
        return operands[0] if operands else FALSE
    half = (len(operands) + 1) // 2
    return Operation(Op.NE, (parity(operands[:half]), parity(operands[half:])))


def is_linear(expr: Expr) -> bool:
    """Whether it is a sum of whole multiples of variables and a constant."""
    return all(
        node.op in (Op.ADD, Op.SUB)
        or (node.op is Op.MUL and sum(not isinstance(factor, Const) for factor in node.operands) <= 1)
        for node in subexpressions(expr)
        if isinstance(node, Operation)
    )
