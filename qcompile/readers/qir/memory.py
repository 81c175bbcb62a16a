"""Slots, globals and registers of bits. A pointer is a number: that of a qubit or result, or an address."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from qcompile.readers.builder import words
from qcompile.readers.builder.code import Builder
from qcompile.readers.builder.storage import as_word
from qcompile.readers.builder.values import Entity, RangeError, Scalar, Value, Word
from qcompile.readers.qir.syntax import POINTER, Type

FIRST_ADDRESS = 1 << 128  # No `inttoptr` gives one so high.


class Memory:
    """Each scalar has one address. Each object has one more, just past its end."""

    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._starts: dict[Hashable, int] = {}
        self._slots: list[tuple[int, tuple[Scalar, ...], Sequence[Entity]]] = []  # Position, and object

    def find(self, key: Hashable) -> Word | None:
        return words.constant(self._starts[key], POINTER) if key in self._starts else None

    def add(self, key: Hashable, types: tuple[Scalar, ...], items: Sequence[Entity]) -> Word:
        """`items` are cells, or the values of a constant."""
        if key not in self._starts:
            self._builder.reserve(len(self._slots) + len(items))
            self._starts[key] = FIRST_ADDRESS + len(self._slots)
            self._slots += [(position, types, items) for position in range(len(items) + 1)]
        return words.constant(self._starts[key], POINTER)

    def _locate(self, pointer: Value) -> tuple[int, int, tuple[Scalar, ...], Sequence[Entity]]:
        address = self._builder.value_of(as_word(pointer), "an address")
        if not 0 <= address - FIRST_ADDRESS < len(self._slots):
            raise RangeError("this may use a pointer that points to no memory")
        return address, *self._slots[address - FIRST_ADDRESS]

    def at(self, pointer: Value, wanted: tuple[Scalar, ...] | None = None) -> Sequence[Entity]:
        """The items there, which have the `wanted` types; or else all up to the object's end."""
        _, position, types, items = self._locate(pointer)
        end = len(types) if wanted is None else position + len(wanted)
        if end > len(types):
            raise RangeError("this may reach past the end of its array")
        if wanted is not None and types[position:end] != wanted:
            raise RangeError("this may use memory as another type than it has")
        return items[position:end]

    def element(self, type_: Type, pointer: Value, indices: Sequence[Value]) -> Word:
        """`getelementptr`. Counting scalars agrees with counting bytes, as the types must match."""
        address, position, types, _ = self._locate(pointer)
        first, *inner = (self._builder.value_of(as_word(index), "an index") for index in indices)
        size = len(type_.scalars)
        is_array = size and position % size == 0 and types == type_.scalars * (len(types) // size)
        if not is_array and (first or types[position : position + size] != type_.scalars):
            raise RangeError("this may use memory as another type than it has")
        offset = first * size
        for index in inner:
            is_uniform = type_.parts and type_.parts[0] is type_.parts[-1]
            offset += index * len(type_.parts[0].scalars) if is_uniform else type_.offset(index)
            type_ = type_.parts[0 if is_uniform else index] if type_.parts else type_
        if not 0 <= position + offset <= len(types):
            raise RangeError("this index may lie outside its array")
        return words.constant(address + offset, POINTER)
