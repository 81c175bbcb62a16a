"""Emits gates, measurements and resets, and follows which qubits are in a basis state."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from qcompile.language.channels import noise_site
from qcompile.language.diagnostics import InputError, Span
from qcompile.language.formulas import Turns, times_pi
from qcompile.language.tree import ROTATIONS, Apply, Builtin, Mark, Measure, Noise, Reset, StandardGate
from qcompile.readers.angles import reals
from qcompile.readers.angles.reals import Free, Laps, Real
from qcompile.readers.angles.rotations import Turn
from qcompile.readers.builder.code import Builder
from qcompile.readers.builder.gates.gaps import gap_gates
from qcompile.readers.builder.gates.library import Step, library_gate
from qcompile.readers.builder.gates.marks import mark_gate, mark_kind
from qcompile.readers.builder.gates.modifiers import DIAGONAL, Use, placed, uses_of
from qcompile.readers.builder.ranges import EITHER, OFF, ON, SUPERPOSED, State
from qcompile.readers.builder.values import Cell, RangeError

_FIXED = {kind: StandardGate(kind) for kind in Builtin}


def _primitives(steps: tuple[Step, ...]) -> Iterator[Step]:
    """The steps that do something, with a controlled phase as P on its last control."""
    for step in steps:
        if step.does_nothing:
            continue
        if step.kind is Builtin.RZ and not step.controls:
            yield step._replace(kind=Builtin.P)
        elif step.kind is not None:
            yield step
        elif step.controls:
            qubit, value = step.controls[-1]
            flip = [] if value else [Step(Builtin.X, (qubit,))]
            yield from (*flip, Step(Builtin.P, (qubit,), step.angle, step.controls[:-1]), *flip)


def emit_opaque(builder: Builder, statement: Noise | Apply) -> None:
    """A channel, or a gate given by its matrix. After it nothing is known of its qubits."""
    builder.emit(statement)
    qubits = statement.qubits if isinstance(statement, Apply) else statement.targets
    builder.known.update(dict.fromkeys(qubits, SUPERPOSED))


def emit_site(
    builder: Builder, name: str, qubits: tuple[int, ...], span: Span, *, is_part: bool = False
) -> None:
    """A place where --noise may add a channel."""
    if builder.is_noisy:
        emit_opaque(builder, noise_site(name, qubits, span, is_part=is_part))


def _split_parameters(builder: Builder, step: Step, span: Span) -> tuple[Turns, Real]:
    if not reals.has_parameters(step.angle):
        return (), step.angle
    # In full turns. With no control, a rotation by 2 pi is only a global phase.
    period = 2 if step.controls and step.kind is not Builtin.P else 1
    turns, constant = [], []
    for atom, multiple in step.angle.terms:
        if isinstance(atom, Laps):
            if multiple % period:
                raise _depends_on_wrapping(atom, span)
        elif isinstance(atom, Free):
            turns.append((times_pi(atom.name) if atom.times_pi else atom.name, multiple))
            builder.parameters.add(atom.name)
            if atom.is_angle and multiple % period:
                message = (
                    f"an `angle` lies in [0, 2*pi), and this gate changes if 2*pi is added to `{atom.name}`"
                )
                hint = f"read the answer for `{atom.name}` in that range only, or declare it as a `float`"
                builder.warn(span, message, hint)
        else:
            constant.append((atom, multiple))
    return tuple(sorted(turns)), reals.combination(constant)


def _depends_on_wrapping(laps: Laps, span: Span) -> InputError:
    name = min(atom.name for atom, _ in laps.angle.terms if isinstance(atom, Free))
    return InputError(
        f"this gate depends on where an `angle` made from the unbound input `{name}` wraps round at 2*pi",
        span,
        f"use `float` in place of `angle`, or give the input a value with --set {name}=VALUE",
    )


def _gates(builder: Builder, kind: Builtin, step: Step, span: Span) -> list[StandardGate | Real]:
    """An angle stands for a rotation whose gate is chosen later."""
    if kind not in ROTATIONS:
        return [_FIXED[kind]]
    turns, constant = _split_parameters(builder, step, span)
    if (multiple := constant.pi_multiple) is not None and multiple.denominator <= 2:
        return [StandardGate(kind, multiple, turns)]
    return [constant, StandardGate(kind, turns=turns)] if turns else [constant]


def emit_gate(builder: Builder, name: str, angles: Sequence[Real], qubits: Sequence[int], span: Span) -> None:
    """A gate of the library, on as many qubits as it takes."""
    if len(set(qubits)) < len(qubits):
        raise RangeError(f"`{name}` may be given the same qubit twice", span, "use distinct qubits")
    gate = library_gate(name, len(qubits))
    for use in placed(uses_of(gate, gate.steps(*angles), span), qubits):
        mark_gate(builder, use.name, use.qubits, span)
        emit_use(builder, use)


def emit_use(builder: Builder, use: Use) -> None:
    if use.steps is None:
        if use.gap:
            for apply in gap_gates(use.name, use.gap * use.times, use.qubits, use.span):
                emit_opaque(builder, apply)
        elif use.closes is None:
            builder.emit(Mark(use.name, use.span, use.times))
        elif use.closes:
            emit_site(builder, use.name, use.qubits, use.span, is_part=use.is_part)
        return
    if use.root == "gphase" and not use.controls:
        return
    name: str | None = use.name
    steps = list(_primitives(use.steps)) or [Step(Builtin.I, use.qubits[-1:])]
    if len(use.qubits) == 1:
        mark_kind(builder, steps, use.span)
    for step in steps:
        assert step.kind is not None
        idle = _follow(builder.known, step)
        for gate in _gates(builder, step.kind, step, use.span):
            if isinstance(gate, Real):
                builder.emit(
                    Turn(step.kind, gate, step.targets[0], step.controls, name, use.span, idle, use.times)
                )
            else:
                builder.emit(Apply(gate, step.targets, step.controls, name, use.span, None, use.times))
            name = None
    emit_site(builder, use.name, use.qubits, use.span, is_part=use.is_part)


def _follow(state: State, step: Step) -> bool:
    """Update `state`, and tell whether the step changes no more than the global phase."""
    controls = [(state[qubit], ON if value else OFF) for qubit, value in step.controls]
    if any(known in (OFF, ON) and known != wanted for known, wanted in controls):
        return True
    classical = all(known != SUPERPOSED for known, _ in controls)
    certain = all(known == wanted for known, wanted in controls)
    before = [state[qubit] for qubit in step.targets]
    if step.kind in DIAGONAL:
        return (classical and before[0] != SUPERPOSED) or (step.kind is Builtin.P and before[0] == OFF)
    if step.kind is Builtin.SWAP and certain:
        state[step.targets[0]], state[step.targets[1]] = before[1], before[0]
    elif step.kind in (Builtin.X, Builtin.Y, Builtin.SWAP) and classical and SUPERPOSED not in before:
        after = EITHER if not certain or before[0] == EITHER else ON if before[0] == OFF else OFF
        state.update(dict.fromkeys(step.targets, after))
    else:
        state.update(dict.fromkeys(step.targets, SUPERPOSED))
    return False


def emit_measure(builder: Builder, qubit: int, cell: Cell, span: Span) -> None:
    """The outcome is left open even where it is certain: a loop on a measurement stays a loop."""
    emit_site(builder, "measure", (qubit,), span)
    mark_gate(builder, "measure", (qubit,), span, cell.name)
    builder.emit(Measure(cell.name, qubit, span))
    if builder.is_noisy:
        builder.emit(noise_site("readout", (qubit,), span, bit=cell.name))
    builder.learn(cell, EITHER)
    if builder.known[qubit] == SUPERPOSED:
        builder.known[qubit] = EITHER


def emit_reset(builder: Builder, qubit: int, span: Span) -> None:
    mark_gate(builder, "reset", (qubit,), span)
    builder.emit(Reset(qubit, span))
    builder.known[qubit] = OFF
    emit_site(builder, "reset", (qubit,), span)
