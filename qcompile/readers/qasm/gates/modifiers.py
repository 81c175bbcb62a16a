"""A gate call as a list of uses of named gates, and what `ctrl`, `inv` and `pow` do to that list."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from qcompile.language.diagnostics import InputError, Span
from qcompile.language.tree import Builtin
from qcompile.readers.angles import enclosures
from qcompile.readers.angles.reals import PI, Real, pi_times, rational
from qcompile.readers.qasm.gates.library import HALF, ROTATIONS, STANDARD, Controls, Step, phase

_ADJOINT_PAIRS = [(Builtin.S, Builtin.SDG), (Builtin.T, Builtin.TDG), (Builtin.SX, Builtin.SXDG)]
_ADJOINTS: dict[Builtin | None, Builtin] = {a: b for pair in _ADJOINT_PAIRS for a, b in (pair, pair[::-1])}
_ADJOINT_ROOTS = {kind.value.lower(): other.value.lower() for kind, other in _ADJOINTS.items() if kind}
# The multiple of pi in the phase of the second eigenvalue.
_PHASES: dict[Builtin | None, Fraction] = {
    Builtin.Z: Fraction(1),
    Builtin.S: Fraction(1, 2),
    Builtin.SDG: Fraction(-1, 2),
    Builtin.T: Fraction(1, 4),
    Builtin.TDG: Fraction(-1, 4),
}
DIAGONAL = frozenset({*_PHASES, Builtin.I, Builtin.P, Builtin.RZ})


class Use(NamedTuple):
    """One counted use of the gate `root` under `controls` controls. A user's gate has no steps.

    Under --noise two more uses enclose the body of a user's gate. They count nothing, and the one that comes
    last `closes` it: the gate's noise goes there.
    """

    root: str
    controls: int
    steps: tuple[Step, ...] | None
    span: Span
    qubits: tuple[int, ...]
    closes: bool | None = None

    @property
    def name(self) -> str:
        root, count = ("p", self.controls - 1) if self.root == "gphase" else (self.root, self.controls)
        if self.steps is None and root not in STANDARD:
            return root
        name = ("c" * count if count < 3 else f"c{count}") + root.lower()
        return "c3sqrtx" if name == "c3sx" else name


def placed(uses: Sequence[Use], qubits: Sequence[int], controls: Controls = ()) -> list[Use]:
    """Move each qubit k to `qubits[k]`, and add `controls`."""

    def move(step: Step) -> Step:
        inner = tuple([(qubits[qubit], value) for qubit, value in step.controls])
        return Step(step.kind, tuple([qubits[qubit] for qubit in step.targets]), step.angle, controls + inner)

    added = tuple([qubit for qubit, _ in controls])
    return [
        Use(
            use.root,
            use.controls + len(controls),
            use.steps and tuple(map(move, use.steps)),
            use.span,
            added + tuple([qubits[qubit] for qubit in use.qubits]),
            use.closes,
        )
        for use in uses
    ]


def inverted(uses: Sequence[Use]) -> list[Use]:
    def undo(step: Step) -> Step:
        return Step(_ADJOINTS.get(step.kind, step.kind), step.targets, -step.angle, step.controls)

    return [
        use._replace(
            root=_ADJOINT_ROOTS.get(use.root, use.root),
            steps=use.steps and tuple(map(undo, reversed(use.steps))),
            closes=None if use.closes is None else not use.closes,
        )
        for use in reversed(uses)
    ]


def _principal(angle: Real) -> Real:
    """The equal angle in (-pi, pi]."""
    return angle + pi_times(2 * enclosures.floor((PI - angle) / pi_times(2)))


def fractional_power(uses: Sequence[Use], exponent: Real) -> list[Use]:
    """The principal power of a gate that turns about one axis."""
    counted = [use for use in uses if use.steps is not None]
    if len(counted) == 1 and counted[0].steps and len(counted[0].steps) == 1:
        use, step = counted[0], counted[0].steps[0]
        steps: tuple[Step, ...] = ()
        if step.kind in _PHASES or step.kind in (Builtin.P, None):
            angle = (
                _principal(pi_times(_PHASES[step.kind]) if step.kind in _PHASES else step.angle) * exponent
            )
            named = next((kind for kind, turn in _PHASES.items() if turn == angle.pi_multiple), None)
            kind = step.kind and (named or Builtin.P)
            steps = (Step(kind, step.targets, rational(0) if named and kind else angle, step.controls),)
        elif step.kind in (Builtin.X, Builtin.Y):
            axis, angle = Builtin.RX if step.kind is Builtin.X else Builtin.RY, PI * exponent
            steps = step._replace(kind=axis, angle=angle), phase(angle.scaled(HALF), step.controls)
        elif step.kind in ROTATIONS and (half := _principal(step.angle.scaled(HALF))) != PI:
            steps = (step._replace(angle=half.scaled(2) * exponent),)
        if steps:
            root = steps[0].kind.value.lower() if steps[0].kind else "gphase"
            return [use._replace(root=root, steps=steps)]
    raise InputError(
        "a power that is no integer needs one of x, y, z, s, t, p, rx, ry, rz, or a controlled form of it",
        hint="write the root of this gate as a gate of its own",
    )
