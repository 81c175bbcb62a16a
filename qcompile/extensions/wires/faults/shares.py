"""One backward sweep, which gives a post's mean without each source in turn.

The mean is linear in a source's chances. So its derivative, as they are scaled, is the mean less the mean
without that source. A step is its own transpose, with its sides exchanged, and the mean without a source is
the product of the forward table before it and the backward table after it.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np
from flint import fmpq

from qcompile.budget import TooLarge, checkpoint
from qcompile.extensions.wires.binary import mask_of
from qcompile.extensions.wires.faults.events import Event
from qcompile.extensions.wires.faults.graph import NoGraph, Site
from qcompile.extensions.wires.faults.layout import Layout, Table, layout_of
from qcompile.extensions.wires.faults.progress import report
from qcompile.extensions.wires.faults.rings import Doubles, Exact, Weights
from qcompile.extensions.wires.faults.sweep import LANES, MOST_WIDTH, Sweep
from qcompile.extensions.wires.faults.tables import block_of, filled, loops_for, mix, stepped
from qcompile.kernel.algebra.numbers import MINUS_ONE, ZERO, Real

_FEW_TERMS, _MOST_TERMS = 8, 1024
_MOST_OPENED = 10
_SHORT_BITS, _FEW_ENTRIES = 1000, 10**5  # Up to these, exact numbers are quick and can be read.
_MOST_EXACT_BITS = 2**36  # In all entries together
_KEPT_ENTRIES = 2**26  # Past this, forward tables are made again instead of kept.


def shares(event: Event, *, exactly: bool) -> tuple[Real, dict[Site, Real]]:
    """The value, and that less the value without each source: as exact numbers or balls."""
    value: Real = ZERO
    slopes: dict[Site, Real] = defaultdict(lambda: ZERO)
    for weight, sweep, counted in _sweeps(event):
        if not sweep.is_impossible:
            mean, without = _Backwards(sweep, _ring(sweep, exactly=exactly)).means(counted)
            value = value + mean * weight
            for source, own in without.items():
                slopes[event.graph.sources[source].site] += (mean + own * MINUS_ONE) * weight
    return value, dict(slopes)


def _sweeps(event: Event) -> Iterator[tuple[fmpq, Sweep, list[bool]]]:
    """The post is the sum of each weight, on those entries of its sweep that count."""
    fixed, opened = event.split() if len(event.terms) > _FEW_TERMS else ({}, [])
    if 0 < len(opened) <= _MOST_OPENED:
        sweep, common = Sweep(event.graph, fixed, opened), mask_of(k for k in fixed if fixed[k])
        ends = (
            mask_of(own for k, own in enumerate(opened) if end >> k & 1) for end in range(1 << len(opened))
        )
        values = [event.value(common | end) for end in ends]
        yield from ((own, sweep, [value == own for value in values]) for own in sorted(set(values)) if own)
    elif len(event.terms) > _MOST_TERMS:
        raise NoGraph("the post is no short sum of parity checks")
    else:
        yield from ((term.weight, Sweep(event.graph, term.fixed), [True]) for term in event.terms)


def _ring(sweep: Sweep, *, exactly: bool) -> Exact | Doubles:
    if sweep.width > MOST_WIDTH:
        message = (
            f"the circuit is too wide: its width is {sweep.width}, and the largest that fits is {MOST_WIDTH}"
        )
        raise TooLarge(message, hint="make it smaller")
    if exactly or sweep.entries <= _FEW_ENTRIES:
        ring = Exact(sweep)
        if exactly and ring.bits * sweep.entries > _MOST_EXACT_BITS:
            raise TooLarge("the exact shares need too much memory", hint="fix the parameters with --set")
        if exactly or ring.bits <= _SHORT_BITS:
            return ring
    return Doubles(sweep)


class _Backwards:
    def __init__(self, sweep: Sweep, ring: Exact | Doubles) -> None:
        self._sweep, self._ring = sweep, ring
        self._loops = loops_for(sweep, ring)
        self._sizes = [1 << len(step.after) for step in sweep.steps]
        self._without: dict[int, Real] = {}

    def means(self, counted: Sequence[bool]) -> tuple[Real, dict[int, Real]]:
        """The chance of the entries that count, with all sources and without each."""
        ring = self._ring
        self._table = filled(len(counted), ring.zero, ring)
        self._table[list(counted)] = filled(1, ring.one, ring)
        self._back_over(0, len(self._sizes), filled(1, ring.one, ring))
        return ring.lowered(self._table[0]), self._without

    def _parts(self, number: int) -> tuple[Layout, list[Weights]]:
        step = self._sweep.steps[number]
        return layout_of(step, self._sweep.start), [self._ring.weights[own.chances] for own in step.flips]

    def _forwards(self, table: Table, number: int) -> Table:
        result = np.empty(self._sizes[number], self._ring.dtype)
        stepped(table, result, *self._parts(number), self._ring, self._loops)
        return result

    def _back_over(self, first: int, end: int, start: Table) -> None:
        """Moves the backward table from after the step `end` − 1 to before `first`, where `start` is."""
        while sum(self._sizes[first : end - 1]) > _KEPT_ENTRIES and end > first:
            ends = np.cumsum(self._sizes[first : end - 1])
            middle = first + 1 + int(np.searchsorted(ends, ends[-1] * 2 // 3))
            self._back_over(middle, end, reduce(self._forwards, range(first, middle), start))
            end = middle
        tables = [start]
        for number in range(first, end - 1):
            tables.append(self._forwards(tables[-1], number))
        for number in reversed(range(first, end)):
            report(sum(self._sizes[number:]) / sum(self._sizes), "finding the share of each line")
            self._back(tables.pop(), number)

    def _back(self, forward: Table, number: int) -> None:
        ring, (layout, weights) = self._ring, self._parts(number)
        result = np.empty(len(forward), ring.dtype)
        if self._loops and len(layout.before.lanes) == 1 << LANES:
            products = self._loops.step_back(forward, self._table, result, layout, weights)
        else:
            products = list(self._blocks_back(forward, result, layout, weights))
        self._table = result
        # In a block, each term is rounded once for every other at most. `fsum` rounds only its result.
        roundings = layout.rows * len(layout.before.lanes) + 2
        for flips, column in zip(self._sweep.steps[number].flips, zip(*products, strict=True), strict=True):
            if flips.source is None:
                continue
            if isinstance(ring, Doubles):
                self._without[flips.source] = ring.lowered(math.fsum(column), roundings)
            else:
                self._without[flips.source] = ring.lowered(sum(column, ring.zero) * ring.whole(flips.chances))

    def _blocks_back(
        self, forward: Table, result: Table, layout: Layout, weights: list[Weights]
    ) -> Iterator[list[Any]]:
        """For each block, its part of the mean without each source."""
        ring, before, after = self._ring, layout.before, layout.after
        reads, writes = (side.rows[:, None] + side.lanes for side in (before, after))
        mixings = list(zip(layout.cosets, weights, strict=True))
        for source, target in zip(before.blocks.tolist(), after.blocks.tolist(), strict=True):
            checkpoint(1 + 3 * len(weights))
            blocks = [block_of(forward[source:].take(reads), before, layout.rows, ring)]
            for cosets, own in mixings[:-1]:
                blocks.append(blocks[-1].copy())
                mix(blocks[-1], cosets, own, ring)
            back, products = block_of(self._table[target:].take(writes), after, layout.rows, ring), []
            for cosets, own in reversed(mixings):
                products.append(np.dot(blocks.pop()[: cosets.size].ravel(), back[: cosets.size].ravel()))
                mix(back, cosets, own, ring)
            result[source:][reads] = back[before.in_block]
            yield products[::-1]
