"""The real roots of rational polynomials in an interval, by Descartes' rule of signs and bisection."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from flint import fmpq, fmpq_poly

from qcompile.budget import checkpoint
from qcompile.extensions.parameters.numbers.quotients import require_degree, require_room

_BITS = 80
_DENSE_DEGREE = 100


class RealRoot(NamedTuple):
    """The one root of an irreducible polynomial between two ends, which are equal if it is rational."""

    low: fmpq
    high: fmpq
    factor: fmpq_poly

    def halved(self) -> RealRoot:
        checkpoint(1 + self.factor.degree() // 4)
        middle = (self.low + self.high) / 2
        if (self.factor(self.low) > 0) == (self.factor(middle) > 0):
            return self._replace(low=middle)
        return self._replace(high=middle)


def _sign_changes(polynomial: fmpq_poly, low: fmpq, high: fmpq) -> int:
    """At least the number of roots strictly between the ends, and of the same parity."""
    degree = polynomial.degree()
    if low >= 0 and degree > _DENSE_DEGREE:
        # The rule on the whole half-line needs no change of variable, and settles p^n and 1 - p^n.
        at_ends = sum(end > 0 and not polynomial(end) for end in (low, high))
        if _changes_in(polynomial) == at_ends:
            return 0
    require_room(degree, degree * int(low.height_bits() + high.height_bits() + 1) // 2)
    checkpoint(4 + degree**2 // 64)
    on_unit = polynomial(fmpq_poly([low, high - low]))
    return _changes_in(fmpq_poly(on_unit.coeffs()[::-1])(fmpq_poly([1, 1])))


def _changes_in(polynomial: fmpq_poly) -> int:
    signs = [c > 0 for c in polynomial.coeffs() if c]
    return sum(left != right for left, right in itertools.pairwise(signs))


def _isolated(factor: fmpq_poly, low: fmpq, high: fmpq) -> Iterator[RealRoot]:
    if factor.degree() == 1:
        if low <= (only := -factor[0] / factor[1]) <= high:
            yield RealRoot(only, only, factor)
        return
    pending = [(low, high)]
    while pending:
        left, right = pending.pop()
        changes = _sign_changes(factor, left, right)
        if changes > 1:
            pending += [(left, (left + right) / 2), ((left + right) / 2, right)]
        elif changes:
            root = RealRoot(left, right, factor)
            while not low < root.low < root.high < high or (root.high - root.low) * 2**_BITS > abs(root.low):
                root = root.halved()
            yield root


def real_roots(polynomials: Iterable[fmpq_poly], low: fmpq, high: fmpq) -> list[RealRoot]:
    """Those from `low` to `high`, and the two ends whether or not they are roots: in order, and disjoint."""
    factors = [fmpq_poly([-end, 1]) for end in {low, high}]
    for polynomial in polynomials:
        if _sign_changes(polynomial, low, high):
            require_degree(polynomial.degree())
            monic = (factor / factor.leading_coefficient() for factor, _ in polynomial.factor()[1])
            factors += [factor for factor in monic if factor not in factors]
    roots = [root for factor in factors for root in _isolated(factor, low, high)]
    while True:
        roots.sort(key=lambda root: root.low)
        if all(left.high < right.low for left, right in itertools.pairwise(roots)):
            return roots
        roots = [root.halved() for root in roots]


def simplest_between(low: fmpq, high: fmpq) -> fmpq:
    """A rational strictly between the two, with the least denominator."""
    wholes = []
    while not (last := low.floor() + 1) < high:
        wholes.append(low.floor())
        low, high = low - wholes[-1], high - wholes[-1]
        if not low:
            last = (1 / high).floor() + 1
            break
        low, high = 1 / high, 1 / low
    value = fmpq(last)
    for whole in reversed(wholes):
        value = whole + 1 / value
    return value
