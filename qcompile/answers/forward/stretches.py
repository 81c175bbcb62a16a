"""Rewrites a program so that its cost is counted in one place for each stretch.

A stretch is a set of statements that run equally often: those of a block, up to a loop that may not end.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import assert_never

from qcompile.budget import TooLarge, checkpoint
from qcompile.kernel.terms.qinf import price
from qcompile.language import tree
from qcompile.language.diagnostics import Span
from qcompile.language.effects import rewritten
from qcompile.language.expressions import Const, Expr
from qcompile.language.query import Cost

Weigh = Callable[[tree.Statement], Fraction]


@dataclass(slots=True, eq=False)
class Stretch:
    """Each time it runs, each statement in `shares` costs its weight times `amount`."""

    span: Span
    amount: Expr = field(default_factory=lambda: Const(1))
    shares: list[tuple[Span, Fraction]] = field(default_factory=list)

    @property
    def weight(self) -> Fraction:
        return sum((weight for _, weight in self.shares), Fraction(0))


class Stretches:
    """A program without its own ticks and invariants, and with a place for each stretch that has a cost."""

    def __init__(self, program: tree.Program, weigh: Weigh, tick_weight: Fraction = Fraction(0)) -> None:
        self._program = program
        self._weigh = weigh
        self._tick_weight = tick_weight
        self._places: dict[tree.Statement, Stretch] = {}
        self._body, _ = self._block(program.body, Span(program.source.name, 1, 1))
        self.all = [stretch for stretch in self._places.values() if stretch.shares]

    @classmethod
    def of(cls, program: tree.Program, cost: Cost) -> Stretches:
        return cls(
            program, lambda statement: price(statement, cost.weights), cost.weights.get("ticks", Fraction(0))
        )

    def _open(self, statements: list[tree.Statement], span: Span) -> Stretch:
        statements.append(place := tree.Skip(span))
        return self._places.setdefault(place, Stretch(span))

    def _block(
        self, block: tree.Block, span: Span, loop: tree.While | None = None
    ) -> tuple[tree.Block, bool]:
        """The block with its places, and whether it holds a loop. A body ends by testing its `loop` again."""
        statements: list[tree.Statement] = []
        stretch, has_loop = self._open(statements, span), False
        for statement in block:
            checkpoint()
            self._share(stretch, statement)
            may_not_end = False
            match statement:
                case tree.Tick(Const(amount)) if self._tick_weight and amount:
                    stretch.shares.append((statement.span, self._tick_weight * amount))
                case tree.Tick(amount) if self._tick_weight:
                    own = self._open(statements, statement.span)
                    own.amount, own.shares = amount, [(statement.span, self._tick_weight)]
                case tree.Tick():
                    pass
                case tree.If(guard, then, otherwise, own_span):
                    then, first = self._block(then, own_span)
                    otherwise, second = self._block(otherwise, own_span)
                    statements.append(tree.If(guard, then, otherwise, own_span))
                    may_not_end = first or second
                case tree.While(guard, body, own_span):
                    statements.append(tree.While(guard, self._block(body, own_span, statement)[0], own_span))
                    may_not_end = True
                case tree.Choose():
                    raise TooLarge("a run needs a policy for its choices")
                case tree.Skip() | tree.Mark() | tree.Assign() | tree.Coin() | tree.Uniform() | tree.Sample():
                    statements.append(statement)
                case tree.Apply() | tree.Noise() | tree.Measure() | tree.Reset():
                    statements.append(statement)
                case _:
                    assert_never(statement)
            if may_not_end:
                stretch, has_loop = self._open(statements, statement.span), True
        if loop:
            self._share(stretch, loop)
        return tuple(statements), has_loop

    def _share(self, stretch: Stretch, statement: tree.Statement) -> None:
        if weight := self._weigh(statement):
            stretch.shares.append((statement.span, weight))

    def marked(self, mark: Callable[[Stretch], tree.Block]) -> tree.Program:
        """The program, with `mark(stretch)` at the start of each stretch."""

        def filled(block: tree.Block) -> tree.Block:
            statements: list[tree.Statement] = []
            for statement in block:
                if stretch := self._places.get(statement):
                    statements += mark(stretch) if stretch.shares else ()
                elif isinstance(statement, tree.If):
                    then, otherwise = filled(statement.then), filled(statement.otherwise)
                    statements.append(replace(statement, then=then, otherwise=otherwise))
                elif isinstance(statement, tree.While):
                    statements.append(replace(statement, body=filled(statement.body)))
                else:
                    statements.append(statement)
            return tuple(statements) or block[:1]

        return replace(self._program, body=filled(self._body))


def without_invariants(program: tree.Program) -> tree.Program:
    """A written invariant is for the user's own quantity, and would only stand in the way of another."""

    def stripped(own: tree.Statement) -> tree.Block:
        return (replace(own, invariant=None) if isinstance(own, tree.While) else own,)

    return replace(program, body=rewritten(program.body, stripped))
