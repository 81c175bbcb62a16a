"""Carries out a sweep over a ring, a block at a time.

A block holds the entries that differ only in a step's active checks, as rows, and in a few other checks, as
lanes. It is read once, mixed by all of the step's sources while it is in the cache, and written once.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qcompile.budget import checkpoint
from qcompile.extensions.wires.binary import Echelon, bits_of
from qcompile.extensions.wires.faults.rings import Ring, Weights
from qcompile.extensions.wires.faults.sweep import LANES, Step, Sweep

Table: TypeAlias = NDArray[Any]
Indices: TypeAlias = NDArray[np.int64]


class Side(NamedTuple):
    """Where the blocks lie in the table before a step, or in the one after it. An index is a sum of three."""

    blocks: Indices
    rows: Indices
    lanes: Indices
    in_block: Indices  # Which row of the block each of `rows` is
    size: int


class Layout(NamedTuple):
    before: Side
    after: Side
    rows: int
    cosets: list[Indices]  # For each source, the rows that it mixes: a column for each coset


def _sums(masks: Iterable[int]) -> Indices:
    """Bit k of a place says whether the k-th mask is in the sum there."""
    sums = np.zeros(1, np.int64)
    for mask in masks:
        sums = np.concatenate((sums, sums ^ mask))
    return sums


def layout_of(step: Step, start: int) -> Layout:
    """A check that opens has its `start` value in the first half of the block."""
    local = {check: 1 << k for k, check in enumerate(step.active)}
    passive = [check for check in step.before if check not in local]

    def side(axes: Sequence[int], shift: int) -> Side:
        unit = {check: 1 << k for k, check in enumerate(axes)}
        active = [check for check in axes if check in local]
        blocks, rows, lanes = (
            _sums(map(unit.__getitem__, own)) for own in (passive[LANES:], active, passive[:LANES])
        )
        return Side(blocks, rows, lanes, _sums(map(local.__getitem__, active)) ^ shift, 1 << len(axes))

    cosets, reached = [], step.old
    for flips in step.flips:
        basis = [sum(local[check] for check in bits_of(mask)) for mask in flips.basis]
        reached = max(reached, *(mask.bit_length() for mask in basis))  # The rows past these still hold 0.
        pivots = {mask.bit_length() - 1 for mask in Echelon(basis).basis}
        cosets.append(_sums(basis)[:, None] ^ _sums(1 << k for k in range(reached) if k not in pivots))
    shift = sum(local[check] for check in step.active[step.old :] if start >> check & 1)
    return Layout(side(step.before, 0), side(step.after, shift), 1 << len(local), cosets)


def mix(block: Table, cosets: Indices, weights: Weights, ring: Ring) -> None:
    group = block[cosets]
    places = np.arange(len(group))
    parts = (ring.times(group[places ^ k] if k else group, _boxed(w, ring)) for k, w in weights.terms)
    mixed = reduce(ring.add, parts)
    if weights.even is not None:
        ring.add(mixed, ring.times(reduce(ring.add, group), _boxed(weights.even, ring)), out=mixed)
    block[cosets] = mixed


def _boxed(number: Any, ring: Ring) -> Table:
    """NumPy would take a polynomial for a list."""
    box = np.empty(1, ring.dtype)
    box[0] = number
    return box


def filled(shape: int | tuple[int, ...], number: Any, ring: Ring) -> Table:
    return np.full(shape, _boxed(number, ring), ring.dtype)


def stepped(table: Table, step: Step, layout: Layout, ring: Ring) -> Table:
    before, after = layout.before, layout.after
    result = np.empty(after.size, ring.dtype)
    reads, writes = (side.rows[:, None] + side.lanes for side in (before, after))
    for source, target in zip(before.blocks.tolist(), after.blocks.tolist(), strict=True):
        checkpoint(1 + len(step.flips))
        block = filled((layout.rows, len(before.lanes)), ring.zero, ring)
        block[before.in_block] = table[source:].take(reads)
        for flips, cosets in zip(step.flips, layout.cosets, strict=True):
            mix(block, cosets, ring.weights[flips.chances], ring)
        result[target:][writes] = block[after.in_block]
    return result


def swept(sweep: Sweep, ring: Ring) -> Table:
    """An entry for each value of the opened parities. `lowered`, of the ring, makes a chance of one."""
    if sweep.is_impossible:
        return filled(1 << len(sweep.opened), ring.zero, ring)
    table = filled(1, ring.one, ring)
    for step in sweep.steps:
        table = stepped(table, step, layout_of(step, sweep.start), ring)
    return table
