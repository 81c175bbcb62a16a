"""Emits gates, measurements and resets, and follows which qubits are in a basis state."""

from __future__ import annotations

from collections.abc import Iterator

from qcompile.language.channels import noise_site
from qcompile.language.diagnostics import Span
from qcompile.language.tree import Apply, Builtin, Mark, Measure, Reset, StandardGate
from qcompile.readers.angles.reals import Real
from qcompile.readers.angles.rotations import Turn
from qcompile.readers.builder.gates.library import ROTATIONS, Step
from qcompile.readers.builder.gates.modifiers import DIAGONAL, Use
from qcompile.readers.builder.gates.parameters import split_parameters
from qcompile.readers.builder.ranges import SUPERPOSED, State
from qcompile.readers.builder.values import Cell
from qcompile.readers.qasm.context import Context

_FIXED = {kind: StandardGate(kind) for kind in Builtin}
OFF, ON, EITHER = (0, 0), (1, 1), (0, 1)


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


def _emit_site(ctx: Context, name: str, qubits: tuple[int, ...], span: Span) -> None:
    """A place where --noise may add a channel, after which nothing is known of the qubits."""
    if ctx.is_noisy:
        ctx.machine.emit(noise_site(name, qubits, span))
        ctx.machine.known.update(dict.fromkeys(qubits, SUPERPOSED))


def _gates(ctx: Context, kind: Builtin, step: Step, span: Span) -> list[StandardGate | Real]:
    """An angle stands for a rotation whose gate is chosen later."""
    if kind not in ROTATIONS:
        return [_FIXED[kind]]
    turns, constant = split_parameters(ctx, step, span)
    if (multiple := constant.pi_multiple) is not None and multiple.denominator <= 2:
        return [StandardGate(kind, multiple, turns)]
    return [constant, StandardGate(kind, turns=turns)] if turns else [constant]


def emit_use(ctx: Context, use: Use) -> None:
    machine = ctx.machine
    if use.steps is None:
        if use.closes is None:
            machine.emit(Mark(use.name, use.span, use.times))
        elif use.closes:
            _emit_site(ctx, use.name, use.qubits, use.span)
        return
    if use.root == "gphase" and not use.controls:
        return
    name: str | None = use.name
    for step in list(_primitives(use.steps)) or [Step(Builtin.I, use.qubits[-1:])]:
        assert step.kind is not None
        idle = _follow(machine.known, step)
        for gate in _gates(ctx, step.kind, step, use.span):
            if isinstance(gate, Real):
                machine.emit(
                    Turn(step.kind, gate, step.targets[0], step.controls, name, use.span, idle, use.times)
                )
            else:
                machine.emit(Apply(gate, step.targets, step.controls, name, use.span, None, use.times))
            name = None
    _emit_site(ctx, use.name, use.qubits, use.span)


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


def emit_measure(ctx: Context, qubit: int, cell: Cell, span: Span) -> None:
    """The outcome is left open even where it is certain: a loop on a measurement stays a loop."""
    machine = ctx.machine
    _emit_site(ctx, "measure", (qubit,), span)
    machine.emit(Measure(cell.name, qubit, span))
    machine.learn(cell, EITHER)
    if machine.known[qubit] == SUPERPOSED:
        machine.known[qubit] = EITHER


def emit_reset(ctx: Context, qubit: int, span: Span) -> None:
    ctx.machine.emit(Reset(qubit, span))
    ctx.machine.known[qubit] = OFF
    _emit_site(ctx, "reset", (qubit,), span)
