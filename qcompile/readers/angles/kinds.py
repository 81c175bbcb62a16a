"""Whether a gate on one qubit is Clifford, is like T, or is some other rotation.

Each quarter turn only permutes the axes of the Bloch sphere, so it can be moved past all the other turns.
Those that then meet on one axis add up. Two or three that are left on different axes make no Clifford gate
and no turn about an axis, since Euler angles are unique.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

from qcompile.language.diagnostics import InputError, Span
from qcompile.language.tree import Builtin
from qcompile.readers.angles import reals
from qcompile.readers.angles.enclosures import bounds
from qcompile.readers.angles.reals import Real

TLIKE, ROTATIONS = "tlike", "rotations"
_X, _Y, _Z = range(3)
_AXES = {Builtin.RX: _X, Builtin.RY: _Y, Builtin.RZ: _Z, Builtin.P: _Z}
_IN_EIGHTHS: dict[Builtin, list[tuple[int, int]]] = {
    **{Builtin.I: [], Builtin.H: [(_Z, 4), (_Y, 2)]},
    **{Builtin.X: [(_X, 4)], Builtin.Y: [(_Y, 4)], Builtin.Z: [(_Z, 4)]},
    **{Builtin.S: [(_Z, 2)], Builtin.SDG: [(_Z, -2)], Builtin.T: [(_Z, 1)], Builtin.TDG: [(_Z, -1)]},
    **{Builtin.SX: [(_X, 2)], Builtin.SXDG: [(_X, -2)]},
}


class FreeAngle(InputError):
    """No one count holds for every value of the parameter."""


def free_angle(span: Span) -> FreeAngle:
    return FreeAngle(
        "`tlike` and `rotations` count a gate by its angle, and this gate's depends on a parameter",
        span,
        "fix the parameter with --set, or count gates by name, as in --cost t,tdg,rz=50",
    )


def kind_of(steps: Iterable[tuple[Builtin, Real]]) -> str | None:
    """Of their product, the first one acting first. None for a Clifford gate."""
    frame = [(_X, 1), (_Y, 1), (_Z, 1)]  # Which axis, and with which sign, the quarter turns take to each
    left: list[tuple[int, Real]] = []
    for gate, own in steps:
        fixed = ((axis, reals.pi_times(Fraction(k, 4))) for axis, k in _IN_EIGHTHS.get(gate, ()))
        for axis, angle in [(_AXES[gate], own)] if gate in _AXES else fixed:
            source, sign = frame[axis]
            if left and left[-1][0] == source:
                angle += left.pop()[1].scaled(sign)
            if (eighths := _eighths(angle)) is None or eighths % 2:
                left.append((source, angle.scaled(sign)))
                continue
            first, second = (axis + 1) % 3, (axis + 2) % 3
            for _ in range(eighths // 2 % 4):
                frame[first], frame[second] = (frame[second][0], -frame[second][1]), frame[first]
    if not left:
        return None
    axis, angle = left[0]
    return TLIKE if len(left) == 1 and frame[axis] == (axis, 1) and _eighths(angle) is not None else ROTATIONS


def _eighths(angle: Real) -> int | None:
    """Of a full turn, if they are a whole number."""
    if (multiple := angle.pi_multiple) is not None:
        return int(4 * multiple) if (4 * multiple).denominator == 1 else None
    if not reals.has_parameters(angle):
        low, high = bounds(angle.scaled(4) / reals.PI)
        if math.ceil(low) <= high and angle.rational is None:
            hint = "if it is one, write it with `pi`"
            raise InputError("cannot tell whether this angle is a multiple of pi/4", hint=hint)
    return None
