"""A block up to the names of its qubits and variables, so that equal loops are recognised."""

from __future__ import annotations

from collections.abc import Mapping
from typing import assert_never

from qcompile.budget import checkpoint
from qcompile.language import tree
from qcompile.language.expressions import Const, Expr, Type, Var


class Shape:
    """`qubits` and `variables` are numbered in the order in which they first occur."""

    def __init__(self, block: tree.Block, types: Mapping[str, Type]) -> None:
        self.qubits: dict[int, int] = {}
        self.variables: dict[str, int] = {}
        self.is_rounded = False
        self.key = self._block(block), tuple(types[name] for name in self.variables)

    def _block(self, block: tree.Block) -> object:
        checkpoint()
        return tuple((type(statement), self._statement(statement)) for statement in block)

    def _statement(self, statement: tree.Statement) -> object:
        match statement:
            case tree.Skip():
                return None
            case tree.Assign(target, value):
                return self._variable(target), self._expr(value)
            case tree.Apply(gate, _, controls, name):
                self.is_rounded |= statement.rounding is not None
                return (
                    gate,
                    self._qubits(statement.qubits),
                    tuple(on for _, on in controls),
                    name,
                    statement.times,
                )
            case tree.Measure(target, qubit):
                return self._variable(target), self._qubits((qubit,))
            case tree.Reset(qubit):
                return self._qubits((qubit,))
            case tree.Noise(channel, targets):
                return channel, self._qubits(targets)
            case tree.Uniform(target, low, high):
                return self._variable(target), low, high
            case tree.Coin(target, probability):
                return self._variable(target), probability
            case tree.Sample() | tree.Choose():
                return statement  # It is like no other.
            case tree.Tick(amount):
                return self._expr(amount)
            case tree.Mark(name):
                return name, statement.times
            case tree.If(guard, then, otherwise):
                return self._expr(guard), self._block(then), self._block(otherwise)
            case tree.While(guard, body):
                return self._expr(guard), self._block(body)
            case _:
                assert_never(statement)

    def _qubits(self, qubits: tuple[int, ...]) -> object:
        return tuple(self.qubits.setdefault(qubit, len(self.qubits)) for qubit in qubits)

    def _variable(self, name: str) -> int:
        return self.variables.setdefault(name, len(self.variables))

    def _expr(self, expr: Expr) -> object:
        if isinstance(expr, Const):
            return expr
        if isinstance(expr, Var):
            return self._variable(expr.name)
        checkpoint()
        return expr.op, *map(self._expr, expr.operands)
