"""A model's cuts with their facts: where the proof rules state their obligations."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from qcompile.kernel.algebra.exponentials import split
from qcompile.kernel.algebra.numbers import ONE
from qcompile.kernel.algebra.regions import EVERYWHERE, Atom, Region
from qcompile.kernel.algebra.tails import peak
from qcompile.kernel.model.expectation import KNOWN, Expectation, minus, variables
from qcompile.kernel.model.graph import Node
from qcompile.kernel.model.model import Assignment, Model
from qcompile.kernel.model.moments import denominators
from qcompile.kernel.model.space import Basis
from qcompile.kernel.model.steps import are_bounded_steps
from qcompile.kernel.rules.judge import require
from qcompile.kernel.rules.obligations import Obligation

if TYPE_CHECKING:
    from qcompile.kernel.model.loops import Loops

Facts = Mapping[Node, Region]
Named = Mapping[str, Expectation]  # An invariant as a certificate has it. A cut that it lacks has 0.


def named(values: Assignment) -> Named:
    return {cut.name: value for cut, value in values.items() if value}


class Cuts:
    """Obligations need hold only where a cut's guard and facts do, since no run gets elsewhere."""

    def __init__(self, model: Model, facts: Facts) -> None:
        self.model = model
        self.facts = facts
        self.nodes = model.cuts
        self._prefix = ""
        self._whole: Cuts | None = None

    def __iter__(self) -> Iterator[Node]:
        return iter(self.nodes)

    def within(self, cuts: list[Node], prefix: str = "") -> Cuts:
        """Some of them only. `prefix` keeps the names of their obligations apart."""
        some = Cuts(self.model, self.facts)
        some.nodes, some._prefix, some._whole = cuts, prefix, self
        return some

    @cached_property
    def loops(self) -> Loops:
        from qcompile.kernel.model.loops import Loops

        if self._whole:
            return self._whole.loops
        return Loops(self.model, {cut: self.region(cut) for cut in self.model.cuts})

    @cached_property
    def _by_name(self) -> dict[str, Node]:
        return {cut.name: cut for cut in self}

    def region(self, node: Node) -> Region:
        return node.region | self.facts.get(node, EVERYWHERE)

    def placed(self, invariant: Named) -> dict[Node, Expectation]:
        """An invariant at the cuts that it names. Raises `Rejected` unless it makes sense there."""
        cuts, place = self._by_name, "outside its loop" if self._whole else "no loop of this program"
        for name, value in invariant.items():
            require(name in cuts, f"an invariant is given for {name}, which is {place}")
            strays = variables(value).difference(self.model.symbolic_at(cuts[name]))
            require(not strays, f"a stray variable occurs at {name}")
            require(all(unknown == KNOWN for _, _, unknown in value), f"an unknown is left at {name}")
            # Clearing a denominator is sound only for those that branches make; see `kernel.model.moments`.
            require(not denominators(value.values()), f"an invariant has a denominator at {name}")
        return {cuts[name]: value for name, value in invariant.items()}

    def at_least(
        self, name: str, meaning: str, larger: Assignment, *smaller: Assignment, tight: bool = False
    ) -> Iterator[Obligation]:
        """At each cut, `larger` is at least the sum of the others."""
        matrices = self.model.reduction.basis is not Basis.PAULI
        for cut in self:
            difference = minus(larger.get(cut, {}), *(other.get(cut, {}) for other in smaller))
            place = f"{self._prefix}{name} at {cut.name}"
            yield Obligation(place, meaning, self.region(cut), difference, cut, matrices, tight)

    def at_entry(self, values: Assignment) -> Expectation:
        return self.model.space.at_entry(values.get(self.model.entry, {}))

    def has_degree(self, values: Assignment, most: int) -> bool:
        """Whether they grow no faster than a polynomial of this degree, so that no exponential does."""
        return all(
            len(names) <= most and peak(factors, self.region(cut) | own, self.model.domain)
            for cut, value in values.items()
            for own, monomial, _ in value
            for factors, names in [split(monomial)]
        )

    def has_bounded_steps(self) -> bool:
        """Whether each round adds at most a constant to the largest magnitude of a variable."""
        if self._whole:
            return are_bounded_steps(self.loops.assignments(self.nodes))
        arrows = (arrow for arrow in self.model.space.arrows if self.model.is_after_cut(arrow.source))
        return are_bounded_steps([item for arrow in arrows for item in arrow.edge.substitution.items()])


def confirmed_cuts(model: Model, facts: Mapping[str, Region]) -> Cuts:
    """Each fact holds on every path to its cut from the entry, or from a cut where its own facts hold."""
    nodes = {cut.name: cut for cut in model.cuts} if facts else {}
    require(facts.keys() <= nodes.keys(), "a fact belongs to no loop of this program")
    cuts = Cuts(model, {nodes[name]: region for name, region in facts.items()})
    for (node, fact), ways in ways_to_break(model, cuts.facts).items():
        is_plain = fact.variables <= set(model.symbolic_at(node))
        require(is_plain, f"a stray variable occurs in a fact at {node.name}")
        for source, region in ways:
            require(model.domain.is_empty(cuts.region(source) | region), f"a fact at {node.name} may fail")
    return cuts


def ways_to_break(model: Model, facts: Facts) -> dict[tuple[Node, Atom], list[tuple[Node, Region]]]:
    """For each fact, the states at the entry or a cut from which the next cut may violate it."""
    numbered = [(node, atom) for node, atoms in facts.items() for atom in sorted(atoms)]
    violations: dict[Node, Expectation] = {}
    for number, (node, atom) in enumerate(numbered, KNOWN + 1):
        violations.setdefault(node, {})[frozenset([atom.negated()]), (), number] = {0: ONE}
    ways: dict[tuple[Node, Atom], list[tuple[Node, Region]]] = {fact: [] for fact in numbered}
    for source, expectation in model.pull(violations, quantum=False).items():
        for region, _, number in expectation:
            ways[numbered[number - KNOWN - 1]].append((source, region))
    return ways
