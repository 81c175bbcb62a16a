"""A lower bound on how many statements some code unrolls to, so that a huge one is refused at once."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence

from openqasm3 import ast

from qcompile.readers.builder.gates.library import WAITING
from qcompile.readers.builder.values import Entity, Kind, Qubits, Word
from qcompile.readers.qasm.classical.indexing import inclusive
from qcompile.readers.qasm.context import Context

# Local names, each with its value where that is known.
Known = dict[str, int | None]
EFFORT = 100_000  # Statements visited, after which rounds and calls are no longer told apart
LARGEST = 1 << 30  # Arithmetic on larger numbers might wrap.
_STRAIGHT = ast.QuantumGate | ast.QuantumMeasurementStatement | ast.SubroutineDefinition
_OPERATORS: dict[str, Callable[[int, int], int | None]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "==": operator.eq, "!=": operator.ne},
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    "/": lambda left, right: left // right if left >= 0 < right else None,
    "%": lambda left, right: left % right if left >= 0 < right else None,
    "**": lambda left, right: left**right if 0 <= right <= 64 else None,
    "<<": lambda left, right: left << right if 0 <= right <= 64 else None,
}


def count(values: range) -> int:
    """`len` fails past the machine's integers."""
    return max(0, -((values.start - values.stop) // values.step))


def _is_wide(type_: ast.ClassicalType | None) -> bool:
    """Whether the type holds every natural number up to `LARGEST`."""
    size = getattr(type_, "size", None)
    return isinstance(type_, ast.IntType | ast.UintType) and (
        size is None or (isinstance(size, ast.IntegerLiteral) and size.value >= 32)
    )


def _constant(entity: Entity | None) -> int | None:
    if (
        isinstance(entity, Word)
        and entity.type.kind in (Kind.INT, Kind.UINT)
        and (entity.type.width or 32) >= 32
    ):
        return entity.constant
    return None


class _Estimate:
    def __init__(self, ctx: Context) -> None:
        self._ctx = ctx
        self._most = ctx.limits.statements + 1
        self._effort = 0
        self._consulted: set[str] = set()

    def _integer(self, node: object, known: Known) -> int | None:
        match node:
            case ast.IntegerLiteral() | ast.BooleanLiteral():
                return int(node.value)
            case ast.Identifier(name=name) if name in known:
                self._consulted.add(name)
                return known[name]
            case ast.Identifier(name=name):
                return _constant(self._ctx.globals.get(name))
            case ast.UnaryExpression() if node.op.name == "-":
                value = self._integer(node.expression, known)
                return value and -value
            case ast.BinaryExpression() if node.op.name in _OPERATORS:
                left, right = self._integer(node.lhs, known), self._integer(node.rhs, known)
                if left is not None and right is not None and max(abs(left), abs(right)) <= LARGEST:
                    return _OPERATORS[node.op.name](left, right)
        return None

    def block(self, statements: Sequence[ast.Statement], known: Known) -> int:
        total, known = 0, dict(known)
        for statement in statements:
            self._effort += 1
            total += self._statement(statement, known)
            may_leave = not isinstance(statement, _STRAIGHT) and self._ctx.facts(statement).jumps
            if total >= self._most or may_leave:
                break
        return min(total, self._most)

    def definition(self, node: ast.QASMNode, arguments: Sequence[int | None]) -> int:
        sizes, changed = self._ctx.least_sizes, self._ctx.facts(node).changed
        known: Known = {qubit.name: None for qubit in getattr(node, "qubits", ())}
        for position, parameter in enumerate(getattr(node, "arguments", ())):
            name = getattr(parameter, "name", "")
            name = name.name if isinstance(name, ast.Identifier) else name
            is_fixed = _is_wide(getattr(parameter, "type", None)) and name not in changed
            is_fixed &= position < len(arguments) and self._effort < EFFORT
            known[name] = arguments[position] if is_fixed else None
        key = id(node), tuple(known.values())
        if key not in sizes:
            sizes[key] = 0  # Recursion is refused elsewhere.
            sizes[key] = 1 + self.block(getattr(node, "body", ()), known)
        return sizes[key]

    def _call(self, name: str, arguments: Sequence[ast.QASMNode], known: Known) -> int:
        node = self._ctx.subroutines[name].node
        if isinstance(node, ast.ExternDeclaration) or name in self._ctx.facts(node).called:
            return 0
        inner = sum(self._calls(argument, known) for argument in arguments)
        return inner + self.definition(node, [self._integer(argument, known) for argument in arguments])

    def _calls(self, node: object, known: Known) -> int:
        match node:
            case ast.FunctionCall() if node.name.name in self._ctx.subroutines:
                return self._call(node.name.name, node.arguments, known)
            case ast.BinaryExpression():
                is_lazy = node.op.name in ("&&", "||")
                return self._calls(node.lhs, known) + (0 if is_lazy else self._calls(node.rhs, known))
        return 0

    def _width(self, operand: ast.QASMNode, known: Known) -> int:
        is_global = isinstance(operand, ast.Identifier) and operand.name not in known
        entity = self._ctx.globals.get(getattr(operand, "name", "")) if is_global else None
        return len(entity.indices) if isinstance(entity, Qubits) else 1

    def _gate(self, node: ast.QuantumGate, known: Known) -> int:
        name, ctx = node.name.name, self._ctx
        if name in ctx.subroutines and name not in ctx.gates:
            return self._call(name, node.arguments, known)
        if WAITING.fullmatch(name):
            return 0
        size = self.definition(ctx.gates[name].node, ()) if name in ctx.gates else 1
        for modifier in node.modifiers:
            if modifier.modifier.name == "pow":
                size *= bool(self._integer(modifier.argument, known))  # A large power may be one gate.
        return size * max((self._width(operand, known) for operand in node.qubits), default=1)

    def loop(self, node: ast.ForInLoop, values: range, known: Known) -> int:
        facts, name, rounds = self._ctx.facts(node), node.identifier.name, count(values)
        if facts.jumps:
            return 0
        self._consulted.discard(name)
        any_round = max(1, self.block(node.block, known | {name: None}))
        total = rounds * any_round
        if name in self._consulted and name not in facts.changed and _is_wide(node.type):
            for value in values:
                if total >= self._most or self._effort > EFFORT:
                    break
                self._effort += 1
                total += max(self.block(node.block, known | {name: value}) - any_round, 0)
        return total

    def _statement(self, node: ast.Statement, known: Known) -> int:
        match node:
            case ast.QuantumGate():
                return self._gate(node, known)
            case ast.QuantumReset(qubits=operand):
                return self._width(operand, known)
            case ast.QuantumMeasurementStatement():
                return self._width(getattr(node.measure, "qubit", node), known)
            case ast.ClassicalDeclaration() | ast.ConstantDeclaration():
                known[node.identifier.name] = None
                return self._calls(node.init_expression, known)
            case ast.AliasStatement():
                known[node.target.name] = None
            case ast.ExpressionStatement(expression=value) | ast.ReturnStatement(expression=value):
                return self._calls(value, known)
            case ast.ClassicalAssignment():
                return self._calls(node.rvalue, known)
            case ast.CompoundStatement(statements=body) | ast.Box(body=body):
                return self.block(body, known)
            case ast.BranchingStatement():
                test, arms = self._integer(node.condition, known), [node.else_block, node.if_block]
                return min(self.block(arm, known) for arm in (arms if test is None else [arms[bool(test)]]))
            case ast.ForInLoop(set_declaration=ast.RangeDefinition() as ends):
                start, stop = self._integer(ends.start, known), self._integer(ends.end, known)
                step = 1 if ends.step is None else self._integer(ends.step, known)
                if start is not None and stop is not None and step:
                    return self.loop(node, inclusive(start, step, stop), known)
        return 0


def _locals(ctx: Context) -> Known:
    return {name: _constant(entity) for scope in ctx.frame.scopes[1:] for name, entity in scope.items()}


def reserve_loop(ctx: Context, node: ast.ForInLoop, values: range) -> None:
    ctx.machine.reserve(_Estimate(ctx).loop(node, values, _locals(ctx)))


def reserve_blocks(ctx: Context, *blocks: Sequence[ast.Statement]) -> None:
    """Blocks that are all about to be lowered."""
    ctx.machine.reserve(sum(_Estimate(ctx).block(block, _locals(ctx)) for block in blocks))


def reserve_definition(ctx: Context, node: ast.QASMNode, arguments: Sequence[Entity] = ()) -> None:
    ctx.machine.reserve(_Estimate(ctx).definition(node, list(map(_constant, arguments))))
