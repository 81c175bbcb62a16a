"""Refuses a huge program early: the elaborator runs over it, but only counts what it meets again."""

from __future__ import annotations

from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import TRUE, Expr
from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.language.trampoline import Steps, run
from qcompile.language.tree import If, Statement
from qcompile.readers.expressions.nodes import Syntax
from qcompile.readers.expressions.scope import Binding, Qubits, Scope, Value
from qcompile.readers.qw.binding import is_plain
from qcompile.readers.qw.declarations import Declarations
from qcompile.readers.qw.elaborate import Elaborator

# Calls this deep, each steered by numbers of its own, are a tree that only walking it could count.
_DEEP_CALLS = 8
_STATEMENTS_A_DEEP_CALL = 200


def rehearse(declared: Declarations) -> None:
    """It declares names as it goes, so it needs declarations of its own."""
    for rehearsal in (_Skimming(declared), _Rehearsal(declared)):
        try:
            run(rehearsal.block(declared.scope, declared.body, 0))
        except InputError:  # Any other error is reported when it is met.
            if (
                rehearsal.count > rehearsal.text.limits.statements
                or rehearsal.deep_calls > rehearsal.most_calls
            ):
                raise
            return


def _shape(binding: Binding, *, decides: bool) -> object:
    if isinstance(binding, Qubits):
        return len(binding.indices), binding.register
    return binding if isinstance(binding, str) or (decides and is_plain(binding)) else None


class _Rehearsal(Elaborator):
    def __init__(self, declared: Declarations) -> None:
        super().__init__(declared, sites=False)
        self.sizes: dict[object, int] = {}
        self.deep_calls = 0
        self.most_calls = (
            max(self.text.limits.statements, DEFAULT_LIMITS.statements) // _STATEMENTS_A_DEEP_CALL
        )
        self.bodies = {body for _, body in declared.procedures.values()}

    def _kept(self, node: Syntax, value: Value) -> Expr:
        """What a long expression adds to the count may differ from round to round."""
        return value.expr

    def _sequence(self, scope: Scope, block: Syntax, depth: int) -> Steps[list[Statement]]:
        deciding = self._deciding(block)
        key = block, *(_shape(bound, decides=name in deciding) for name, bound in scope.bindings.items())
        if key in self.sizes:
            self._add(block, self.sizes[key])
            return []
        self.deep_calls += block in self.bodies and len(self.text.calls) > _DEEP_CALLS
        if self.deep_calls > self.most_calls:
            message = (
                f"this passes the limit of {self.most_calls:,} different calls inside {_DEEP_CALLS} others"
            )
            raise self.text.error(block, message, "make fewer, or raise the limit with --max-statements")
        before = self.count
        yield super()._sequence(scope, block, depth)
        self.sizes[key] = self.count - before
        return []

    def _deciding(self, block: Syntax) -> set[str]:
        """The names on whose values its size may depend."""
        return self.mentions[block] if block in self.mentions else run(self._steering(block))

    def _steering(self, node: Syntax) -> Steps[set[str]]:
        if node in self.mentions:
            return self.mentions[node]
        names = self.mentions[node] = set()
        tests: list[Syntax] = []
        for part in reversed(node.parts):
            names |= yield self._steering(part)
            if part.word == "const" and part.kind == "define" and part.parts[0].word in names:
                names.update(inner.word for inner in part.parts[1].descendants())
        if node.kind == "call" and node.word in self.declared.procedures:
            parameters, body = self.declared.procedures[node.word]
            steering = yield self._steering(body)
            tests = [
                argument for name, argument in zip(parameters, node.parts, strict=False) if name in steering
            ]
        elif node.kind == "slice" or (node.kind == "call" and node.word in ("range", "uniform")):
            tests = list(node.parts)
        elif node.kind == "conditional":
            tests = node.parts[:1]
        for test in tests:
            names.add(test.word)
            tests += test.parts if test.kind != "index" else ()  # An element is a variable or a qubit.
        return names


class _Skimming(_Rehearsal):
    """Leaves out what stands under an `if`, so that a test does not make rounds differ."""

    def _conditional(self, scope: Scope, node: Syntax, depth: int) -> Steps[If] | If:
        self._add(node, 2)
        return If(TRUE, (), (), self._head(node))

    def _steering(self, node: Syntax) -> Steps[set[str]]:
        return set() if node.kind == "conditional" else (yield super()._steering(node))
