"""Barriers, delays and the values of durations. They leave an ideal machine's state alone."""

from __future__ import annotations

from fractions import Fraction

from openqasm3 import ast

from qcompile.language.diagnostics import InputError
from qcompile.language.operations import NANOSECONDS, Operation, Role, is_timed
from qcompile.readers.angles.reals import Real
from qcompile.readers.builder.gates.emitting import emit_site
from qcompile.readers.builder.gates.marks import mark, mark_barrier
from qcompile.readers.builder.values import Unknown
from qcompile.readers.qasm.classical.evaluation import angle, qubits, resolve
from qcompile.readers.qasm.context import Context, Time

Waiting = ast.QuantumBarrier | ast.DelayInstruction | ast.QuantumGate
_HINT = (
    "write a literal such as 200ns, a `duration` that keeps its first value, or a sum or multiple of those"
)


def _needs_times(ctx: Context) -> bool:
    return "duration" in ctx.source.marks or ctx.source.has_noise_model


def wait(ctx: Context, node: Waiting) -> None:
    """A gate here is OpenQASM 2's `delay(samples)`, or one of pytket's directions."""
    if ctx.frame.uses is not None or not (is_timed(ctx.source) or ctx.source.has_noise_model):
        return
    span, word = ctx.span(node), node.name.name if isinstance(node, ast.QuantumGate) else ""
    waiting = tuple(dict.fromkeys(q for operand in node.qubits for q in qubits(ctx, operand).indices))
    if isinstance(node, ast.QuantumBarrier) or word.startswith(("order", "group")):
        mark_barrier(ctx.builder, waiting, span)
        return
    time = Time(Fraction(0), Fraction(0))
    if _needs_times(ctx):
        found = _time(ctx, node.duration) if isinstance(node, ast.DelayInstruction) else _samples(ctx, node)
        if found is None or min(found) < 0:
            raise InputError(
                f"the length of this delay is {'negative' if found else 'not known'}", span, _HINT
            )
        time = found
    mark(ctx.builder, Operation(Role.DELAY, "", waiting, (), *time), span)
    if ctx.source.has_noise_model:
        for qubit in waiting or range(len(ctx.builder.qubits)):
            emit_site(ctx.builder, f"delay:{time.nanoseconds}:{time.samples}", (qubit,), span)


def note_times(ctx: Context, node: ast.Statement | ast.Pragma) -> None:
    """After any statement: a duration's first value is kept, and what would spoil that is refused."""
    if not _needs_times(ctx):
        return
    if isinstance(node, ast.ClassicalDeclaration | ast.ConstantDeclaration):
        if isinstance(node.type, ast.DurationType) and isinstance(
            own := ctx.find(node.identifier.name), Unknown
        ):
            ctx.times[own] = None if node.init_expression is None else _time(ctx, node.init_expression)
    elif isinstance(node, ast.ClassicalAssignment) and isinstance(node.lvalue, ast.Identifier):
        if isinstance(own := resolve(ctx, node.lvalue), Unknown) and ctx.times.get(own):
            raise InputError("a duration that changes cannot be timed", ctx.span(node), _HINT)
    elif isinstance(node, ast.Box) and node.duration is not None and "duration" in ctx.source.marks:
        hint = "drop its duration, or write a `delay` between barriers"
        raise InputError("a `box` with a duration of its own cannot be timed", ctx.span(node), hint)


def _samples(ctx: Context, node: ast.QuantumGate) -> Time | None:
    count = _factor(ctx, node.arguments[0]) if node.arguments and node.name.name != "sleep" else None
    return None if count is None else Time(Fraction(0), count)


def _factor(ctx: Context, node: ast.Expression) -> Fraction | None:
    try:
        value: Real = angle(ctx, node)
    except InputError:
        return None
    return value.rational


def _time(ctx: Context, node: ast.QASMNode) -> Time | None:
    match node:
        case ast.DurationLiteral(value, unit):
            amount = Fraction(repr(value)) if value < float("inf") else None
            if amount is None or unit.name == "dt":
                return None if amount is None else Time(Fraction(0), amount)
            return Time(amount * NANOSECONDS[unit.name], Fraction(0))
        case ast.Identifier(name):
            return ctx.times.get(own) if isinstance(own := ctx.find(name), Unknown) else None
        case ast.BinaryExpression(op, left, right) if op.name in ("+", "-", "*", "/"):
            first, second = _time(ctx, left), _time(ctx, right)
            if op.name in "+-":
                sign = 1 if op.name == "+" else -1
                return first and second and Time(*(a + sign * b for a, b in zip(first, second, strict=True)))
            time, other = (second, left) if first is None and op.name == "*" else (first, right)
            if time is None or (factor := _factor(ctx, other)) is None or (op.name == "/" and not factor):
                return None
            return Time(*(part * factor if op.name == "*" else part / factor for part in time))
    return None
