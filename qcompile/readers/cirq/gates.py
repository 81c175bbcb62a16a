"""Cirq's unitary gates as OpenQASM calls. Each keeps its phase, which a control would show."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np
import sympy

from qcompile.readers.circuits import gaps
from qcompile.readers.circuits.angles import PI, constant_angle, number
from qcompile.readers.circuits.gaps import Array, snapped


class Call(NamedTuple):
    """On these of the gate's qubits, of which the first `controls` are controls. Angles may have symbols."""

    name: str
    angles: tuple[Any, ...] = ()
    places: tuple[int, ...] = (0,)
    controls: int = 0


# The gate for each exponent that has one, and else the rotation. All but P differ from the power by a phase.
_POWERS: dict[Any, tuple[dict[float, str], str]] = {
    cirq.XPowGate: ({1: "x", 0.5: "sx", 1.5: "sxdg"}, "rx"),
    cirq.YPowGate: ({1: "y"}, "ry"),
    cirq.ZPowGate: ({1: "z", 0.5: "s", 1.5: "sdg", 0.25: "t", 1.75: "tdg"}, "p"),
    cirq.XXPowGate: ({}, "rxx"),
    cirq.YYPowGate: ({}, "ryy"),
    cirq.ZZPowGate: ({}, "rzz"),
}
_CONTROLLED = {
    **dict.fromkeys((cirq.CXPowGate, cirq.CCXPowGate), cirq.XPowGate),
    **dict.fromkeys((cirq.CZPowGate, cirq.CCZPowGate), cirq.ZPowGate),
}
_ROTATIONS = {cirq.Rx: "rx", cirq.Ry: "ry", cirq.Rz: "rz"}


def _radians(half_turns: Any) -> Any:
    return half_turns * (sympy.pi if isinstance(half_turns, sympy.Basic) else math.pi)


def _phase(half_turns: Any, controls: int = 0) -> list[Call]:
    return (
        [] if half_turns == 0 else [Call("gphase", (_radians(half_turns),), tuple(range(controls)), controls)]
    )


def _power(kind: Any, exponent: Any, width: int, controls: int = 0) -> list[Call]:
    (named, rotation), places = _POWERS[kind], tuple(range(width))
    if not cirq.is_parameterized(exponent) and (name := named.get(float(exponent) % 2)):
        return [Call(name, (), places, controls)]
    turn = Call(rotation, (_radians(exponent),), places, controls)
    return [turn, *_phase(0 if rotation == "p" else exponent / 2, controls)]


def _eigen(gate: Any) -> list[Call] | None:
    exponent, width = gate.exponent, cirq.num_qubits(gate)
    is_odd = not cirq.is_parameterized(exponent) and exponent % 2 == 1
    for kind in type(gate).__mro__:
        if kind in _POWERS:
            return _power(kind, exponent, width)
        if kind in _CONTROLLED:
            return _power(_CONTROLLED[kind], exponent, width, width - 1)
    if isinstance(gate, cirq.HPowGate) and cirq.is_parameterized(exponent):
        tilt = math.pi / 4
        return [Call("ry", (-tilt,)), *_power(cirq.ZPowGate, exponent, 1), Call("ry", (tilt,))]
    if isinstance(gate, cirq.HPowGate):
        return [Call("h", () if is_odd else (_radians(exponent),))]  # With an angle, it is a power.
    if isinstance(gate, cirq.SwapPowGate):
        link = Call("x", (), (1, 0), 1)
        return [Call("swap", (), (0, 1))] if is_odd else [link, *_power(cirq.XPowGate, exponent, 2, 1), link]
    if isinstance(gate, cirq.PhasedISwapPowGate):
        return [Call("xx_plus_yy", (_radians(-exponent), _radians(2 * gate.phase_exponent)), (0, 1))]
    if isinstance(gate, cirq.ISwapPowGate):
        return [Call("iswap", (), (0, 1)) if exponent == 1 else Call("xy", (_radians(exponent),), (0, 1))]
    return None


