"""Making places for declared variables, and assigning expressions and measurements to them."""

from __future__ import annotations

from collections.abc import Hashable

from openqasm3 import ast

from qcompile.language.diagnostics import InputError, Span
from qcompile.readers.angles import reals
from qcompile.readers.builder import words
from qcompile.readers.builder.gates.emitting import emit_measure
from qcompile.readers.builder.storage import cells_of, convert, load, store
from qcompile.readers.builder.values import BIT, Array, BitField, Cell, Entity, Kind, Register, Scalar
from qcompile.readers.qasm.classical.evaluation import (
    evaluate,
    positive_size,
    qubits,
    scalar_type,
    unmodelled,
)
from qcompile.readers.qasm.classical.promotion import keep_only
from qcompile.readers.qasm.context import Context


def allocate(ctx: Context, name: str, type_: ast.ClassicalType, local: Hashable = None) -> Entity:
    """A place called `name`, or with a fresh name for the declaration `local`."""
    sizes, element = [], type_
    if isinstance(type_, ast.ArrayType):
        sizes, element = [positive_size(ctx, size) for size in type_.dimensions], type_.base_type
    scalar = scalar_type(ctx, element)
    is_register = scalar.kind is Kind.BIT and getattr(element, "size", None) is not None
    total = scalar.width if is_register and scalar.width else 1
    for size in sizes:
        total *= size
        ctx.builder.reserve(total)
    if local is not None or scalar.is_real:
        name = ctx.builder.fresh_name((local, name, scalar), name)

    def place(name: str, sizes: list[int]) -> Entity:
        if sizes:
            return Array(tuple(place(f"{name}[{index}]", sizes[1:]) for index in range(sizes[0])))
        if scalar.kind in (Kind.COMPLEX, Kind.DURATION):
            return unmodelled(ctx, type_, scalar.kind)
        if is_register:
            return Register(
                tuple(ctx.builder.cell(f"{name}[{bit}]", BIT) for bit in range(scalar.width or 0))
            )
        return ctx.builder.cell(name, scalar)

    ctx.builder.work += total
    return place(name, sizes)


def clear(ctx: Context, place: Entity, span: Span) -> None:
    """A global is zero already; a local may hold a value from an earlier pass through its scope."""
    for cell in cells_of(place):
        if len(ctx.frame.scopes) > 1 or cell.type.is_real:
            store(ctx.builder, cell, reals.ZERO if cell.type.is_real else words.constant(0), span)
        else:
            ctx.builder.learn(cell, (0, 0))
        if cell.type == BIT:
            ctx.builder.unwritten.add(cell.name)


def holds_reals(place: Entity) -> bool:
    cell = next(cells_of(place), None)
    return cell is not None and cell.type.kind in (Kind.FLOAT, Kind.ANGLE)


def assign(ctx: Context, place: Entity, node: ast.QASMNode, span: Span) -> None:
    if isinstance(node, ast.QuantumMeasurement):
        measure(ctx, node, place, span)
    else:
        keep_only(ctx, node, place)
        value = evaluate(ctx, node, holds_reals(place))
        if ctx.frame.document.is_version_2 and isinstance(place, Register):  # pytket drops the high bits.
            value = convert(ctx.builder, value, Scalar(Kind.BIT, len(place.cells)))
        store(ctx.builder, place, value, span)


def measure(ctx: Context, node: ast.QuantumMeasurement, place: Entity | None, span: Span) -> None:
    builder, measured = ctx.builder, qubits(ctx, node.qubit).indices
    size = len(measured)
    if place is None:
        for qubit in measured:
            emit_measure(builder, qubit, builder.temporary(None, "discarded", BIT), span)
        return
    is_bits = isinstance(place, Register) or (isinstance(place, Cell) and place.type.is_boolean)
    cells = tuple(cells_of(place)) if is_bits else ()
    room = len(place.positions) if isinstance(place, BitField) else len(cells)
    if room and room != size:
        raise InputError(f"{size} qubit(s) are measured into {room} bit(s)", hint="make the two sizes equal")
    if not is_bits:
        name = builder.fresh_name((id(node), Scalar(Kind.BIT, size)), "outcome")
        cells = tuple(builder.cell(f"{name}[{bit}]", BIT) for bit in range(size))
    if id(node) not in ctx.builder.effects:
        ctx.builder.effects[id(node)] = None
        for qubit, cell in zip(measured, cells, strict=True):
            emit_measure(builder, qubit, cell, span)
    if not is_bits:
        store(builder, place, load(builder, Register(cells)), span)
