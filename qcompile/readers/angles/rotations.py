"""Chooses a gate for each rotation, once all are known: exact while the number field stays small."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from qcompile.language.diagnostics import InputError, Span
from qcompile.language.formulas import ONE, ZERO, Formula, ImaginaryUnit, Number, Product, Sum, negated
from qcompile.language.tree import Apply, Builtin, Gate, MatrixGate, Rounding, StandardGate
from qcompile.readers.angles.enclosures import bounds
from qcompile.readers.angles.exact_phases import HALF, NumberField, Phase, exact_phase
from qcompile.readers.angles.rational_points import Point, nearby_point, reduced
from qcompile.readers.angles.reals import Real


@dataclass(frozen=True, slots=True)
class Turn:
    """An `Apply` of P, RX, RY or RZ whose gate is still to be chosen.

    It is `idle` if, in every run that reaches it, it changes no more than the global phase.
    """

    axis: Builtin
    angle: Real
    target: int
    controls: tuple[tuple[int, bool], ...]
    name: str | None
    span: Span
    idle: bool
    times: int = 1

    @property
    def is_halved(self) -> bool:
        """Whether its matrix needs exp(iθ/2). With no control, it is needed only up to a phase."""
        return self.axis is not Builtin.P and (bool(self.controls) or self.angle.pi_multiple is not None)

    @property
    def phase_angle(self) -> Real:
        return self.angle.scaled(Fraction(1, 2)) if self.is_halved else self.angle


def rotation_rows(axis: Builtin, forward: Formula, backward: Formula) -> tuple[tuple[Formula, ...], ...]:
    """The matrix that has these eigenvalues on the -1 and +1 eigenvectors of the axis."""
    if axis in (Builtin.P, Builtin.RZ):
        return (backward, ZERO), (ZERO, forward)
    mean = Product((HALF, Sum((backward, forward))))
    gap = Product((HALF, Sum((backward, negated(forward)))))
    if axis is Builtin.RX:
        return (mean, gap), (gap, mean)
    lower = Product((ImaginaryUnit(), gap))
    return (mean, negated(lower)), (lower, mean)


def _formula(point: Point) -> Formula:
    return Sum((Number(point.cos), Product((ImaginaryUnit(), Number(point.sin)))))


def _spelled(angle: Real) -> str:
    multiple = angle.pi_multiple
    if multiple is not None and max(abs(multiple.numerator), multiple.denominator) < 10**15:
        top = {1: "pi", -1: "-pi"}.get(multiple.numerator, f"{multiple.numerator}*pi")
        return top if multiple.denominator == 1 else f"{top}/{multiple.denominator}"
    value = bounds(angle)[0]
    if abs(value) > 10**308:
        raise InputError("this angle is too large for a float", hint="reduce it modulo 2*pi")
    if 0 < abs(value) < 1e-300:
        return f"{(Decimal(value.numerator) / value.denominator).normalize():.15g}"
    return repr(float(value))


class Rotations:
    def __init__(self, turns: Iterable[Turn], precision: float, degree_limit: int) -> None:
        self._precision = Fraction(precision)
        self._gates: dict[tuple[Builtin, Real, bool], tuple[Gate, Rounding | None]] = {}
        self._points: dict[Real, Point] = {}
        self._exact: dict[Real, Phase] = {}
        self._tolerances: dict[Real, Fraction] = {}
        needed: dict[Real, Fraction] = {}
        idle = set()
        for turn in {(turn.axis, turn.angle, turn.is_halved, turn.idle): turn for turn in turns}.values():
            angle, tolerance = turn.phase_angle, self._precision / (2 if turn.is_halved else 1)
            if turn.idle:
                idle.add(angle)
            else:
                needed[angle] = min(tolerance, needed.get(angle, tolerance))
        field = self._fit(needed, NumberField(), degree_limit)
        self._fit(idle, field, field.degree(degree_limit))
        for angle, tolerance in needed.items():
            if angle not in self._exact:
                for signed in (angle, -angle):
                    self._tolerances[signed] = min(tolerance, self._tolerances.get(signed, tolerance))

    def _fit(self, angles: Iterable[Real], field: NumberField, limit: int) -> NumberField:
        """Make as many angles exact as the limit allows, the cheapest first."""
        phases = [(angle, phase) for angle in angles if (phase := exact_phase(angle)) is not None]
        for angle, phase in sorted(phases, key=lambda pair: pair[1].field.degree(limit)):
            if (field | phase.field).degree(limit) <= limit:
                field |= phase.field
                self._exact[angle] = phase
        return field

    def _is_square(self, angle: Real) -> bool:
        """Whether its point is the square of its half's. Not twice over: that doubles the digits."""
        half, quarter = (angle.scaled(Fraction(1, parts)) for parts in (2, 4))
        return half in self._tolerances and quarter not in self._tolerances

    def _point(self, angle: Real) -> Point:
        if angle not in self._points:
            if self._is_square(angle):
                point = self._point(angle.scaled(Fraction(1, 2))).squared()
            else:
                tolerance, double = self._tolerances[angle], angle.scaled(2)
                if double in self._tolerances:
                    tolerance = min(tolerance, self._tolerances[double] / 2)
                point = nearby_point(angle, tolerance)
            self._points[angle], self._points[-angle] = point, point.inverse()
        return self._points[angle]

    def _gate(self, turn: Turn) -> tuple[Gate, Rounding | None]:
        angle, rounding = turn.phase_angle, None
        if angle in self._exact:
            if (multiple := turn.angle.pi_multiple) is not None:
                return StandardGate(turn.axis, multiple), None
            forward, backward = self._exact[angle].forward, self._exact[angle].backward
        else:
            spelled, point = _spelled(turn.angle), self._point(angle)
            forward, backward = _formula(point), _formula(point.inverse())
            # `float` gives the nearest double, so the next one is above the exact bound.
            error = math.nextafter(float(point.error * (2 if turn.is_halved else 1)), math.inf)
            is_diagonal = turn.axis in (Builtin.P, Builtin.RZ)
            rounding = Rounding(spelled, error, is_diagonal, (turn.axis, reduced(turn.angle)))
        rows = rotation_rows(turn.axis, forward, backward if turn.is_halved else ONE)
        name = f"{turn.axis.value.lower()}_{len(self._gates) + 1}"
        return MatrixGate(name, rows, turn.span), rounding

    def realise(self, turn: Turn) -> Apply:
        if turn.idle and turn.phase_angle not in self._exact:
            return Apply(StandardGate(Builtin.I), (turn.target,), (), turn.name, turn.span, times=turn.times)
        key = turn.axis, turn.angle, turn.is_halved
        if key not in self._gates:
            try:
                self._gates[key] = self._gate(turn)
            except InputError as error:
                raise InputError(error.message, turn.span, error.hint) from None
        gate, rounding = self._gates[key]
        return Apply(gate, (turn.target,), turn.controls, turn.name, turn.span, rounding, turn.times)
