"""The parameters of one problem, and the numbers that are built from them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Set
from fractions import Fraction

from flint import fmpq_mpoly_ctx, fmpq_poly, fmpz_poly

from qcompile.budget import TooLarge
from qcompile.extensions.parameters.numbers.axes import RADIAN, Axis
from qcompile.extensions.parameters.numbers.quotients import (
    Quotient,
    VaryingRoot,
    content,
    denominator,
    factors_of,
    polynomial,
    variables_of,
)
from qcompile.extensions.parameters.numbers.signs import Fixed, Signs
from qcompile.kernel.algebra.numbers import (
    ONE,
    ZERO,
    Real,
    Scalar,
    Surd,
    complex_number,
    rational,
)
from qcompile.language.diagnostics import InputError
from qcompile.language.tree import Range

_FIRST_RANK = 1000  # Above every constant root
_LARGEST_MULTIPLE = 4096


class Ring(Signs):
    """`units` holds for each angle that occurs the largest part of it of which all others are multiples."""

    def __init__(self, ranges: Mapping[str, Range], units: Mapping[str, Fraction]) -> None:
        named = {**ranges, RADIAN: Range(None, None, is_angle=True)} if RADIAN in units else ranges
        super().__init__(
            [Axis(name, own, units.get(name, Fraction(1))) for name, own in sorted(named.items())]
        )
        self.variable = {axis.name: k for k, axis in enumerate(self.axes)}
        self._context = fmpq_mpoly_ctx.get([f"x{k}" for k in range(len(self.axes))])
        self.sines = {
            k: VaryingRoot(_FIRST_RANK + k, polynomial(self, 1 - self._context.gen(k) ** 2), k)
            for k, axis in enumerate(self.axes)
            if axis.range.is_angle
        }
        self._roots: dict[Real, VaryingRoot] = {}

    def of_variable(self, variable: int, coefficients: fmpq_poly) -> Real:
        """A polynomial in one variable."""
        powers = ((*[0] * variable, n, *[0] * (len(self.axes) - variable - 1)) for n in itertools.count())
        return polynomial(
            self, self._context.from_dict(dict(zip(powers, coefficients.coeffs(), strict=False)))
        )

    def parameter(self, name: str) -> Real:
        own = self.axes[self.variable[name]].range
        if own.low is not None and own.low == own.high:
            return rational(own.low)
        return self.of_variable(self.variable[name], fmpq_poly([0, 1]))

    def phase(self, name: str, factor: Fraction) -> Scalar:
        """exp(i · factor · the angle)."""
        k = self.variable.get(name)
        if k is None or (multiple := factor / self.axes[k].unit).denominator != 1:
            raise InputError(f"{factor}*{name or 1} is finer than any angle of the program or the question")
        if (count := abs(multiple.numerator)) > _LARGEST_MULTIPLE:
            raise TooLarge(
                f"the angles in cos and sin have no common part within 1/{_LARGEST_MULTIPLE} of their size",
                hint="write them with fewer digits",
            )
        cosine, sine = (
            fmpz_poly.chebyshev_t(count),
            fmpz_poly.chebyshev_u(count - 1) * (1 if factor > 0 else -1),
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
                rank = _FIRST_RANK + len(self.axes) + len(self._roots)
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
        return tuple(dict.fromkeys(map(self.primitive, found)))

    def primitive(self, value: Real) -> Real:
        """A polynomial as it is printed: with whole coefficients, of which the lowest is positive."""
        return value / content(value.numerator.coeffs()[::-1]) if isinstance(value, Quotient) else value
