"""Marks for the costs that speak of gates as they were written. None is left unless its cost is asked for."""

from __future__ import annotations

from collections.abc import Sequence

from qcompile.language.diagnostics import Span
from qcompile.language.operations import TEST, Operation, Role, is_timed
from qcompile.language.tree import Mark
from qcompile.readers.angles import reals
from qcompile.readers.angles.kinds import ROTATIONS, TLIKE, free_angle, kind_of
from qcompile.readers.builder.code import Builder
from qcompile.readers.builder.gates.library import Step
from qcompile.readers.builder.jumps import Jump


def mark(builder: Builder, operation: Operation, span: Span) -> None:
    if is_timed(builder.source):
        builder.emit(operation.at(span))


def mark_gate(builder: Builder, name: str, qubits: Sequence[int], span: Span, *bits: str) -> None:
    if qubits and builder.source.marks:
        mark(builder, Operation(Role.GATE, name, tuple(qubits), bits), span)


def mark_barrier(builder: Builder, qubits: Sequence[int], span: Span) -> None:
    mark(builder, Operation(Role.BARRIER, qubits=tuple(qubits)), span)


def mark_test(builder: Builder, span: Span) -> None:
    """Or the end of a branch. It goes before the jump, if the code has just left by one."""
    mark(builder, TEST, span)
    if is_timed(builder.source) and len(builder.block) > 1 and isinstance(builder.block[-2], Jump):
        builder.block[-2:] = builder.block[:-3:-1]


def mark_kind(builder: Builder, steps: Sequence[Step], span: Span) -> None:
    """For a gate on one qubit, before its rotations are merged or rounded."""
    if {TLIKE, ROTATIONS}.isdisjoint(builder.source.marks):
        return
    kind = kind_of((step.kind, step.angle) for step in steps if step.kind)
    if kind == ROTATIONS and any(reals.has_parameters(step.angle) for step in steps):
        raise free_angle(span)
    if kind and kind in builder.source.marks:
        builder.emit(Mark(kind, span))
