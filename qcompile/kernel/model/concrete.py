"""Expressions as Python functions of a store of integers: the quick way through listed states."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping

from qcompile.budget import TooLarge
from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Const, Expr, Op, Var

Evaluator = Callable[[Mapping[str, object]], int]

MAX_BITS = 1_000_000
INTEGER_ONLY: dict[Op, Callable[[int, int], int]] = {
    Op.DIV: operator.floordiv,
    Op.MOD: operator.mod,
    Op.BIT_AND: operator.and_,
    Op.BIT_OR: operator.or_,
    Op.BIT_XOR: operator.xor,
    Op.BIT: lambda table, place: table >> place & 1 if place >= 0 else 0,
}


class Symbolic(Exception):
    """The value depends on a variable that is not listed."""


def _product(left: int, right: int) -> int:
    if left.bit_length() + right.bit_length() > MAX_BITS:
        raise TooLarge(f"a number grows past {MAX_BITS} bits")
    return left * right


OPERATIONS: dict[Op, Callable[[int, int], int]] = {
    **INTEGER_ONLY,
    Op.ADD: operator.add,
    Op.SUB: operator.sub,
    Op.MUL: _product,
    Op.MONUS: lambda left, right: left - right if left > right else 0,
    Op.EQ: lambda left, right: 1 if left == right else 0,
    Op.NE: lambda left, right: 1 if left != right else 0,
    Op.LT: lambda left, right: 1 if left < right else 0,
    Op.LE: lambda left, right: 1 if left <= right else 0,
}


def _reader(name: str) -> Evaluator:
    def read(store: Mapping[str, object]) -> int:
        if isinstance(value := store.get(name), int):
            return value
        raise Symbolic

    return read


class Evaluators:
    """An evaluator raises `Symbolic` where it meets a value that is no integer. True is 1 or more.

    Where every variable is sure to be listed, a `reader` that makes no test is quicker.
    """

    def __init__(self, reader: Callable[[str], Evaluator] = _reader) -> None:
        self._reader = reader
        self._known: dict[int, tuple[Expr, Evaluator]] = {}  # By identity: hashing a tree is slow.

    def __getitem__(self, expr: Expr) -> Evaluator:
        if id(expr) not in self._known:
            self._known[id(expr)] = expr, self._compiled(expr)
        return self._known[id(expr)][1]

    def _compiled(self, expr: Expr) -> Evaluator:
        if isinstance(expr, Const):
            constant = int(expr.value)
            return lambda _: constant
        if isinstance(expr, Var):
            return self._reader(expr.name)
        first, *others = operands = [self[operand] for operand in expr.operands]
        if expr.op is Op.NOT:
            return lambda store: 0 if first(store) > 0 else 1
        if expr.op in (Op.AND, Op.OR):
            return _junction(operands, decisive=expr.op is Op.OR)
        combine = OPERATIONS[expr.op]
        match expr.operands:
            case _, Const(value):
                right = int(value)
                return lambda store: combine(first(store), right)
            case _, _:
                (second,) = others
                return lambda store: combine(first(store), second(store))

        def folded(store: Mapping[str, object]) -> int:
            value = first(store)
            for other in others:
                value = combine(value, other(store))
            return value

        return folded


def _junction(operands: list[Evaluator], *, decisive: bool) -> Evaluator:
    decided, otherwise = int(decisive), int(not decisive)

    def junction(store: Mapping[str, object]) -> int:
        for operand in operands:
            if (operand(store) > 0) is decisive:
                return decided
        return otherwise

    return junction


class Undrawable(TooLarge):
    """`error` is the user's, if a run does reach this state. A graph may hold states that none reaches."""

    def __init__(self, error: InputError, line: int) -> None:
        super().__init__(f"on line {line}, {error.message}, which could not be ruled out", error.hint)
        self.error = error
