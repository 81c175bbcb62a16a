"""The graph of a classical program whose variables are all listed: a Markov chain.

Its only nodes are the entry, the cuts and the exits. All that lies between two of them is summed into one
edge, by carrying a distribution of stores forwards. It rests at each random choice, where equal stores merge.

A variable that the splitting leaves symbolic is forgotten at each cut, and no run may read it before it is
set again. So it costs no states that `if c == 0 { r := … } if c == 1 { r := … }` leaves `r` live.
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from operator import itemgetter
from typing import Any

from qcompile.budget import TooLarge, checkpoint
from qcompile.extensions.chains.steps import STEPS_A_UNIT, Key, Update, key_of, steps_of, taken
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real
from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.algebra.regions import EVERYWHERE, Region
from qcompile.kernel.model.concrete import Evaluator, Evaluators, Undrawable
from qcompile.kernel.model.flow import Flow
from qcompile.kernel.model.graph import Caps, Edge, Graph, Node, Splitting, Unbounded, weight_of
from qcompile.kernel.model.samples import Samples
from qcompile.kernel.model.store import FREE, Store
from qcompile.kernel.terms.branches import Branch
from qcompile.kernel.terms.normal import Summand
from qcompile.kernel.terms.term import Assignment, Kind, StoreStep, Variable
from qcompile.language.effects import effects
from qcompile.language.expressions import TRUE, Expr, variables_of

_Values = dict[str, Any]  # Integers, and None for a variable that is forgotten
_Way = tuple[Real, list[Update], "_Point"]
# Where a stretch may end, what it has set by then, and how likely that is; and its mean cost
_Stretch = tuple[list[tuple["_Point", _Values, Real]], Real]

_MOST_REMEMBERED = 100_000  # Stretches, to bound the memory where none recurs
_EDGES_A_NODE = 10
_LONGEST_VALUE = 2**12  # In bits
_NO_SUBSTITUTION: Mapping[str, Polynomial] = {}


@dataclass(slots=True, eq=False)
class _Point:
    """A label, or the start of a loop's body. A stretch of code runs from one that `rests` to the next."""

    label: Variable
    is_node: bool
    rests: bool
    live: list[str] = field(default_factory=list)
    key: Key = tuple  # The values of the live variables
    rank: int = 0  # Less than that of any point which follows it before the next node
    branches: list[tuple[Evaluator | None, list[_Way]]] = field(default_factory=list)
    reads: list[str] = field(default_factory=list)  # Up to the next rest
    read_key: Key = tuple
    stretches: dict[object, _Stretch] = field(default_factory=dict)  # By the values that they read
    nodes: dict[object, Node] = field(default_factory=dict)


class Crowded(TooLarge):
    def __init__(self, most: float) -> None:
        super().__init__(f"the chain is larger than one of {most:.0f} states")


class Needed(TooLarge):
    def __init__(self, name: str) -> None:
        super().__init__(f"{name} is read where its value is not listed")
        self.name = name


