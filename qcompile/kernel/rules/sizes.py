"""Upper bounds on the magnitude of an expectation, with no test of a sign."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from flint import fmpq

from qcompile.budget import TooLarge, checkpoint
from qcompile.kernel.algebra.exponentials import split
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real, estimate, ring_of, to_float
from qcompile.kernel.algebra.polynomials import Monomial
from qcompile.kernel.algebra.regions import EVERYWHERE, Domain, Region
from qcompile.kernel.algebra.tails import peak
from qcompile.kernel.model.expectation import Expectation, Operator
from qcompile.kernel.model.moments import denominators
from qcompile.kernel.rules.obligations import Obligation, cases

_BITS = 48


class Size(NamedTuple):
    """The magnitude is at most coefficient · m^degree, for any m >= 1 that no variable's passes."""

    coefficient: fmpq = ZERO
    degree: int = 0


def largest(sizes: Iterable[Size]) -> Size:
    coefficients, degrees = zip(Size(), *sizes, strict=True)
    return Size(max(coefficients), max(degrees))


def above(value: Real) -> fmpq:
    """A short rational that is at least the magnitude."""
    ring = ring_of(value)
    # An estimate is within 2^-60, which the last digit covers twice over.
    near = ring.largest(value) if ring else abs(estimate(value))
    unit = fmpq(2) ** (int(near.p.bit_length() - near.q.bit_length()) - _BITS)
    return ((near / unit).floor() + 2) * unit if near else ZERO


def float_above(value: Real) -> float:
    return math.nextafter(to_float(above(value)), math.inf) if value else 0.0


def norm(operator: Operator) -> fmpq:
    """Means and their products lie in [-1, 1]. A frame's Gram matrix is at least 1, so row sums serve."""
    if denominators([operator]):
        raise TooLarge("a quotient of means has no known bound")
    rows: dict[int | None, fmpq] = {}
    for key, value in operator.items():
        checkpoint()
        for row in set(key) if type(key) is tuple else [None]:
            rows[row] = rows.get(row, ZERO) + above(value)
    return max(rows.values(), default=ZERO)


def monomial_size(monomial: Monomial, region: Region, domain: Domain) -> Size:
    if (most := peak(monomial, region, domain)) is None:
        raise TooLarge("a term may grow exponentially")
    coefficient, degree = ONE if most == ONE else above(most), 0
    for name in split(monomial)[1]:
        if name not in domain.types:
            raise TooLarge("a term is no polynomial")
        low, high = domain.interval((name,), region)
        if low is None or high is None:
            degree += 1
        else:
            coefficient *= max(abs(low), abs(high))
    return Size(coefficient, degree)


def degree_within(expectation: Expectation, region: Region, domain: Domain) -> int:
    """The degree in the variables that the region does not bound."""
    return max((monomial_size(m, region | own, domain).degree for own, m, _ in expectation if m), default=0)


def size(expectation: Expectation, region: Region, domain: Domain) -> Size:
    """Case by case, so that terms under different guards may cancel."""
    if all(own == EVERYWHERE and not monomial for own, monomial, _ in expectation):
        return Size(sum(map(norm, expectation.values()), ZERO))
    found = []
    for case in cases(Obligation("size", "", region, expectation), domain):
        terms = [(monomial_size(m, case.cell.atoms, domain), norm(o)) for (m, _), o in case.terms.items()]
        total = sum((own.coefficient * factor for own, factor in terms), ZERO)
        found.append(Size(total, max(own.degree for own, _ in terms)))
    return largest(found)
