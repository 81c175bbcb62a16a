"""Code with jumps, as lowering makes it, and its translation to the program tree, which has none."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from qcompile.language.diagnostics import Span
from qcompile.language.expressions import FALSE, TRUE, Expr, Var
from qcompile.language.tree import Apply, Assign, If, Skip, Statement, While
from qcompile.readers.angles.rotations import Turn
from qcompile.readers.builder.logic import conjunction, negation


@dataclass(frozen=True, slots=True)
class Jump:
    """Go to the end of the enclosing `Region` that has this flag."""

    flag: str
    span: Span


@dataclass(frozen=True, slots=True)
class Region:
    flag: str
    body: Sequence[Item]
    span: Span


@dataclass(frozen=True, slots=True)
class Branch:
    guard: Expr
    then: Sequence[Item]
    otherwise: Sequence[Item]
    span: Span


@dataclass(frozen=True, slots=True)
class Loop:
    guard: Expr
    body: Sequence[Item]
    span: Span


Item = Statement | Turn | Jump | Region | Branch | Loop


def turns_of(nodes: Sequence[Item]) -> Iterator[Turn]:
    pending = list(reversed(nodes))
    while pending:
        node = pending.pop()
        if isinstance(node, Turn):
            yield node
        elif isinstance(node, Branch):
            pending += reversed([*node.then, *node.otherwise])
        elif isinstance(node, Region | Loop):
            pending += reversed(node.body)


def _none_set(flags: set[str]) -> Expr:
    return conjunction(negation(Var(flag)) for flag in sorted(flags))


def structured(
    nodes: Sequence[Item], realise: Callable[[Turn], Apply], ending: frozenset[str] = frozenset()
) -> tuple[list[Statement], set[str]]:
    """The statements, and the flags they may leave set. The regions in `ending` end where `nodes` do.

    What follows a jump goes under a test of its flag. These tests stand side by side, so that a long
    unrolled loop with a `break` does not nest.
    """
    done: list[Statement] = []
    stretch: list[Statement] = []
    flags: set[str] = set()
    for position, node in enumerate(nodes, 1):
        last = position == len(nodes)
        statements, raised = _translate(node, realise, ending if last else frozenset())
        stretch += statements
        if raised or last:
            if flags and stretch:
                span = stretch[0].span
                stretch = [If(_none_set(flags), tuple(stretch), (Skip(span),), span)]
            done += stretch
            stretch = []
            flags |= raised
    return done, flags


def _translate(
    node: Item, realise: Callable[[Turn], Apply], ending: frozenset[str]
) -> tuple[list[Statement], set[str]]:
    match node:
        case Turn():
            return [realise(node)], set()
        case Jump(flag, span):
            return ([], set()) if flag in ending else ([Assign(flag, TRUE, span)], {flag})
        case Region(flag, nodes, span):
            body, flags = structured(nodes, realise, ending | {flag})
            return ([Assign(flag, FALSE, span), *body] if flag in flags else body), flags - {flag}
        case Branch(guard, first, second, span):
            then, flags = structured(first, realise, ending)
            otherwise, more = structured(second, realise, ending)
            skip = (Skip(span),)
            return [If(guard, tuple(then) or skip, tuple(otherwise) or skip, span)], flags | more
        case Loop(guard, nodes, span):
            body, flags = structured(nodes, realise)
            return [While(conjunction([_none_set(flags), guard]), tuple(body) or (Skip(span),), span)], flags
    return [node], set()
