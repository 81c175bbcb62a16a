"""The gates that need no definition, with their phases."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from qcompile.language.tree import ROTATIONS, Builtin
from qcompile.readers.angles.reals import ZERO, Real, pi_times

Controls = tuple[tuple[int, bool], ...]
HALF = Fraction(1, 2)
QUARTER_TURN = pi_times(HALF)


class Step(NamedTuple):
    """One primitive. With no `kind` and no targets it is the phase exp(i * angle)."""

    kind: Builtin | None
    targets: tuple[int, ...]
    angle: Real = ZERO
    controls: Controls = ()

    @property
    def does_nothing(self) -> bool:
        return (self.kind is None or self.kind in ROTATIONS) and not self.angle.terms


@dataclass(frozen=True, slots=True)
class LibraryGate:
    """`controls` controls on the gate `root`, whose steps act on the qubits 0 to `targets` - 1."""

    root: str
    parameters: int
    targets: int
    steps: Callable[..., list[Step]]
    controls: int = 0


def phase(angle: Real, controls: Controls = ()) -> Step:
    return Step(None, (), angle, controls)


def _euler(theta: Real, phi: Real, lam: Real, extra: Real = ZERO) -> list[Step]:
    """Qiskit's U, whose top left entry is cos(θ/2), times exp(i * extra)."""
    if theta == ZERO:
        return [Step(Builtin.P, (0,), phi + lam), phase(extra)]
    return [
        Step(Builtin.P, (0,), lam),
        Step(Builtin.RY, (0,), theta),
        Step(Builtin.P, (0,), phi),
        phase(extra),
    ]


def _pair_rotation(axis: Builtin, source: int) -> Callable[[Real], list[Step]]:
    """A CNOT carries X on its control to XX, and Z on its target to ZZ."""
    link = Step(Builtin.X, (1,), controls=((0, True),))
    return lambda theta: [link, Step(axis, (source,), theta), link]


def _relative_toffoli(target: int, extra: Real) -> list[Step]:
    """Where the first controls are on: exp(i * extra) times Y if the last is on too, else Z."""
    first = tuple((qubit, True) for qubit in range(target - 1))
    return [
        Step(Builtin.Z, (target,), controls=(*first, (target - 1, False))),
        Step(Builtin.Y, (target,), controls=(*first, (target - 1, True))),
        phase(extra, first),
    ]


def _fixed(kind: Builtin, targets: int = 1) -> LibraryGate:
    steps = [Step(kind, tuple(range(targets)))]
    return LibraryGate("id" if kind is Builtin.I else kind.value.lower(), 0, targets, lambda: steps)


def _rotation(root: str, kind: Builtin) -> LibraryGate:
    return LibraryGate(root, 1, 1, lambda angle: [Step(kind, (0,), angle)])


_ROOTS = [
    *(_fixed(kind, 2 if kind is Builtin.SWAP else 1) for kind in Builtin if kind not in ROTATIONS),
    *(_rotation(kind.value.lower(), kind) for kind in ROTATIONS),
    _rotation("phase", Builtin.P),
    _rotation("u1", Builtin.P),
    LibraryGate("u0", 1, 1, lambda _: []),
    LibraryGate("u2", 2, 1, lambda phi, lam: _euler(QUARTER_TURN, phi, lam)),
    *(LibraryGate(root, 3, 1, _euler) for root in ("u3", "u", "U")),
    LibraryGate("rxx", 1, 2, _pair_rotation(Builtin.RX, 0)),
    LibraryGate("rzz", 1, 2, _pair_rotation(Builtin.RZ, 1)),
    LibraryGate("rccx", 0, 3, lambda: _relative_toffoli(2, ZERO)),
    LibraryGate("rc3x", 0, 4, lambda: _relative_toffoli(3, QUARTER_TURN)),
    LibraryGate("gphase", 1, 0, lambda angle: [phase(angle)]),
]
# Those of OpenQASM itself, stdgates.inc and qelib1.inc.
STANDARD = {gate.root: gate for gate in _ROOTS}


def _controlled(root: str, count: int = 1) -> LibraryGate:
    gate = STANDARD[root]
    return LibraryGate(root, gate.parameters, gate.targets, gate.steps, count)


STANDARD |= {
    **{f"c{root}": _controlled(root) for root in ("x", "y", "z", "h", "sx", "swap")},
    **{f"c{root}": _controlled(root) for root in ("p", "phase", "u1", "u3", "rx", "ry", "rz")},
    "CX": _controlled("x"),
    "cnot": _controlled("x"),
    "ccx": _controlled("x", 2),
    "c3x": _controlled("x", 3),
    "c4x": _controlled("x", 4),
    "c3sqrtx": _controlled("sx", 3),
    "cu": LibraryGate("u", 4, 1, _euler, 1),
}


def _on(qubit: int, kind: Builtin, angle: Real = ZERO, control: int | None = None) -> Step:
    return Step(kind, (qubit,), angle, () if control is None else ((control, True),))


def _turned(angles: tuple[Real, ...], steps: list[Step]) -> list[Step]:
    """`steps`, with the X axis of each qubit turned about Z by its angle."""
    return [
        *(_on(qubit, Builtin.P, -angle) for qubit, angle in enumerate(angles)),
        *steps,
        *(_on(qubit, Builtin.P, angle) for qubit, angle in reversed(list(enumerate(angles)))),
    ]


def _equatorial(theta: Real, phi: Real) -> list[Step]:
    return _turned((phi,), [_on(0, Builtin.RX, theta)])


