"""What holds of a number on the parameters' whole range: its sign, its zeros and its size."""

from __future__ import annotations

import itertools
from collections.abc import Set

from flint import fmpq, fmpq_mpoly_ctx, fmpq_poly

from qcompile.extensions.parameters.numbers.axes import (
    RADIAN,
    Axis,
    ball,
    ball_at,
    ends_of,
    first_axes,
    sign_at,
    sign_of,
)
from qcompile.extensions.parameters.numbers.boxes import Bernstein, Interval
from qcompile.extensions.parameters.numbers.line import Line
from qcompile.extensions.parameters.numbers.quotients import (
    Quotient,
    VaryingRoot,
    denominator,
    factors_of,
    polynomial,
    variables_of,
)
from qcompile.kernel.algebra.numbers import ONE, Ranges, Real, Surd, Undecided, generic_sign, ring_of
from qcompile.language.precision import working_at

Fixed = tuple[int, fmpq]  # A variable, and one value of its parameter as in a `Point`
FIRST_RANK = 1000  # Above every constant root
_SLACKS = (fmpq(1025, 1024), 2, 16, 2**10, 2**20)


class Signs(Ranges):
    """With one parameter every sign is decided. With more, one may be missed."""

    def __init__(self, axes: list[Axis]) -> None:
        self.axes = axes
        self.variable = first_axes(axes)
        self.axes_of: dict[str, list[int]] = {}
        for k, axis in enumerate(axes):
            self.axes_of.setdefault(axis.angle, []).append(k)
        self._context = fmpq_mpoly_ctx.get([f"x{k}" for k in range(len(axes))])
        self.sines = {
            k: VaryingRoot(FIRST_RANK + k, polynomial(self, 1 - self._context.gen(k) ** 2), k)
            for k, axis in enumerate(axes)
            if axis.range.is_angle
        }
        self._signs: dict[Real, int] = {}

    def of_variable(self, variable: int, coefficients: fmpq_poly) -> Real:
        """A polynomial in one variable."""
        powers = ((*[0] * variable, n, *[0] * (len(self.axes) - variable - 1)) for n in itertools.count())
        return polynomial(
            self, self._context.from_dict(dict(zip(powers, coefficients.coeffs(), strict=False)))
        )

    def is_alone(self, variable: int) -> bool:
        """Whether its parameter has no other axis, so that the variable's period is the problem's."""
        return sum(axis.name == self.axes[variable].name for axis in self.axes) == 1

    def is_constant(self, value: Real) -> bool:
        return all(self.axes[k].name == RADIAN for k in variables_of(value))

    def _names(self, value: Real) -> str:
        return " and ".join(sorted({self.axes[k].name for k in variables_of(value)} - {RADIAN}))

    def enclose(self, value: Real, bits: int) -> tuple[fmpq, fmpq]:
        if not self.is_constant(value):
            raise Undecided(f"a number depends on {self._names(value)}")
        low, high = ends_of(ball_at(value, self.axes, {}, lambda found: found.rad() * 2**bits < 1))
        return (low + high) / 2, (high - low) / 2

    def typical(self, value: Real, thousandths: int = 419) -> fmpq:
        """Roughly the value so far along each range."""
        spans = ((k, *self.axes[k].ends) for k in variables_of(value))
        point = {k: low + (high - low) * fmpq(thousandths, 1009 + k) for k, low, high in spans}
        return ball_at(value, self.axes, point, lambda _: True).mid().fmpq()

    def largest(self, value: Real) -> fmpq:
        guess = max(abs(self.typical(value, along)) for along in (1, 419, 1008))
        for bound in (guess * slack for slack in _SLACKS):
            if self.generic_sign(bound - value) == self.generic_sign(bound + value) == 1:
                return bound
        raise Undecided(f"a number has no bound within the range of {self._names(value)}")

    def line(self, value: Real) -> Line | None:
        """None unless the value depends on one axis, and on nothing else."""
        variables = variables_of(value)
        if len(variables) != 1 or self.is_constant(value):
            return None
        return Line(self.axes, variables.pop(), [value])

    def sign(self, value: Real, *, generic: bool) -> int:
        if (found := self.generic_sign(value)) and (generic or not self.may_vanish(value)):
            return found
        raise Undecided(f"a sign that the proof needs may change within the range of {self._names(value)}")

    def generic_sign(self, value: Real) -> int:
        """1 or -1 if the value never has the other sign; 0 if that is not shown."""
        if ring_of(value) is None:
            return generic_sign(value)
        if value not in self._signs:
            self._signs[value] = self._find_sign(value)
        return self._signs[value]

    def _find_sign(self, value: Real) -> int:
        if self.is_constant(value):
            return sign_at(value, self.axes, {})
        if self._has_both_signs_at_ends(value):
            return 0
        if line := self.line(value):
            signs = {line.sign_in(value, gap) for gap in line.gaps}
            return signs.pop() if len(signs) == 1 else 0
        if isinstance(value, Quotient) and not _is_irreducible(factors := factors_of(value)):
            found = generic_sign(value.numerator.leading_coefficient())
            for factor in (factor for factor, power in factors if power % 2):
                found *= self.generic_sign(factor) * generic_sign(factor.numerator.leading_coefficient())
            return found
        if (below := denominator([value])) != ONE:
            return self.generic_sign(value * below) * self.generic_sign(below)
        if isinstance(value, Surd) and isinstance(value.root, VaryingRoot):
            first, second = self._signs_of_terms(value, value.root)
            if first == second or not value.a:
                return second
            # The norm tells which term is the larger in magnitude.
            return {1: first, -1: second, 0: 0}[self.generic_sign(value.norm())]
        return Bernstein.of(value).generic_sign(self.box(value))

    def _has_both_signs_at_ends(self, value: Real) -> bool:
        """At the ends or the middle of the ranges. This spares most searches for roots."""
        spans = {k: self.axes[k].ends for k in variables_of(value)}
        with working_at(128):
            places = (
                {
                    k: self.axes[k].position(low + (high - low) * fmpq(n, 2))
                    for k, (low, high) in spans.items()
                }
                for n in range(3)
            )
            return {sign_of(ball(value, place)) for place in places} >= {-1, 1}

    def _signs_of_terms(self, value: Surd, root: VaryingRoot) -> tuple[int, int]:
        """Of a, and of b · root."""
        of_root = 1
        if (k := root.sine_of) is not None:
            with working_at(128):
                sine = self.axes[k].position(ONE)[1]
            of_root = sign_of(sine) if self.axes[k].name == RADIAN else 0
        return self.generic_sign(value.a), of_root and of_root * self.generic_sign(value.b)

    def may_vanish(self, value: Real, apart: Set[Fixed] = frozenset()) -> bool:
        """Whether it may be 0 in the range, other than where a parameter has a value in `apart`."""
        if ring_of(value) is None or self.is_constant(value):
            return not self.generic_sign(value)
        if line := self.line(value):
            return any((line.variable, spot.exact) not in apart for spot in line.zeros(value))
        if (below := denominator([value])) != ONE:
            return self.may_vanish(value * below, apart)
        if isinstance(value, Quotient) and not _is_irreducible(factors := factors_of(value)):
            return any(self.may_vanish(factor, apart) for factor, _ in factors)
        if isinstance(value, Surd) and isinstance(value.root, VaryingRoot):
            first, second = self._signs_of_terms(value, value.root)
            adds_up = first and first == second and not self.may_vanish(value.a, apart)
            return not adds_up and self.may_vanish(value.norm(), apart)
        return not Bernstein.of(value).is_nonzero(self.box(value, apart))

    def box(self, value: Real, apart: Set[Fixed] = frozenset()) -> dict[int, Interval]:
        """The ranges of its variables. An end that is in `apart` counts as open."""
        box = {}
        for k in sorted(variables_of(value)):
            axis = self.axes[k]
            if axis.name == RADIAN:
                with working_at(128):
                    box[k] = Interval(*ends_of(axis.position(ONE)[0]))
                continue
            low, high = ((k, end) in apart for end in axis.ends)
            limits = (-ONE, ONE) if axis.range.is_angle else axis.ends
            box[k] = Interval(*limits, low or axis.range.low_open, high or axis.range.high_open)
        return box


def _is_irreducible(factors: list[tuple[Quotient, int]]) -> bool:
    return [power for _, power in factors] == [1]
