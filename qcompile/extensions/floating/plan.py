"""The statements that a quantity depends on, each with what is of no more use after it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import assert_never

from qcompile.budget import TooLarge, checkpoint
from qcompile.kernel.terms.qinf import price, weights_of
from qcompile.language import formulas as f
from qcompile.language import tree
from qcompile.language.effects import effects
from qcompile.language.expressions import Expr, variables_of
from qcompile.language.query import Post, Quantity

Name = int | str  # A qubit or a variable
Action = tree.Apply | tree.Noise | tree.Measure | tree.Reset | tree.Assign | tree.Coin | tree.Uniform


@dataclass(frozen=True, slots=True)
class Observe:
    """Add the mean of a formula, over the branches that come here, to the result."""

    formula: f.Formula


@dataclass(frozen=True, slots=True)
class Forget:
    names: frozenset[Name]


@dataclass(frozen=True, slots=True)
class Choose:
    guard: Expr
    then: list[Step]
    otherwise: list[Step]


Step = Action | Observe | Forget | Choose


class Plan:
    """A statement that touches nothing live is left out: it keeps the trace, so it changes nothing live."""

    def __init__(self, program: tree.Program, quantity: Quantity) -> None:
        self._weights: Mapping[str, Fraction] = weights_of(quantity)
        self.qubits: set[int] = set()  # All that the steps touch
        self.live: set[Name] = set()  # At the start
        last: list[Step] = []
        if isinstance(quantity, Post):
            last, self.live = [Observe(quantity.formula)], _read_by(quantity.formula, len(program.qubits))
        self.steps = self._block(program.body, self.live) + last

    def _block(self, block: tree.Block, live: set[Name]) -> list[Step]:
        """Takes `live` from the end of the block to its start."""
        steps: list[Step] = []
        cost = Fraction(0)
        for statement in reversed(block):
            checkpoint()
            cost += price(statement, self._weights) if self._weights else 0
            step, read, written = self._step(statement, live)
            if step is not None:
                if dead := (read | written) - live:
                    steps.append(Forget(frozenset(dead)))
                steps.append(step)
                live -= written
                live |= read
                self.qubits.update(name for name in read if isinstance(name, int))
        if cost:
            steps.append(Observe(f.Number(cost)))
        return steps[::-1]

    def _step(self, statement: tree.Statement, live: set[Name]) -> tuple[Step | None, set[Name], set[Name]]:
        """The step if it matters, what it reads, and what it overwrites."""
        read: set[Name] = set()
        written: set[Name] = set()
        match statement:
            case tree.Apply() | tree.Noise():
                read = {*effects(statement).qubits}
                return None if live.isdisjoint(read) else statement, read, written
            case tree.Measure(target, qubit):
                return statement if target in live or qubit in live else None, {qubit}, {target}
            case tree.Reset(qubit):
                return statement if qubit in live else None, read, {qubit}
            case tree.Assign(target) | tree.Coin(target) | tree.Uniform(target) if target in live:
                return statement, {*effects(statement).reads}, {target}
            case tree.Tick(amount) if weight := self._weights.get("ticks"):
                return (
                    Observe(f.Product((f.Number(weight), f.Classical(amount)))),
                    {*variables_of(amount)},
                    written,
                )
            case tree.If():
                return self._choice(statement, live)
            case tree.Sample():
                raise TooLarge("a draw reads variables")
            case tree.Choose():
                raise TooLarge("the program has a choice")
            case tree.While():
                raise TooLarge("the program has a loop")
            case tree.Skip() | tree.Mark() | tree.Assign() | tree.Coin() | tree.Uniform() | tree.Tick():
                pass
            case _:
                assert_never(statement)
        return None, read, written

    def _choice(self, choice: tree.If, live: set[Name]) -> tuple[Step | None, set[Name], set[Name]]:
        needs = set(live), set(live)
        then, otherwise = self._block(choice.then, needs[0]), self._block(choice.otherwise, needs[1])
        if not then and not otherwise:
            return None, set(), set()
        read = needs[0] | needs[1] | variables_of(choice.guard)
        for steps, needed in zip((then, otherwise), needs, strict=True):
            steps.insert(0, Forget(frozenset(read - needed)))
        return Choose(choice.guard, then, otherwise), read, live - read


def _read_by(formula: f.Formula, qubits: int) -> set[Name]:
    read: set[Name] = set()
    for node in f.subformulas(formula):
        match node:
            case f.Classical(expr) | f.Exponential(_, expr):
                read |= variables_of(expr)
            case f.PauliMean(factors):
                read.update(qubit for qubit, _ in factors)
            case f.Entry():
                read.update(range(qubits))
    return read