def _rzx(theta: Real) -> list[Step]:
    link = _on(1, Builtin.Z, control=0)
    return [link, _on(1, Builtin.RX, theta), link]


def _exchange(theta: Real) -> list[Step]:
    """RX(θ) on the span of |01> and |10>."""
    link = _on(1, Builtin.X, control=0)
    return [link, _on(0, Builtin.RX, theta, control=1), link]


def _xx_minus_yy(theta: Real, beta: Real) -> list[Step]:
    flip = _on(1, Builtin.X)
    return _turned((beta,), [flip, *_exchange(theta), flip])


def _phase_on(first: bool, second: bool) -> Callable[[Real], list[Step]]:
    return lambda angle: [phase(angle, ((0, first), (1, second)))]


def _pswap(angle: Real) -> list[Step]:
    link = _on(1, Builtin.X, control=0)
    return [link, _on(1, Builtin.P, angle), _on(0, Builtin.X, control=1), link]


_rxx, _rzz = STANDARD["rxx"].steps, STANDARD["rzz"].steps


def _ryy(theta: Real) -> list[Step]:
    return _turned((QUARTER_TURN,) * 2, _rxx(theta))


# Those that Qiskit, Braket, the QDK and pytket write with no definition.
_VENDORS = [
    LibraryGate("i", 0, 1, STANDARD["id"].steps),
    LibraryGate("v", 0, 1, STANDARD["sx"].steps),
    LibraryGate("vi", 0, 1, STANDARD["sxdg"].steps),
    _rotation("phaseshift", Builtin.P),
    *(LibraryGate(root, 2, 1, _equatorial) for root in ("r", "prx")),
    LibraryGate("gpi", 1, 1, lambda phi: _turned((phi,), [_on(0, Builtin.X)])),
    LibraryGate("gpi2", 1, 1, lambda phi: _equatorial(QUARTER_TURN, phi)),
    LibraryGate("xx", 1, 2, _rxx),
    LibraryGate("zz", 1, 2, _rzz),
    *(LibraryGate(root, 1, 2, _ryy) for root in ("ryy", "yy")),
    LibraryGate("U1q", 2, 1, _equatorial),
    LibraryGate("ZZ", 0, 2, lambda: _rzz(QUARTER_TURN)),
    LibraryGate("Rxxyyzz", 3, 2, lambda xx, yy, zz: [*_rxx(xx), *_ryy(yy), *_rzz(zz)]),
    LibraryGate("rzx", 1, 2, _rzx),
    LibraryGate("ms", 3, 2, lambda first, second, theta: _turned((first, second), _rxx(theta))),
    LibraryGate("ecr", 0, 2, lambda: [*_rzx(QUARTER_TURN), _on(0, Builtin.X)]),
    LibraryGate("dcx", 0, 2, lambda: [_on(1, Builtin.X, control=0), _on(0, Builtin.X, control=1)]),
    LibraryGate("iswap", 0, 2, lambda: _pswap(QUARTER_TURN)),
    LibraryGate("pswap", 1, 2, _pswap),
    LibraryGate("xy", 1, 2, lambda theta: _exchange(-theta)),
    LibraryGate("xx_plus_yy", 2, 2, lambda theta, beta: _turned((-beta,), _exchange(theta))),
    LibraryGate("xx_minus_yy", 2, 2, _xx_minus_yy),
    *(
        LibraryGate(f"cphaseshift{a}{b}", 1, 2, _phase_on(bool(a), bool(b)))
        for a, b in ((0, 0), (0, 1), (1, 0))
    ),
]
LIBRARY = {
    **STANDARD,
    **{gate.root: gate for gate in _VENDORS},
    "Rz": STANDARD["rz"],
    "RZZ": STANDARD["rzz"],
    "si": STANDARD["sdg"],
    "ti": STANDARD["tdg"],
    "ccnot": STANDARD["ccx"],
    "cs": _controlled("s"),
    "csdg": _controlled("sdg"),
    "ccz": _controlled("z", 2),
    "cv": LibraryGate("v", 0, 1, STANDARD["sx"].steps, 1),
    "cphaseshift": LibraryGate("phaseshift", 1, 1, STANDARD["p"].steps, 1),
}
# The same gates in the form A·B·A⁻¹, with one step as B. Their powers are found from that.
_EIGHTH_TURN = QUARTER_TURN.scaled(HALF)
AS_CONJUGATES = {
    "iswap": _exchange(pi_times(-1)),
    "ecr": [*_rzx(_EIGHTH_TURN), _on(0, Builtin.X), *_rzx(-_EIGHTH_TURN)],
}
# Qiskit's `delay` in OpenQASM 2, numbered if there are several, and pytket's directions for scheduling.
WAITING = re.compile(r"delay(?:_\d+)?|sleep|(?:order|group)\d+")
ANY_ARITY = {"mcx": Builtin.X, "mcz": Builtin.Z, "mcphase": Builtin.P}


def library_gate(name: str, qubits: int) -> LibraryGate:
    """The gate of that name; one of `ANY_ARITY` takes all but the last of `qubits` as controls."""
    if name in LIBRARY:
        return LIBRARY[name]
    kind, target = ANY_ARITY[name], max(qubits - 1, 0)
    controls = tuple((qubit, True) for qubit in range(target))
    return LibraryGate(
        name, int(kind is Builtin.P), target + 1, lambda angle=ZERO: [Step(kind, (target,), angle, controls)]
    )
