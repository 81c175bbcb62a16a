"""Gate calls: parameters, modifiers, broadcasting, and the bodies of users' gates."""

from __future__ import annotations

import re
from dataclasses import replace
from fractions import Fraction

from openqasm3 import ast

from qcompile.language.diagnostics import InputError
from qcompile.language.digits import has_more_digits
from qcompile.language.operations import TIMED
from qcompile.language.tree import Builtin, Noise
from qcompile.readers.angles.reals import Real
from qcompile.readers.builder.gates.emitting import emit_site, emit_use
from qcompile.readers.builder.gates.library import (
    ANY_ARITY,
    AS_CONJUGATES,
    LIBRARY,
    STANDARD,
    WAITING,
    library_gate,
)
from qcompile.readers.builder.gates.marks import mark_gate
from qcompile.readers.builder.gates.modifiers import Use, as_one_gate, controlled, inverted, placed, uses_of
from qcompile.readers.builder.gates.powers import collapsed_power, fractional_power
from qcompile.readers.builder.values import Qubits
from qcompile.readers.expressions.gates import EVENTS, SYNONYMS
from qcompile.readers.expressions.text import limit_error
from qcompile.readers.qasm.classical.evaluation import angle, integer, qubits, undefined
from qcompile.readers.qasm.context import Context, Definition
from qcompile.readers.qasm.directives import LABEL, notes_of

Call = ast.QuantumGate | ast.QuantumPhase
NAME_ANNOTATION = "qcompile.name"  # On a definition, it gives the name that the gate counts under.
GAP_ANNOTATION = "qcompile.gap"  # It bounds the distance from the body to the gate that is meant.
WARNING_ANNOTATION = "qcompile.warning"
LONGEST_UNROLLED_POWER = 1024  # In uses of gates


def only_waits(ctx: Context, node: ast.QuantumGate) -> bool:
    own = ctx.gates.get(node.name.name)
    return bool(WAITING.fullmatch(node.name.name)) and (own is None or own.document.is_invented(own.node))


def apply_gate(ctx: Context, node: Call) -> None:
    operands = [qubits(ctx, operand) for operand in node.qubits]
    name, uses, arity = _unmodified(ctx, node)
    for modifier in reversed(node.modifiers):
        uses, arity = _modified(ctx, modifier, uses, arity, len(operands))
    if len(operands) != arity and not (name == "gphase" and len(operands) > arity):
        raise InputError(
            f"`{name}` acts on {arity} qubit(s) here, but is given {len(operands)}",
            hint="each `ctrl @` takes one more qubit, written first",
        )
    rows = _broadcast(operands)
    ctx.builder.reserve(len(rows) * len(uses))
    for row in rows:
        if len(set(row)) < len(row):
            raise InputError(f"`{name}` is given the same qubit twice", hint="use distinct qubits")
        if ctx.sizes is not None:
            ctx.builder.charge(sum(use.root != "gphase" and use.closes is None for use in uses))
        elif ctx.frame.uses is not None:
            ctx.builder.reserve(len(ctx.frame.uses) + len(uses))
            ctx.builder.work += len(uses)
            ctx.frame.uses.extend(placed(uses, [~qubit for qubit in row]))
        else:
            _emit_call(ctx, node, name, placed(uses, row), row)


def _emit_call(ctx: Context, node: Call, name: str, uses: list[Use], row: list[int]) -> None:
    """However many gates it stands for, it is one operation. A noise model knows it by its label, if any."""
    builder = ctx.builder
    if ctx.source.marks and (name != "gphase" or _added_controls(ctx, node)):
        mark_gate(builder, _called(ctx, name, uses), row, ctx.span(node))
    label = notes_of(node).get(LABEL) if ctx.source.has_noise_model else None
    start = len(builder.block)
    for use in uses:
        emit_use(builder, use)
    if label:
        builder.block[start:] = [own for own in builder.block[start:] if not isinstance(own, Noise)]
        emit_site(builder, label, tuple(row), ctx.span(node))


def _called(ctx: Context, name: str, uses: list[Use]) -> str:
    """With its modifiers. The use that stands for a user's gate is the one that lies least deep."""
    own = ctx.gates.get(name)
    counted = (use for use in uses if use.root != "gates" and (own is None or use.root != "gphase"))
    outermost = min(counted, key=lambda use: (len(use.span.within), use.steps is not None), default=None)
    return outermost.name if outermost else name.lower()


