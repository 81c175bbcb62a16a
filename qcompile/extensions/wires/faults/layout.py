"""Where a step finds its entries.

A block holds the entries that differ only in a step's active checks, as rows, and in a few other checks, as
lanes. It is read once, mixed by all of the step's sources while it is in the cache, and written once.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qcompile.extensions.wires.binary import Echelon, bits_of
from qcompile.extensions.wires.faults.sweep import LANES, Step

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
