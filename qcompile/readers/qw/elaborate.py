"""Nodes to the program tree: declarations are read first, then loops unrolled and procedures inlined."""

from __future__ import annotations

from collections.abc import Sequence

from qcompile.language.diagnostics import Span
from qcompile.language.effects import effects
from qcompile.language.expressions import TRUE, Const, Expr, Op, Operation, Type, variables_of
from qcompile.language.limits import Limits
from qcompile.language.trampoline import Steps, run
from qcompile.language.tree import (
    Block,
    If,
    Program,
    Skip,
    Source,
    Statement,
    While,
    statements_of,
)
from qcompile.readers.expressions.angles import RealRotations
from qcompile.readers.expressions.classical import Mode, Reader
from qcompile.readers.expressions.folding import constant
from qcompile.readers.expressions.lexer import check_size
from qcompile.readers.expressions.nodes import Node
from qcompile.readers.expressions.parser import parse_program
from qcompile.readers.expressions.real import expectation
from qcompile.readers.expressions.scope import Scope, Term, Value
from qcompile.readers.expressions.text import Text
from qcompile.readers.qw.binding import argument, evaluated, is_plain, length, range_of
from qcompile.readers.qw.declarations import Declarations, is_declaration
from qcompile.readers.qw.outline import check_outline
from qcompile.readers.qw.sizing import first_past_limit, surcharge
from qcompile.readers.qw.statements import SimpleStatements


def read_qw(source: Source, limits: Limits) -> Program:
    text = Text(source.name, source.text, limits)
    check_size(text, program=True)
    check_outline(text, source.settings)
    root = parse_program(text)
    declared = Declarations(text, root, source.settings)
    scope, names = declared.scope, declared.scope.globals
    conditions = [Reader(scope, Mode.PROGRAM).guard(node) for node in declared.requirements]
    root.parts = [node for node in root.parts if not is_declaration(node)]
    if excess := first_past_limit(declared, root):
        raise text.past_limit(excess, "statements")

    rotations = RealRotations()
    elaborator = _Elaborator(declared, rotations, sites=source.noise is not None)
    body = run(elaborator.block(scope, root, 0))
    variables = {name: kind or Type.NAT for name, kind in names.variables.items()}
    if elaborator.has_invariants or rotations.noted:
        rotations.choose(source.precision, limits.field_degree)
        # An invariant may name anything in the program, so it is read once all names are known.
        names.variables.update(variables)
        names.growing = False
        body = run(_Elaborator(declared, rotations, sites=elaborator.sites).block(scope, root, 0))
    return Program(
        source,
        body,
        tuple(names.qubits),
        variables,
        registers={name: tuple(qubits) for name, qubits in names.registers.items()},
        aliases={name: value.expr for name, value in names.constants.items() if isinstance(value, Value)},
        opaque={
            name: "it is a constant but not a natural, so write its value"
            for name, value in names.constants.items()
            if isinstance(value, Term) and name not in declared.parameters
        },
        bit_registers={
            name: array.elements
            for name, array in names.arrays.items()
            if array.elements and variables[array.elements[0]] is Type.BOOL
        },
        parameters={
            name: values for name, values in declared.parameters.items() if name not in source.settings
        },
        fixed={name: values for name, values in declared.parameters.items() if name in source.settings},
        requires=Operation(Op.AND, tuple(conditions)) if len(conditions) > 1 else [*conditions, TRUE][0],
        warnings=tuple(text.warnings[at] for at in sorted(text.warnings)),
    )


