"""`pow @`. A gate A·B·A⁻¹ has the powers A·Bᵗ·A⁻¹, and those of its core B are known if B is simple."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

from qcompile.language.diagnostics import InputError
from qcompile.language.tree import ROTATIONS, Builtin
from qcompile.readers.angles import enclosures
from qcompile.readers.angles.reals import PI, ZERO, Real, pi_times
from qcompile.readers.builder.gates.library import HALF, Step, phase
from qcompile.readers.builder.gates.modifiers import DIAGONAL, PHASES, Use, undone

LONGEST_COLLAPSED = 10_000  # In uses of gates
FIXED_ORDER = 8  # That of every primitive without an angle divides it.
_ROOTS_OF_X: dict[Builtin | None, Fraction] = {Builtin.X: Fraction(1), Builtin.SX: HALF, Builtin.SXDG: -HALF}
_Place = tuple[int, int]  # Of a use, and of a step in it


def _core(uses: Sequence[Use]) -> dict[_Place, Step]:
    """The steps that are left when those at the two ends that undo each other are taken away."""
    steps = [
        ((outer, inner), step)
        for outer, use in enumerate(uses)
        for inner, step in enumerate(use.steps or ())
        if not step.does_nothing
    ]
    start, end = 0, len(steps)
    while end - start > 2 and undone(steps[start][1]) == steps[end - 1][1]:
        start, end = start + 1, end - 1
    return dict(steps[start:end])


def _raised(uses: Sequence[Use], core: dict[_Place, Step], power: Callable[[Step], list[Step]]) -> list[Use]:
    def steps(outer: int, old: tuple[Step, ...]) -> tuple[Step, ...]:
        parts = (power(step) if (outer, inner) in core else [step] for inner, step in enumerate(old))
        return tuple(step for part in parts for step in part)

    return [use._replace(steps=use.steps and steps(outer, use.steps)) for outer, use in enumerate(uses)]


def collapsed_power(uses: Sequence[Use], times: int) -> list[Use] | None:
    """One copy that counts `times` times and does as much. None unless the steps of the core commute."""
    if len(uses) > LONGEST_COLLAPSED:
        return None
    core = _core(uses)
    if len(core) > 1 and not all(step.kind is None or step.kind in DIAGONAL for step in core.values()):
        return None

    def power(step: Step) -> list[Step]:
        if step.kind is None or step.kind in ROTATIONS:
            return [step._replace(angle=step.angle.scaled(times))]
        return [step] * (times % FIXED_ORDER)

    return [use._replace(times=use.times * times) for use in _raised(uses, core, power)]


def _principal(angle: Real) -> Real:
    """The equal angle in (-pi, pi]."""
    return angle + pi_times(2 * enclosures.floor((PI - angle) / pi_times(2)))


def _step_power(step: Step, exponent: Real) -> list[Step]:
    kind, targets, controls = step.kind, step.targets, step.controls
    if kind in PHASES or kind in (Builtin.P, None):
        angle = _principal(pi_times(PHASES[kind]) if kind in PHASES else step.angle) * exponent
        named = kind and next((named for named, turn in PHASES.items() if turn == angle.pi_multiple), None)
        return [Step(kind and (named or Builtin.P), targets, ZERO if named else angle, controls)]
    if kind in _ROOTS_OF_X or kind is Builtin.Y:
        axis, angle = (
            Builtin.RY if kind is Builtin.Y else Builtin.RX,
            pi_times(_ROOTS_OF_X.get(kind, 1)) * exponent,
        )
        return [Step(axis, targets, angle, controls), phase(angle.scaled(HALF), controls)]
    if kind in ROTATIONS:
        half = _principal(step.angle.scaled(HALF))
        return [
            phase(PI * exponent, controls) if half == PI else step._replace(angle=half.scaled(2) * exponent)
        ]
    if kind is Builtin.H:
        outer, core = Step(Builtin.RY, targets, pi_times(Fraction(-1, 4))), step._replace(kind=Builtin.Z)
    elif kind is Builtin.SWAP:
        outer = Step(Builtin.X, targets[1:], controls=((targets[0], True),))
        core = Step(Builtin.X, targets[:1], controls=(*controls, (targets[1], True)))
    else:
        return [step]
    return [outer, *_step_power(core, exponent), undone(outer)]


def fractional_power(uses: Sequence[Use], exponent: Real) -> list[Use]:
    """The principal power. A lone rotation or phase counts as the gate that it has become."""
    uses = [use for use in uses if use.steps is not None]
    core = _core(uses)
    if len(core) > 1:
        raise InputError(
            "a power that is no integer needs a gate that turns about one axis, or a controlled form of one",
            hint="write the root of this gate as a gate of its own",
        )
    raised = _raised(uses, core, lambda step: _step_power(step, exponent))
    if len(uses) == 1 == len(uses[0].steps or ()) and (steps := raised[0].steps) and len(steps) <= 2:
        kind = steps[0].kind
        if kind is not Builtin.I and (kind or not uses[0].qubits[uses[0].controls :]):
            return [raised[0]._replace(root=kind.value.lower() if kind else "gphase")]
    return raised
