"""The reductions worth trying for a problem, cheapest first."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from qcompile.budget import TooLarge
from qcompile.encode.templates import Templates
from qcompile.infer.models.facts import infer_facts
from qcompile.language.expressions import Type, variables_of
from qcompile.reduce.expectation import is_linear
from qcompile.reduce.flow import Flow
from qcompile.reduce.graph import MOST_VALUES, Caps, Splitting, Unbounded, Unlistable
from qcompile.reduce.model import Model, Reduction
from qcompile.reduce.problem import Problem
from qcompile.reduce.space import Basis

_MOST_LISTED_DATA_BITS = 6
_FEW, _SOME = 24, 300


@dataclass(frozen=True, slots=True)
class Listing:
    """How readily variables' values are listed. One that takes too many becomes symbolic."""

    symbolic: frozenset[str]
    bounded: bool
    values: int
    values_in_a_crowd: int
    nodes: int


@dataclass(frozen=True, slots=True)
class Choice:
    basis: Basis
    size: int  # Pauli strings in an operator, or dimensions of a frame

    @property
    def description(self) -> str:
        return {
            Basis.PAULI: "Pauli strings",
            Basis.SPAN: "the reachable subspace",
            Basis.ENTRIES: "sparse matrix entries",
            Basis.RAYS: "the reachable pure states",
        }[self.basis]


SMALL_PAULI, SMALL_SPAN = Choice(Basis.PAULI, 300), Choice(Basis.SPAN, 24)
CHOICES = (
    SMALL_PAULI,
    SMALL_SPAN,
    Choice(Basis.ENTRIES, 640),
    Choice(Basis.PAULI, 70_000),
    Choice(Basis.SPAN, 400),
    Choice(Basis.RAYS, 5000),
)


class Reductions:
    def __init__(self, problem: Problem, *, annotated: bool = False) -> None:
        self.problem = problem
        self.flow = flow = Flow(problem)
        self._annotated = annotated
        types = problem.context.program.variables
        guards = (branch.guard for branches in flow.branches.values() for branch in branches)
        steering = flow.sources_of(name for guard in guards for name in variables_of(guard))
        data = frozenset().union(*flow.live.values()) - steering - flow.must_be_listed
        bits = {name for name in data if types[name] is Type.BOOL}
        many_bits = frozenset(bits if len(bits) > _MOST_LISTED_DATA_BITS else ())
        data = (data - bits) | many_bits
        inputs = (steering & flow.live[flow.entry]) - problem.inputs.values.keys() - flow.must_be_listed
        counts = {name for name in inputs if types[name] is not Type.BOOL}
        nodes = 30_000 + 20 * len(flow.branches)
        self.listings = [Listing(data | counts, False, _FEW if counts else _SOME, _FEW, nodes)]
        if counts:
            # A few inputs are decided fastest by listing them.
            place = 0 if _count_states(problem, counts) <= _SOME else 1
            self.listings.insert(place, Listing(data, True, _SOME, _SOME, nodes))
        self.listings += [Listing(many_bits | counts, False, _SOME, _FEW, nodes)] if data != many_bits else []
        self.longest = None if counts else Listing(data, False, MOST_VALUES, MOST_VALUES, 3 * nodes)
        self._unbounded: dict[Listing, set[str]] = {}
        self._unlistable: list[Unlistable] = []

    @property
    def cut_short(self) -> set[str]:
        """The variables that the first listing gave up on."""
        return self._unbounded.get(self.listings[0], set())

    def choices(self) -> Iterator[Choice]:
        linear = is_linear(self.problem.post)
        for choice in CHOICES if self.problem.context.program.qubits else CHOICES[:1]:
            # In a loop, a linear quantity is better served by the span of the rays than by each.
            rays = not linear or not self.flow.loops
            if {Basis.PAULI: True, Basis.RAYS: rays}.get(choice.basis, linear):
                yield choice

    def model(self, listing: Listing, choice: Choice) -> Model:
        amplitudes = 2**18 if choice is SMALL_SPAN else 2**20
        caps = Caps(
            listing.values, listing.values_in_a_crowd, listing.nodes, choice.size, choice.size, amplitudes
        )
        if len(self._unlistable) > 1:  # Once with every branch, and once with only those that are reached.
            raise self._unlistable[0]
        while True:
            symbolic = listing.symbolic | self._unbounded.get(listing, set())
            try:
                splitting = Splitting(symbolic, listing.bounded, self._annotated)
                return Model(self.flow, Reduction(choice.basis, splitting), caps)
            except Unbounded as error:
                self._unbounded.setdefault(listing, set()).add(error.name)
            except Unlistable as error:
                self._unlistable.append(error.with_traceback(None))
                raise

    def first_that_fits(self) -> Templates:
        """Or the reachable subspace, if that is smaller than the Pauli strings that fit."""
        reasons = []
        for listing in self.listings:
            for choice in self.choices():
                try:
                    templates = self._fitted(listing, choice)
                except TooLarge as error:
                    reasons.append(str(error))
                    continue
                # A broken invariant is easier to read in Pauli strings.
                if choice is SMALL_PAULI and templates.has_operators and not self._annotated:
                    with suppress(TooLarge):
                        other = self._fitted(listing, SMALL_SPAN)
                        return min(templates, other, key=lambda own: sum(map(len, own.keys.values())))
                return templates
        raise TooLarge("; ".join(dict.fromkeys(reasons)))

    def _fitted(self, listing: Listing, choice: Choice) -> Templates:
        templates = Templates(self.model(listing, choice), infer_facts)
        templates.try_on()
        return templates


def _count_states(problem: Problem, names: set[str]) -> float:
    """At least the number of values that `requires` leaves to some inputs."""
    ranges = (
        [problem.context.domain.interval((name,), region) for name in names]
        for region in problem.inputs.regions
    )
    return sum(
        math.prod(
            math.inf if low is None or high is None else min(high - low, MOST_VALUES) + 1 for low, high in box
        )
        for box in ranges
    )
