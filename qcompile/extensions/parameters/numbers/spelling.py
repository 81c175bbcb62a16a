"""Numbers that vary, as formulas: over one denominator, factored, and in whole angles where possible."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

from flint import fmpq, fmpq_mpoly, fmpq_poly, fmpz_poly

from qcompile.extensions.parameters.numbers.axes import RADIAN, Axis
from qcompile.extensions.parameters.numbers.quotients import (
    MOST_FACTORED_DEGREE,
    Component,
    Quotient,
    VaryingRoot,
    components,
    content,
    denominator,
    polynomial,
)
from qcompile.extensions.parameters.numbers.signs import Signs
from qcompile.extensions.parameters.numbers.weights import multiples
from qcompile.kernel.algebra.numbers import ONE, Real, Term, fraction, rational
from qcompile.kernel.algebra.sparse import add_entry
from qcompile.kernel.algebra.writing import expand, positive_first
from qcompile.language import formulas as f

_FINEST_PART = 64  # Of an angle, whose whole is looked for
_MOST_FACTORED_TERMS = 300
_MOST_TURNED_TERMS = 6


def over_common_factor(values: Sequence[Real], ring: Signs) -> tuple[Term, list[list[Term]]]:
    """The factor that the values share, and each of them divided by it."""
    axes, split = list(ring.axes), [list(components(value)) for value in values]
    for k in ring.sines:
        if (n := _parts_of_whole(k, ring)) > 1 and (
            coarser := _in_whole_angle(split, k, n, ring)
        ) is not None:
            axes[k], split = replace(axes[k], unit=axes[k].unit * n), coarser

    def root(own: VaryingRoot) -> f.Formula:
        if own.sine_of is not None:
            return axes[own.sine_of].formula(sine=True)
        assert isinstance(own.radicand, Quotient)
        return f.Sqrt(_sum(_terms(own.radicand.numerator, axes)))

    def gathered(own: list[Component]) -> dict[tuple[f.Formula, ...], Real]:
        """The function that multiplies each product of roots and cosines."""
        functions: dict[tuple[f.Formula, ...], Real] = {}
        for function, constant, roots in own:
            for weight, factors in expand(constant):
                add_entry(functions, (*factors, *map(root, roots)), function * rational(weight))
        return functions

    sums = list(map(gathered, split))
    common = _common_factor([function for own in sums for function in own.values()], ring)

    def terms(function: Real, factors: tuple[f.Formula, ...]) -> list[Term]:
        own = function / common
        if isinstance(own, Quotient) and len(values) == 1 and not factors:
            return _terms(own.numerator, axes)
        weight, first = _factored(own, axes, ring)
        return [(weight, (*first, *factors))]

    inner = [[term for factors, function in own.items() for term in terms(function, factors)] for own in sums]
    return _factored(common, axes, ring), inner


def _common_factor(functions: Sequence[Real], ring: Signs) -> Real:
    """It leaves polynomials with whole coefficients, of which the first starts with a positive one."""
    below = denominator(functions)
    cleared = [function * below for function in functions]
    above: Real = ONE
    if len(polynomials := [own.numerator for own in cleared if isinstance(own, Quotient)]) == len(cleared):
        above = polynomial(ring, reduce(fmpq_mpoly.gcd, polynomials))
    rest = (own / above for own in cleared)
    rationals = [
        c for own in rest for c in (own.numerator.coeffs()[::-1] if isinstance(own, Quotient) else [own])
    ]
    return above / below * content(rationals)


def _factored(value: Real, axes: Sequence[Axis], ring: Signs) -> Term:
    """A factor starts with a positive term, unless that makes it negative on the whole range."""
    if not isinstance(value, Quotient):
        assert isinstance(value, fmpq)
        return fraction(value), ()
    weight, formulas = ONE, []
    for whole, side in ((value.numerator, 1), (value.denominator, -1)):
        is_small = len(whole) <= _MOST_FACTORED_TERMS and whole.total_degree() <= MOST_FACTORED_DEGREE
        scalar, factors = whole.factor() if is_small else _without_monomial(whole)
        weight *= scalar**side
        for factor, power in sorted(factors, key=lambda entry: (len(entry[0]), str(entry[0]))):
            scale = content(factor.coeffs()[::-1])
            is_short = len(factor) <= _MOST_TURNED_TERMS and axes == ring.axes
            if is_short and ring.generic_sign(polynomial(ring, factor / scale)) < 0:
                scale = -scale
            weight *= scale ** (int(power) * side)
            base = _sum(_terms(factor / scale, axes))
            base = base if power == 1 else f.Power(base, int(power))
            formulas.append(base if side > 0 else f.Power(base, -1))
    return fraction(weight), tuple(formulas)


def _without_monomial(whole: fmpq_mpoly) -> tuple[fmpq, list[tuple[fmpq_mpoly, int]]]:
    monomial = whole.term_content()
    scalar, factors = monomial.factor()
    return scalar, [*factors, (whole / monomial, 1)]


def _terms(value: fmpq_mpoly, axes: Sequence[Axis]) -> list[Term]:
    """From the lowest degree up."""

    def factors(powers: tuple[int, ...]) -> tuple[f.Formula, ...]:
        used = ((axis.formula(), int(n)) for axis, n in zip(axes, powers, strict=True) if n)
        return tuple(base if n == 1 else f.Power(base, n) for base, n in used)

    ordered = sorted(value.terms(), key=lambda term: (sum(term[0]), term[0][::-1]))
    return [(fraction(coefficient), factors(powers)) for powers, coefficient in ordered]


def _sum(terms: list[Term]) -> f.Formula:
    products = [
        (*([f.Number(weight)] if weight != 1 or not own else []), *own)
        for weight, own in positive_first(terms)
    ]
    summands = tuple(own[0] if len(own) == 1 else f.Product(own) for own in products)
    return summands[0] if len(summands) == 1 else f.Sum(summands)


def _parts_of_whole(k: int, ring: Signs) -> int:
    """The multiple of an axis's angle that the user probably wrote. A controlled gate halves it."""
    axis, same = ring.axes[k], ring.axes_of[ring.axes[k].angle]
    if axis.name == RADIAN or axis.unit.denominator == 1:
        return 1
    n = axis.unit.denominator if axis.unit.numerator == 1 and axis.unit.denominator <= _FINEST_PART else 2
    reads_back = multiples(n * axis.unit, [ring.axes[j].unit for j in same]) == {same.index(k): n}
    return n if reads_back else 1


