"""Classical expressions. Values are integers; a Boolean is 0 or 1 wherever a number is needed."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum


class Type(Enum):
    BOOL = "bool"
    NAT = "nat"
    INT = "int"  # Unbounded and signed; only OpenQASM makes these.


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
    EQ = "=="
    NE = "!="
    LT = "<"
    LE = "<="
    NOT = "not"  # The operands of NOT, AND and OR are Booleans.
    AND = "and"
    OR = "or"


@dataclass(frozen=True, slots=True)
class Var:
    name: str


@dataclass(frozen=True, slots=True)
class Const:
    """An integer, or True or False."""

    value: int


@dataclass(frozen=True, slots=True)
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
