"""Operations on classical values, within the limits, with constants folded."""

from __future__ import annotations

import operator
from collections.abc import Callable

from qcompile.language.expressions import Const, Op, Operation, parity
from qcompile.readers.expressions.nodes import Syntax
from qcompile.readers.expressions.scope import Scope, Value

MAX_DEGREE = 256
_BITS_AN_OPERAND = 32
_FOLD: dict[Op, Callable[[int, int], int]] = {
    Op.ADD: operator.add,
    Op.MUL: operator.mul,
    Op.SUB: operator.sub,
    Op.MONUS: lambda left, right: max(left - right, 0),
    Op.DIV: operator.floordiv,
    Op.MOD: operator.mod,
    Op.BIT_AND: operator.and_,
    Op.BIT_OR: operator.or_,
    Op.BIT_XOR: operator.xor,
    Op.EQ: operator.eq,
    Op.NE: operator.ne,
    Op.LT: operator.lt,
    Op.LE: operator.le,
}


def constant(value: int) -> Value:
    return Value(Const(value), isinstance(value, bool), 0, 0, 1 + value.bit_length() // _BITS_AN_OPERAND)


def known(value: Value) -> int | None:
    return value.expr.value if isinstance(value.expr, Const) else None


def check_degree(scope: Scope, node: Syntax, degree: int) -> None:
    if degree > MAX_DEGREE:
        message = f"this passes the limit of degree {MAX_DEGREE}"
        raise scope.text.error(node, message, "use a smaller exponent, or fewer factors")


class Folding:
    def __init__(self, scope: Scope, *, signed: bool) -> None:
        self.scope = scope
        self.text = scope.text
        self.signed = signed  # Whether `-` goes below 0
        self.reached = True  # False after `false and`, where dividing by 0 does no harm.

    def _build(self, node: Syntax, op: Op, operands: list[Value], boolean: bool = False) -> Value:
        depth = 1 + max(operand.depth for operand in operands)
        size = sum(operand.size for operand in operands)
        self.text.check_shape(node, depth, size)
        degrees = [operand.degree for operand in operands]
        degree = 1 if boolean else sum(degrees) if op is Op.MUL else max(degrees)
        check_degree(self.scope, node, degree)
        return Value(Operation(op, tuple(operand.expr for operand in operands)), boolean, depth, degree, size)

    def _binary(self, node: Syntax, op: Op, left: Value, right: Value) -> Value:
        boolean = op in (Op.EQ, Op.NE, Op.LT, Op.LE)
        first, second = known(left), known(right)
        if op in (Op.DIV, Op.MOD) and not second:
            if not self.reached:
                return constant(0)
            if second == 0:
                raise self.text.division_by_zero(node)
            raise self.text.error(node, "the divisor is not a constant", "divide by constants only")
        if first is None or second is None:
            return self._build(node, op, [left, right], boolean)
        result = _FOLD[op](first, second)
        self.text.check_digits(node, result)
        return constant(result)

    def _gather(self, node: Syntax, op: Op, operands: list[Value]) -> Value:
        """A sum or a product, with its constants folded into one."""
        neutral = int(op is Op.MUL)
        folded, others = neutral, []
        for operand in operands:
            if isinstance(operand.expr, Const):
                folded = _FOLD[op](folded, operand.expr.value)
                self.text.check_digits(node, folded)
            else:
                others.append(operand)
        if folded != neutral or not others:
            others.insert(0 if op is Op.MUL else len(others), constant(folded))
        return others[0]._replace(boolean=False) if len(others) == 1 else self._build(node, op, others)

    def _negation(self, node: Syntax, value: Value) -> Value:
        if isinstance(value.expr, Const):
            return constant(not value.expr.value)
        if isinstance(value.expr, Operation) and value.expr.op is Op.NOT:
            return Value(value.expr.operands[0], True, value.depth - 1, 1, value.size)
        return self._build(node, Op.NOT, [value], True)

    def _connect(self, node: Syntax, op: Op, operands: list[Value]) -> Value:
        deciding = op is Op.OR
        if any(known(operand) is deciding for operand in operands):
            return constant(deciding)
        open_ = [operand for operand in operands if known(operand) is None] or [constant(not deciding)]
        return open_[0] if len(open_) == 1 else self._build(node, op, open_, True)

    def _sum(self, node: Syntax, operands: list[Value]) -> Value:
        added, taken = operands[:1], list[Value]()
        for symbol, operand in zip(node.operators, operands[1:], strict=True):
            if symbol == "+" and taken and not self.signed:
                added, taken = [self._difference(node, added, taken)], []
            (added if symbol == "+" else taken).append(operand)
        return self._difference(node, added, taken)

    def _difference(self, node: Syntax, added: list[Value], taken: list[Value]) -> Value:
        left = self._gather(node, Op.ADD, added)
        if not taken:
            return left
        right = self._gather(node, Op.ADD, taken)
        if (
            not self.signed
            and self.reached
            and known(left) is not None
            and (known(left) or 0) < (known(right) or 0)
        ):
            self.text.warn(node, f"{self.text.quote(node)} is cut off at 0", "on naturals, `-` stops at 0")
        return self._binary(node, Op.SUB if self.signed else Op.MONUS, left, right)

    def _parity(self, node: Syntax, tests: list[Value]) -> Value:
        open_ = [test for test in tests if known(test) is None]
        depth = max(test.depth for test in tests) + len(open_).bit_length() * (len(open_) > 1)
        size = sum(test.size for test in tests)
        self.text.check_shape(node, depth, size)
        result = Value(parity([test.expr for test in open_]), True, depth, int(bool(open_)), size)
        return self._negation(node, result) if sum(known(test) or 0 for test in tests) % 2 else result
