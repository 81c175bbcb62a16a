"""From what a builder has collected to a program."""

from __future__ import annotations

import sys
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from qcompile.language.effects import effects, without
from qcompile.language.expressions import Type
from qcompile.language.limits import Limits
from qcompile.language.tree import (
    Assign,
    Block,
    If,
    Measure,
    Program,
    Range,
    While,
    statements_of,
)
from qcompile.readers.angles.rotations import Rotations
from qcompile.readers.builder.code import Builder
from qcompile.readers.builder.gates.merging import merged
from qcompile.readers.builder.jumps import structured, turns_of
from qcompile.readers.builder.logic import conjunction
from qcompile.readers.expressions.text import limit_error

FRAMES_PER_LEVEL = 40
MOST_FRAMES = 12_000  # More could overflow the C stack.
_READING = threading.RLock()


@contextmanager
def room_to_recurse(limits: Limits) -> Iterator[None]:
    """One reader at a time: the recursion limit is shared, and so are ANTLR's prediction tables."""
    with _READING:
        usual = sys.getrecursionlimit()
        sys.setrecursionlimit(usual + min(FRAMES_PER_LEVEL * limits.nesting, MOST_FRAMES))
        try:
            yield
        finally:
            sys.setrecursionlimit(usual)


def finished(builder: Builder, declared: Sequence[str] = (), *, prunes: bool = False) -> Program:
    """Jumps become flags, and rotations get gates. `declared` variables are kept, even if never set.

    If it `prunes`, an assignment to any other variable is kept only if something depends on that variable.
    """
    source, limits = builder.source, builder.limits
    code = merged(builder.block) if source.simplifies else builder.block
    rotations = Rotations(turns_of(code), source.precision, limits.field_degree)
    body = tuple(structured(code, rotations.realise)[0])
    _check_nesting(body, limits)
    body = _pruned(body, declared) if prunes else body
    return Program(
        source,
        body,
        tuple(builder.qubits),
        _variables(builder, body, declared),
        requires=conjunction(builder.requires),
        inputs=frozenset(builder.inputs),
        warnings=tuple(builder.warnings.values()),
        parameters=dict.fromkeys(sorted(builder.parameters), Range(None, None, is_angle=True)),
    )


def _pruned(body: Block, declared: Iterable[str]) -> Block:
    sources: defaultdict[str | None, set[str]] = defaultdict(set, {None: {*declared}})
    for statement in statements_of(body):
        sources[statement.target if isinstance(statement, Assign) else None] |= effects(statement).reads
    needed, pending = set[str](), list(sources[None])
    for name in pending:
        if name not in needed:
            needed.add(name)
            pending += sources[name]
    return without(body, lambda own: isinstance(own, Assign) and own.target not in needed)


def _check_nesting(body: Block, limits: Limits) -> None:
    level = list(body)
    for _ in range(limits.nesting):
        inner = [
            s.then + s.otherwise if isinstance(s, If) else s.body for s in level if isinstance(s, If | While)
        ]
        level = [statement for block in inner for statement in block]
    for statement in level:
        if isinstance(statement, If | While):
            raise limit_error(limits, "nesting", statement.span)


def _variables(builder: Builder, body: Block, declared: Iterable[str]) -> dict[str, Type]:
    """Those declared and whatever else the body sets: natural numbers, unless a value may be negative."""
    signed = dict.fromkeys(declared, False)
    signed.update((name, builder.cells[name].type.range[0] < 0) for name in builder.inputs)
    for statement in statements_of(body):
        if isinstance(statement, Assign | Measure):
            signed[statement.target] = signed.get(statement.target, False) or statement in builder.negative
    return {
        name: Type.BOOL if builder.cells[name].type.is_boolean else Type.INT if negative else Type.NAT
        for name, negative in signed.items()
    }
