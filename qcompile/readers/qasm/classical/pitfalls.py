"""Warnings for programs that are read, but perhaps not as their authors meant."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from openqasm3 import ast

from qcompile.language.diagnostics import Notice
from qcompile.readers.builder.values import INTEGER, Cell, Entity, Kind, Register, Scalar, Value, Word
from qcompile.readers.qasm.context import Context


def _sized_type(ctx: Context, node: ast.QASMNode, word: Word) -> Scalar | None:
    """The type of an operand where arithmetic keeps the width of its registers. A lone bit has none."""
    if word.type.width is None:
        return ctx.sized_types.get(id(node))
    is_register = isinstance(node, ast.Identifier) and isinstance(ctx.find(node.name), Register)
    return word.type if is_register or not word.type.is_boolean else None


def _warn_if_pytket_widens(ctx: Context, node: ast.QASMNode, result: Word) -> None:
    """OpenQASM 2 has no arithmetic, and so no rule for the width of what pytket writes."""
    assert isinstance(node, ast.BinaryExpression | ast.UnaryExpression)
    width = result.type.width or 1
    is_open = ctx.frame.document.is_version_2 and node.op.name in ("<<", "~")
    if is_open and 1 < width < ctx.kept_bits.get(id(node), math.inf):
        message = f"this value wraps to the {width} bits of its operand, as in OpenQASM 3"
        ctx.warn(node, message, "to keep more bits, copy the operand into a wider register first")


def warn_if_wrapping_differs(
    ctx: Context, node: ast.QASMNode, operands: Sequence[tuple[ast.QASMNode, Value]], result: Value
) -> None:
    """`a - 1` does not wrap here. It does in Qiskit, which writes that text for arithmetic on a register."""
    words = [(part, word) for part, word in operands if isinstance(word, Word)]
    if not isinstance(result, Word) or len(words) < len(operands):
        return
    _warn_if_pytket_widens(ctx, node, result)
    sized = [type_ for part, word in words if (type_ := _sized_type(ctx, part, word))]
    if any(
        not word.type.width and id(part) not in ctx.sized_types and ctx.facts(part).mentioned
        for part, word in words
    ):
        return  # With an unbounded operand, no reading wraps.
    # Qiskit writes no width on constants, so what is computed from them alone has that of its neighbour.
    reached = [end for part, _ in words for end in ctx.constant_ranges.get(id(part), ())]
    reached += [result.low, result.high] if result.type == INTEGER else []
    is_negative_literal = isinstance(node, ast.UnaryExpression) and node.op.name == "-" and not sized
    if not reached or is_negative_literal:
        return
    if not sized:
        if result.constant is not None and result.type == INTEGER:
            ctx.constant_ranges[id(node)] = min(reached), max(reached)
        return
    type_ = max(sized, key=lambda type_: type_.width or 0)
    if result.type == INTEGER:
        ctx.sized_types[id(node)] = type_
    low, high = type_.range
    if (min(reached) < low or max(reached) > high) and ctx.kept_bits.get(id(node), math.inf) > (
        type_.width or 0
    ):
        cast = Scalar(Kind.INT if low < 0 else Kind.UINT, type_.width)
        ctx.warn(
            node if result.type == INTEGER else next(p for p, _ in words if id(p) in ctx.constant_ranges),
            f"a value here may not fit in {cast}, and is not wrapped; Qiskit, for one, would wrap it",
            f"write `{cast}(...)` around it to wrap it, or `int(...)` around an operand to keep it whole",
        )


def _is_unwritten(ctx: Context, cells: Sequence[Cell]) -> bool:
    return all(cell.name in ctx.builder.unwritten for cell in cells)


def note_read(ctx: Context, node: ast.QASMNode, place: Entity) -> None:
    cells = place.cells if isinstance(place, Register) else (place,) if isinstance(place, Cell) else ()
    if cells and _is_unwritten(ctx, cells):
        ctx.early_reads.setdefault(ctx.span(node), cells)


@contextmanager
def in_loop(ctx: Context) -> Iterator[None]:
    """A loop may read a bit that only its earlier rounds write, as `while (!c)` does."""
    outer, ctx.early_reads = ctx.early_reads, {}
    try:
        yield
    finally:
        outer.update((span, cells) for span, cells in ctx.early_reads.items() if _is_unwritten(ctx, cells))
        ctx.early_reads = outer


def early_read_warnings(ctx: Context) -> Iterator[Notice]:
    """One for each register."""
    first = {cells[0].name.partition("[")[0]: span for span, cells in reversed(ctx.early_reads.items())}
    for span in reversed(first.values()):
        hint = "measure into it first, or give it an initial value"
        yield Notice("this bit is read before anything is written to it, so it is 0", span, hint)
