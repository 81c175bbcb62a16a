"""The reduced system: one linear, monotone map from the cuts' expectations to the cuts and the entry."""

from __future__ import annotations

import copy
import heapq
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property

from flint import fmpq

from qcompile.budget import TooLarge, checkpoint
from qcompile.extension_table import extension
from qcompile.kernel.algebra.numbers import ONE, ZERO
from qcompile.kernel.model.expectation import KNOWN, Expectation, add_term, constant, fix, substitute
from qcompile.kernel.model.flow import Flow
from qcompile.kernel.model.graph import Caps, Edge, Graph, Node, Splitting
from qcompile.kernel.model.pauli_space import PauliSpace
from qcompile.kernel.model.problem import Pass, Problem
from qcompile.kernel.model.space import Arrow, Basis, Space
from qcompile.kernel.terms.term import Projection
from qcompile.language.records import record

Assignment = Mapping[Node, Expectation]  # A node that it lacks has 0.


@record
class Reduction:
    """The choices that determine a model; a certificate records them."""

    basis: Basis
    splitting: Splitting
    unrolled: bool = False  # No state recurs, so no cut is needed.
    generic: bool = False  # Frames hold the states that rounded gates reach at any angle.
    passes: tuple[Pass, ...] = ()  # From the problem that was asked to the one that is modelled


