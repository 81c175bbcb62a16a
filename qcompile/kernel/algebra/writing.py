"""Writes exact numbers back as formulas."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from flint import fmpq

from qcompile.kernel.algebra.numbers import (
    Cosine,
    Real,
    Scalar,
    Surd,
    Term,
    fraction,
    parts,
    ring_of,
)
from qcompile.language import formulas as f


def split_square(number: int) -> tuple[int, int]:
    """(s, r) with number = s^2 r. Only small squares are found, which affects only how r prints."""
    square = 1
    for prime in itertools.chain([2], range(3, 1000, 2)):
        while number % prime**2 == 0:
            square, number = square * prime, number // prime**2
    return square, number


def expand(value: Real) -> list[Term]:
    """A number as rational multiples of products of cosines and roots; one that varies is one product."""
    if ring := ring_of(value):
        common, (terms,) = ring.spelled([value])
        return [times_sum(common, terms)]
    if isinstance(value, Surd):
        upper = [_times_root(c, factors, value.root.radicand) for c, factors in expand(value.b)]
        return expand(value.a) + upper
    if isinstance(value, Cosine):
        # (2 cos x)^k spreads binomially over the cosines of multiples of x.
        weights = [Fraction(0)] * value.field.degree
        for k, coefficient in enumerate(value.polynomial.coeffs()):
            for j in range(k + 1):
                weights[abs(k - 2 * j)] += fraction(coefficient) * math.comb(k, j)
        return [_cosine_term(w, Fraction(k, value.field.order)) for k, w in enumerate(weights) if w]
    assert isinstance(value, fmpq)
    return [(fraction(value), ())] if value else []


def positive_first(terms: list[Term]) -> list[Term]:
    leading = next((position for position, (weight, _) in enumerate(terms) if weight > 0), 0)
    return [*terms[leading : leading + 1], *terms[:leading], *terms[leading + 1 :]]


def times_sum(factor: Term, terms: Sequence[Term]) -> Term:
    if len(terms) == 1:
        return factor[0] * terms[0][0], (*factor[1], *terms[0][1])
    direction = -1 if factor[0] < 0 and any(weight < 0 for weight, _ in terms) else 1
    turned = positive_first([(weight * direction, own) for weight, own in terms])
    return factor[0] * direction, (*factor[1], summed(scaled(*term) for term in turned))


def _cosine_term(weight: Fraction, multiple: Fraction) -> Term:
    if multiple in (Fraction(1, 4), Fraction(1, 6)):
        return weight / 2, (f.Sqrt(f.Number(Fraction(multiple.denominator // 2))),)
    return weight, (f.Cos(multiple),) if multiple else ()


def _times_root(weight: Fraction, factors: tuple[f.Formula, ...], radicand: Real) -> Term:
    match factors, radicand:
        case (*others, f.Sqrt(f.Number(last))), fmpq() as whole:
            square, free = split_square(int(last) * int(whole.p))
            return weight * square, (*others, f.Sqrt(f.Number(Fraction(free))))
    return weight, (*factors, f.Sqrt(to_formula(radicand)))


def scaled(weight: Fraction, factors: Iterable[f.Formula]) -> f.Formula:
    listed = list(factors)
    if not listed:
        return f.Number(weight)
    above = [] if weight.numerator == 1 else [f.Number(Fraction(weight.numerator))]
    below = [] if weight.denominator == 1 else [f.Power(f.Number(Fraction(weight.denominator)), -1)]
    product = sorted(
        (*above, *below, *listed), key=lambda node: isinstance(node, f.Power) and node.exponent < 0
    )
    return f.Product(tuple(product)) if len(product) > 1 else product[0]


def summed(terms: Iterable[f.Formula]) -> f.Formula:
    total = tuple(terms)
    return f.Sum(total) if len(total) > 1 else total[0] if total else f.ZERO


def to_formula(value: Scalar) -> f.Formula:
    real, imaginary = parts(value)
    terms = expand(real) + [(c, (*factors, f.ImaginaryUnit())) for c, factors in expand(imaginary)]
    return summed(scaled(weight, factors) for weight, factors in terms)