def _broadcast(operands: list[Qubits]) -> list[list[int]]:
    sizes = sorted({len(operand.indices) for operand in operands if operand.is_register})
    if len(sizes) > 1:
        raise InputError(
            f"registers of {sizes[0]} and {sizes[-1]} qubits cannot be paired",
            hint="use registers of one size, or index a single qubit",
        )
    return [
        [operand.indices[row if operand.is_register else 0] for operand in operands]
        for row in range(sizes[0] if sizes else 1)
    ]


def _unmodified(ctx: Context, node: Call) -> tuple[str, list[Use], int]:
    """The gate's name, its uses on the qubits 0, 1, ..., and their number."""
    if isinstance(node, ast.QuantumPhase):
        name, arguments = "gphase", [node.argument]
    else:
        name, arguments = node.name.name, node.arguments
    own, visible = ctx.gates.get(name), ctx.frame.visible_gates
    if own is not None and visible is not None and own.earlier_gates >= visible:
        own = None
    if own is None and name not in LIBRARY and name not in ANY_ARITY:
        if name in ctx.gates:
            raise InputError(
                f"`{name}` is used before its definition is complete", hint="gates cannot recurse"
            )
        if name in ctx.subroutines:
            raise InputError(
                f"`{name}` is a subroutine, not a gate", hint=f"call it as `{name}(..., qubits);`"
            )
        raise undefined("gate", name, [*ctx.gates, *LIBRARY], "define it with `gate` before this line")
    gate = None if own else library_gate(name, len(node.qubits) - _added_controls(ctx, node))
    needed = gate.parameters if gate else len(ctx.gates[name].node.arguments)
    if len(arguments) != needed:
        raise InputError(f"`{name}` takes {needed} parameter(s), not {len(arguments)}", hint="check the call")
    angles = tuple(angle(ctx, argument) for argument in arguments)
    if gate is None:
        own = ctx.gates[name]
        return name, _marked(ctx, node, own, _body(ctx, own, angles)), len(own.node.qubits)
    needs_core = name in AS_CONJUGATES and any(_needs_core(ctx, modifier) for modifier in node.modifiers)
    steps = AS_CONJUGATES[name] if needs_core else gate.steps(*angles)
    return name, uses_of(gate, steps, ctx.span(node)), gate.controls + gate.targets


def _needs_core(ctx: Context, modifier: ast.QuantumGateModifier) -> bool:
    if modifier.modifier.name != "pow" or modifier.argument is None:
        return False
    times = angle(ctx, modifier.argument).rational
    return times is None or times.denominator != 1 or _may_collapse(ctx, abs(int(times)))


def _may_collapse(ctx: Context, size: int) -> bool:
    """Not where noise may come between the copies, or each is counted by its angle."""
    needs_copies = ctx.builder.is_noisy or not ctx.source.marks <= TIMED
    return size > LONGEST_UNROLLED_POWER and ctx.source.simplifies and not needs_copies


def _least_size(use: Use) -> int:
    return sum(step.kind is not None and not step.does_nothing for step in use.steps or ())


def _power(ctx: Context, uses: list[Use], exponent: Real) -> list[Use]:
    if (exact := exponent.rational) is None or exact.denominator != 1:
        if any(use.gap for use in uses):
            message = "a power that is no integer needs an exact gate, and this one is only approximated"
            raise InputError(message, hint="write the root of this gate as a gate of its own")
        root = fractional_power(uses, exponent)
        whole = next((use for use in uses if use.closes is not None), None)
        return as_one_gate(root, whole, is_named=False) if whole else root
    uses, times = uses if exact >= 0 else inverted(uses), abs(int(exact))
    if times > 1 and _may_collapse(ctx, times * len(uses)) and (collapsed := collapsed_power(uses, times)):
        if any(has_more_digits(use.times, ctx.limits.digits) for use in collapsed):
            raise limit_error(ctx.limits, "digits", None, "the count of this gate")
        return collapsed
    ctx.builder.reserve(times * sum(map(_least_size, uses[:LONGEST_UNROLLED_POWER])))
    ctx.builder.reserve(times * len(uses))
    return uses and uses * times


def _control_count(ctx: Context, modifier: ast.QuantumGateModifier) -> int:
    return 1 if modifier.argument is None else integer(ctx, modifier.argument, "the number of controls")


def _added_controls(ctx: Context, node: Call) -> int:
    controls = [modifier for modifier in node.modifiers if modifier.modifier.name in ("ctrl", "negctrl")]
    return sum(max(_control_count(ctx, modifier), 0) for modifier in controls)