def library_calls(gate: Any) -> list[Call] | None:
    """None for a gate with no counterpart, and for a user's subclass, which may have any matrix."""
    if not type(gate).__module__.startswith("cirq"):
        return None
    if name := _ROTATIONS.get(type(gate)):
        return [Call(name, (gate._rads,))]
    if isinstance(gate, cirq.EigenGate):
        return (calls := _eigen(gate)) and [*calls, *_phase(gate.exponent * gate.global_shift)]
    if isinstance(gate, cirq.PhasedXPowGate):
        angles = _radians(gate.exponent), _radians(gate.phase_exponent)
        return [Call("r", angles), *_phase(gate.exponent * (0.5 + gate.global_shift))]
    if isinstance(gate, cirq.PhasedXZGate):
        x, z, axis = gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent
        return [Call("u3", tuple(map(_radians, (x, z + axis - 0.5, 0.5 - axis)))), *_phase(x / 2)]
    if isinstance(gate, cirq.FSimGate):
        return [Call("xy", (-2 * gate.theta,), (0, 1)), Call("p", (-gate.phi,), (0, 1), 1)]
    if isinstance(gate, cirq.CSwapGate):
        return [Call("swap", (), (0, 1, 2), 1)]
    if isinstance(gate, cirq.IdentityGate):
        return [Call("id", (), (place,)) for place in range(cirq.num_qubits(gate))]
    if isinstance(gate, cirq.GlobalPhaseGate) and not cirq.is_parameterized(gate):
        return _phase(cmath.phase(gate.coefficient) / math.pi)
    return None


def _is_elementary(operation: Any) -> bool:
    return len(operation.qubits) < 2 or type(operation.gate) is cirq.CZPowGate


def _elementary(operation: Any) -> tuple[str, list[float], Array]:
    """A call that is near it up to a phase, and that call's own matrix."""
    matrix = cirq.unitary(operation)
    if len(operation.qubits) == 2:
        turn = snapped(cmath.phase(matrix[3, 3] / matrix[0, 0]))
        return "cp", [turn], np.diag([1, 1, 1, cmath.exp(1j * turn)])
    top, bottom = matrix[:, 0] / np.sqrt(complex(np.linalg.det(matrix)))
    total, apart = (cmath.phase(own) * (abs(own) > gaps.DOUBLES_NOISE) for own in (top.conjugate(), bottom))
    theta, phi, lam = map(snapped, (2 * math.atan2(abs(bottom), abs(top)), total + apart, total - apart))
    cos, sin = math.cos(theta / 2), math.sin(theta / 2)
    turned = np.diag([1, cmath.exp(1j * phi)]) @ [[cos, -sin], [sin, cos]] @ np.diag([1, cmath.exp(1j * lam)])
    return "u3", [theta, phi, lam], turned


def synthesised(matrix: Array) -> tuple[str, str]:
    """The annotations and the body of a gate on q0, q1, … that is near this matrix."""
    qubits: Sequence[Any] = cirq.LineQubit.range(width := len(matrix).bit_length() - 1)
    parts = cirq.decompose(cirq.MatrixGate(matrix).on(*qubits), keep=_is_elementary)
    gates = [(*_elementary(part), [*map(qubits.index, part.qubits)]) for part in parts if part.qubits]
    placed = ((own, [width - 1 - place for place in reversed(places)]) for *_, own, places in gates)
    found = gaps.applied(placed, np.eye(len(matrix), dtype=complex))
    phase, angles = gaps.best_phase(found, matrix), [angle for gate in gates for angle in gate[1]]
    gap = gaps.gap_of(found, phase, matrix, angles, (len(gate[3]) for gate in gates))

    def text(angle: float) -> str:
        return constant_angle(angle, {PI: "pi"}) if angle else number(0)

    lines = [
        f"{name}({', '.join(map(text, own))}) {', '.join(f'q{place}' for place in places)};"
        for name, own, _, places in gates
    ]
    body = "".join(f"  {line}\n" for line in (*lines, f"gphase({text(phase)});"))
    return gaps.gap_notes(gap), f"{', '.join(f'q{place}' for place in range(width))} {{\n{body}}}"
