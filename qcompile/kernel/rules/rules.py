"""The proof rules, as obligations on expectations at the cuts.

Write T for the model's linear map and c for the cost and post met before the next cut. The true
value at the cuts is L = c + Tc + T²c + …, where c is not negative and T is monotone.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property

from qcompile.budget import checkpoint
from qcompile.kernel.algebra.exponentials import split, variable_of
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE
from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.algebra.regions import EVERYWHERE, Atom, Region
from qcompile.kernel.algebra.tails import peak
from qcompile.kernel.model.expectation import KNOWN, Expectation, minus, plus, times_polynomial
from qcompile.kernel.model.graph import Node
from qcompile.kernel.model.loops import Loops, are_bounded_steps
from qcompile.kernel.model.model import Assignment, Model
from qcompile.kernel.model.space import Basis
from qcompile.kernel.rules.obligations import Obligation
from qcompile.language.expressions import Type

Facts = Mapping[Node, Region]


class Rules:
    """Obligations need hold only where a cut's guard and facts do, since no run gets elsewhere."""

    def __init__(self, model: Model, facts: Facts) -> None:
        self.model = model
        self.facts = facts
        self.cuts = model.cuts
        self._prefix = ""
        self._whole: Rules | None = None

    def within(self, cuts: list[Node], prefix: str = "") -> Rules:
        """The same rules at some cuts only. `prefix` keeps the names of their obligations apart."""
        rules = Rules(self.model, self.facts)
        rules.cuts, rules._prefix, rules._whole = cuts, prefix, self
        return rules

    @cached_property
    def loops(self) -> Loops:
        if self._whole:
            return self._whole.loops
        return Loops(self.model, {cut: self.region(cut) for cut in self.model.cuts})

    def region(self, node: Node) -> Region:
        return node.region | self.facts.get(node, EVERYWHERE)

    def upper(self, invariant: Assignment, stepped: Assignment) -> Iterator[Obligation]:
        """If U >= 0 and U >= c + TU, then U >= L."""
        yield from self.covering(invariant, stepped)
        yield from self.non_negative(invariant)

    def covering(self, invariant: Assignment, stepped: Assignment) -> Iterator[Obligation]:
        return self._each("upper", "the bound covers one more round", invariant, stepped, tight=True)

    def non_negative(self, invariant: Assignment) -> Iterator[Obligation]:
        return self._each("upper sign", "the bound is not negative", invariant)

    def lower(self, invariant: Assignment, stepped: Assignment) -> Iterator[Obligation]:
        """If V <= c + TV, then V <= L + TⁿV for every n; `vanishing` removes the last term."""
        yield from self._each(
            "lower", "one more round covers the lower bound", stepped, invariant, tight=True
        )

    def vanishing(self, invariant: Assignment, visits: Assignment) -> Iterator[Obligation]:
        """If R >= 0 and G = R − TR is at least V and 0, all TⁿG sum to at most R, so TⁿV <= TⁿG → 0."""
        yield from self._visits(invariant, visits)
        yield from self._each("visits sign", "the sum over visits is not negative", visits)

    def recurrence(
        self, invariant: Assignment, visits: Assignment, extent: Assignment
    ) -> Iterator[Obligation]:
        """As `vanishing`, for a bounded V and an R of any sign.

        R is bounded while its variables stay in a box, so there TⁿV → 0. If E >= TE and E is at least each
        one's magnitude, runs leave a box of side M with probability at most E / M.
        """
        yield from self._visits(invariant, visits)
        yield from self._extent(extent)
        monomials = (monomial for value in visits.values() for _, monomial, _ in value)
        for name in sorted({variable_of(name) for monomial in monomials for name in monomial}):
            for side in {Type.BOOL: (), Type.NAT: (ONE,), Type.INT: (ONE, MINUS_ONE)}[
                self.model.domain.types[name]
            ]:
                signed: Expectation = {(EVERYWHERE, (name,), KNOWN): {0: side}}
                users = (cut for cut in self.cuts if name in self.model.symbolic_at(cut))
                values = {cut: self.model.at(cut, signed) for cut in users}
                yield from self._each(
                    f"extent over {side}*{name}", f"the extent covers {name}", extent, values
                )

    def recurrence_along(
        self, ranks: Mapping[Node, Polynomial], invariant: Assignment, visits: Assignment, extent: Assignment
    ) -> Iterator[Obligation]:
        """As `recurrence`, for a rank F with bounded steps, where R >= −F² and E >= |F|.

        Until one step after E passes M, F is bounded, so R is bounded below, and that is all it needs.
        """
        yield from self._visits(invariant, visits)
        yield from self._extent(extent)
        for name, side in (("above", ONE), ("below", MINUS_ONE)):
            signed = {c: times_polynomial(self.model.one(c), ranks[c].scaled(side)) for c in self.cuts}
            yield from self._each(f"extent {name}", "the extent covers the rank", extent, signed)
        lows = {
            c: times_polynomial(self.model.one(c), (ranks[c] * ranks[c]).scaled(MINUS_ONE)) for c in self.cuts
        }
        yield from self._each("visits floor", "the rank's square covers the visits", visits, lows)

    def _extent(self, extent: Assignment) -> Iterator[Obligation]:
        later = self.model.pull(extent, entry=False)
        yield from self._each("extent", "the extent does not grow", extent, later)
        yield from self._each("extent sign", "the extent is not negative", extent)

    def geometric(self, rounds: Assignment) -> Iterator[Obligation]:
        """If R is bounded and R − TR >= 1, then Tⁿ1 falls geometrically, faster than any polynomial grows."""
        later, ones = self.model.pull(rounds, entry=False), {cut: self.model.one(cut) for cut in self.cuts}
        return self._each("rounds", "the number of rounds falls", rounds, later, ones, tight=True)

    def floor(self, invariant: Assignment, ranks: Mapping[Node, Polynomial]) -> Iterator[Obligation]:
        """If F never falls in a loop that ends, and the runs that leave it gather at least F, then L >= F."""
        model = self.model
        floors = {cut: times_polynomial(model.one(cut), ranks[cut]) for cut in self.cuts}
        yield from self._each("floor", "the floor covers the lower bound", floors, invariant)
        staying = model.pull({cut: model.one(cut) for cut in self.cuts}, entry=False)
        leaving = model.step({c: value for c, value in invariant.items() if c not in floors}, entry=False)
        kept = {
            c: plus(leaving.get(c, {}), times_polynomial(staying.get(c, {}), ranks[c])) for c in self.cuts
        }
        yield from self._each("leaving", "the runs that leave gather the floor", kept, floors)

    def _visits(self, invariant: Assignment, visits: Assignment) -> Iterator[Obligation]:
        later = self.model.pull(visits, entry=False)
        meaning = "the sum over visits covers one more"
        yield from self._each("visits", meaning, visits, later, invariant, tight=True)
        yield from self._each("visits fall", "the sum over visits does not grow", visits, later)

    def divergence(self, growth: Assignment, slack: Assignment) -> Iterator[Obligation]:
        """If TH >= H and c + TW >= W + H, where W − L is bounded above, then L >= n·TᵏH less a constant."""
        yield from self._each(
            "growth",
            "the growth rate does not fall",
            self.model.pull(growth, entry=False),
            growth,
            tight=True,
        )
        stepped = self.model.step(slack, entry=False)
        yield from self._each("slack", "each round adds the growth rate", stepped, slack, growth, tight=True)

    def drift(self, growth: Assignment, slack: Assignment, toll: Expectation) -> Iterator[Obligation]:
        """If c + TW >= W + toll, a finite value means finitely many rounds on average.

        Then TⁿH → 0 for any H that grows at most linearly with n, and so TH >= H gives H <= 0.
        """
        later = self.model.pull(growth, entry=False)
        yield from self._each("growth", "the growth rate does not fall", later, growth)
        tolls = {cut: self.model.at(cut, toll) for cut in self.cuts}
        stepped = self.model.step(slack, entry=False)
        yield from self._each("toll", "each round pays the toll", stepped, slack, tolls)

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
            return are_bounded_steps(self.loops.assignments(self.cuts))
        arrows = (arrow for arrow in self.model.space.arrows if self.model.is_after_cut(arrow.source))
        return are_bounded_steps([item for arrow in arrows for item in arrow.edge.substitution.items()])

    def growth_at_entry(self, growth: Assignment, depth: int) -> Expectation:
        """The value is infinite wherever this is positive."""
        for _ in range(depth):
            checkpoint()
            growth = self.model.pull(growth, entry=False)
        return self.at_entry(self.model.pull(growth))

    def unrolled(self, depth: int) -> Expectation:
        """What runs gather while they pass at most `depth` cuts: a lower bound."""
        gathered: Assignment = {}
        for _ in range(depth):
            checkpoint()
            gathered = self.model.step(gathered, entry=False)
        return self.at_entry(self.model.step(gathered))

    def at_entry(self, values: Assignment) -> Expectation:
        return self.model.space.at_entry(values.get(self.model.entry, {}))

    def _each(
        self, name: str, meaning: str, larger: Assignment, *smaller: Assignment, tight: bool = False
    ) -> Iterator[Obligation]:
        matrices = self.model.reduction.basis is not Basis.PAULI
        for node in self.cuts:
            difference = minus(larger.get(node, {}), *(other.get(node, {}) for other in smaller))
            yield Obligation(
                f"{self._prefix}{name} at {node.name}",
                meaning,
                self.region(node),
                difference,
                node,
                matrices,
                tight,
            )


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
