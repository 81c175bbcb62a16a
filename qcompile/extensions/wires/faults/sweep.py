"""Plans the product of a graph's factors as one table that moves through the circuit.

The table has an axis for each open check: a parity that some source has touched, and another will. It holds
the chance of each of their values so far, jointly with that all closed checks are as asked. A source mixes
its entries, and a check that closes keeps one half. Nothing is ever subtracted.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, reduce
from operator import or_
from typing import NamedTuple

from flint import fmpq

from qcompile.budget import checkpoint
from qcompile.extensions.wires.binary import Echelon, bits_of, mask_of
from qcompile.extensions.wires.elimination import NARROW, narrowest_front
from qcompile.extensions.wires.faults.graph import Graph, Quotient
from qcompile.extensions.wires.solved import shortened
from qcompile.extensions.wires.transfers import Values
from qcompile.kernel.algebra.numbers import HALF, ONE, ZERO, Real

MOST_WIDTH = 27  # Two tables of doubles then take about 1 GB.
LANES = 5  # Axes that a step does not touch, and along which the processor's vectors run
_MOST_ACTIVE = 11  # With the lanes, a block of so many axes stays in the processor's cache.
_MOST_FOR_ALL_PAIRS = 1000


class Flips(NamedTuple):
    """A source, on the checks of a sweep. Each sum of the basis has a chance."""

    source: int | None  # Its number in the graph; a gauge has none.
    basis: tuple[int, ...]
    chances: Values
    scope: int


class Step(NamedTuple):
    """Some sources, which touch only the `active` checks. The first `old` of those were open before."""

    flips: list[Flips]
    active: list[int]
    old: int
    before: list[int]  # The axes of the table, the lowest bit first
    after: list[int]


class Sweep:
    """For the chance that the `fixed` parities have their values, jointly with each value of the `opened`.

    In the table that results, bit j of an index is the parity `opened[j]`. Parities that are neither fixed
    nor opened are ignored. Any `route` gives the same table; by default the cheapest of a few is found.
    """

    def __init__(
        self,
        graph: Graph,
        fixed: Mapping[int, bool],
        opened: Sequence[int] = (),
        route: Sequence[int] = (),
    ) -> None:
        self.graph, self.opened = graph, list(opened)
        closed, kept = mask_of(fixed), mask_of(opened)
        assert not closed & kept
        free = Quotient((gauge & (closed | kept) for gauge in graph.gauges), closed)
        self.scale: Real = fmpq(1, 2 ** free.pivots.bit_count())
        self._gauges = free.rest.basis
        self._tables: dict[tuple[Real, ...], Values] = {}

        def as_given(mask: int) -> int:
            return free(mask & (closed | kept))

        given = self._flips(as_given)
        best = min(_routes(given, as_given, kept, graph.parities, route), key=lambda own: own.entries)
        self.route = best.route
        self.checks = best.checks  # From a mask of parities to one of checks. An opened parity is its check.
        self.width, self.entries = best.width, best.entries
        self.flips = best.flips
        self.start = self.checks(graph.reference ^ mask_of(k for k in fixed if fixed[k]))
        reached = Echelon(mask & ~kept for own in self.flips for mask in own.basis)
        self.is_impossible = self.start & ~kept not in reached

    def _flips(self, checks: Callable[[int], int]) -> list[Flips]:
        laws: list[tuple[int | None, list[tuple[int, Real]]]] = [
            (number, [(checks(fault.flips), fault.chance) for fault in source.faults])
            for number, source in enumerate(self.graph.sources)
        ]
        laws += [(None, [(gauge, HALF)]) for gauge in self._gauges]
        found = []
        for number, law in laws:
            checkpoint(2)
            if span := Echelon(mask for mask, _ in law):
                chances: list[Real] = [ZERO] * 2 ** len(span)
                for mask, chance in law:
                    chances[span.coordinates(mask)] += chance
                chances[0] = ONE - sum(chances[1:], ZERO)
                if (key := tuple(chances)) not in self._tables:
                    self._tables[key] = Values(key)
                found.append(Flips(number, tuple(span.basis), self._tables[key], reduce(or_, span.basis)))
        return found

    @cached_property
    def steps(self) -> list[Step]:
        """A step ends where a check closes, or where its block would outgrow the cache."""
        last = {check: k for k, own in enumerate(self.flips) for check in bits_of(own.scope)}
        last |= dict.fromkeys(self.opened, len(self.flips))
        steps: list[Step] = []
        axes: list[int] = []
        first = scope = 0
        for end, own in enumerate(self.flips, 1):
            scope |= own.scope
            if (
                end == len(self.flips)
                or any(last[check] < end for check in bits_of(own.scope))
                or (scope | self.flips[end].scope).bit_count() > _MOST_ACTIVE
            ):
                passive = [check for check in axes if not scope >> check & 1]
                old = [check for check in axes if scope >> check & 1]
                met = (check for flips in self.flips[first:end] for check in bits_of(flips.scope))
                active = list(dict.fromkeys([*old, *met]))
                after = [*passive[:LANES], *(c for c in active if last[c] >= end), *passive[LANES:]]
                steps.append(Step(self.flips[first:end], active, len(old), axes, after))
                axes, first, scope = after, end, 0
        if axes != self.opened:
            steps.append(Step([], [c for c in self.opened if c not in axes], 0, axes, self.opened))
        return steps


class _Route(NamedTuple):
    route: tuple[
        int, ...
    ]  # Whether the checks are those of the minimal trellis, then the order they close in
    checks: Callable[[int], int]
    flips: list[Flips]
    width: int
    entries: int


def _routes(
    given: list[Flips], as_given: Callable[[int], int], kept: int, parities: int, recorded: Sequence[int]
) -> Iterator[_Route]:
    for is_short in (False, True):
        if recorded and bool(recorded[0]) != is_short:
            continue
        flips, checks = _in_trellis(given, as_given, kept, parities) if is_short else (given, as_given)
        around: dict[int, int] = defaultdict(int)
        last = {}
        for place, own in enumerate(flips):
            for check in bits_of(own.scope & ~kept):
                around[check] |= own.scope
                last[check] = place
        in_time = sorted(last, key=last.__getitem__)
        for order in [[*recorded[1:], *in_time]] if recorded[1:] else _orders(in_time, around):
            ordered, width, entries = _arranged(flips, order, kept)
            yield _Route((int(is_short), *order), checks, ordered, width, entries)
            if width <= NARROW or width == kept.bit_count():
                return


def _orders(in_time: list[int], around: dict[int, int]) -> Iterator[list[int]]:
    """Roughly with time or against it; or across it, as suits a long and shallow circuit."""
    yield narrowest_front(in_time, around)
    yield narrowest_front(in_time[::-1], around)
    yield in_time
    if len(in_time) <= _MOST_FOR_ALL_PAIRS:
        yield narrowest_front(in_time, around, len(in_time))


def _in_trellis(
    given: list[Flips], as_given: Callable[[int], int], kept: int, parities: int
) -> tuple[list[Flips], Callable[[int], int]]:
    """Sums of the closed checks that each stay open for as short a time as can be, after the parities."""
    moved = shortened(parities + 1, [(mask & ~kept) << 1 for own in given for mask in own.basis])

    def rebased(mask: int) -> int:
        return moved((mask & ~kept) << 1) << parities | mask & kept

    bases = (tuple(map(rebased, own.basis)) for own in given)
    flips = [own._replace(basis=b, scope=reduce(or_, b)) for own, b in zip(given, bases, strict=True)]
    return flips, lambda mask: rebased(as_given(mask))


def _arranged(flips: list[Flips], order: Sequence[int], kept: int) -> tuple[list[Flips], int, int]:
    """Each source just before the first of its checks closes; with the width, and the entries to compute."""
    place = {check: k for k, check in reversed(list(enumerate(order)))}
    buckets: dict[int, list[Flips]] = defaultdict(list)
    for own in flips:
        buckets[min((place[check] for check in bits_of(own.scope & ~kept)), default=len(order))].append(own)
    ordered: list[Flips] = []
    met = 0
    for _, bucket in sorted(buckets.items()):
        while bucket:  # Those that open the fewest checks come first, while the table is small.
            checkpoint(1 + len(bucket) // 16)
            bucket.sort(key=lambda own: (own.scope & ~met).bit_count(), reverse=True)
            met |= bucket[-1].scope
            while bucket and not bucket[-1].scope & ~met:
                ordered.append(bucket.pop())
    later = [kept]
    for own in reversed(ordered):
        later.append(later[-1] | own.scope)
    met, widths = 0, []
    for own, ahead in zip(ordered, reversed(later), strict=False):
        met |= own.scope
        widths.append((met & ahead).bit_count())
    return ordered, max([kept.bit_count(), *widths]), sum(1 << width for width in widths)
