"""The parameters of one problem, and the numbers that are built from them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence, Set
from fractions import Fraction

from flint import fmpq, fmpq_poly, fmpz_poly

from qcompile.budget import TooLarge
from qcompile.extensions.parameters.numbers.axes import Axis, ball_at
from qcompile.extensions.parameters.numbers.quotients import (
    Quotient,
    VaryingRoot,
    content,
    denominator,
    factors_of,
    variables_of,
)
from qcompile.extensions.parameters.numbers.signs import FIRST_RANK, Fixed, Signs
from qcompile.extensions.parameters.numbers.spelling import over_common_factor
from qcompile.extensions.parameters.numbers.weights import multiples
from qcompile.kernel.algebra.numbers import (
    ONE,
    ZERO,
    Real,
    Scalar,
    Surd,
    Term,
    Undecided,
    complex_number,
    rational,
)
from qcompile.language.diagnostics import InputError

_LARGEST_MULTIPLE = 4096


class Ring(Signs):
    def __init__(self, axes: list[Axis]) -> None:
        super().__init__(axes)
        self._roots: dict[Real, VaryingRoot] = {}

    def spelled(self, values: Sequence[Real]) -> tuple[Term, list[list[Term]]]:
        return over_common_factor(values, self)

    def parameter(self, name: str) -> Real:
        own = self.axes[self.variable[name]].range
        if own.low is not None and own.low == own.high:
            return rational(own.low)
        return self.of_variable(self.variable[name], fmpq_poly([0, 1]))

    def phase(self, angle: str, weight: Fraction) -> Scalar:
        """exp(i · weight · angle)."""
        own = self.axes_of.get(angle, [])
        if (counts := multiples(weight, [self.axes[k].unit for k in own])) is None:
            raise InputError(f"{weight}*{angle or 1} is finer than any angle of the program or the question")
        return math.prod((self._turned(own[j], n) for j, n in counts.items() if n), start=ONE)

    def _turned(self, k: int, multiple: int) -> Scalar:
        if (count := abs(multiple)) > _LARGEST_MULTIPLE:
            raise TooLarge(
                f"the angles in cos and sin have no common part within 1/{_LARGEST_MULTIPLE} of their size",
                hint="write them with fewer digits",
            )
        cosine, sine = (
            fmpz_poly.chebyshev_t(count),
            fmpz_poly.chebyshev_u(count - 1) * (1 if multiple > 0 else -1),
        )
        return complex_number(
            self.of_variable(k, fmpq_poly(cosine)),
            Surd(self.sines[k], ZERO, self.of_variable(k, fmpq_poly(sine))),
        )

    def sqrt(self, value: Real, of_constant: Callable[[Real], Real]) -> Real:
        """Each irreducible factor gets a root of its own, so the roots are independent."""
        if not isinstance(value, Quotient) or variables_of(value) & self.sines.keys():
            raise InputError("sqrt of a parameter needs rational coefficients, and no angle")
        result: Real = ONE
        for own, power in factors_of(value):
            if not (direction := self.generic_sign(own)) and power % 4:
                raise InputError("a factor under sqrt changes its sign", hint="narrow the range with --where")
            factor = own * (direction or 1)
            if power % 2:
                rank = FIRST_RANK + len(self.axes) + len(self._roots)
                result *= Surd(self._roots.setdefault(factor, VaryingRoot(rank, factor)), ZERO, ONE)
            result = math.prod([factor if power > 0 else ONE / factor] * abs(power // 2), start=result)
        return result * of_constant(value / (result * result))

    def vanishing(self, values: Iterable[Real], apart: Set[Fixed]) -> tuple[Real, ...]:
        """Polynomials of which one is 0 wherever one of the values is, other than at `apart`."""
        found: list[Real] = []
        for value in dict.fromkeys(value * denominator([value]) for value in values):
            if line := self.line(value):
                spots = (spot for spot in line.zeros(value) if (line.variable, spot.exact) not in apart)
                found += (self.of_variable(line.variable, spot.factor) for spot in spots)
            elif isinstance(value, Quotient):
                found += (factor for factor, _ in factors_of(value) if self.may_vanish(factor, apart))
            elif self.may_vanish(value, apart):
                found.append(value)
        if any(map(self._vanishes_on_the_curve, found)):
            hint = "fix the parameter with --set"
            raise Undecided("the proof divides by a function of the angles that their weights make 0", hint)
        return tuple(dict.fromkeys(map(self.primitive, found)))

    def _vanishes_on_the_curve(self, value: Real) -> bool:
        """A guess: whether excluding its zeros would leave no true value of the parameters."""
        if all(map(self.is_alone, variables_of(value))):
            return False
        spans = ((k, *self.axes[k].ends) for k in self.variable.values())
        point = {k: low + (high - low) * fmpq(419, 1009 + k) for k, low, high in spans}
        return 0 in ball_at(value, self.axes, point, lambda found: found.rad() * 2**400 < 1)

    def primitive(self, value: Real) -> Real:
        """A polynomial as it is printed: with whole coefficients, of which the lowest is positive."""
        return value / content(value.numerator.coeffs()[::-1]) if isinstance(value, Quotient) else value
