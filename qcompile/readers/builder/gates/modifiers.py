"""A gate call as a list of uses of named gates, and what `ctrl` and `inv` do to that list."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from qcompile.language.diagnostics import Span
from qcompile.language.tree import Builtin
from qcompile.readers.builder.gates.library import STANDARD, Controls, LibraryGate, Step

_ADJOINT_PAIRS = [(Builtin.S, Builtin.SDG), (Builtin.T, Builtin.TDG), (Builtin.SX, Builtin.SXDG)]
_ADJOINTS: dict[Builtin | None, Builtin] = {a: b for pair in _ADJOINT_PAIRS for a, b in (pair, pair[::-1])}
_ADJOINT_ROOTS = {kind.value.lower(): other.value.lower() for kind, other in _ADJOINTS.items() if kind}
# The multiple of pi in the phase of the second eigenvalue.
PHASES: dict[Builtin | None, Fraction] = {
    Builtin.Z: Fraction(1),
    Builtin.S: Fraction(1, 2),
    Builtin.SDG: Fraction(-1, 2),
    Builtin.T: Fraction(1, 4),
    Builtin.TDG: Fraction(-1, 4),
}
DIAGONAL = frozenset({*PHASES, Builtin.I, Builtin.P, Builtin.RZ})


class Use(NamedTuple):
    """One counted use of the gate `root` under `controls` controls. A user's gate has no steps.

    Under --noise two more uses enclose the body of a user's gate. They count nothing, and the one that comes
    last `closes` it: the gate's noise goes there. One with a `gap` counts nothing either: it says how far the
    body may be from the gate that was meant.
    """

    root: str
    controls: int
    steps: tuple[Step, ...] | None
    span: Span
    qubits: tuple[int, ...]
    closes: bool | None = None
    times: int = 1  # How often it counts
    is_part: bool = False  # Of a user's gate, under --noise
    gap: Fraction | None = None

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
            use.times,
            use.is_part,
            use.gap,
        )
        for use in uses
    ]


def controlled(uses: list[Use], arity: int, count: int, value: bool) -> list[Use]:
    """With `count` new qubits, which come first, as controls."""
    return placed(uses, range(count, count + arity), tuple((qubit, value) for qubit in range(count)))


def uses_of(gate: LibraryGate, steps: Sequence[Step], span: Span) -> list[Use]:
    """A gate of the library on the qubits 0, 1, ..."""
    uses = [Use(gate.root, 0, tuple(steps), span, tuple(range(gate.targets)))]
    return controlled(uses, gate.targets, gate.controls, True) if gate.controls else uses


def as_one_gate(body: Sequence[Use], mark: Use, *, is_named: bool = True) -> list[Use]:
    """For --noise, where `mark` is the gate. Unless it `is_named`, only the noise of `gates` follows it."""
    end = mark if is_named else mark._replace(root="gates", controls=0)
    parts = (use._replace(is_part=True) for use in body)
    return [end._replace(closes=False), *parts, end._replace(closes=True)]


def undone(step: Step) -> Step:
    return Step(_ADJOINTS.get(step.kind, step.kind), step.targets, -step.angle, step.controls)


def inverted(uses: Sequence[Use]) -> list[Use]:
    return [
        use._replace(
            root=_ADJOINT_ROOTS.get(use.root, use.root),
            steps=use.steps and tuple(map(undone, reversed(use.steps))),
            closes=None if use.closes is None else not use.closes,
        )
        for use in reversed(uses)
    ]
