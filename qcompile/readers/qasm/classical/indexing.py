"""Indices, slices and concatenation, on qubits, bits, integers and arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from qcompile.language.diagnostics import InputError
from qcompile.readers.builder.storage import bit_string, bits_at
from qcompile.readers.builder.values import (
    Array,
    BitField,
    Cell,
    Entity,
    Kind,
    Qubits,
    RangeError,
    Register,
    Unknown,
    Word,
    mismatch,
)
from qcompile.readers.builder.words import bits_of

UNSIZED_BITS = 64


@dataclass(frozen=True, slots=True)
class Slice:
    """Inclusive at both ends."""

    start: int | None
    step: int
    stop: int | None


Index = int | Slice | tuple[int, ...]


def inclusive(start: int, step: int, stop: int) -> range:
    if step == 0:
        raise InputError("the step of a range is zero", hint="a range is written [start:step:stop]")
    return range(start, stop + (1 if step > 0 else -1), step)


def length(entity: Entity) -> int:
    match entity:
        case Qubits(items) | Array(items) | Register(items) | BitField(_, items):
            return len(items)
        case Cell() | Word() if not entity.type.is_real:
            return entity.type.width or UNSIZED_BITS
    raise mismatch("a register or an array", entity)


def _positions(index: Index, size: int) -> Sequence[int]:
    def within(position: int) -> int:
        if not -size <= position < size:
            shown = position if abs(position) < 10**18 else "a huge number"
            raise RangeError(
                f"an index can be {shown}, outside 0 to {size - 1}",
                hint="ranges include both ends; put an index found at run time under a test of its range",
            )
        return position % size

    if not isinstance(index, Slice):
        return [within(position) for position in (index if isinstance(index, tuple) else (index,))]
    first, last = (0, -1) if index.step > 0 else (-1, 0)
    start = within(first if index.start is None else index.start)
    positions = inclusive(start, index.step, within(last if index.stop is None else index.stop))
    if not positions:
        raise RangeError("this slice is empty", hint="a range is written [start:step:stop]")
    return positions


def select(entity: Entity, indices: Sequence[Index]) -> Entity:
    """`entity[i, j, ...]`."""
    if not indices or isinstance(entity, Unknown):
        return entity
    positions, single = _positions(indices[0], length(entity)), isinstance(indices[0], int)
    if isinstance(entity, Array):
        items = tuple(select(entity.items[position], indices[1:]) for position in positions)
        return items[0] if single else Array(items)
    if len(indices) > 1:
        raise InputError("too many indices", hint="write a set of indices in braces, as in `q[{0, 2}]`")
    match entity:
        case Qubits(qubits):
            return Qubits(tuple(qubits[position] for position in positions), not single)
        case Register(cells):
            return (
                cells[positions[0]] if single else Register(tuple(cells[position] for position in positions))
            )
        case BitField(cell, bits):
            return BitField(cell, tuple(bits[position] for position in positions))
        case Cell():
            return entity if entity.type.is_boolean else BitField(entity, tuple(positions))
    assert isinstance(entity, Word)
    return bits_at(entity, positions)


def concatenate(left: Entity, right: Entity) -> Entity:
    left, right = (
        Register((part,)) if isinstance(part, Cell) and part.type.kind is Kind.BIT else part
        for part in (left, right)
    )
    match left, right:
        case Qubits(first), Qubits(second):
            return Qubits(first + second, True)
        case Register(low), Register(high):
            return Register(low + high)
        case Array(front), Array(back):
            return Array(front + back)
        case Word() as a, Word() as b if a.type.kind is b.type.kind is Kind.BIT:
            return bit_string(bits_of(a, length(a)) + bits_of(b, length(b)))
    raise InputError("`++` joins two registers or two arrays of one kind", hint="check both sides")
