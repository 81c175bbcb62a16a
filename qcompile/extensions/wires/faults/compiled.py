"""A step in doubles, compiled by Numba, on every core.

It makes the same operations as `tables`, in the same order, and fuses none. So the two agree in every bit,
on every machine. A row of a block is one vector to LLVM, which then stays in registers.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, models, register_model

from qcompile.budget import checkpoint
from qcompile.extensions.wires.faults.layout import Layout, Table
from qcompile.extensions.wires.faults.rings import Weights
from qcompile.extensions.wires.faults.sweep import LANES

_WIDE = 1 << LANES
_VECTOR = ir.VectorType(ir.DoubleType(), _WIDE)
_MOST_THREADS = 8  # More would only wait for memory.
_ENTRIES_A_TASK = 2**22  # Between two looks at the clock


class _RowType(numba.types.Type):
    pass


_ROW = _RowType("qcompile.row")
register_model(_RowType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


@intrinsic
def _load(_: Any, array: Any, start: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, arguments), align=8)

    return _ROW(array, numba.int64), emit


@intrinsic
def _store(_: Any, array: Any, start: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _pointer(context, builder, signature, arguments), align=8)

    return numba.void(array, numba.int64, row), emit


@intrinsic
def _plus(_: Any, left: Any, right: Any) -> Any:
    return _ROW(left, right), lambda context, builder, signature, arguments: builder.fadd(*arguments)


@intrinsic
def _times(_: Any, left: Any, right: Any) -> Any:
    return _ROW(left, right), lambda context, builder, signature, arguments: builder.fmul(*arguments)


@intrinsic
def _scaled(_: Any, row: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[1], ir.IntType(32)(0))
        everywhere = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), _WIDE)(None))
        return builder.fmul(arguments[0], everywhere)

    return _ROW(row, numba.float64), emit


def _compiled(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(function, nogil=True, cache=True)
    except RuntimeError:  # There is no folder that it may write its cache to.
        return numba.njit(function, nogil=True)


@_compiled
def _aligned(size: int) -> Table:
    """No vector then straddles two lines of the cache."""
    room = np.zeros(size + 8)
    skipped = -np.int64(room.ctypes.data) % 64 // 8
    return room[skipped : skipped + size]


@_compiled
def _read(table: Table, start: int, side: Any, block: Table) -> None:
    _, rows, lanes, in_block, _ = side
    for k in range(len(rows)):
        if lanes[-1] == _WIDE - 1:
            _store(block, in_block[k] * _WIDE, _load(table, start + rows[k]))
        else:
            for lane in range(_WIDE):
                block[np.uint64(in_block[k] * _WIDE + lane)] = table[np.uint64(start + rows[k] + lanes[lane])]


@_compiled
def _write(table: Table, start: int, side: Any, block: Table) -> None:
    _, rows, lanes, in_block, _ = side
    is_run = (lanes == np.arange(_WIDE)).all()
    for k in range(len(rows)):
        if is_run:
            _store(table, start + rows[k], _load(block, in_block[k] * _WIDE))
        else:
            for lane in range(_WIDE):
                table[np.uint64(start + rows[k] + lanes[lane])] = block[np.uint64(in_block[k] * _WIDE + lane)]


@_compiled
def _mix(block: Table, sources: Any, number: int, spare: Table) -> None:
    places, terms, partners, weights, evens, rows = sources
    first, end, size = places[number]
    term, last = terms[number]
    for at in range(first, end, size):
        if evens[number] >= 0:
            total = _load(block, rows[at])
            for k in range(1, size):
                total = _plus(total, _load(block, rows[at + k]))
            total = _scaled(total, evens[number])
            for k in range(size):
                _store(block, rows[at + k], _plus(_scaled(_load(block, rows[at + k]), weights[term]), total))
            continue
        for k in range(size):
            _store(spare, k * _WIDE, _load(block, rows[at + k]))
        for k in range(size):
            total = _scaled(_load(spare, (k ^ partners[term]) * _WIDE), weights[term])
            for other in range(term + 1, last):
                total = _plus(total, _scaled(_load(spare, (k ^ partners[other]) * _WIDE), weights[other]))
            _store(block, rows[at + k], total)


@_compiled
def _step(
    first: int, end: int, table: Table, result: Table, before: Any, after: Any, rows: int, sources: Any
) -> None:
    block, spare = _aligned(rows * _WIDE), _aligned(rows * _WIDE)
    for number in range(first, end):
        _read(table, before[0][number], before, block)
        block[len(before[1]) * _WIDE :] = 0
        for source in range(len(sources[0])):
            _mix(block, sources, source, spare)
        _write(result, after[0][number], after, block)


@_compiled
def _step_back(
    first: int,
    end: int,
    forward: Table,
    table: Table,
    result: Table,
    before: Any,
    after: Any,
    rows: int,
    sources: Any,
) -> Table:
    """As `_blocks_back` in `shares`."""
    size, count = rows * _WIDE, len(sources[0])
    blocks, back, spare = _aligned(size * (count + 1)), _aligned(size), _aligned(size)
    products = np.zeros((end - first, count))
    for number in range(first, end):
        _read(forward, before[0][number], before, blocks)
        for source in range(1, count):
            reached = sources[0][source - 1, 1] - sources[0][source - 1, 0]
            for at in range(source * size, source * size + reached * _WIDE, _WIDE):
                _store(blocks, at, _load(blocks, at - size))
            _mix(blocks[source * size :], sources, source - 1, spare)
        back[:] = 0
        _read(table, after[0][number], after, back)
        for source in range(count - 1, -1, -1):
            reached = sources[0][source, 1] - sources[0][source, 0]
            total = _times(_load(blocks, source * size), _load(back, 0))
            for at in range(_WIDE, reached * _WIDE, _WIDE):
                total = _plus(total, _times(_load(blocks, source * size + at), _load(back, at)))
            _store(spare, 0, total)
            products[number - first, source] = spare[:_WIDE].sum()
            _mix(back, sources, source, spare)
        _write(result, before[0][number], before, back)
    return products


def _packed(layout: Layout, weights: list[Weights]) -> tuple[Table, ...]:
    """All sources in a few flat arrays, as `_mix` unpacks them."""
    ends = np.cumsum([0, *(cosets.size for cosets in layout.cosets)])
    last = np.cumsum([0, *(len(own.terms) for own in weights)])
    return (
        np.array([ends[:-1], ends[1:], [*map(len, layout.cosets)]], np.int64).T.copy(),
        np.array([last[:-1], last[1:]], np.int64).T.copy(),
        np.array([k for own in weights for k, _ in own.terms], np.int64),
        np.array([weight for own in weights for _, weight in own.terms], np.float64),
        np.array([-1 if own.even is None else own.even for own in weights], np.float64),
        np.concatenate([np.zeros(0, np.int64), *(cosets.T.ravel() * _WIDE for cosets in layout.cosets)]),
    )


def _on_every_core(loop: Callable[..., Any], layout: Layout, *arguments: Any) -> list[Any]:
    """The loop's results for ranges of blocks. The ranges do not depend on the number of cores."""
    blocks, stride = len(layout.before.blocks), max(1, _ENTRIES_A_TASK // (layout.rows * _WIDE))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if blocks <= stride:
        checkpoint(blocks)
        return [loop(0, blocks, *arguments)]
    pool = ThreadPoolExecutor(min(cores, _MOST_THREADS))
    try:
        tasks = [pool.submit(loop, k, min(k + stride, blocks), *arguments) for k in range(0, blocks, stride)]
        results = []
        for task in tasks:
            checkpoint(stride)
            results.append(task.result())
        return results
    finally:
        pool.shutdown(cancel_futures=True)


def step(table: Table, result: Table, layout: Layout, weights: list[Weights]) -> None:
    sides = tuple(layout.before), tuple(layout.after)
    _on_every_core(_step, layout, table, result, *sides, layout.rows, _packed(layout, weights))


def step_back(forward: Table, table: Table, result: Table, layout: Layout, weights: list[Weights]) -> Any:
    sides = tuple(layout.before), tuple(layout.after)
    parts = _on_every_core(
        _step_back, layout, forward, table, result, *sides, layout.rows, _packed(layout, weights)
    )
    return np.concatenate(parts).tolist()
