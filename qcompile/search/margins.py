"""The gaps by which a strict claim may hold: a number, times exponentials where no one number serves."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from flint import fmpq

from qcompile.kernel.algebra.exponentials import bases_of, exponential, magnitude
from qcompile.kernel.algebra.numbers import ONE, Real, is_non_negative
from qcompile.kernel.algebra.polynomials import Monomial, Polynomial, product
from qcompile.kernel.model.expectation import Expectation

_MOST_DECAYS = 4


def decays(expectations: Iterable[Expectation]) -> Iterator[Monomial]:
    """None at first; then the size of each exponential term, and one that falls faster than them all."""
    yield ()
    sizes = sorted({magnitude(monomial) for own in expectations for _, monomial, _ in own} - {()})
    falling: list[dict[str, Real]] = [
        {name: base * fmpq(1, 2) for name, base in bases_of(size).items() if is_non_negative(ONE - base)}
        for size in sizes
    ]
    (fastest,) = product(Polynomial.of(*exponential(bases)) for bases in falling).terms
    yield from (own for own in [*sizes[:_MOST_DECAYS], fastest] if own)
