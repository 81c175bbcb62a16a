"""The graph of faults for some values at the end of a program."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from qcompile.budget import TooLarge
from qcompile.extensions.wires import functions as fn
from qcompile.extensions.wires.faults.graph import Graph, NoGraph, Site, graph_of_sum
from qcompile.extensions.wires.functions import Function
from qcompile.extensions.wires.rewriting import rewritten
from qcompile.extensions.wires.steps import Correct, Erase, Record, Toss
from qcompile.extensions.wires.sums import Sum
from qcompile.extensions.wires.transfers import Transfers
from qcompile.kernel.algebra.clifford import conjugated
from qcompile.kernel.algebra.numbers import ONE
from qcompile.kernel.algebra.pauli import Paulis
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.terms.term import Action, Charge
from qcompile.language import tree
from qcompile.language.expressions import Expr, variables_of


class Circuit:
    """A program that runs straight through, and some expressions as functions of its wires at the end.

    It and its methods raise `NoGraph` for any other program.
    """

    def __init__(self, problem: Problem, expressions: Sequence[Expr]) -> None:
        self._context = problem.context
        if self._context.has_loops:
            raise NoGraph("the program has a loop")
        out = rewritten(problem, frozenset().union(*map(variables_of, expressions)), lambda _: None, 0)
        values = [out.value_of(expr) for expr in expressions]
        steps = [step for step in out.steps if not isinstance(step, Charge | tree.Assign)]
        straight = tree.Apply | tree.Noise | Record | Erase | Toss | Correct
        if None in values or not all(isinstance(step, straight) for step in steps):
            raise NoGraph("the program reads an input, or branches other than by a Pauli gate under a parity")
        self.functions = cast("list[Function]", values)
        self.sites: dict[Site, Site] = {}  # From each use's own to the program's, in the order of time
        self._lines: set[int] = set()  # Of gates that are not Clifford
        self._actions = [*map(self._by_itself, cast("list[Action]", steps))]

    def _by_itself(self, step: Action) -> Action:
        """One statement may stand at several places of a program."""
        if isinstance(step, tree.Noise):
            self.sites[noise := replace(step)] = step
            return noise
        if isinstance(step, Toss):
            self.sites[coin := replace(step.coin)] = step.coin
            return Toss(step.wire, step.bias, coin)
        return step

    def sum_of(self, literals: Sequence[int]) -> Sum:
        """With a variable for each literal, in order. They commute."""
        whole = Sum({0: ONE}, (), Transfers(self._context, self._image))
        for literal in literals:
            whole.project(literal)
        try:
            for action in reversed(self._actions):
                whole.pull(action)
        except TooLarge as error:
            raise NoGraph(str(error)) from None
        if whole.rounded:
            raise NoGraph("an angle is rounded")
        return whole

    def graph(self, literals: Sequence[int]) -> Graph:
        """The k-th parity is whether the k-th literal holds at the end."""
        whole = self.sum_of(literals)
        if self._lines and not all(factor.site for factor in whole.factors[1:]):
            raise NoGraph(f"the gate on line {min(self._lines)} is not Clifford")
        return graph_of_sum(whole, self._context, 1)

    def _image(self, action: tree.Apply | tree.Noise, string: int) -> Paulis:
        if isinstance(action, tree.Noise):
            raise NoGraph(f"{action.channel.name} on line {action.span.line} is not a mixture of Paulis")
        image = conjugated(string, self._context.matrix(action), tuple(on for _, on in action.controls))
        if len(image) > 1:
            self._lines.add(action.span.line)
        return image


def graph_of(problem: Problem, parities: Sequence[Expr]) -> Graph:
    """Bit k of each mask stands for the k-th Boolean expression, such as `Var("D3")`."""
    circuit = Circuit(problem, parities)
    literals = [fn.literal_of(function) for function in circuit.functions]
    if None in literals:
        raise NoGraph("a value is no parity of measured bits")
    return circuit.graph(cast("list[int]", literals))
