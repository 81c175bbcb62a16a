"""Carries out a sweep over a ring, a block at a time."""

from __future__ import annotations

from functools import reduce
from importlib import import_module
from operator import iadd
from typing import Any

import numpy as np

from qcompile.budget import checkpoint
from qcompile.extensions.wires.faults.layout import Indices, Layout, Side, Table, layout_of
from qcompile.extensions.wires.faults.progress import report
from qcompile.extensions.wires.faults.rings import Doubles, Ring, Weights
from qcompile.extensions.wires.faults.sweep import LANES, Sweep

_WORTH_COMPILING = 10**8  # Entries. NumPy does these in the time that Numba takes to load.


def swept(sweep: Sweep, ring: Ring, *, compiled: bool | None = None) -> Table:
    """An entry for each value of the opened parities. `lowered`, of the ring, makes a chance of one.

    By default, a long sweep in doubles is `compiled` if Numba is there. That changes no bit of the result.
    """
    if sweep.is_impossible:
        return filled(1 << len(sweep.opened), ring.zero, ring)
    loops = loops_for(sweep, ring, compiled=compiled)
    stage = f"summing over the faults, at width {sweep.width}"
    if isinstance(ring, Doubles) and sweep.entries > 10 * _WORTH_COMPILING and not loops:
        stage += " (`pip install numba` makes this ten times quicker)"
    table, done = filled(1, ring.one, ring), 0
    # Two buffers take turns, as fresh pages cost more than a step's arithmetic.
    buffers = [
        np.empty(1 << max((len(step.after) for step in sweep.steps[k::2]), default=0), ring.dtype)
        for k in (0, 1)
    ]
    sizes = [1 << len(step.after) for step in sweep.steps]
    for number, (step, size) in enumerate(zip(sweep.steps, sizes, strict=True)):
        report(done / sum(sizes), stage)
        result = buffers[number % 2][:size]
        weights = [ring.weights[own.chances] for own in step.flips]
        stepped(table, result, layout_of(step, sweep.start), weights, ring, loops)
        table, done = result, done + size
    return table if len(table) > len(buffers[0]) // 4 else table.copy()  # A view would keep its buffer.


def loops_for(sweep: Sweep, ring: Ring, *, compiled: bool | None = None) -> Any:
    """The compiled loops, or None: also where Numba is missing, or does not suit this NumPy."""
    if not isinstance(ring, Doubles) or not (
        sweep.entries > _WORTH_COMPILING if compiled is None else compiled
    ):
        return None
    try:
        return import_module("qcompile.extensions.wires.faults.compiled")
    except ImportError:
        return None


def stepped(
    table: Table, result: Table, layout: Layout, weights: list[Weights], ring: Ring, loops: Any
) -> None:
    if loops and len(layout.before.lanes) == 1 << LANES:
        loops.step(table, result, layout, weights)
        return
    reads, writes = (side.rows[:, None] + side.lanes for side in (layout.before, layout.after))
    for source, target in zip(layout.before.blocks.tolist(), layout.after.blocks.tolist(), strict=True):
        checkpoint(1 + len(weights))
        block = block_of(table[source:].take(reads), layout.before, layout.rows, ring)
        for cosets, own in zip(layout.cosets, weights, strict=True):
            mix(block, cosets, own, ring)
        result[target:][writes] = block.take(layout.after.in_block, 0)


def block_of(entries: Table, side: Side, rows: int, ring: Ring) -> Table:
    block = filled((rows, len(side.lanes)), ring.zero, ring)
    block[side.in_block] = entries
    return block


def mix(block: Table, cosets: Indices, weights: Weights, ring: Ring) -> None:
    """In place wherever it can be, as fresh arrays of this size are slow to come by."""
    group = block.take(cosets, 0)
    if weights.even is None:
        places = np.arange(len(group))
        block[cosets] = reduce(iadd, (group[places ^ k] * _boxed(w, ring) for k, w in weights.terms))
        return
    total = reduce(iadd, group[2:], group[0] + group[1])
    total *= _boxed(weights.even, ring)
    group *= _boxed(weights.terms[0][1], ring)
    group += total
    block[cosets] = group


def _boxed(number: Any, ring: Ring) -> Table:
    """NumPy would take a polynomial for a list."""
    box = np.empty(1, ring.dtype)
    box[0] = number
    return box


def filled(shape: int | tuple[int, ...], number: Any, ring: Ring) -> Table:
    return np.full(shape, _boxed(number, ring), ring.dtype)
