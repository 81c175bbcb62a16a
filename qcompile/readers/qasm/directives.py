"""What Qiskit's and Cirq's circuits hold and OpenQASM has no words for, as annotations.

Each is written by a function here, and read by `follow`. Other tools see a barrier, or `b = b;`.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from openqasm3 import ast

from qcompile.language.diagnostics import InputError
from qcompile.language.operations import Operation, Role
from qcompile.language.tree import Noise
from qcompile.readers.builder.gates.emitting import emit_opaque
from qcompile.readers.builder.gates.marks import mark
from qcompile.readers.builder.ranges import EITHER
from qcompile.readers.builder.values import BOOL, Cell
from qcompile.readers.qasm.classical.evaluation import qubits, resolve
from qcompile.readers.qasm.context import Context

_CHANNEL, _MISREAD, _OPENING, _CLOSING, LABEL = (
    f"qcompile.{word}" for word in ("channel", "misread", "operation", "end", "label")
)
_ONLY_TIMES = re.compile(rf"^ *(?:barrier |delay\[|@(?:{_OPENING}|{_CLOSING}|{LABEL})\b).*", re.M)


def _barrier(on: Sequence[str]) -> str:
    return f"barrier {', '.join(on)};"


def channel_line(description: str, on: Sequence[str]) -> str:
    """`readers.float_channels` makes the description."""
    return f"@{_CHANNEL} {description}\nbarrier\t{', '.join(on)};"  # The tab keeps it from `without_times`.


def misread_line(bit: str, zero_as_one: float, one_as_zero: float) -> str:
    return f"@{_MISREAD} {float(zero_as_one)!r} {float(one_as_zero)!r}\n{bit} = {bit};"


def operation_lines(name: str, on: Sequence[str], bits: Sequence[str] = ()) -> tuple[str, str]:
    """What stands between the two takes one layer, and the duration of `name`."""
    return f"@{_OPENING} {' '.join([name, *bits])}\n{_barrier(on)}", f"@{_CLOSING}\n{_barrier(on)}"


def without_times(text: str) -> str:
    """A circuit's text as earlier releases wrote it: without what only times and noise models read."""
    return _ONLY_TIMES.sub("", text)


def notes_of(node: ast.Statement) -> dict[str, str]:
    return {note.keyword: (note.command or "").strip() for note in node.annotations}


def follow(ctx: Context, node: ast.QuantumBarrier | ast.ClassicalAssignment) -> bool:
    """Whether the statement stands for a directive, which is then carried out."""
    notes, builder, span = notes_of(node), ctx.builder, ctx.span(node)
    if isinstance(node, ast.ClassicalAssignment):
        if _MISREAD in notes:
            _misread(ctx, node, notes[_MISREAD])
        return _MISREAD in notes
    if notes.keys().isdisjoint((_CHANNEL, _OPENING, _CLOSING)):
        return False
    on = tuple(qubit for operand in node.qubits for qubit in qubits(ctx, operand).indices)
    if not on or len(set(on)) < len(on) or ctx.frame.uses is not None:
        raise InputError("this annotation needs distinct qubits, outside any gate", span, "list each once")
    if _CHANNEL in notes:
        from qcompile.readers.float_channels import described

        for statement in described(notes[_CHANNEL], on, span, ctx.source.precision):
            emit_opaque(builder, statement) if isinstance(statement, Noise) else builder.emit(statement)
    elif _OPENING in notes:
        name, *bits = notes[_OPENING].split() or [""]
        mark(builder, Operation(Role.OPENING, name.lower(), on, tuple(bits)), span)
    else:
        mark(builder, Operation(Role.CLOSING), span)
    return True


def _misread(ctx: Context, node: ast.ClassicalAssignment, text: str) -> None:
    from qcompile.readers.float_channels import chances
    from qcompile.readers.noise import misreading

    builder, span, cell = ctx.builder, ctx.span(node), resolve(ctx, node.lvalue)
    if not isinstance(cell, Cell) or not cell.type.is_boolean:
        raise InputError("only a bit can be misread", span, "name one bit")
    wrong = builder.temporary(None, "misread", BOOL)
    builder.write(wrong, builder.read(cell), span)  # Only so that the program has this variable
    for statement in misreading(cell.name, wrong.name, chances(text, span), span):
        builder.emit(statement)
    builder.learn(wrong, EITHER)
    builder.learn(cell, EITHER)
