"""A program as a Markov decision process, whose states pair a store with a density matrix.

The chooser can work out the state from what it has seen, and nothing else that it has seen bears on the
future. So the program's choosers are just those of this process.

Its nodes are the loop heads, the draws, the measurements, the choices and the ends. They are numbered as
they are met, one loop head after another, and certificates rely on that order.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from graphlib import TopologicalSorter
from operator import itemgetter
from typing import NamedTuple

from qcompile.budget import TooLarge, checkpoint
from qcompile.extensions.chains.steps import STEPS_A_UNIT, Key, Update, key_of, steps_of, taken
from qcompile.extensions.choices.choosers import form_with_choices
from qcompile.extensions.choices.knowledge import Knowledge, Step
from qcompile.extensions.choices.moves import Move, Moves
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real, ring_of
from qcompile.kernel.algebra.regions import EVERYWHERE, Region
from qcompile.kernel.model.concrete import Evaluator, Evaluators, Undrawable
from qcompile.kernel.model.expectation import KNOWN, fix
from qcompile.kernel.model.flow import Flow
from qcompile.kernel.model.graph import weight_of
from qcompile.kernel.model.problem import Lowered, Problem
from qcompile.kernel.model.samples import Samples
from qcompile.kernel.terms.normal import Summand
from qcompile.kernel.terms.term import Kind, Variable
from qcompile.language.expressions import TRUE

_MOST_STARTS = 4096

_Store = dict[str, int]


class _Way(NamedTuple):
    chance: Real
    actions: tuple[Step, ...]
    steps: list[Update]
    target: _Point


@dataclass(slots=True, eq=False)
class _Point:
    label: Variable
    is_node: bool
    live: list[str]
    key: Key
    rank: int = 0  # Above that of any point which follows it before the next loop head
    branches: list[tuple[Evaluator | None, list[_Way]]] = field(default_factory=list)
    nodes: dict[object, int] = field(default_factory=dict)


class Process:
    """`starts` has a node for each region of the inputs. Only `explored` of the `heads` have their moves."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        form = form_with_choices(problem)
        self._flow = flow = Flow(replace(problem, lowered=Lowered(form, problem.post)))
        self._evaluators = Evaluators(itemgetter)
        self._samples = Samples(problem.context, self._evaluators)
        self.knowledge = Knowledge(problem)
        self.sites = {own: k for k, own in enumerate(x for x in flow.branches if x.kind is Kind.CHOICE)}
        # A measurement stores its outcome, even one that the flow has dropped as dead. A reset does not.
        self._resets = {
            label
            for label, branches in form.branches.items()
            if label.kind is Kind.MEASURE and not branches[0].summands[0].store
        }
        self._points = {label: self._point(label) for label in flow.branches}
        self._link()
        self._places: list[tuple[_Point, tuple[int, ...], int]] = []
        self._moves: list[list[Move]] = []
        self._pending: list[int] = []
        self.heads: list[int] = []
        self.choices: list[int] = []
        self.explored = 0
        self.varying: dict[Real, None] = {}  # The probabilities that depend on parameters
        self.starts = [(r, self._node(self._points[flow.entry], store, 0)) for r, store in self._inputs()]

    def _point(self, label: Variable) -> _Point:
        flow, live = self._flow, sorted(self._flow.live[label])
        is_random = label not in self._resets and any(own.summands[1:] for own in flow.branches[label])
        is_node = is_random or label.kind in (Kind.WHILE, Kind.CHOICE, Kind.SAMPLE, Kind.POST)
        return _Point(label, is_node, live, key_of(live))

    def _link(self) -> None:
        for label, point in self._points.items():
            checkpoint()
            for branch in self._flow.branches[label]:
                ways = list(map(self._way, branch.summands))
                if label in self._resets:
                    ways = [ways[0]._replace(actions=(branch.summands[0].actions[0].qubit,))]  # type: ignore[union-attr]
                point.branches.append(
                    (None if branch.guard == TRUE else self._evaluators[branch.guard], ways)
                )
        later = {
            label: [
                own.variable for own in self._flow.successors(label) if own.variable.kind is not Kind.WHILE
            ]
            for label in self._points
        }
        for rank, label in enumerate(TopologicalSorter(later).static_order()):
            self._points[label].rank = rank

    def _way(self, summand: Summand) -> _Way:
        chance, steps = weight_of(summand, self.problem.context), steps_of(summand, self._evaluators)
        return _Way(chance, summand.actions, steps, self._points[summand.variable])

    def _inputs(self) -> list[tuple[Region, _Store]]:
        inputs, domain = self.problem.inputs, self.problem.context.domain
        starts = [(region, dict(inputs.values)) for region in inputs.regions]
        for name in sorted(self._flow.live[self._flow.entry] - inputs.values.keys()):
            before, starts = starts, []
            for region, store in before:
                values = domain.values_of(name, region, _MOST_STARTS - len(starts))
                if values is None:
                    hint = "fix the input with --at, or bound it with `requires`"
                    raise TooLarge(f"the input `{name}` has too many values to list", hint)
                starts += [(part, {**store, name: value}) for part, value in values]
        return starts

    @property
    def is_whole(self) -> bool:
        return self.explored == len(self.heads) and not self._pending

    def explore(self, heads: int) -> None:
        """Up to so many loop heads. It can go on after a limit has stopped it."""
        while self._pending or self.explored < min(heads, len(self.heads)):
            if not self._pending:
                self._pending.append(self.heads[self.explored])
                self.explored += 1
            place = len(self._pending) - 1
            self._moves[self._pending[place]] = self._moves_of(self._pending[place])
            del self._pending[place]

    def moves(self, heads: int, beyond: Real | None) -> Moves:
        """The loop heads after so many are worth `beyond`. For None, they cost for ever."""
        moves = list(self._moves)
        for node in self.heads[heads:]:
            moves[node] = [Move(ONE, (node,), (ONE,)) if beyond is None else Move(beyond, (), ())]
        return moves

    def is_head(self, node: int) -> bool:
        return self._places[node][0].label.kind is Kind.WHILE

    def targets_first(self, nodes: list[int]) -> list[int]:
        """Those that are no loop heads, each after all that it leads to."""
        return sorted(
            (node for node in nodes if not self.is_head(node)), key=lambda n: self._places[n][0].rank
        )

    def place(self, node: int) -> tuple[Variable, _Store, int]:
        """Its label, the values of its live variables, and its state in `knowledge`."""
        point, values, state = self._places[node]
        return point.label, dict(zip(point.live, values, strict=True)), state

    def steps_from(self, nodes: list[int]) -> dict[tuple[Step, int], tuple[Real, int]]:
        """What the moves of some explored nodes do to the qubits."""
        known, self.knowledge.steps = self.knowledge.steps, {}
        for node in nodes:
            self._moves_of(node)
        met, self.knowledge.steps = self.knowledge.steps, known
        return met

    def _node(self, point: _Point, store: _Store, state: int) -> int:
        values = point.key(store)
        number = point.nodes.setdefault((values, state), len(self._places))
        if number == len(self._places):
            self._places.append((point, (values,) if len(point.live) == 1 else values, state))
            self._moves.append([])
            (self.heads if point.label.kind is Kind.WHILE else self._pending).append(number)
            if point.label.kind is Kind.CHOICE:
                self.choices.append(number)
        return number

    def _moves_of(self, node: int) -> list[Move]:
        label, store, state = self.place(node)
        point = self._places[node][0]
        if label is self._flow.exit:
            post = fix(self.problem.post, store, self.problem.context.domain).get((EVERYWHERE, (), KNOWN), {})
            return [Move(sum((c * self.knowledge.mean(key, state) for key, c in post.items()), ZERO), (), ())]
        if label.kind is Kind.CHOICE:
            return [self._move([(way, store) for way in ways], state) for _, ways in point.branches]
        ways = taken(point.branches, store)
        if sample := label.sample:
            try:
                drawn = self._samples.outcomes(sample, store, matters=sample.target in ways[0].target.live)
            except Undrawable as error:  # Some chooser reaches every node.
                raise error.error from None
            return [
                self._move(
                    [(ways[0]._replace(chance=p), store | {sample.target: v}) for p, v in drawn], state
                )
            ]
        return [self._move([(way, store) for way in ways if way.chance], state)]

    def _move(self, ways: list[tuple[_Way, _Store]], state: int) -> Move:
        reached: dict[int, Real] = {}
        total: Real = ZERO
        for way, store in ways:
            if end := self._run(way, store.copy(), state):
                chance, cost, node = end
                if ring_of(chance):
                    self.varying[chance] = None
                reached[node] = reached[node] + chance if node in reached else chance
                total = total + chance * cost if cost else total
        return Move(total, tuple(reached), tuple(reached.values()))

    def _run(self, way: _Way, store: _Store, state: int) -> tuple[Real, Real, int] | None:
        """Up to the next node: the probability unless it is 0, the cost, and that node."""
        chance, cost, work = way.chance, ZERO, STEPS_A_UNIT
        while True:
            _, actions, steps, point = way
            for action in actions:
                odds, state = self.knowledge.after(action, state)
                if not odds:
                    return None
                chance = chance if odds is ONE else chance * odds
            for target, value, price in steps:
                if target is None:
                    cost = cost + price * value(store)
                else:
                    store[target] = value(store)
            work += 1 + len(steps)
            if point.is_node:
                checkpoint(work // STEPS_A_UNIT)
                return chance, cost, self._node(point, store, state)
            way = taken(point.branches, store)[0]
