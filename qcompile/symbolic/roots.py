"""Determinants and real roots of polynomials in one variable, over the problem's field."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from flint import fmpq, fmpq_poly

from qcompile.budget import checkpoint
from qcompile.kernel.algebra.field import Field
from qcompile.kernel.algebra.numbers import HALF, MINUS_ONE, ONE, ZERO, Real, estimate, ring_of, sign
from qcompile.kernel.algebra.sparse import add_scaled
from qcompile.language.diagnostics import InputError

Coefficients = list[Real]  # The constant term first, and no 0 last


class Roots(NamedTuple):
    """Those other than 0 and 1."""

    exact: list[Real]
    close: list[float]  # The positive ones that take more than a square root to write


def determinant(rows: Sequence[Mapping[int, Real]]) -> Real:
    """Of a square matrix whose columns count from 0."""
    rest, total = [dict(row) for row in rows], ONE
    for column in range(len(rows)):
        if (place := next((k for k, row in enumerate(rest) if column in row), None)) is None:
            return ZERO
        pivot = rest.pop(place)
        total = total * pivot[column] * (-1) ** place
        for row in (row for row in rest if column in row):
            checkpoint(len(pivot))
            add_scaled(row, pivot, -row[column] / pivot[column])
    return total


def interpolated(function: Callable[[fmpq], Real], degree: int) -> Coefficients:
    """By Newton's differences at 1, 2, …"""
    differences = [function(fmpq(k + 1)) for k in range(degree + 1)]
    for order in range(1, degree + 1):
        differences[order:] = [(b - a) / order for a, b in zip(differences[order - 1 :], differences[order:])]  # noqa: B905
    result: Coefficients = []
    for k in reversed(range(degree + 1)):
        result = [a - b * (k + 1) for a, b in zip([differences[k], *result], [*result, ZERO], strict=True)]
    return _trimmed(result)


def _trimmed(coefficients: Coefficients) -> Coefficients:
    while coefficients and not coefficients[-1]:
        coefficients.pop()
    return coefficients


def _divided(above: Coefficients, below: Coefficients) -> tuple[Coefficients, Coefficients]:
    rest: Coefficients = list(above)
    quotient: Coefficients = []
    while len(rest) >= len(below):
        checkpoint(len(below))
        quotient.insert(0, rest.pop() / below[-1])
        for k, coefficient in enumerate(below[:-1], len(rest) + 1 - len(below)):
            rest[k] = rest[k] - quotient[0] * coefficient
    return quotient, _trimmed(rest)


def _factors(polynomial: Coefficients) -> list[Coefficients]:
    """With no repeated root, and irreducible where the coefficients are rational."""
    rationals = [c for c in polynomial if isinstance(c, fmpq)]
    if len(rationals) == len(polynomial):
        return [list(map(fmpq, factor.coeffs())) for factor, _ in fmpq_poly(rationals).factor()[1]]
    common, other = polynomial, [c * k for k, c in enumerate(polynomial)][1:]
    while other:
        common, other = other, _divided(common, other)[1]
    rest = _divided(polynomial, common)[0]
    found: list[Coefficients] = []
    for known in (ZERO, ONE, MINUS_ONE):
        quotient, remainder = _divided(rest, [-known, ONE])
        if not remainder:
            rest, found = quotient, [*found, [-known, ONE]]
    return [*found, rest]


def real_roots(polynomial: Coefficients, field: Field) -> Roots:
    roots = Roots([], [])
    for factor in _factors([c / polynomial[-1] for c in polynomial]) if len(polynomial) > 1 else ():
        if len(factor) == 2:
            roots.exact.append(-factor[0] / factor[1])
        elif len(factor) > 2 and not any(map(ring_of, factor)):
            if len(factor) == 3:
                middle = -HALF * factor[1] / factor[2]
                if sign(square := middle * middle - factor[0] / factor[2]) < 0:
                    continue
                with suppress(InputError):  # The field has no room for one more root.
                    roots.exact.extend([middle + field.sqrt(square), middle - field.sqrt(square)])
                    continue
            balls: Any = fmpq_poly(list(map(estimate, factor))).numer().complex_roots()
            roots.close.extend(float(z.real) for z, _ in balls if z.imag == 0 and z.real > 0)
    return Roots([root for root in roots.exact if root not in (ZERO, ONE)], roots.close)
