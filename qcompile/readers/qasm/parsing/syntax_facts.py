"""What the syntax alone tells about a piece of code."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from openqasm3 import ast

_STEERING: dict[type, tuple[str, ...]] = {
    ast.BranchingStatement: ("condition",),
    ast.WhileLoop: ("while_condition",),
    ast.SwitchStatement: ("target",),
    ast.RangeDefinition: ("start", "step", "end"),
    ast.QuantumArgument: ("size",),
    ast.QuantumGateModifier: ("argument",),
}


@dataclass(frozen=True, slots=True)
class SyntaxFacts:
    mentioned: frozenset[str] = frozenset()
    changed: frozenset[str] = frozenset()  # Assigned to, or given an alias that might be
    called: frozenset[str] = frozenset()
    jumps: bool = False
    assigned: frozenset[str] = frozenset()  # Changed other than by a measurement
    steering: frozenset[str] = frozenset()  # Those on which the size of the unrolled code may depend


def _children(item: object) -> Iterator[ast.QASMNode]:
    if isinstance(item, list | tuple):
        for part in item:
            yield from _children(part)
    elif isinstance(item, ast.QASMNode):
        yield item


def _root_name(node: ast.QASMNode | None) -> frozenset[str]:
    if isinstance(node, ast.IndexedIdentifier):
        node = node.name
    return frozenset([node.name] if isinstance(node, ast.Identifier) else [])


def facts_of(node: ast.QASMNode, known: dict[int, SyntaxFacts]) -> SyntaxFacts:
    if id(node) not in known:
        parts = [facts_of(child, known) for child in _children(list(vars(node).values()))]
        mentioned = _root_name(node).union(*(part.mentioned for part in parts))
        changed: frozenset[str] = frozenset()
        if isinstance(node, ast.ClassicalAssignment):
            changed = _root_name(node.lvalue)
        elif isinstance(node, ast.QuantumMeasurementStatement):
            changed = _root_name(node.target)
        elif isinstance(node, ast.AliasStatement):
            changed = mentioned
        assigned = frozenset() if isinstance(node, ast.QuantumMeasurementStatement) else changed
        if isinstance(node, ast.ClassicalDeclaration | ast.ConstantDeclaration):
            assigned = _root_name(node.identifier)
        tests = _children([getattr(node, name, None) for name in _STEERING.get(type(node), ())])
        steering = frozenset[str]().union(*(known[id(test)].mentioned for test in tests))
        called = _root_name(node.name if isinstance(node, ast.FunctionCall) else None)
        jumps = isinstance(node, ast.BreakStatement | ast.ContinueStatement | ast.ReturnStatement)
        known[id(node)] = SyntaxFacts(
            mentioned,
            changed.union(*(part.changed for part in parts)),
            called.union(*(part.called for part in parts)),
            jumps or isinstance(node, ast.EndStatement) or any(part.jumps for part in parts),
            assigned.union(*(part.assigned for part in parts)),
            steering.union(*(part.steering for part in parts)),
        )
    return known[id(node)]
