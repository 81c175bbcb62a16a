"""Splits each label by the values of its live variables, as far as they are reached.

A variable is listed where its value is known, and otherwise stays symbolic. Unknown expectations
sit only at cuts, which every cycle passes: the start of a loop's body, or its head if it has an
invariant to check.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from qcompile.budget import TooLarge, checkpoint
from qcompile.kernel.algebra.numbers import ONE, Real
from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.algebra.regions import EVERYWHERE, Region
from qcompile.kernel.model.concrete import Evaluators
from qcompile.kernel.model.flow import Flow
from qcompile.kernel.model.problem import Context
from qcompile.kernel.model.store import FREE, Interpreter, Store, as_polynomial
from qcompile.kernel.terms.normal import Summand
from qcompile.kernel.terms.term import Action, Assignment, Chance, Kind, StoreStep, Variable
from qcompile.language.digits import number_text
from qcompile.language.expressions import Const
from qcompile.language.records import record, unique_record
from qcompile.language.tree import Sample

if TYPE_CHECKING:
    from qcompile.kernel.model.samples import Samples

Valuation = tuple[tuple[str, int], ...]
MOST_VALUES = 5000
_FEWER = "fix the input with --at, or make the program smaller with --set"


@unique_record
class Node:
    label: Variable
    valuation: Valuation
    is_cut: bool = False
    region: Region = EVERYWHERE  # For the start of a loop's body: one disjunct of the guard.
    suffix: str = ""

    @property
    def name(self) -> str:
        return "".join(
            [
                self.label.name,
                self.suffix,
                *(f" {name}={number_text(value)}" for name, value in self.valuation),
            ]
        )

    @property
    def is_annotated(self) -> bool:
        return self.is_cut and self.suffix.startswith(":")


@dataclass(slots=True, eq=False)  # Never changed, but a frozen one takes three times as long to make.
class Edge:
    """Where `guard` holds: weight · (cost + target[substitution]) after the unnormalised `actions`."""

    target: Node
    guard: Region
    substitution: Mapping[str, Polynomial]
    cost: Polynomial
    weight: Real = ONE
    actions: tuple[Action, ...] = ()
    steps: tuple[StoreStep, ...] = ()  # The classical code that it runs


class _Arrival(NamedTuple):
    label: Variable
    guard: Region
    store: Store
    cost: Polynomial
    steps: tuple[StoreStep, ...]


class Unbounded(TooLarge):
    """A variable takes too many values to list, alone or only `in_company` with the others."""

    def __init__(self, name: str, *, in_company: bool = False) -> None:
        super().__init__(f"{name} takes too many values to list")
        self.name = name
        self.in_company = in_company


class Unlistable(TooLarge):
    def __init__(self, name: str, most: float) -> None:
        super().__init__(
            f"`{name}` takes more than {most:.0f} values, and it wraps around or meets division or a bit "
            "operation, or a draw reads it, so each is needed",
            hint="narrow its range, or in OpenQASM use an `int` with no size, which never wraps",
        )


@record
class Caps:
    """Where the search gives up on one reduction to try another. The checker sets none."""

    values: float = math.inf  # Of one variable at one label
    values_in_a_crowd: float = math.inf  # The same, once a tenth of the nodes are used
    nodes: float = math.inf
    keys: float = math.inf  # Pauli strings in one operator
    dimension: float = math.inf
    amplitudes: int = 2**22


@dataclass(frozen=True, slots=True)
class Splitting:
    """Which variables are listed where. Any choice is sound; it settles only what the cuts are."""

    symbolic: frozenset[str]  # These are never listed. Any other is, where its value is known.
    # Where one of these is not known, but has at most so many values, each value gets a node: at the entry,
    inputs: Mapping[str, int] = field(default_factory=dict)
    bounded: Mapping[str, int] = field(default_factory=dict)  # and where a loop's guard holds
    annotated: bool = False  # Whether loops with a written invariant are cut at their head
    reach: int = 64  # The most labels that an edge runs through, where listed values decide the branch


def weight_of(summand: Summand, context: Context) -> Real:
    coins = ((context.probabilities[p.value], on) for p, on in summand.choices if isinstance(p, Chance))
    return math.prod((chance if on else ONE - chance for chance, on in coins), start=ONE)


class Graph:
    def __init__(self, flow: Flow, splitting: Splitting, caps: Caps) -> None:
        self._flow = flow
        self.splitting = splitting
        self._symbolic = splitting.symbolic
        self._caps = caps
        self._context = flow.problem.context
        self._interpreter = Interpreter(self._context.domain)
        self._nodes: dict[tuple[Variable, Valuation], Node] = {}
        self._bodies: dict[object, Node] = {}
        self._edges: dict[Node, list[Edge]] = {}
        self._values: dict[tuple[Variable, str], set[int]] = {}
        self._live = {label: sorted(names) for label, names in flow.live.items()}
        self._used: dict[str, dict[str, int]] = {"inputs": {}, "bounded": {}}
        self.entry = Node(flow.entry, ())

    def edges(self, node: Node) -> list[Edge]:
        if node not in self._edges:
            checkpoint()
            self._edges[node] = list(self._entry_edges() if node is self.entry else self._inner_edges(node))
        return self._edges[node]

    def _entry_edges(self) -> Iterator[Edge]:
        inputs, live = self._flow.problem.inputs, self._flow.live[self._flow.entry]
        fixed = {name: value for name, value in inputs.values.items() if name in live}
        starts: list[tuple[Region, dict[str, int]]] = [(region, fixed) for region in inputs.regions]
        for name in sorted((live - fixed.keys() - self._symbolic) & self.splitting.inputs.keys()):
            starts = [start for region, store in starts for start in self._listed(name, region, store)]
            if len(starts) > self._caps.nodes:
                raise TooLarge(f"the inputs have more than {self._caps.nodes:.0f} classical states", _FEWER)
        for region, store in starts:
            yield from self._follow(self._flow.successors(self._flow.entry), store, region)

    def _listed(
        self, name: str, region: Region, store: dict[str, int]
    ) -> list[tuple[Region, dict[str, int]]]:
        """One start for each value of an input whose range is small."""
        values = self._values_of(name, region, "inputs")
        return [(region, store)] if values is None else [(part, {**store, name: v}) for part, v in values]

    def _values_of(self, name: str, region: Region, place: str) -> list[tuple[Region, int]] | None:
        domain, used = self._context.domain, self._used[place]
        values = domain.values_of(name, region, getattr(self.splitting, place)[name])
        if values is not None:
            low, high = domain.interval((name,), region)
            used[name] = max(used.get(name, 0), (high or 0) - (low or 0) + 1)
        return values

    @property
    def recorded(self) -> Splitting:
        """What it has listed so far, in place of what it was allowed to. That gives the same graph."""
        return replace(self.splitting, inputs=dict(self._used["inputs"]), bounded=dict(self._used["bounded"]))

    def _inner_edges(self, node: Node) -> Iterator[Edge]:
        store = dict(node.valuation)
        if node.label.sample:
            yield from self._drawn(node.label, node.label.sample, store)
            return
        for position, branch in enumerate(self._flow.branches[node.label]):
            regions = self._interpreter.where(branch.guard, store, EVERYWHERE)
            for number, region in enumerate(regions):
                edges = self._follow(branch.summands, store, region)
                if node.label.kind is not Kind.WHILE or position > 0 or node.is_cut:
                    yield from edges
                    continue
                if self.splitting.bounded and (listed := self._listed_in(node, region)):
                    yield from listed
                    continue
                # States that differ only in what the body never reads share a cut, named after the first.
                read = self._flow.read_by_body[node.label]
                key = (node.label, region, tuple((n, v if n in read else None) for n, v in node.valuation))
                if key not in self._bodies:
                    cut = Node(node.label, node.valuation, True, region, f"/{number}" if number else "")
                    self._edges[cut] = list(edges)
                    self._bodies[key] = cut
                yield Edge(self._bodies[key], region, {}, FREE)

    @cached_property
    def _samples(self) -> Samples:
        from qcompile.kernel.model.samples import Samples

        return Samples(self._context, Evaluators())

    def _drawn(self, label: Variable, sample: Sample, store: Store) -> Iterator[Edge]:
        (summand,) = self._flow.successors(label)
        matters = sample.target in self._flow.live[summand.variable]
        for chance, value in self._samples.outcomes(sample, store, matters=matters):
            steps = (Assignment(sample.target, Const(value)),) if matters else ()
            for edge in self._follow([replace(summand, store=steps)], store, EVERYWHERE):
                yield replace(edge, weight=chance)

    @property
    def is_unguarded(self) -> bool:
        """Whether listed values have decided every branch so far, bar those of the entry."""
        return not any(
            edge.guard for node, own in self._edges.items() if node is not self.entry for edge in own
        )

    def _listed_in(self, head: Node, region: Region) -> list[Edge]:
        """Back to the same head, once for each value of a variable that the region bounds."""
        store = dict(head.valuation)
        unknown = self._flow.live[head.label] - store.keys() - self._symbolic
        for name in sorted(unknown & self.splitting.bounded.keys()):
            if values := self._values_of(name, region, "bounded"):
                heads = (self._node(head.label, tuple(sorted({**store, name: v}.items()))) for _, v in values)
                return [Edge(h, part, {}, FREE) for h, (part, _) in zip(heads, values, strict=True)]
        return []

    def _follow(self, summands: list[Summand], store: Store, region: Region) -> Iterator[Edge]:
        for summand in summands:
            weight = weight_of(summand, self._context)
            for arrival in self._arrivals(summand, store, region) if weight else ():
                label, guard, after, cost, steps = self._onwards(arrival)
                known = [name for name in self._live[label] if name in after]
                listed = {n: v for n in known if isinstance(v := after[n], int) and n not in self._symbolic}
                substitution = {name: as_polynomial(after[name]) for name in known if name not in listed}
                target = self._node(label, tuple(listed.items()))
                yield Edge(target, guard, substitution, cost, weight, summand.actions, steps)

    def _arrivals(self, summand: Summand, store: Store, region: Region) -> list[_Arrival]:
        steps = summand.store
        cases = self._interpreter.run(steps, store, region) if steps else [(region, store, FREE)]
        return [_Arrival(summand.variable, *case, summand.store) for case in cases]

    def _onwards(self, arrival: _Arrival) -> _Arrival:
        """Past the labels at which nothing is left to chance or to an unlisted variable."""
        for _ in range(self.splitting.reach):
            summand = self._only_way(arrival.label, arrival.store)
            later = self._arrivals(summand, arrival.store, arrival.guard) if summand else []
            if len(later) != 1:
                break
            label, guard, store, cost, steps = later[0]
            arrival = _Arrival(
                label, guard, store, arrival.cost + cost if cost else arrival.cost, arrival.steps + steps
            )
        return arrival

    def _only_way(self, label: Variable, store: Store) -> Summand | None:
        for branch in self._flow.branches[label] if label.kind in (Kind.IF, Kind.JOIN) else ():
            first = branch.summands[0]
            if (holds := self._interpreter.known(branch.guard, store)) is None:
                break
            if holds > 0:
                return None if len(branch.summands) > 1 or first.actions or first.choices else first
        return None

    def _node(self, label: Variable, valuation: Valuation) -> Node:
        if (label, valuation) not in self._nodes:
            self._admit(label, valuation)
            given = self.splitting.annotated and label.invariant is not None
            self._nodes[label, valuation] = Node(label, valuation, given, suffix=":given" if given else "")
        return self._nodes[label, valuation]

    def _admit(self, label: Variable, valuation: Valuation) -> None:
        caps, forced = self._caps, self._flow.must_be_listed
        if caps.values == math.inf:
            return
        most = caps.values if len(self._nodes) < caps.nodes / 10 else min(caps.values, caps.values_in_a_crowd)
        for name, value in valuation:
            seen = self._values.setdefault((label, name), set())
            seen.add(value)
            if name in forced and len(seen) > max(MOST_VALUES, caps.values):
                raise Unlistable(name, len(seen) - 1)
            if name not in forced and (len(seen) > most or (len(seen) > 2 and value.bit_length() > 2**12)):
                raise Unbounded(name)
        if len(self._nodes) > caps.nodes:
            optional = ((len(seen), name) for (_, name), seen in self._values.items() if name not in forced)
            count, name = max(optional, default=(0, ""))
            if count > 2:
                raise Unbounded(name, in_company=True)
            count, name = max(
                ((len(seen), name) for (_, name), seen in self._values.items()), default=(0, "")
            )
            if count > caps.values_in_a_crowd:
                raise Unlistable(name, count - 1)
            raise TooLarge(f"the program has more than {caps.nodes:.0f} classical states", _FEWER)
