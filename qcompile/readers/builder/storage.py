"""Loading from places, converting between types, and storing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from qcompile.language.diagnostics import InputError, Span
from qcompile.language.expressions import Expr, variables_of
from qcompile.readers.angles import enclosures, reals
from qcompile.readers.angles.reals import Free, Laps, NotConstant, Real
from qcompile.readers.builder import words
from qcompile.readers.builder.code import Builder
from qcompile.readers.builder.values import (
    BIT,
    Array,
    BitField,
    Cell,
    Entity,
    Kind,
    Register,
    Scalar,
    Unknown,
    Value,
    Word,
    mismatch,
    unbound,
)

_FULL_TURN = reals.pi_times(2)


def load(builder: Builder, entity: Entity) -> Value:
    match entity:
        case Cell():
            word = builder.read(entity)
            if isinstance(word, Unknown) or not entity.type.is_real:
                return word
            return builder.reals[entity.name][builder.value_of(word, "a real number")]
        case Register(cells):
            bits = [builder.read(cell) for cell in cells]
            unknown = next((bit for bit in bits if isinstance(bit, Unknown)), None)
            return unknown or bit_string([bit.expr for bit in bits if isinstance(bit, Word)])
        case BitField(cell, positions):
            word = builder.read(cell)
            return word if isinstance(word, Unknown) else bits_at(word, positions)
        case Array(items):
            return Array(tuple(load(builder, item) for item in items))
    return entity


def bit_string(bits: Sequence[Expr]) -> Word:
    return words.from_bits(bits, Scalar(Kind.BIT, len(bits)))


def bits_at(word: Word, positions: Sequence[int]) -> Word:
    bits = words.bits_of(word, max(positions) + 1)
    return bit_string([bits[position] for position in positions])


def as_word(value: Entity, role: str = "an integer") -> Word:
    if not isinstance(value, Word):
        raise mismatch(role, value)
    return value


def as_real(builder: Builder, value: Entity, role: str = "a real number") -> Real:
    if isinstance(value, Real):
        return value
    word = as_word(value, role)
    count = builder.value_of(word, role)
    if word.type.kind is Kind.ANGLE and word.type.width:
        return _FULL_TURN.scaled(Fraction(count, 1 << word.type.width))
    return reals.rational(count)


def convert(builder: Builder, value: Value, type_: Scalar) -> Word | Real | Unknown:
    try:
        return _convert(builder, value, type_)
    except NotConstant as error:
        return unbound(error)


def _convert(builder: Builder, value: Value, type_: Scalar) -> Word | Real | Unknown:
    if isinstance(value, Unknown):
        return value
    if not isinstance(value, Word | Real):
        raise mismatch(f"a value of type {type_}", value)
    if type_.kind is Kind.FLOAT:
        return as_real(builder, value)
    if type_.kind is Kind.ANGLE:
        return _to_angle(builder, value, type_)
    if isinstance(value, Real):
        sign = enclosures.sign(value)
        value = words.constant(sign if type_.is_boolean else sign * enclosures.floor(value.scaled(sign)))
    if type_.kind is Kind.BOOL:
        return words.boolean(words.truth(value))
    return words.wrapped(value, type_)


def _to_angle(builder: Builder, value: Word | Real, type_: Scalar) -> Word | Real:
    if isinstance(value, Word) and type_.width and value.type.kind in (Kind.BIT, Kind.ANGLE):
        assert value.type.width is not None
        if type_.width >= value.type.width:
            scale = words.constant(1 << (type_.width - value.type.width))
            return words.wrapped(value if scale.constant == 1 else words.multiply(value, scale), type_)
    angle = as_real(builder, value)
    if type_.width is None and reals.has_parameters(angle):
        return _wrapped_parameter(angle)
    turns = angle / _FULL_TURN
    if type_.width is None:
        return angle - _FULL_TURN.scaled(enclosures.floor(turns))
    steps = turns.scaled(1 << type_.width)
    exact = steps.rational
    nearest = enclosures.floor(steps + reals.rational(Fraction(1, 2))) if exact is None else round(exact)
    return words.constant(nearest % (1 << type_.width), type_)


def _wrapped_parameter(angle: Real) -> Real:
    (first, multiple), *others = angle.terms
    if isinstance(first, Free) and first.is_angle and multiple == 1 and not others:
        return angle
    if any(isinstance(atom, Laps) and multiple.denominator > 1 for atom, multiple in angle.terms):
        reals.require_constant(angle)
    angle = reals.combination(term for term in angle.terms if not isinstance(term[0], Laps))
    if not reals.has_parameters(angle):
        return angle - _FULL_TURN.scaled(enclosures.floor(angle / _FULL_TURN))
    return angle - reals.combination([(Laps(angle), Fraction(1))])


def _writes(builder: Builder, place: Entity, value: Value) -> Iterator[tuple[Cell, Word | Unknown]]:
    match place:
        case Cell():
            converted = convert(builder, value, place.type)
            yield place, position_of(builder, place, converted) if isinstance(converted, Real) else converted
        case Register(cells):
            bits = _bits(builder, value, len(cells))
            for position, cell in enumerate(cells):
                yield cell, bits if isinstance(bits, Unknown) else words.from_bits([bits[position]], BIT)
        case BitField(cell, positions):
            old, bits = builder.read(cell), _bits(builder, value, len(positions))
            if cell.type.width is None:
                raise InputError(
                    f"a bit of an `{cell.type}` with no width cannot be set", hint="give it a width"
                )
            if isinstance(bits, Unknown):
                yield cell, bits
            elif isinstance(old, Word):
                merged = dict(enumerate(words.bits_of(old, cell.type.width)))
                merged.update(zip(positions, bits, strict=True))
                yield cell, words.from_bits(list(merged.values()), cell.type)
        case Array(items):
            if isinstance(value, Unknown):
                value = Array((value,) * len(items))
            if not isinstance(value, Array) or len(value.items) != len(items):
                raise mismatch(f"an array of {len(items)} items", value)
            for item, part in zip(items, value.items, strict=True):
                yield from _writes(builder, item, load(builder, part))
        case Unknown():  # A complex number or a duration: it stays unknown.
            pass
        case _:
            raise InputError(
                "this cannot be assigned to", hint="assign to a classical variable that is no `const`"
            )


def _bits(builder: Builder, value: Value, width: int) -> tuple[Expr, ...] | Unknown:
    if isinstance(value, Word) and value.type.kind is Kind.BIT and (value.type.width or 0) > width:
        raise InputError(
            f"{value.type.width} bits are assigned to {width}", hint="make the two sides the same size"
        )
    converted = convert(builder, value, Scalar(Kind.BIT, width))
    return converted if isinstance(converted, Unknown) else words.bits_of(as_word(converted), width)


def position_of(builder: Builder, cell: Cell, value: Real) -> Word:
    """A real variable holds the position of its value in a list."""
    table = builder.reals.setdefault(cell.name, [])
    if (cell.name, value) not in builder.positions:
        builder.positions[cell.name, value] = len(table)
        table.append(value)
    return words.constant(builder.positions[cell.name, value])


def store(builder: Builder, place: Entity, value: Value, span: Span) -> None:
    """All of `value` is read before any of `place` changes, as in `c = rotl(c, 1)`."""
    writes = list(_writes(builder, place, value))
    written: set[str] = set()
    for index, (cell, word) in enumerate(writes):
        if written and isinstance(word, Word) and not written.isdisjoint(variables_of(word.expr)):
            copy = builder.temporary(cell.name, "next", cell.type)
            builder.write(copy, word, span)
            writes[index] = cell, builder.read(copy)
        written.add(cell.name)
    for cell, word in writes:
        builder.write(cell, word, span)


def cells_of(entity: Entity) -> Iterator[Cell]:
    match entity:
        case Cell():
            yield entity
        case Register(cells):
            yield from cells
        case Array(items):
            for item in items:
                yield from cells_of(item)
