"""Nodes to statements: loops are unrolled and procedures inlined, and all that is counted as it is made."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from qcompile.language.diagnostics import Span
from qcompile.language.digits import range_length
from qcompile.language.effects import effects
from qcompile.language.expressions import Const, Expr, Operation, variables_of
from qcompile.language.trampoline import Steps
from qcompile.language.tree import Block, Choose, If, Skip, Statement, While, statements_of
from qcompile.readers.expressions.classical import Mode
from qcompile.readers.expressions.folding import constant
from qcompile.readers.expressions.nodes import Syntax
from qcompile.readers.expressions.real import expectation
from qcompile.readers.expressions.scope import Scope, Value
from qcompile.readers.qw.binding import argument, evaluated, is_plain, range_of
from qcompile.readers.qw.declarations import Declarations
from qcompile.readers.qw.statements import SimpleStatements

_CHARACTERS_A_STATEMENT = 128


def _surcharge(node: Syntax) -> int:
    """A long statement takes the time of several, each time that it is unrolled."""
    end = node.end
    if node.kind in ("conditional", "loop", "unroll", "choice"):
        end = next(part.at for part in node.parts if part.kind == "block")
    return (end - node.at) // _CHARACTERS_A_STATEMENT


class Elaborator(SimpleStatements):
    """`alarm` is called once, when loops and calls have gone over so many characters."""

    def __init__(
        self, declared: Declarations, *, sites: bool, alarm: tuple[int, Callable[[], None]] | None = None
    ) -> None:
        super().__init__(declared, sites=sites)
        self.alarm = alarm
        self.repeated = 0
        self.has_invariants = False
        self.inlined: dict[object, tuple[list[Statement], int]] = {}
        self.mentions: dict[Syntax, set[str]] = {}

    def block(self, scope: Scope, node: Syntax, depth: int) -> Steps[Block]:
        return tuple((yield self._sequence(scope, node, depth))) or (Skip(self.text.span(node)),)

    def _sequence(self, scope: Scope, block: Syntax, depth: int) -> Steps[list[Statement]]:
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
                case "choice":
                    statements.append((yield self._choice(scope, node, depth + 1)))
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
            self._add(node, _surcharge(node))
        if not block.parts:
            self._add(block, 1)
        return statements

    def _repeat(self, scope: Scope, body: Syntax, depth: int) -> Steps[list[Statement]]:
        """One round of a loop, or one call."""
        self.repeated += body.end - body.at
        if self.alarm and self.repeated > self.alarm[0]:
            (_, ring), self.alarm = self.alarm, None
            ring()
        return self._sequence(scope, body, depth)

    def _deciding(self, block: Syntax) -> set[str]:
        """The names on whose values its statements may depend."""
        if block not in self.mentions:
            self.mentions[block] = {inner.word for inner in block.descendants()}
        return self.mentions[block]

    def _conditional(self, scope: Scope, node: Syntax, depth: int) -> Steps[If] | If:
        self._add(node, 1)
        guard = self._typed(scope, node.parts[0], boolean=True)
        span, before = self._head(node), self.count
        branches: list[Block] = [(Skip(span),)] * 2
        for place, branch in enumerate(node.parts[1:]):
            if not isinstance(guard, Const) or guard.value != place:
                branches[place] = yield self.block(scope, branch, depth)
        self._add(node, self.count == before)  # The `skip` of a missing `else`, if nothing else is left.
        return If(guard, branches[0], branches[1], span)

    def _choice(self, scope: Scope, node: Syntax, depth: int) -> Steps[Choose]:
        self._add(node, 1)
        alternatives = []
        for block in node.parts:
            alternatives.append((yield self.block(scope, block, depth)))
        return Choose(tuple(alternatives), self.text.span_at(node.at, node.at + len(node.word)))

    def _head(self, node: Syntax) -> Span:
        return self.text.span_at(node.at, node.parts[0].end)

    def _loop(self, scope: Scope, node: Syntax, depth: int) -> Steps[While]:
        self._add(node, 1)
        guard = self._typed(scope, node.parts[0], boolean=True)
        body = yield self.block(scope, node.parts[-1], depth)
        invariant = None
        if len(node.parts) == 3:
            self.has_invariants = True
            if not scope.globals.growing:
                invariant = expectation(scope, node.parts[1])
        return While(guard, body, self._head(node), invariant)

    def _unroll(self, scope: Scope, node: Syntax, depth: int) -> Steps[list[Statement]]:
        variable, bounds, body = node.parts
        values = range_of(scope, bounds)
        if range_length(values) > self.text.limits.statements:
            self._add(node, range_length(values))
        if not values and not any(inner.word in scope.bindings for inner in bounds.descendants()):
            hint = "range(a, b) runs from a up to b - 1; count down with range(a, b, -1)"
            self.text.warn(
                bounds, f"the range {self.text.quote(bounds)} is empty, so this loop never runs", hint
            )
        statements: list[Statement] = []
        before = self.count
        for value in values:
            statements += yield self._repeat(scope.bind(variable, constant(value)), body, depth)
            if variable.word not in self._deciding(body):
                self._add(node, (self.count - before) * (len(values) - 1))
                return statements * len(values)
        return statements

    def _call(self, scope: Scope, node: Syntax, depth: int) -> Steps[list[Statement]]:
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
        statements: list[Statement] = yield self._repeat(inner, body, depth)
        self.text.calls = calls
        if computed:
            self._check_unchanged(node, computed, statements)
        if key:
            self.inlined[key] = statements, self.count - before
        return statements

    def _check_unchanged(self, node: Syntax, arguments: Sequence[Expr], body: list[Statement]) -> None:
        """Passing by name and by value agree only if the body leaves the argument's variables alone."""
        read = frozenset().union(*map(variables_of, arguments))
        for statement in statements_of(tuple(body)):
            if (target := effects(statement).target) in read:
                message = f"`{node.word}` changes `{target}`, which an argument is computed from"
                raise self.text.error(node, message, "assign the argument to a variable, and pass that")