def _marked(
    ctx: Context, node: Call, definition: Definition[ast.QuantumGateDefinition], body: list[Use]
) -> list[Use]:
    """The body after a mark that counts the gate. There is none where the body already counts under
    the same name, as in `gate H a { h a; }`.
    """
    gate = definition.node
    notes = {note.keyword: note.command.strip() for note in reversed(gate.annotations) if note.command}
    name = notes.get(NAME_ANNOTATION, gate.name.name).lower()
    name = f"{name}_gate" if name in EVENTS else SYNONYMS.get(name, name)
    like = STANDARD.get(name)
    span = replace(ctx.span(node), within=(*ctx.frame.callers, gate.name.name))
    root, controls = (like.root, like.controls) if like else (name, 0)
    mark = Use(root, controls, None, span, tuple(range(len(gate.qubits))))
    is_counted = name in LIBRARY and any(use.name == mark.name and not use.gap for use in body)
    if GAP_ANNOTATION in notes:
        body = [*body, mark._replace(gap=_gap(notes[GAP_ANNOTATION]))]
    if WARNING_ANNOTATION in notes:
        hint = "docs/openqasm.md says how a circuit is read"
        ctx.builder.warn(definition.document.span(gate.name, ()), notes[WARNING_ANNOTATION], hint)
    if is_counted:
        return as_one_gate(body, mark, is_named=False) if ctx.builder.is_noisy else body
    if name in LIBRARY and (parts := sum(use.steps is not None and use.root != "gphase" for use in body)) > 1:
        ctx.builder.warn(
            definition.document.span(gate.name, ()),
            f"`{gate.name.name}` is defined here, so a cost counts the {parts} gates of its body",
            "remove the definition to count it as one gate",
        )
    return [mark, *(as_one_gate(body, mark) if ctx.builder.is_noisy else body)]


def _gap(text: str) -> Fraction:
    if not re.fullmatch(r"[0-9](\.[0-9]{1,20})?(e[-+][0-9]{1,2})?", text) or not Fraction(text):
        raise InputError(f"`@{GAP_ANNOTATION}` needs a small positive number", hint="write one like 3e-10")
    return Fraction(text)


def _body(ctx: Context, gate: Definition[ast.QuantumGateDefinition], angles: tuple[Real, ...]) -> list[Use]:
    node, name = gate.node, gate.node.name.name
    key = (*ctx.frame.callers, name), angles
    if key in ctx.expansions:
        return ctx.expansions[key]
    if gate.document.is_invented(node):
        raise InputError(f"`{name}` is opaque, so what it does is unknown", hint="define it with `gate`")
    uses: list[Use] = []
    frame = replace(ctx.callee_frame(name, gate.document), uses=uses, visible_gates=gate.earlier_gates)
    builder = ctx.builder
    with (
        ctx.inside(frame),
        builder.deferring(None),
        builder.capture() as emitted,
        builder.watch() as (reads, _),
    ):
        for parameter, value in zip(node.arguments, angles, strict=True):
            ctx.bind(parameter, value)
        for position, qubit in enumerate(node.qubits):
            ctx.bind(qubit, Qubits((~position,), False))
        ctx.inline(node)
    if emitted or ctx.builder.state is None:
        raise InputError(f"the body of `{name}` does more than apply gates", hint="make it a `def`")
    if not reads and ctx.sizes is None:
        ctx.expansions[key] = uses
    return uses


def _modified(
    ctx: Context, modifier: ast.QuantumGateModifier, uses: list[Use], arity: int, given: int
) -> tuple[list[Use], int]:
    kind, argument = modifier.modifier.name, modifier.argument
    if kind == "inv":
        return inverted(uses), arity
    if kind == "pow":
        assert argument is not None
        return _power(ctx, uses, angle(ctx, argument)), arity
    count = _control_count(ctx, modifier)
    if not 1 <= count <= given:
        raise InputError(
            f"the number of controls must be from 1 to {given}, the number of qubits given",
            ctx.span(modifier),
            "write the controls first, then the targets",
        )
    if any(map(_has_disputed_phase, uses)):
        ctx.warn(
            modifier,
            "under a control, the phase of U, u2 and u3 matters: it is read as in Qiskit, where the top left "
            "entry is real, and not as in the OpenQASM 3 specification",
            "for the specification's U(θ, φ, λ), add `gphase(θ/2);` beside it; see docs/openqasm.md",
        )
    return controlled(uses, arity, count, kind == "ctrl"), arity + count


def _has_disputed_phase(use: Use) -> bool:
    if use.controls or not use.steps:
        return False
    return use.root in ("u2", "u3") or (
        use.root == "U" and any(step.kind is Builtin.RY for step in use.steps)
    )