def _in_whole_angle(
    split: list[list[Component]], k: int, n: int, ring: Signs
) -> list[list[Component]] | None:
    """The same, where variable k and its sine are those of an angle n times as large, if they can be."""
    cosine = ring.of_variable(k, fmpq_poly(fmpz_poly.chebyshev_t(n)))
    sine_ratio = ring.of_variable(k, fmpq_poly(fmpz_poly.chebyshev_u(n - 1)))
    assert isinstance(cosine, Quotient)

    def in_cosine(rest: fmpq_mpoly) -> Real:
        """Its digits, with the cosine as their base, must be free of the variable."""
        total, power = rest * 0, rest**0
        while rest:
            rest, digit = divmod(rest, cosine.numerator)
            if digit.degrees()[k] > 0:
                raise _NotWhole
            total, power = total + digit * power, power * rest.context().gen(k)
        return polynomial(ring, total)

    def coarser(component: Component) -> Component:
        own = component.function / sine_ratio if ring.sines[k] in component.roots else component.function
        whole = in_cosine(own.numerator) / in_cosine(own.denominator) if isinstance(own, Quotient) else own
        return component._replace(function=whole)

    try:
        return [list(map(coarser, own)) for own in split]
    except _NotWhole:
        return None


class _NotWhole(Exception):
    pass
