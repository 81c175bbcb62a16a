"""Separates the parameters in a rotation's angle from its constant."""

from __future__ import annotations

from qcompile.language.diagnostics import InputError, Notice, Span
from qcompile.language.formulas import Turns
from qcompile.language.tree import Builtin
from qcompile.readers.angles import reals
from qcompile.readers.angles.reals import Free, Laps, Real
from qcompile.readers.builder.gates.library import Step
from qcompile.readers.qasm.context import Context


def split_parameters(ctx: Context, step: Step, span: Span) -> tuple[Turns, Real]:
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
            turns.append((atom.name, multiple))
            ctx.parameters.add(atom.name)
            if atom.is_angle and multiple % period:
                message = (
                    f"an `angle` lies in [0, 2*pi), and this gate changes if 2*pi is added to `{atom.name}`"
                )
                hint = f"read the answer for `{atom.name}` in that range only, or declare it as a `float`"
                ctx.warnings.setdefault(span, Notice(message, span, hint))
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
