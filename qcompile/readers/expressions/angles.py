"""Angles: a real constant plus rational multiples of angle parameters, and the gates that turn by them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from operator import add, mul

from qcompile.language.diagnostics import InputError
from qcompile.language.formulas import (
    ONE,
    ZERO,
    Cos,
    Formula,
    ImaginaryUnit,
    Number,
    Power,
    Product,
    Sqrt,
    Sum,
    Trig,
    Turns,
    negated,
    parameter_in,
    times_pi,
)
from qcompile.language.trampoline import Steps
from qcompile.language.tree import Apply, Builtin, MatrixGate, StandardGate
from qcompile.readers.angles import reals
from qcompile.readers.angles.reals import Real
from qcompile.readers.angles.rotations import Rotations, Turn

ANGLE_HINT = "an angle is a constant plus rational multiples of theta and of pi*theta, as in theta/2 + pi/4"


@dataclass(frozen=True, slots=True)
class Angle:
    constant: Real = reals.ZERO
    turns: Turns = ()

    def __add__(self, other: Angle) -> Angle:
        turns = dict(self.turns)
        for name, multiple in other.turns:
            turns[name] = turns.get(name, 0) + multiple
        return Angle(self.constant + other.constant, tuple(sorted(t for t in turns.items() if t[1])))

    def __mul__(self, other: Angle) -> Angle:
        if other.turns and not self.turns:
            return other * self
        if not self.turns:
            return Angle(self.constant * other.constant)
        parts = other.real().rational_and_pi
        if parts is None or (parts[1] and any(parameter_in(angle) != angle for angle, _ in self.turns)):
            raise InputError("an angle parameter cannot have this weight", hint=ANGLE_HINT)
        plain = tuple((angle, weight * parts[0]) for angle, weight in self.turns)
        with_pi = tuple((times_pi(angle), weight * parts[1]) for angle, weight in self.turns)
        return Angle(self.constant * other.constant, plain) + Angle(turns=with_pi)

    def __pow__(self, other: Angle) -> Angle:
        return self if other.real().rational == 1 else Angle(self.real() ** other.real())

    def real(self) -> Real:
        if self.turns:
            raise InputError(
                f"this is not linear in the angle `{parameter_in(self.turns[0][0])}`", hint=ANGLE_HINT
            )
        return self.constant

    def under(self, function: str) -> Angle:
        return Angle(reals.function(function, self.real()))

    def trig(self, *, sine: bool) -> Trig | None:
        """None if the constant is more than a rational and a rational multiple of pi."""
        parts = self.constant.rational_and_pi
        return None if parts is None else Trig(sine, parts[1], parts[0], self.turns)


def angle_of_multiple(multiple: Fraction) -> Angle:
    return Angle(reals.pi_times(multiple))


def angle_of(formula: Formula, pi: int = 0) -> Steps[Angle]:
    """A real constant, times a power of pi."""
    match formula:
        case Number(value):
            angle = Angle(reals.rational(value))
        case Cos(multiple):
            angle = Angle(reals.pi_times(multiple)).under("cos")
        case Trig(sine, multiple, radians, turns):
            angle = Angle(reals.pi_times(multiple) + reals.rational(radians), turns)
            angle = angle.under("sin" if sine else "cos")
        case Sqrt(radicand):
            angle = (yield angle_of(radicand)).under("sqrt")
        case Power(base, exponent):
            angle = (yield angle_of(base)) ** Angle(reals.rational(exponent))
        case Sum(parts) | Product(parts):
            angles = []
            for part in parts:
                angles.append((yield angle_of(part)))
            angle = reduce(add if isinstance(formula, Sum) else mul, angles)
        case ImaginaryUnit():
            raise InputError("an angle cannot be complex", hint="write exp(i*x) as cos(x) + i*sin(x)")
        case _:
            hint = "declare an angle with no range, as in `param theta;`"
            raise InputError(
                "an angle cannot depend on a variable, or on a parameter with a range", hint=hint
            )
    return angle * Angle(reals.PI ** reals.rational(pi)) if pi else angle


class RealRotations:
    """Rotations by a constant that is no rational multiple of pi.

    Their gates are chosen together, so a program that has some is read twice: first they are only noted.
    """

    def __init__(self) -> None:
        self.noted: list[Turn] = []
        self._chosen: Rotations | None = None

    def choose(self, precision: float, degree_limit: int) -> None:
        self._chosen = Rotations(self.noted, precision, degree_limit)

    def realise(self, shape: Apply, axis: Builtin, angle: Angle) -> Apply:
        """`shape` with its gate."""
        turn = Turn(
            axis, angle.constant, shape.targets[0], shape.controls, shape.name, shape.span, idle=False
        )
        if self._chosen is None:
            self.noted.append(turn)
            return shape
        applied = self._chosen.realise(turn)
        gate = applied.gate
        if isinstance(gate, StandardGate):
            return replace(applied, gate=replace(gate, turns=angle.turns))
        if not angle.turns:
            return applied
        columns = list(zip(*gate.rows, strict=True))
        rows = tuple(tuple(_dot(row, column) for column in columns) for row in _rows(axis, angle.turns))
        rounding = applied.rounding and replace(applied.rounding, true=None)  # It turns by more than that.
        return replace(applied, gate=MatrixGate(gate.name, rows, gate.span), rounding=rounding)


def _dot(row: Iterable[Formula], column: Iterable[Formula]) -> Formula:
    terms = tuple(Product(pair) for pair in zip(row, column, strict=True) if ZERO not in pair)
    return Sum(terms) if terms else ZERO


def _rows(axis: Builtin, turns: Turns) -> tuple[tuple[Formula, Formula], ...]:
    if axis is not Builtin.P:
        turns = tuple((name, multiple / 2) for name, multiple in turns)
    cos, sin = (Trig(sine, Fraction(0), Fraction(0), turns) for sine in (False, True))
    imaginary = Product((ImaginaryUnit(), sin))
    if axis is Builtin.RX:
        return (cos, negated(imaginary)), (negated(imaginary), cos)
    if axis is Builtin.RY:
        return (cos, negated(sin)), (sin, cos)
    first = ONE if axis is Builtin.P else Sum((cos, negated(imaginary)))
    return (first, ZERO), (ZERO, Sum((cos, imaginary)))
