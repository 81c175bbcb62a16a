"""Counts the statements that a program unrolls to, without unrolling it.

A loop body or a procedure is first sized with its numbers unknown. If none was needed, that size
holds for all of them; otherwise it is a lower bound, and only then are the values tried in turn.
No count is above the elaborator's, which has the last word.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import TypeVar

from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Const
from qcompile.language.kets import PREPARATIONS
from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.language.trampoline import Steps, run
from qcompile.language.tree import Apply, Statement
from qcompile.readers.expressions.classical import Mode, Reader
from qcompile.readers.expressions.folding import constant
from qcompile.readers.expressions.nodes import Node
from qcompile.readers.expressions.places import qubits_of
from qcompile.readers.expressions.scope import Binding, Qubits, Scope, Unknown, Value
from qcompile.readers.expressions.text import Text
from qcompile.readers.qw.binding import argument, evaluated, is_plain, length, range_of
from qcompile.readers.qw.declarations import Declarations
from qcompile.readers.qw.gates import signature_of

T = TypeVar("T")

_NO_COPIES: Mapping[int, int] = MappingProxyType({})
_QUBITS_A_STATEMENT = 16
_CHARACTERS_A_STATEMENT = 128
OPERANDS_A_STATEMENT = 32
# Calls this deep, each with numbers of its own, are a tree that only walking it could size.
_DEEP_CALLS = 8
_STATEMENTS_A_DEEP_CALL = 200


def weight(statement: Statement) -> int:
    """A gate with many controls takes the memory of several statements."""
    return 1 + len(statement.controls) // _QUBITS_A_STATEMENT if isinstance(statement, Apply) else 1


def surcharge(node: Node) -> int:
    """A long statement takes the time of several, each time that it is unrolled."""
    end = node.end
    if node.kind in ("conditional", "loop", "unroll"):
        end = next(part.at for part in node.parts if part.kind == "block")
    return (end - node.at) // _CHARACTERS_A_STATEMENT


def first_past_limit(
    declared: Declarations, root: Node, copies: Mapping[int, int] = _NO_COPIES
) -> Node | None:
    """`copies` says, by its offset, how many statements a node stands for, if that is not one."""
    text, names = declared.scope.text, declared.scope.globals
    # The first use of a name declares it, and that is left to the elaborator.
    scratch = replace(
        names,
        variables=dict(names.variables),
        arrays=dict(names.arrays),
        qubits=dict(names.qubits),
        typed_at={},
        linked={},
    )
    scope = Scope(Text(text.name, text.content, text.limits), scratch, {})
    sizer, total = _Sizer(declared, copies), 0
    for node in root.parts:
        total += copies.get(node.at, 1) * (surcharge(node) + run(sizer.statement(scope, node, 0)))
        if total > text.limits.statements:
            return node
    return None


class _Sizer:
    def __init__(self, declared: Declarations, copies: Mapping[int, int]) -> None:
        self.copies = copies
        self.declared = declared
        self.limits = declared.scope.text.limits
        self.needed: set[Unknown] = set()
        self.calls: set[str] = set()
        self.deep_calls = 0
        self.mentions: dict[Node, set[str]] = {}
        self.unrolled: dict[object, int] = {}
        self.sized: dict[object, tuple[int, bool]] = {}

    def _attempt(self, read: Callable[..., T], *arguments: object) -> T | None:
        try:
            return read(*arguments)
        except Unknown as unknown:
            self.needed.add(unknown)
        except InputError:  # The elaborator reports it, in source order.
            pass
        return None

    def _binding(self, read: Callable[..., Binding], *arguments: object) -> Binding:
        try:
            return read(*arguments)
        except Unknown as unknown:
            return unknown
        except InputError:
            return Unknown()

    def statement(self, scope: Scope, node: Node, depth: int) -> Steps[int] | int:
        if depth > self.limits.nesting:
            return 1
        match node.kind:
            case "block":
                return self._block(scope, node, depth)
            case "conditional" | "loop":
                return self._branches(scope, node, depth + 1)
            case "unroll":
                return self._unroll(scope, node, depth + 1)
            case "call":
                return self._call(scope, node, depth + 1)
            case "apply":
                width = self._width(scope, node.parts[0])
                if width > 1:
                    gate = self._attempt(signature_of, scope, node.parts[1], self.declared.gates)
                    if gate and (gate.targets, gate.controls) == (1, 0):
                        return width
                return 1 + max(0, width - 1) // _QUBITS_A_STATEMENT
            case "assign" if node.parts[1].kind == "call" and node.parts[1].word == "geo":
                return 3
            case "assign" if node.parts[1].kind == "ket":
                width, letter = self._width(scope, node.parts[0]), node.parts[1].word[1:-1]
                return max(1, width * (1 + len(PREPARATIONS.get(letter, ()))))
        return 1

    def _width(self, scope: Scope, places: Node) -> int:
        width = 0
        for place in places.parts:
            if place.kind == "index" and place.parts[0].kind != "slice":
                width += 1
            elif qubits := self._attempt(qubits_of, scope, place):
                width += len(qubits.indices)
        return width

    def _block(self, scope: Scope, block: Node, depth: int) -> Steps[int]:
        total = 0
        for node in block.parts:
            if node.kind == "define" and node.word == "const":
                name, value = node.parts
                scope = scope.bind(name, self._binding(evaluated, scope, value, Mode.CONSTANT))
            size = surcharge(node) + (yield self.statement(scope, node, depth))
            total += self.copies.get(node.at, 1) * size
            if total > self.limits.statements:
                break
        return max(1, total)

    def _branches(self, scope: Scope, node: Node, depth: int) -> Steps[int]:
        if node.kind == "loop":
            size: int = yield self.statement(scope, node.parts[-1], depth)
            return 1 + size
        guard = self._attempt(Reader(scope, Mode.PROGRAM).guard, node.parts[0])
        branches = node.parts[1:]
        if isinstance(guard, Const):
            branches = branches[:1] if guard.value else branches[1:]
        elif guard is None and len(branches) == 1:
            branches = []
        sizes = []
        for branch in branches:
            sizes.append((yield self.statement(scope, branch, depth)))
        return 1 + (min(sizes, default=1) if guard is None else max(1, sum(sizes)))

    def _unroll(self, scope: Scope, node: Node, depth: int) -> Steps[int]:
        """A loop is sized once for each meaning of the outer names that it mentions."""
        if node not in self.mentions:
            self.mentions[node] = {inner.word for inner in node.descendants()}
        outer = [bound for name, bound in scope.bindings.items() if name in self.mentions[node]]
        if not all(map(is_plain, outer)):
            return self._rounds(scope, node, depth)
        return self._remembered(scope, node, depth, (node, *outer))

    def _remembered(self, scope: Scope, node: Node, depth: int, key: object) -> Steps[int]:
        if key not in self.unrolled:
            self.unrolled[key] = yield self._rounds(scope, node, depth)
        return self.unrolled[key]

    def _rounds(self, scope: Scope, node: Node, depth: int) -> Steps[int]:
        variable, bounds, body = node.parts
        values = self._attempt(range_of, scope, bounds)
        if not values:
            return 1
        if length(values) > 1:
            unknown = Unknown()
            least: int = length(values) * (yield self._block(scope.bind(variable, unknown), body, depth))
            if least > self.limits.statements or unknown not in self.needed:
                return least
            self.needed.remove(unknown)
        total = 0
        for value in values:
            total += yield self._block(scope.bind(variable, constant(value)), body, depth)
            if total > self.limits.statements:
                break
        return total

    def _call(self, scope: Scope, node: Node, depth: int) -> Steps[int]:
        if node.word in self.calls or not self._attempt(self.declared.procedure, node):
            return 1
        arguments = [self._shape(scope, part) for part in node.parts]
        shapes = tuple(a if isinstance(a, Qubits | str) else None for a in arguments)
        sized: tuple[int, bool] = yield self._body(scope, node, shapes, depth)
        size, exact = sized
        if exact or size > self.limits.statements:
            return size
        if unknowns := [a for a in arguments if isinstance(a, Unknown)]:
            self.needed.update(unknowns)
            return size
        numbers = tuple(
            a if isinstance(a, Value) and isinstance(a.expr, Const) else shape
            for a, shape in zip(arguments, shapes, strict=True)
        )
        particular: tuple[int, bool] = yield self._body(scope, node, numbers, depth)
        return particular[0]

    def _shape(self, scope: Scope, node: Node) -> Binding:
        """An argument; of qubits, only their number matters."""
        if node.kind == "index" and node.parts[0].kind != "slice":
            return Qubits(range(1), False)
        binding = self._binding(argument, scope, node)
        return (
            binding._replace(indices=range(len(binding.indices))) if isinstance(binding, Qubits) else binding
        )

    def _body(
        self, scope: Scope, call: Node, arguments: tuple[Binding | None, ...], depth: int
    ) -> Steps[tuple[int, bool]]:
        """The size of a procedure, and whether it holds whatever the arguments given as None are."""
        key = (call.word, arguments)
        if key not in self.sized:
            self.deep_calls += len(self.calls) >= _DEEP_CALLS
            most = max(self.limits.statements, DEFAULT_LIMITS.statements) // _STATEMENTS_A_DEEP_CALL
            if self.deep_calls > most:
                message = f"this passes the limit of {most:,} different calls inside {_DEEP_CALLS} others"
                raise scope.text.error(call, message, "make fewer, or raise the limit with --max-statements")
            parameters, body = self.declared.procedure(call)
            unknown = Unknown()
            bindings = {name: given or unknown for name, given in zip(parameters, arguments, strict=True)}
            self.calls.add(call.word)
            size = yield self._block(scope._replace(bindings=bindings), body, depth)
            self.calls.remove(call.word)
            self.sized[key] = size, unknown not in self.needed
        return self.sized[key]
