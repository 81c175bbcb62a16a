"""The parameters of one problem: their numbers, and what holds of a number on the whole range."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from contextlib import suppress
from fractions import Fraction

from flint import ctx, fmpq, fmpq_mpoly_ctx, fmpq_poly, fmpz_poly

from qcompile.algebra.numbers import (
    ONE,
    ZERO,
    Real,
    Scalar,
    Surd,
    Undecided,
    complex_number,
    fraction,
    generic_sign,
    rational,
    ring_of,
)
from qcompile.algebra.parametric.axes import RADIAN, Axis, Point, ball_at, ends_of, sign_at
from qcompile.algebra.parametric.boxes import Bernstein, Interval
from qcompile.algebra.parametric.line import Line, ends
from qcompile.algebra.parametric.quotients import (
    Quotient,
    VaryingRoot,
    content,
    denominator,
    polynomial,
    variables_of,
)
from qcompile.budget import TooLarge
from qcompile.language.diagnostics import InputError
from qcompile.language.tree import Range

Fixed = tuple[int, fmpq]  # A variable, and one value of its parameter as in a `Point`
_FIRST_RANK = 1000  # Above every constant root
_LARGEST_MULTIPLE = 4096
_MOST_SAMPLES = 2000


class Ring:
    """`units` holds for each angle that occurs the largest part of it of which all others are multiples."""

    def __init__(self, ranges: Mapping[str, Range], units: Mapping[str, Fraction]) -> None:
        named = {**ranges, RADIAN: Range(None, None, is_angle=True)} if RADIAN in units else ranges
        self.axes = [Axis(name, own, units.get(name, Fraction(1))) for name, own in sorted(named.items())]
        self.variable = {axis.name: k for k, axis in enumerate(self.axes)}
        self._context = fmpq_mpoly_ctx.get([f"x{k}" for k in range(len(self.axes))])
        self.sines = {
            k: VaryingRoot(_FIRST_RANK + k, polynomial(self, 1 - self._context.gen(k) ** 2), k)
            for k, axis in enumerate(self.axes)
            if axis.range.is_angle
        }
        self._roots: dict[Real, VaryingRoot] = {}
        self._signs: dict[Real, int] = {}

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
            raise TooLarge(f"one angle is more than {_LARGEST_MULTIPLE} times the common part of all")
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
        for factor, power in self.factors(value):
            if not (direction := self._generic_sign(factor)) and power % 4:
                raise InputError("a factor under sqrt changes its sign", hint="narrow the range with --where")
            factor = factor * (direction or 1)
            if power % 2:
                rank = _FIRST_RANK + len(self.axes) + len(self._roots)
                result *= Surd(self._roots.setdefault(factor, VaryingRoot(rank, factor)), ZERO, ONE)
            result = math.prod([factor if power > 0 else ONE / factor] * abs(power // 2), start=result)
        return result * of_constant(value / (result * result))

    def factors(self, value: Quotient) -> list[tuple[Real, int]]:
        """The irreducible ones with their powers, which are negative in the denominator."""
        sides = ((value.numerator, 1), (value.denominator, -1))
        return [
            (polynomial(self, own), int(n) * side) for whole, side in sides for own, n in whole.factor()[1]
        ]

    def enclose(self, value: Real, bits: int) -> tuple[fmpq, fmpq]:
        if not self.is_constant(value):
            raise Undecided(f"a number depends on {self._names(value)}")
        low, high = ends_of(ball_at(value, self.axes, {}, lambda found: found.rad() * 2**bits < 1))
        return (low + high) / 2, (high - low) / 2

    def typical(self, value: Real) -> float:
        spans = ((k, *self.ends(k)) for k in variables_of(value))
        point = {k: low + (high - low) * fmpq(419 + k, 1009) for k, low, high in spans}
        return float(ball_at(value, self.axes, point, lambda found: found.rel_accuracy_bits() > 40))

    def is_constant(self, value: Real) -> bool:
        return all(self.axes[k].name == RADIAN for k in variables_of(value))

    def _names(self, value: Real) -> str:
        return " and ".join(filter(None, (self.axes[k].name for k in sorted(variables_of(value)))))

    def line(self, *values: Real) -> Line | None:
        """None unless the values depend on one parameter, and on nothing else."""
        variables = set().union(*map(variables_of, values))
        if len(variables) != 1 or self.axes[min(variables)].name == RADIAN:
            return None
        return Line(self.axes, variables.pop(), values)

    def sign(self, value: Real, *, generic: bool) -> int:
        if (found := self._generic_sign(value)) and (generic or not self.may_vanish(value)):
            return found
        raise Undecided(f"a sign that the proof needs may change within the range of {self._names(value)}")

    def _generic_sign(self, value: Real) -> int:
        """0 where no one sign is shown."""
        if ring_of(value) is None:
            return generic_sign(value)
        if value not in self._signs:
            self._signs[value] = self._find_sign(value)
        return self._signs[value]

    def _find_sign(self, value: Real) -> int:
        if self.is_constant(value):
            return sign_at(value, self.axes, {})
        if line := self.line(value):
            signs = {line.sign_in(value, gap) for gap in line.gaps}
            return signs.pop() if len(signs) == 1 else 0
        if isinstance(value, Quotient) and not _is_irreducible(factors := self.factors(value)):
            return self._sign_of_product(value, factors)
        if (below := denominator([value])) != ONE:
            return self._generic_sign(value * below) * self._generic_sign(below)
        if isinstance(value, Surd) and isinstance(value.root, VaryingRoot):
            first, second = self._signs_of_terms(value)
            if first == second or not value.a:
                return second
            return {1: first, -1: second, 0: 0}[self._generic_sign(value.norm())]
        return self._bernstein(value).generic_sign(self._box(value))

    def _sign_of_product(self, value: Quotient, factors: list[tuple[Real, int]]) -> int:
        lead = generic_sign(value.numerator.leading_coefficient())
        for factor, power in factors:
            if power % 2:
                assert isinstance(factor, Quotient)
                lead *= self._generic_sign(factor) * generic_sign(factor.numerator.leading_coefficient())
        return lead

    def _signs_of_terms(self, value: Surd) -> tuple[int, int]:
        """Of a and of b·root. The larger in magnitude, which the norm tells, gives the sum its sign."""
        root = value.root
        is_sine = isinstance(root, VaryingRoot) and root.sine_of is not None
        of_root = self._generic_sign(Surd(root, ZERO, ONE)) if is_sine else 1
        return self._generic_sign(value.a), of_root and of_root * self._generic_sign(value.b)

    def may_vanish(self, value: Real, apart: Set[Fixed] = frozenset()) -> bool:
        """Whether it may be 0 in the range, other than where a parameter has a value in `apart`."""
        if ring_of(value) is None or self.is_constant(value):
            return not (value and self._generic_sign(value))
        if line := self.line(value):
            return any((line.variable, spot.exact) not in apart for spot in line.zeros(value))
        value = value * denominator([value])
        if isinstance(value, Quotient) and not _is_irreducible(factors := self.factors(value)):
            return any(self.may_vanish(factor, apart) for factor, _ in factors)
        if isinstance(value, Surd) and isinstance(value.root, VaryingRoot):
            first, second = self._signs_of_terms(value)
            adds_up = first and first == second and not self.may_vanish(value.a, apart)
            return not adds_up and self.may_vanish(value.norm(), apart)
        return not self._bernstein(value).is_nonzero(self._box(value, apart))

    def vanishing(self, values: Iterable[Real], apart: Set[Fixed]) -> tuple[Real, ...]:
        """Polynomials of which one is 0 wherever one of the values is, other than at `apart`."""
        found: list[Real] = []
        for value in dict.fromkeys(value * denominator([value]) for value in values):
            if line := self.line(value):
                spots = (spot for spot in line.zeros(value) if (line.variable, spot.exact) not in apart)
                found += (self.of_variable(line.variable, spot.factor) for spot in spots)
            elif isinstance(value, Quotient):
                found += (factor for factor, _ in self.factors(value) if self.may_vanish(factor, apart))
            elif self.may_vanish(value, apart):
                found.append(value)
        return tuple(dict.fromkeys(map(self.primitive, found)))

    def primitive(self, value: Real) -> Real:
        """A polynomial as it is printed: with whole coefficients, of which the lowest is positive."""
        return value / content(value.numerator.coeffs()[::-1]) if isinstance(value, Quotient) else value

    def _bernstein(self, value: Real) -> Bernstein:
        return Bernstein(value, self._context.constant(0))

    def _box(self, value: Real, apart: Set[Fixed] = frozenset()) -> dict[int, Interval]:
        box = {}
        for k in sorted(variables_of(value)):
            axis = self.axes[k]
            if axis.name == RADIAN:
                with ctx.workprec(128):
                    box[k] = Interval(*ends_of(axis.position(ONE)[0]))
                continue
            low, high = ((k, end) in apart for end in self.ends(k))
            limits = (-ONE, ONE) if axis.range.is_angle else ends(axis)
            box[k] = Interval(*limits, low or axis.range.low_open, high or axis.range.high_open)
        return box

    def ends(self, variable: int) -> tuple[fmpq, fmpq]:
        """The values of the parameter where its variable is least and greatest."""
        axis = self.axes[variable]
        return (1 / rational(axis.unit), ZERO) if axis.range.is_angle else ends(axis)

    def closed_ends(self, variable: int) -> list[fmpq]:
        axis = self.axes[variable]
        return (
            [] if axis.name == RADIAN else [end for end in self.ends(variable) if fraction(end) in axis.range]
        )

    def grid(self, variables: Set[int]) -> Iterator[dict[int, fmpq]]:
        """Points of the range on finer and finer grids."""
        ordered = [k for k in sorted(variables) if self.axes[k].name != RADIAN]

        def values(k: int, parts: int) -> list[fmpq]:
            axis = self.axes[k]
            low, high = (ZERO, 2 / rational(axis.unit)) if axis.range.is_angle else ends(axis)
            last = parts - (axis.range.high_open or axis.range.is_angle)
            return [low + (high - low) * n / parts for n in range(axis.range.low_open, last + 1)]

        grids = (itertools.product(*(values(k, 2**level) for k in ordered)) for level in range(11))
        seen = set()
        for point in itertools.islice(itertools.chain.from_iterable(grids), _MOST_SAMPLES):
            if point not in seen:
                seen.add(point)
                yield dict(zip(ordered, point, strict=True))

    def where_negative(self, value: Real) -> Point | None:
        """A point of the range that shows it. With several parameters, one may be missed."""
        line = self.line(value)
        points = self.grid(variables_of(value))
        if line:
            exact = [
                spot.exact for spot in line.spots if spot.exact is not None and line.sign_at(value, spot) < 0
            ]
            samples = [gap.sample for gap in line.gaps if line.sign_in(value, gap) < 0]
            return {line.variable: min(exact + samples, key=lambda own: own.q)} if samples else None
        for point in points:
            with suppress(Undecided):
                if ball_at(value, self.axes, point, lambda _: True) < 0:
                    return point
        return None

    def where_zero(self, value: Real) -> str | None:
        """For people: a point of the range where the value is 0, or as near to that as can be told."""
        if line := self.line(value):
            spot = line.zeros(value)[0]
            near = f"about {line.axis.name}={line.to_float(spot):.9g}"
            return near if spot.exact is None else self.text({line.variable: spot.exact})
        return next(map(self.text, self.zeros_on_grid(value)), None)

    def zeros_on_grid(self, value: Real) -> Iterator[Point]:
        cleared = value * denominator([value])
        points = self.grid(variables_of(value))
        return (point for point in points if 0 in ball_at(cleared, self.axes, point, lambda _: True))

    def settings(self, point: Point) -> dict[str, str]:
        return {self.axes[k].name: self.axes[k].setting(value) for k, value in sorted(point.items())}

    def text(self, point: Point) -> str:
        """As `--at` takes it."""
        return ", ".join(f"{name}={value}" for name, value in self.settings(point).items())


def _is_irreducible(factors: list[tuple[Real, int]]) -> bool:
    return [power for _, power in factors] == [1]
