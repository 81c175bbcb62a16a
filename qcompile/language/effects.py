"""What each statement reads and writes. Analyses ask here, and do not list the statements themselves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, assert_never, cast

from qcompile.language import formulas as f
from qcompile.language import tree
from qcompile.language.expressions import Expr, variables_of


class Effects(NamedTuple):
    """Of a statement itself, without those of its `blocks`."""

    expressions: tuple[Expr, ...] = ()  # That it evaluates
    target: str | None = None  # The variable that it sets
    qubits: tuple[int, ...] = ()
    blocks: tuple[tree.Block, ...] = ()

    @property
    def reads(self) -> frozenset[str]:
        return frozenset().union(*map(variables_of, self.expressions))


def effects(statement: tree.Statement) -> Effects:
    match statement:
        case tree.Apply():
            return Effects(qubits=statement.qubits)
        case tree.Noise(_, targets):
            return Effects(qubits=targets)
        case tree.Measure(target, qubit):
            return Effects(target=target, qubits=(qubit,))
        case tree.Reset(qubit):
            return Effects(qubits=(qubit,))
        case tree.Assign(target, value):
            return Effects((value,), target)
        case tree.Coin(target) | tree.Uniform(target):
            return Effects(target=target)
        case tree.Sample(target, tree.Between(low, high)):
            return Effects((low, high), target)
        case tree.Sample(target, probability):
            nodes = f.subformulas(cast(f.Formula, probability))
            read = [node.expr for node in nodes if isinstance(node, f.Classical)]
            return Effects(
                (*read, *(node.exponent for node in nodes if isinstance(node, f.Exponential))), target
            )
        case tree.Tick(amount):
            return Effects((amount,))
        case tree.If(guard, then, otherwise):
            return Effects((guard,), blocks=(then, otherwise))
        case tree.While(guard, body):
            return Effects((guard,), blocks=(body,))
        case tree.Choose(alternatives):
            return Effects(blocks=alternatives)
        case tree.Skip() | tree.Mark():
            return Effects()
        case _:
            assert_never(statement)


def rewritten(block: tree.Block, rewrite: Callable[[tree.Statement], tree.Block]) -> tree.Block:
    """Each statement is replaced by what `rewrite` makes of it, the inner ones first."""
    result: list[tree.Statement] = []
    for statement in block:
        blocks = [rewritten(inner, rewrite) for inner in effects(statement).blocks]
        if isinstance(statement, tree.If):
            result += rewrite(replace(statement, then=blocks[0], otherwise=blocks[1]))
        elif isinstance(statement, tree.While):
            result += rewrite(replace(statement, body=blocks[0]))
        elif isinstance(statement, tree.Choose):
            result += rewrite(replace(statement, alternatives=tuple(blocks)))
        else:
            assert not blocks
            result += rewrite(statement)
    return tuple(result)


def without(block: tree.Block, is_dropped: Callable[[tree.Statement], object]) -> tree.Block:
    """Only plain statements are dropped. A branch or a loop's body that would be empty gets a `skip`."""

    def kept(own: tree.Statement) -> tree.Block:
        skip = (tree.Skip(own.span),)
        if isinstance(own, tree.If):
            return (replace(own, then=own.then or skip, otherwise=own.otherwise or skip),)
        if isinstance(own, tree.While):
            return (replace(own, body=own.body or skip),)
        return () if is_dropped(own) else (own,)

    return rewritten(block, kept)
