"""All that lowering knows besides the values of variables: names, definitions, and where it is."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

from openqasm3 import ast

from qcompile.language.diagnostics import InputError, Span
from qcompile.language.limits import Limits
from qcompile.language.tree import Source
from qcompile.readers.angles.reals import Real
from qcompile.readers.builder.cases import by_cases
from qcompile.readers.builder.code import Builder
from qcompile.readers.builder.gates.modifiers import Use
from qcompile.readers.builder.values import Cell, Entity, Range, Scalar, Unknown, located
from qcompile.readers.expressions.text import limit_error
from qcompile.readers.qasm.parsing.document import Document
from qcompile.readers.qasm.parsing.syntax_facts import SyntaxFacts, facts_of

Scope = dict[str, Entity]
NodeT = TypeVar("NodeT", bound=ast.QASMNode)


class Time(NamedTuple):
    nanoseconds: Fraction
    samples: Fraction  # Of the device's dt


class Inconclusive(Exception):
    """A rehearsal cannot count any further."""


@dataclass(frozen=True, slots=True)
class Definition(Generic[NodeT]):
    node: NodeT
    document: Document
    earlier_gates: int  # How many gates were defined before it


@dataclass(frozen=True, slots=True)
class Frame:
    """Where lowering stands. `scopes` begins with the global one."""

    document: Document
    scopes: tuple[Scope, ...]
    callers: tuple[str, ...] = ()
    visible_gates: int | None = None  # In a gate's body, only the gates defined before it
    uses: list[Use] | None = None  # In a gate's body, what it has applied so far
    break_flag: str = ""
    continue_flag: str = ""
    return_flag: str = ""
    result: Entity | None = None
    include_key: str = ""


@dataclass(slots=True)
class Context:
    source: Source
    limits: Limits
    builder: Builder
    frame: Frame
    documents: dict[str, Document]  # The included ones
    # Statements, calls and expressions nest in each other; these two break the cycle of imports.
    lower: Callable[[Context, Sequence[ast.Statement | ast.Pragma]], None]
    call: Callable[[Context, ast.FunctionCall], Entity | None]
    gates: dict[str, Definition[ast.QuantumGateDefinition]] = field(default_factory=dict)
    subroutines: dict[str, Definition[ast.SubroutineDefinition | ast.ExternDeclaration]] = field(
        default_factory=dict
    )
    hardware: Scope = field(default_factory=dict)
    kept_nodes: list[ast.QASMNode] = field(default_factory=list)  # Alive, since nodes are known by `id`
    made_calls: dict[int, ast.FunctionCall] = field(default_factory=dict)
    kept_bits: dict[int, int] = field(default_factory=dict)  # Of the nodes whose high bits are dropped
    sized_types: dict[int, Scalar] = field(default_factory=dict)  # Of nodes, had their operands' width held
    constant_ranges: dict[int, Range] = field(default_factory=dict)  # Of all steps in a node made of literals
    early_reads: dict[Span, tuple[Cell, ...]] = field(default_factory=dict)  # Of bits not yet written
    bound_reals: dict[str, Real] = field(default_factory=dict)  # The real inputs that --set binds
    times: dict[Unknown, Time | None] = field(default_factory=dict)  # The values of durations, if needed
    used_settings: set[str] = field(default_factory=set)
    included: set[str] = field(default_factory=set)
    expansions: dict[tuple[tuple[str, ...], tuple[Real, ...]], list[Use]] = field(default_factory=dict)
    # Only in a rehearsal: the size of each definition that has but one, and whether it writes a variable.
    sizes: dict[int, tuple[int, bool]] | None = None
    lowered: int = 0  # Statements
    alarm: tuple[int, Callable[[], None]] | None = None  # A call to make after so much work
    _facts: dict[int, SyntaxFacts] = field(default_factory=dict)
    _spans: dict[tuple[int, tuple[str, ...]], Span] = field(default_factory=dict)

    @property
    def globals(self) -> Scope:
        return self.frame.scopes[0]

    @property
    def end_flag(self) -> str:
        return self.builder.flag(None, "ended")

    def span(self, node: ast.QASMNode) -> Span:
        key = id(node), self.frame.callers
        if key not in self._spans:
            self._spans[key] = self.frame.document.span(node, within=self.frame.callers)
        return self._spans[key]

    def facts(self, node: ast.QASMNode) -> SyntaxFacts:
        return facts_of(node, self._facts)

    def warn(self, node: ast.QASMNode, message: str, hint: str) -> None:
        self.builder.warn(self.span(node), message, hint)

    def by_cases(self, node: ast.QASMNode, action: Callable[[], object]) -> None:
        if self.frame.uses is None:
            by_cases(self.builder, self.span(node), action)
        else:  # A gate's body has no branches: the statement that calls it splits.
            action()

    def count_statement(self) -> None:
        self.lowered += 1
        if self.alarm and max(self.lowered, self.builder.work if self.sizes is None else 0) > self.alarm[0]:
            (_, ring), self.alarm = self.alarm, None
            ring()

    def inline(self, node: ast.QuantumGateDefinition | ast.SubroutineDefinition) -> None:
        """Lower the body. A rehearsal does so once, if it has the same size in every call."""
        if self.sizes is None:
            self.lower(self, node.body)
        elif id(node) in self.sizes:
            self.skip(node, *self.sizes[id(node)])
        else:
            builder, facts = self.builder, self.facts(node)
            size, run_time_reads = builder.size, builder.run_time_reads
            with builder.watch() as (reads, writes):
                self.lower(self, node.body)
            constants = self.globals.keys() - self.frame.scopes[-1].keys()
            is_steered = not facts.steering <= constants or (reads and facts.steering)
            leaves = any(self.facts(s).jumps and not isinstance(s, ast.ReturnStatement) for s in node.body)
            if not (
                is_steered or leaves or builder.run_time_reads > run_time_reads or self.calls_vary(facts)
            ):
                self.sizes[id(node)] = builder.size - size, bool(writes)

    def skip(self, node: ast.QASMNode, size: int, writes: bool) -> None:
        """Count code and leave it out. If it writes, the rehearsal ends where a variable next decides."""
        self.builder.charge(size)
        if writes:
            self.lowered += len(self.builder.cells) // 100  # This takes time too.
            unknown = Unknown("code that was left out", self.span(node), "")
            for cell in self.builder.cells.values():
                self.builder.learn(cell, unknown)

    def calls_vary(self, facts: SyntaxFacts) -> bool:
        """Whether the size of a gate or subroutine that is named may depend on its arguments."""
        called = (
            table[name].node
            for table in (self.gates, self.subroutines)
            for name in table.keys() & facts.mentioned
        )
        return any(id(node) not in (self.sizes or ()) for node in called if facts is not self.facts(node))

    def located(self, error: InputError, node: ast.QASMNode) -> InputError:
        return located(error, self.span(node))

    def find(self, name: str) -> Entity | None:
        for scope in reversed(self.frame.scopes):
            if name in scope:
                return scope[name]
        return None

    def bind(self, name: ast.Identifier, entity: Entity) -> None:
        if name.name in self.frame.scopes[-1]:
            raise InputError(f"`{name.name}` is already declared", self.span(name), "choose another name")
        self.frame.scopes[-1][name.name] = entity

    @contextmanager
    def inside(self, frame: Frame) -> Iterator[None]:
        outer, self.frame = self.frame, frame
        try:
            yield
        finally:
            self.frame = outer

    def nested(self) -> Frame:
        return replace(self.frame, scopes=(*self.frame.scopes, {}))

    def callee_frame(self, name: str, document: Document) -> Frame:
        if len(self.frame.callers) >= self.limits.nesting:
            raise limit_error(self.limits, "nesting", None, "this call")
        callers = (*self.frame.callers, name)
        return replace(self.frame, document=document, scopes=(self.globals, {}), callers=callers)