class _Elaborator(SimpleStatements):
    def __init__(self, declared: Declarations, rotations: RealRotations, *, sites: bool) -> None:
        super().__init__(declared, rotations, sites=sites)
        self.has_invariants = False
        self.inlined: dict[object, tuple[list[Statement], int]] = {}
        self.mentions: dict[Node, bool] = {}

    def block(self, scope: Scope, node: Node, depth: int) -> Steps[Block]:
        return tuple((yield self._sequence(scope, node, depth))) or (Skip(self.text.span(node)),)

    def _sequence(self, scope: Scope, block: Node, depth: int) -> Steps[list[Statement]]:
        if depth > self.text.limits.nesting:
            raise self.text.past_limit(block, "nesting", "with `else if` and procedure calls, this")
        statements: list[Statement] = []
        for node in block.parts if block.kind != "conditional" else [block]:
            before = self.count
            match node.kind:
                case "conditional":
                    statements.append((yield self._conditional(scope, node, depth + 1)))
                case "loop":
                    statements.append((yield self._loop(scope, node, depth + 1)))
                case "unroll":
                    statements += yield self._unroll(scope, node, depth + 1)
                case "call":
                    statements += yield self._call(scope, node, depth + 1)
                case "define" if node.word == "const":
                    scope = scope.bind(node.parts[0], evaluated(scope, node.parts[1], Mode.CONSTANT))
                case _:
                    statements += self.simple(scope, node)
            if self.count == before:  # What unrolls to nothing still takes time to unroll.
                self._add(node, 1)
            self._add(node, surcharge(node))
        if not block.parts:
            self._add(block, 1)
        return statements

    def _conditional(self, scope: Scope, node: Node, depth: int) -> Steps[If]:
        self._add(node, 1)
        guard = self._typed(scope, node.parts[0], boolean=True)
        span, before = self._head(node), self.count
        branches: list[Block] = [(Skip(span),)] * 2
        for place, branch in enumerate(node.parts[1:]):
            if not isinstance(guard, Const) or guard.value != place:
                branches[place] = yield self.block(scope, branch, depth)
        self._add(node, self.count == before)  # The `skip` of a missing `else`, if nothing else is left.
        return If(guard, branches[0], branches[1], span)

    def _head(self, node: Node) -> Span:
        return self.text.span_at(node.at, node.parts[0].end)

    def _loop(self, scope: Scope, node: Node, depth: int) -> Steps[While]:
        self._add(node, 1)
        guard = self._typed(scope, node.parts[0], boolean=True)
        body = yield self.block(scope, node.parts[-1], depth)
        invariant = None
        if len(node.parts) == 3:
            self.has_invariants = True
            if not scope.globals.growing:
                invariant = expectation(scope, node.parts[1])
        return While(guard, body, self._head(node), invariant)

    def _unroll(self, scope: Scope, node: Node, depth: int) -> Steps[list[Statement]]:
        variable, bounds, body = node.parts
        values = range_of(scope, bounds)
        if length(values) > self.text.limits.statements:
            raise self.text.past_limit(node, "statements")
        if not values and not any(inner.word in scope.bindings for inner in bounds.descendants()):
            hint = "range(a, b) runs from a up to b - 1; count down with range(a, b, -1)"
            self.text.warn(
                bounds, f"the range {self.text.quote(bounds)} is empty, so this loop never runs", hint
            )
        if node not in self.mentions:
            self.mentions[node] = any(inner.word == variable.word for inner in body.descendants())
        statements: list[Statement] = []
        before = self.count
        for value in values:
            statements += yield self._sequence(scope.bind(variable, constant(value)), body, depth)
            if not self.mentions[node]:
                self._add(node, (self.count - before) * (len(values) - 1))
                return statements * len(values)
        return statements

    def _call(self, scope: Scope, node: Node, depth: int) -> Steps[list[Statement]]:
        parameters, body = self.declared.procedure(node)
        calls = self.text.calls
        if node.word in calls:
            cycle = " → ".join([*calls[calls.index(node.word) :], node.word])
            raise self.text.error(node, f"procedures cannot be recursive: {cycle}", "use a `while` loop")
        arguments = [argument(scope, part) for part in node.parts]
        computed = [a.expr for a in arguments if isinstance(a, Value) and isinstance(a.expr, Operation)]
        key = (
            (node.word, calls, depth, *((type(a), a) for a in arguments))
            if all(map(is_plain, arguments))
            else None
        )
        if key in self.inlined:
            self._add(node, self.inlined[key][1])
            return self.inlined[key][0]
        before = self.count
        self.text.calls = (*calls, node.word)
        inner = Scope(self.text, scope.globals, dict(zip(parameters, arguments, strict=True)))
        statements: list[Statement] = yield self._sequence(inner, body, depth)
        self.text.calls = calls
        if computed:
            self._check_unchanged(node, computed, statements)
        if key:
            self.inlined[key] = statements, self.count - before
        return statements

    def _check_unchanged(self, node: Node, arguments: Sequence[Expr], body: list[Statement]) -> None:
        """Passing by name and by value agree only if the body leaves the argument's variables alone."""
        read = frozenset().union(*map(variables_of, arguments))
        for statement in statements_of(tuple(body)):
            if (target := effects(statement).target) in read:
                message = f"`{node.word}` changes `{target}`, which an argument is computed from"
                raise self.text.error(node, message, "assign the argument to a variable, and pass that")