class Model:
    def __init__(self, flow: Flow, reduction: Reduction, caps: Caps, graph: Graph | None = None) -> None:
        """`graph` is the one for this splitting, where some of it has been explored before."""
        lowered, variables = flow.problem.lowered, flow.problem.context.program.variables
        if lowered and (reduction.splitting.symbolic - variables.keys()) & (lowered.must_be_listed or set()):
            raise TooLarge("only the program's variables can be symbolic")
        self.flow = flow
        self.problem = flow.problem
        self.reduction = replace(reduction, passes=flow.problem.passes)
        self.caps = caps
        self.domain = flow.problem.context.domain
        self.graph = graph = graph or Graph(flow, reduction.splitting, caps)
        self.space = _space(self.problem, graph, caps, reduction)
        self.entry = self.space.entry
        self._incoming: dict[Node, list[Arrow]] = {}
        for arrow in self.space.arrows:
            self._incoming.setdefault(arrow.target, []).append(arrow)
        self.exits = [node for node in self._incoming if node.label is flow.exit]
        self._charging = [arrow for arrow in self.space.arrows if arrow.edge.cost]
        self._arrange([node for node in self._incoming if node.is_cut and not reduction.unrolled])

    @property
    def covers_true_gates(self) -> bool:
        """Whether it has every branch and state of the program as written, whose angles are not rounded."""
        basis = self.reduction.basis
        return basis is Basis.PAULI or (self.reduction.generic and basis in (Basis.SPAN, Basis.ENTRIES))

    @property
    def counts_rounds(self) -> bool:
        return self.problem.lowered is not None and self.problem.lowered.counts_rounds

    def unrolled(self) -> Model:
        model = copy.copy(self)
        model.reduction = replace(self.reduction, unrolled=True)
        model._arrange([])
        return model

    def _arrange(self, cuts: list[Node]) -> None:
        self.cuts = cuts
        self._stops = {*cuts, self.entry}
        self.order = self._targets_first()  # Of all nodes
        self._rank = {node: rank for rank, node in enumerate(self.order)}
        self._after_cuts = set(cuts)
        for node in reversed(self.order):
            if any(arrow.source in self._after_cuts for arrow in self._incoming.get(node, ())):
                self._after_cuts.add(node)

    def _targets_first(self) -> list[Node]:
        """Every node after all those it leads to, not counting arrows into cuts."""
        waiting = dict.fromkeys([self.entry, *self._incoming], 0)
        for arrow in self.space.arrows:
            waiting[arrow.source] += arrow.target not in self._stops
        ready, order = [node for node, count in waiting.items() if count == 0], []
        while ready:
            order.append(ready.pop())
            for arrow in () if order[-1] in self._stops else self._incoming.get(order[-1], ()):
                waiting[arrow.source] -= 1
                if waiting[arrow.source] == 0:
                    ready.append(arrow.source)
        if len(order) < len(waiting):
            raise TooLarge("a state of a loop recurs, so it cannot be unrolled")
        return order

    def active_cuts(self) -> list[Node]:
        """The cuts from which a cost or the post can be reached. At the others the value is 0."""
        found = [node for node in self.exits if self.posts[node] or self.counts_rounds]
        found += [arrow.source for arrow in self._charging]
        seen = set(found)
        for node in found:
            for arrow in self._incoming.get(node, ()):
                if arrow.source not in seen:
                    seen.add(arrow.source)
                    found.append(arrow.source)
        return [cut for cut in self.cuts if cut in seen]

    def heaviest_paths(self, weight: Callable[[Edge], fmpq]) -> dict[Node, fmpq]:
        """For each node, the largest sum of weights on a path up to the next cut or the end."""
        heaviest: dict[Node, fmpq] = {}
        for node in self.order:
            checkpoint()
            later = ZERO if node in self._stops else heaviest.get(node, ZERO)
            for arrow in self._incoming.get(node, ()):
                heaviest[arrow.source] = max(heaviest.get(arrow.source, ZERO), weight(arrow.edge) + later)
        return heaviest

    def one(self, node: Node) -> Expectation:
        return constant(self.space.operator(node, {0: ONE}))

    def is_after_cut(self, node: Node) -> bool:
        return node in self._after_cuts

    def symbolic_at(self, node: Node) -> list[str]:
        return sorted(self.flow.live[node.label] - dict(node.valuation).keys())

    def at(self, node: Node, expectation: Expectation) -> Expectation:
        """An expectation over Pauli strings and all variables, as it is written at a node."""
        fixed = fix(expectation, dict(node.valuation), self.domain)
        return {
            tag: operator for tag, paulis in fixed.items() if (operator := self.space.operator(node, paulis))
        }

    @cached_property
    def posts(self) -> Assignment:
        return {node: self.at(node, self.problem.post) for node in self.exits}

    def step(self, assignment: Assignment, *, entry: bool = True) -> dict[Node, Expectation]:
        """The pre-expectation up to the next cut or the end, with the cost on the way."""
        return self.pull({**assignment, **self.posts}, charged=True, entry=entry)

    def pull(
        self, sources: Assignment, *, charged: bool = False, quantum: bool = True, entry: bool = True
    ) -> dict[Node, Expectation]:
        """Move expectations at cuts and exits back to the cuts before them, and to the entry if asked.

        Without `quantum`, operators pass unchanged, which follows the classical part of every path.
        """
        values: dict[Node, Expectation] = {}
        queue: list[int] = []

        def receive(node: Node, expectation: Expectation) -> None:
            if expectation and node not in values:
                values[node] = {}
                if node not in self._stops:
                    heapq.heappush(queue, self._rank[node])
            for tag, operator in expectation.items():
                add_term(values[node], tag, operator)

        def send(node: Node, expectation: Expectation) -> None:
            for arrow in self._incoming[node]:
                if entry or arrow.source in self._after_cuts:
                    moved = substitute(expectation, arrow.edge.substitution, self.domain, arrow.edge.guard)
                    receive(arrow.source, _through(arrow, moved) if quantum else moved)

        for node, expectation in sources.items():
            send(node, expectation)
        for arrow in self._charging if charged else ():
            if entry or arrow.source in self._after_cuts:
                receive(arrow.source, self._cost(arrow))
        while queue:
            node = self.order[heapq.heappop(queue)]
            send(node, values.pop(node))
        return values

    def _cost(self, arrow: Arrow) -> Expectation:
        edge = arrow.edge
        if any(isinstance(action, Projection) for action in edge.actions):
            chance = arrow.pull(self.space.operator(arrow.target, {0: ONE}))
        else:
            chance = self.space.operator(arrow.source, {0: edge.weight})
        cost: Expectation = {}
        for monomial, coefficient in edge.cost.terms.items():
            add_term(cost, (edge.guard, monomial, KNOWN), chance, coefficient)
        return cost


def model_of(problem: Problem, reduction: Reduction) -> Model:
    """The model that a certificate's choices make of a problem."""
    for step in reduction.passes:
        problem = step.apply(problem)
    build = (problem.lowered and problem.lowered.model) or Model
    model: Model = build(Flow(problem), reduction, Caps())
    return model


def _space(problem: Problem, graph: Graph, caps: Caps, reduction: Reduction) -> Space:
    own = problem.lowered.space if problem.lowered else None
    space: Space
    if reduction.basis is Basis.PAULI:
        space = (own or PauliSpace)(problem, graph, caps)
    elif own:
        raise TooLarge("this form of the program needs Pauli strings")
    else:
        space = extension("frames")(problem, graph, caps, reduction.basis, generic=reduction.generic)
    return space


def _through(arrow: Arrow, expectation: Expectation) -> Expectation:
    result: Expectation = {}
    for tag, operator in expectation.items():
        checkpoint()
        if image := arrow.pull(operator):
            result[tag] = image
    return result
