"""The reductions worth trying for a problem, cheapest first."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from qcompile.budget import OutOfWork, TooLarge
from qcompile.encode.templates import Templates
from qcompile.extension_table import extension
from qcompile.kernel.model.concrete import Undrawable
from qcompile.kernel.model.expectation import is_linear
from qcompile.kernel.model.flow import Flow
from qcompile.kernel.model.graph import MOST_VALUES, Caps, Graph, Unbounded, Unlistable
from qcompile.kernel.model.model import Model, Reduction
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.model.space import Basis
from qcompile.language.expressions import Const, Op, Operation, Type, subexpressions, variables_of
from qcompile.language.records import record
from qcompile.language.tree import Apply, Assign, Program, Uniform, statements_of
from qcompile.search.models.facts import infer_facts
from qcompile.search.models.splitting import splitting_for

if TYPE_CHECKING:
    from qcompile.search.models.chains import Chains

_MOST_LISTED_DATA_BITS = 6
_SHADED = (Op.MOD, Op.EQ, Op.NE, Op.LT, Op.LE)
_FEW, _SOME, _ALL = 24, 300, 5_000_000


@dataclass(frozen=True, slots=True, kw_only=True)
class Listing:
    """How readily variables' values are listed. One that takes too many becomes symbolic."""

    name: str
    symbolic: frozenset[str]
    nodes: int
    values: int = _SOME
    values_in_a_crowd: int = _FEW
    bounded: bool = False
    unwrapped: bool = False
    chain: bool = False  # Whether it is a Markov chain, which does not fit unless all can be listed


@record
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
        }[self.basis] + f" (at most {self.size})"


SMALL_PAULI, SMALL_SPAN = Choice(Basis.PAULI, 300), Choice(Basis.SPAN, 24)
ENTRIES, LARGE_PAULI = Choice(Basis.ENTRIES, 2100), Choice(Basis.PAULI, 70_000)
LARGE_SPAN, RAYS = Choice(Basis.SPAN, 400), Choice(Basis.RAYS, 5000)
CHOICES = (SMALL_PAULI, SMALL_SPAN, ENTRIES, LARGE_PAULI, LARGE_SPAN, RAYS)