class ChainGraph(Graph):
    """`caps.nodes` also bounds the stores that wait at one label, and the edges."""

    def __init__(self, flow: Flow, splitting: Splitting, caps: Caps) -> None:
        super().__init__(flow, splitting, caps)
        if splitting.annotated or self._context.program.qubits:
            raise TooLarge("a Markov chain has no qubits, and no cut for a written invariant")
        self._evaluators = Evaluators(self._reader)
        self._samples = Samples(self._context, self._evaluators)
        self._forgotten: _Values = dict.fromkeys(splitting.symbolic)
        self._node_count = self._edge_count = self._remembered = 0
        self._seen: defaultdict[str, set[int]] = defaultdict(set)
        rests = _resting(flow)
        self._points = {
            label: _Point(label, is_node=label is flow.exit, rests=label in rests) for label in flow.branches
        }
        self._cuts = {loop: _Point(loop, is_node=True, rests=True) for loop in flow.loops}
        self._link()

    def _reader(self, name: str) -> Callable[[Any], int]:
        def checked(store: _Values) -> int:
            if (value := store[name]) is None:
                raise Needed(name)
            return int(value)

        return checked if name in self._forgotten else itemgetter(name)

    def _link(self) -> None:
        read: dict[_Point, set[str]] = {}
        for label, point in self._points.items():
            branches = self._flow.branches[label]
            if label.kind is Kind.WHILE:
                cut = self._cuts[label]
                read[cut] = self._compile(cut, [Branch(TRUE, branches[0].summands)])
                point.branches.append((self._evaluators[branches[0].guard], [(ONE, [], cut)]))
                read[point] = self._compile(point, branches[1:]) | variables_of(branches[0].guard)
            else:
                read[point] = self._compile(point, branches)
                read[point] |= effects(label.sample).reads if label.sample else set()
        for point in (point for point in read if point.is_node):
            live = self._flow.live[point.label]
            point.live = sorted(live if point.label is self._flow.exit else live - self._forgotten.keys())
        later = {p: [to for _, ways in p.branches for _, _, to in ways] for p in read}
        order = TopologicalSorter({p: [to for to in later[p] if not to.is_node] for p in read}).static_order()
        for rank, point in enumerate(order):
            checkpoint()
            live = self._flow.live[point.label]
            if not point.is_node:
                point.live = sorted(live & read[point].union(*(to.live for to in later[point])))
            point.reads = sorted(live & read[point].union(*(to.reads for to in later[point] if not to.rests)))
            point.rank, point.key, point.read_key = -rank, key_of(point.live), key_of(point.reads)

    def _compile(self, point: _Point, branches: list[Branch]) -> set[str]:
        """Gives the point these branches, and returns the variables that they read."""
        checkpoint()
        read: list[Expr] = []
        for branch in branches:
            ways = [
                (weight, steps_of(summand, self._evaluators), self._points[summand.variable])
                for summand in branch.summands
                if (weight := weight_of(summand, self._context))
            ]
            point.branches.append((None if branch.guard == TRUE else self._evaluators[branch.guard], ways))
            read += [branch.guard, *(_value(step) for summand in branch.summands for step in summand.store)]
        return set().union(*map(variables_of, read))

    def _inner_edges(self, node: Node) -> Iterator[Edge]:
        is_exit = node.label is self._flow.exit
        return iter(() if is_exit else self._spread(self._cuts[node.label], dict(node.valuation), EVERYWHERE))

    def _follow(self, summands: list[Summand], store: Store, region: Region) -> Iterator[Edge]:
        """Only the entry's are followed so."""
        entry = self._points[self._flow.entry]
        if free := self._flow.live[entry.label] - store.keys() - self._forgotten.keys():
            raise Needed(min(free))
        return iter(self._spread(entry, dict(store), region))

    def _spread(self, point: _Point, store: _Values, guard: Region) -> list[Edge]:
        """One edge to each node that is reached next. The first carries the mean cost of all."""
        reached: dict[Node, Real] = {}
        waiting: dict[_Point, dict[object, list[Any]]] = {}
        queue: list[tuple[int, _Point]] = []
        runs: Any = [(self._forgotten | store, ONE)]
        cost: Real = ZERO
        while True:
            for store, chance in runs:
                ends, price = point.stretches.get(point.read_key(store)) or self._stretch(point, store)
                if price:
                    cost += chance * price
                for end, changes, odds in ends:
                    after, share = store | changes, chance if odds is ONE else chance * odds
                    key = end.key(after)
                    if end.is_node:
                        node = end.nodes.get(key) or self._new_node(end, after)
                        reached[node] = reached[node] + share if node in reached else share
                    elif (stores := waiting.get(end)) is None:
                        waiting[end] = {key: [after, share]}
                        heapq.heappush(queue, (end.rank, end))
                    elif key in stores:
                        stores[key][1] += share
                    else:
                        stores[key] = [after, share]
                        if not len(stores) % 1024:
                            self._admit_size(len(stores))
            if not queue:
                break
            point = heapq.heappop(queue)[1]
            runs = waiting.pop(point).values()
            checkpoint(len(runs))
        edges = []
        for node, chance in reached.items():
            # Only with parameters out of their range can the chances of one node add up to 0.
            if chance:
                own, cost = Polynomial({(): cost / chance}) if cost else FREE, ZERO
                edges.append(Edge(node, guard, _NO_SUBSTITUTION, own, chance))
        self._edge_count += len(edges)
        self._admit_size(self._edge_count / _EDGES_A_NODE)
        return edges

    def _stretch(self, start: _Point, store: _Values) -> _Stretch:
        """It runs on the variables that it reads and no others, so it serves every store that has those."""
        ends: dict[object, tuple[_Point, _Values, Real]] = {}
        cost: Real = ZERO
        work = 0
        ways = self._ways(start, {name: store[name] for name in start.reads})
        pending: list[tuple[_Way, _Values, Real]] = [(way, own, ONE) for way, own in ways]
        while pending:
            (odds, steps, point), values, chance = pending.pop()
            chance = chance if odds is ONE else odds if chance is ONE else chance * odds
            for target, value, price in steps:
                if target is None:
                    cost += chance * price * value(values)
                else:
                    values[target] = value(values)
            work += 1 + len(steps)
            if point.rests:
                changes = {name: values[name] for name in point.live if name in values}
                key = (point, *changes.items())
                ends[key] = point, changes, ends[key][2] + chance if key in ends else chance
            else:
                for way, own in self._ways(point, values):
                    pending.append((way, own, chance))
        checkpoint(1 + work // STEPS_A_UNIT)
        stretch = list(ends.values()), cost
        if self._remembered < _MOST_REMEMBERED:
            self._remembered += 1
            start.stretches[start.read_key(store)] = stretch
        return stretch

    def _ways(self, point: _Point, values: _Values) -> list[tuple[_Way, _Values]]:
        """Those of the branch whose guard holds, each with a store that it may change."""
        if sample := point.label.sample:
            ((_, ((_, _, after),)),) = point.branches
            try:
                outcomes = self._samples.outcomes(sample, values, matters=sample.target in after.live)
            except Undrawable as error:  # Some run reaches every state of a chain.
                raise error.error from None
            return [((chance, [], after), values | {sample.target: value}) for chance, value in outcomes]
        ways = taken(point.branches, values)
        return [(ways[0], values)] if len(ways) == 1 else [(way, values.copy()) for way in ways]

    def _new_node(self, point: _Point, store: _Values) -> Node:
        valuation = tuple([(name, store[name]) for name in point.live])
        for name in self._forgotten if point.label is self._flow.exit else ():
            if (name, None) in valuation:
                raise Needed(name)
        self._node_count += 1
        if self._node_count > self._caps.nodes:
            raise Crowded(self._caps.nodes)
        for name, value in valuation if self._caps.values < math.inf else ():
            if value not in (seen := self._seen[name]):
                seen.add(value)
                if len(seen) > self._caps.values or (len(seen) > 2 and value.bit_length() > _LONGEST_VALUE):
                    raise Unbounded(name)
        node = Node(point.label, valuation, point.label.kind is Kind.WHILE)
        point.nodes[point.key(store)] = node
        return node

    def _admit_size(self, size: float) -> None:
        checkpoint()
        if size > self._caps.nodes:
            raise Crowded(self._caps.nodes)


def _value(step: StoreStep) -> Expr:
    return step.value if isinstance(step, Assignment) else step.amount


def _resting(flow: Flow) -> set[Variable]:
    """The exit and the random choices, bar one that only goes on with another, as the steps of a draw do."""
    random = {label for label, branches in flow.branches.items() if any(b.summands[1:] for b in branches)}
    sources: dict[Variable, list[bool]] = {label: [] for label in random}
    for label in flow.branches:
        for summand in flow.successors(label):
            if summand.variable in random:
                sources[summand.variable].append(label in random and not summand.store)
    return {flow.exit, *flow.samples} | {label for label in random if sources[label] != [True]}
