"""What is known about exponentials where some inequalities hold."""

from __future__ import annotations

from collections.abc import Iterable

from flint import fmpq

from qcompile.kernel.algebra.exponentials import bases_of, has_exponential, magnitude, power, split
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE, ZERO, Real, is_non_negative
from qcompile.kernel.algebra.polynomials import Monomial, Polynomial, raised
from qcompile.kernel.algebra.regions import Domain, Region


def tail(base: Real, exponent: Polynomial, order: int) -> Polynomial:
    """base^e less the first `order` terms of Σ C(e, k)·(base − 1)^k.

    By the binomial theorem it is not negative, if base >= 1 and e is a natural number.
    """
    rest, term = raised(base, exponent), Polynomial.of()
    for k in range(order):
        rest, term = rest - term, (term * (exponent - k)).scaled((base - ONE) / fmpq(k + 1))
    return rest


def envelopes(factors: Monomial) -> list[Polynomial]:
    """|E| and |E| ± E, for a product E of exponentials. None is negative."""
    size, signed = Polynomial.of(*magnitude(factors)), Polynomial.of(*factors)
    return [size] if size == signed else [size, size + signed, size - signed]


def is_exponential_hypothesis(polynomial: Polynomial, naturals: Iterable[Polynomial]) -> bool:
    """Whether it is an envelope, or a tail whose exponent is one of the `naturals`."""
    exponentials = [split(monomial)[0] for monomial in polynomial.terms if has_exponential(monomial)]
    if any(polynomial in envelopes(factors) for factors in exponentials):
        return True
    order = 1 + max(
        (len(monomial) for monomial in polynomial.terms if not has_exponential(monomial)), default=0
    )
    for exponent in (own for own in naturals if own.degree == 1):
        for name, own in (item for factors in exponentials for item in bases_of(factors).items()):
            if (slope := exponent.terms.get((name,), ZERO)) in (ONE, MINUS_ONE):
                base = own if slope == ONE else ONE / own
                if is_non_negative(base - ONE) and polynomial == tail(base, exponent, order):
                    return True
    return False


def peak(monomial: Monomial, region: Region, domain: Domain) -> Real | None:
    """A number whose magnitude its exponentials do not pass, or None where one may grow without end."""
    most: Real = ONE
    for name, base in bases_of(monomial).items():
        low, high = domain.interval((name,), region)
        falls, rises = is_non_negative(ONE - base * base), is_non_negative(base * base - ONE)
        if (end := 0 if falls and rises else low if falls else high if rises else None) is None:
            return None
        most = most * power(base, end)
    return most