class Reductions:
    """`listings` are quick to try. `long_listings` and `full_listing` suit programs with many states."""

    def __init__(
        self, problem: Problem, *, annotated: bool = False, flow: Flow | None = None, every: bool = False
    ) -> None:
        """A choice is refused, unless the caller states its conditions for `every` alternative."""
        if every and problem.context.has_choice:
            problem = extension("choosers")().apply(problem)
        self.problem = problem
        self._asked = flow or Flow(problem)
        self.flow = flow = _with_shadows(self._asked)
        self._annotated = annotated
        types = problem.context.program.variables
        guards = (branch.guard for branches in flow.branches.values() for branch in branches)
        self.steering = steering = flow.sources_of(name for guard in guards for name in variables_of(guard))
        data = frozenset().union(*flow.live.values()) - steering - flow.must_be_listed
        bits = {name for name in data if types[name] is Type.BOOL}
        many_bits = frozenset(bits if len(bits) > _MOST_LISTED_DATA_BITS else ())
        data = (data - bits) | many_bits
        inputs = (steering & flow.live[flow.entry]) - problem.inputs.values.keys() - flow.must_be_listed
        counts = {name for name in inputs if types[name] is not Type.BOOL}
        nodes = 30_000 + 20 * len(flow.branches)
        plain = Listing(name="few values", symbolic=data | counts, nodes=nodes)
        self.listings = [replace(plain, values=_FEW) if counts else plain]
        if counts:
            # A few inputs are decided fastest by listing them.
            most = int(min(_SOME, max(_FEW, _reach(flow, steering, counts))))
            each_input = replace(
                plain, name="each input", symbolic=data, bounded=True, values=most, values_in_a_crowd=most
            )
            self.listings.insert(0 if _count_states(problem, counts) <= _SOME else 1, each_input)
        long = Listing(
            name="many values",
            symbolic=data,
            nodes=3 * nodes,
            values=MOST_VALUES,
            values_in_a_crowd=MOST_VALUES,
        )
        self.long_listings = [] if counts else [long]
        if data != many_bits:
            self.listings.append(replace(plain, name="counters too", symbolic=many_bits | counts))
            self.long_listings += [] if counts else [replace(long, name="long counters", symbolic=many_bits)]
        self.full_listing = replace(long, name="all values", nodes=_ALL, values=_ALL, values_in_a_crowd=_ALL)
        if not annotated and not problem.context.program.qubits and self.chains.may_apply:
            chain = replace(long, name="many concrete states", nodes=10 * nodes, chain=True)
            self.long_listings.insert(0 if self.chains.is_preferred else len(self.long_listings), chain)
            if self.chains.is_preferred:
                self.full_listing = replace(self.full_listing, name="all concrete states", chain=True)
        self.has_free_counts = bool(counts)
        self._unbounded: dict[Listing, dict[str, Unbounded]] = {}
        self._unlistable: dict[Listing, list[Unlistable]] = {}
        self._unfinished: dict[tuple[Listing, Choice], Graph] = {}

    @cached_property
    def chains(self) -> Chains:
        from qcompile.search.models.chains import Chains

        return Chains(self._asked, self.steering)

    @cached_property
    def _is_rounded(self) -> bool:
        return has_rounded_gates(self.problem.context.program)

    @cached_property
    def _unwrapped_flow(self) -> Flow:
        return Flow(extension("unwrapped")().apply(self.flow.problem))

    @cached_property
    def _endless_counter(self) -> str | None:
        if self.flow.samples or not (self.flow.loops and self.flow.must_be_listed):
            return None
        from qcompile.search.models.counters import endless_counter

        return endless_counter(self.flow, self.listings[0].symbolic)

    @property
    def has_unlistable(self) -> bool:
        return any(self._unlistable.values())

    def cut_short(self, listing: Listing) -> dict[str, Unbounded]:
        """The variables that a listing gave up on."""
        return self._unbounded.get(listing, {})

    def unwrapped_listing(self) -> Listing:
        from qcompile.extensions.passes.wrapping import Wrapping

        plain = self.listings[0]
        counters = Wrapping(self.flow).counters - self.steering
        return replace(plain, name="no wrap-around", symbolic=plain.symbolic | counters, unwrapped=True)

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
        if listing.chain:
            return self.chains.model(caps)
        # Once with every branch, and once with only those that are reached.
        if len(failures := self._unlistable.setdefault(listing, [])) > 1:
            raise failures[0]
        is_listed = choice.basis is Basis.PAULI and not listing.unwrapped and listing.values <= MOST_VALUES
        if is_listed and self._endless_counter:
            failures[:] = failures or [Unlistable(self._endless_counter, MOST_VALUES)]
            raise failures[0]
        generic = choice.basis in (Basis.SPAN, Basis.ENTRIES) and self._is_rounded
        flow = self._unwrapped_flow if listing.unwrapped else self.flow
        while True:
            symbolic = listing.symbolic | self.cut_short(listing).keys()
            splitting = splitting_for(flow, symbolic, bounded=listing.bounded, annotated=self._annotated)
            graph = self._unfinished.pop((listing, choice), None)
            if graph is None or graph.splitting != splitting:
                graph = Graph(flow, splitting, caps)
            try:
                kind: Callable[..., Model] = (flow.problem.lowered and flow.problem.lowered.model) or Model
                return kind(flow, Reduction(choice.basis, splitting, generic=generic), caps, graph)
            except OutOfWork:
                self._unfinished[listing, choice] = graph
                raise
            except Unbounded as error:
                self._unbounded.setdefault(listing, {})[error.name] = error.with_traceback(None)
            except Undrawable as error:
                is_reached = (
                    choice.basis in (Basis.SPAN, Basis.RAYS) or not self.problem.context.program.qubits
                )
                if is_reached and graph.is_unguarded and not self._is_rounded:
                    raise error.error from None
                raise
            except Unlistable as error:
                failures.append(error.with_traceback(None))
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


def _with_shadows(flow: Flow) -> Flow:
    """Only a remainder or a comparison can read one."""
    nodes = (node for expr in flow.expressions() for node in subexpressions(expr)) if flow.loops else ()
    if (
        flow.samples
        or flow.problem.context.has_choice
        or not any(isinstance(node, Operation) and node.op in _SHADED for node in nodes)
    ):
        return flow
    from qcompile.extensions.passes.shadows import with_shadows

    return with_shadows(flow)


def has_rounded_gates(program: Program) -> bool:
    return any(isinstance(own, Apply) and own.rounding for own in statements_of(program.body))


def _reach(flow: Flow, steering: set[str], counts: set[str]) -> float:
    """A guess at the most values of a counter that does not follow an unbounded input."""
    problem = flow.problem
    ranges = [_count_states(problem, {name}) for name in counts]
    if max(ranges) < math.inf:
        return math.inf
    expressions = [branch.guard for branches in flow.branches.values() for branch in branches]
    numbers = [*problem.inputs.values.values(), *(size for size in ranges if size < math.inf)]
    for own in statements_of(problem.context.program.body):
        if isinstance(own, Assign | Uniform) and own.target in steering:
            expressions += [own.value] if isinstance(own, Assign) else [Const(own.low), Const(own.high)]
    numbers += [node.value for own in expressions for node in subexpressions(own) if isinstance(node, Const)]
    return 4 * max(map(abs, numbers), default=0)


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
