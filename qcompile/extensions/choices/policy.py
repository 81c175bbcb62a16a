"""The pass that follows one policy, and so leaves a program with no choice."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count

from qcompile.budget import TooLarge
from qcompile.kernel.model.problem import Pass, Problem, TreePass
from qcompile.language import tree
from qcompile.language.effects import effects, rewritten
from qcompile.language.expressions import Const, Expr, Op, Operation, Type
from qcompile.language.query import Cost, Quantity
from qcompile.readers.options import parse_guard

_STEP = "step?"  # No program can spell this name.
_RESET_STEPS = 3

# The number of a choice in source order, a guard, and an alternative. Both count from 0.
Row = tuple[int, str, int]


@dataclass(frozen=True)
class Policy(Pass):
    """A chooser knows the store, so whatever the rows are, the new program is that of some chooser.

    It is no `TreePass`, since it must not stand for a certificate's whole question.
    """

    name = "policy"
    rows: tuple[Row, ...]

    def apply(self, problem: Problem) -> Problem:
        return replace(Following(self.rows).apply(problem), origin=(self, problem))


@dataclass(frozen=True)
class Following(TreePass):
    """A choice takes the lowest alternative with a guard that holds; else its last row's, or its first.

    The tests would take steps of their own, so those of the old program are counted by marks.
    `notes` gives the new value of the variable `memory` after a statement. It starts and ends at 0.
    """

    name = "following"
    rows: tuple[Row, ...]
    memory: str | None = None
    notes: Callable[[tree.Statement], Expr | None] = lambda _: None

    def stored(self) -> dict[str, str]:
        return {"name": self.name}

    def program(self, program: tree.Program) -> tree.Program:
        cleared: tree.Block = ()
        if self.memory:
            program = replace(program, variables={**program.variables, self.memory: Type.NAT})
            cleared = (tree.Assign(self.memory, Const(0), program.body[0].span),)
        sites = _inner_first(program.body, count())
        rows: dict[int, list[tuple[Expr, int]]] = {}
        for site, text, take in self.rows:
            rows.setdefault(site, []).append((parse_guard(text, program, "policy"), take))

        def followed(own: tree.Statement) -> tree.Block:
            if isinstance(own, tree.Mark):
                return (own,)
            mark = tree.Mark(_STEP, own.span, _RESET_STEPS if isinstance(own, tree.Reset) else 1)
            if isinstance(own, tree.Choose):
                return mark, *_tests(own, rows.get(next(sites), []))
            if isinstance(own, tree.While):  # An invariant was written for every chooser, and may be loose.
                return mark, replace(own, body=(*own.body, mark), invariant=None)
            note = self.notes(own)
            return mark, own, *([tree.Assign(self.memory, note, own.span)] if note and self.memory else ())

        return replace(program, body=(*cleared, *rewritten(program.body, followed), *cleared))

    def quantity(self, quantity: Quantity) -> Quantity:
        if not isinstance(quantity, Cost):
            return quantity
        return Cost({_STEP if name == "steps" else name: own for name, own in quantity.weights.items()})


def _inner_first(block: tree.Block, numbers: Iterator[int]) -> Iterator[int]:
    """The numbers of the choices, in the order in which `rewritten` meets them."""
    for statement in block:
        own = [next(numbers)] if isinstance(statement, tree.Choose) else []
        for inner in effects(statement).blocks:
            yield from _inner_first(inner, numbers)
        yield from own


def _tests(choice: tree.Choose, rows: list[tuple[Expr, int]]) -> tree.Block:
    if not all(0 <= take < len(choice.alternatives) for _, take in rows):
        raise TooLarge("a policy takes an alternative that its choice lacks")
    last = rows[-1][1] if rows else 0
    block = choice.alternatives[last]
    for take in sorted({take for _, take in rows} - {last}, reverse=True):
        first, *others = (guard for guard, own in rows if own == take)
        guard = Operation(Op.OR, (first, *others)) if others else first
        block = (tree.If(guard, choice.alternatives[take], block, choice.span),)
    return block
