"""Carries out a sweep over a ring, a block at a time."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from qcompile.budget import checkpoint
from qcompile.extensions.wires.faults.layout import Indices, Layout, Side, Table, layout_of
from qcompile.extensions.wires.faults.progress import report
from qcompile.extensions.wires.faults.rings import Doubles, Ring, Weights
from qcompile.extensions.wires.faults.sweep import LANES, Sweep

_WORTH_COMPILING = 2 * 10**8  # Entries. NumPy does these in the time that Numba takes to load.
Stepper: TypeAlias = Callable[[Table, Table, Layout, list[Weights]], None]


def swept(sweep: Sweep, ring: Ring, *, compiled: bool | None = None) -> Table:
    """An entry for each value of the opened parities. `lowered`, of the ring, makes a chance of one.

    By default, a long sweep in doubles is `compiled` if Numba is there. That changes no bit of the result.
    """
    if sweep.is_impossible:
        return filled(1 << len(sweep.opened), ring.zero, ring)
    stepper = stepper_for(sweep, ring, compiled=compiled)
    table, done = filled(1, ring.one, ring), 0
    # Two buffers take turns, as fresh pages cost more than a step's arithmetic.
    buffers = [
        np.empty(1 << max((len(step.after) for step in sweep.steps[k::2]), default=0), ring.dtype)
        for k in (0, 1)
    ]
    sizes = [1 << len(step.after) for step in sweep.steps]
    for number, (step, size) in enumerate(zip(sweep.steps, sizes, strict=True)):
        report(done / sum(sizes), f"summing over the faults, at width {sweep.width}")
        result = buffers[number % 2][:size]
        stepper(
            table, result, layout_of(step, sweep.start), [ring.weights[own.chances] for own in step.flips]
        )
        table, done = result, done + size
    return table if len(table) > len(buffers[0]) // 4 else table.copy()  # A view would keep its buffer.


def stepper_for(sweep: Sweep, ring: Ring, *, compiled: bool | None = None) -> Stepper:
    is_long = isinstance(ring, Doubles) and sweep.entries > _WORTH_COMPILING
    fast = compiled_loops() if compiled or (compiled is None and is_long) else None

    def step(table: Table, result: Table, layout: Layout, weights: list[Weights]) -> None:
        if fast and len(layout.before.lanes) == 1 << LANES:
            fast.step(table, result, layout, weights)
            return
        reads, writes = (side.rows[:, None] + side.lanes for side in (layout.before, layout.after))
        for source, target in zip(layout.before.blocks.tolist(), layout.after.blocks.tolist(), strict=True):
            checkpoint(1 + len(weights))
            block = block_of(table[source:].take(reads), layout.before, layout.rows, ring)
            for cosets, own in zip(layout.cosets, weights, strict=True):
                mix(block, cosets, own, ring)
            result[target:][writes] = block[layout.after.in_block]

    return step


def compiled_loops() -> Any:
    """None where Numba is missing, or does not suit the NumPy that is installed."""
    try:
        from qcompile.extensions.wires.faults import compiled
    except ImportError:
        return None
    return compiled


def block_of(entries: Table, side: Side, rows: int, ring: Ring) -> Table:
    block = filled((rows, len(side.lanes)), ring.zero, ring)
    block[side.in_block] = entries
    return block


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
