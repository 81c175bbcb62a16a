"""Multipliers for a case whose terms hold exponentials."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

from flint import fmpq, fmpq_mat

from qcompile.budget import checkpoint
from qcompile.kernel.algebra.exponentials import bases_of, magnitude, power, reciprocal, split
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE, ZERO, Real, estimate, is_non_negative
from qcompile.kernel.algebra.polynomials import Monomial, Polynomial, multiply_monomials, raised
from qcompile.kernel.algebra.tails import envelopes, tail
from qcompile.kernel.rules.positivity import Multiplier

_MOST_CORNERS = 40


def exponential_factors(
    monomials: Iterable[Monomial], hypotheses: Sequence[Polynomial], rise: int
) -> dict[Multiplier, int]:
    """Factors that are not negative, each with the degree of the polynomials to multiply it by.

    A slower exponential gets the room of the faster ones too, and the reverse, through their tails.
    """
    degrees: dict[Monomial, int] = {}
    found: dict[Multiplier, int] = {}

    def offer(degree: int, *factors: Polynomial) -> None:
        multiplier = Multiplier(tuple(factor for factor in factors if factor != Polynomial.of()))
        found[multiplier] = max(found.get(multiplier, 0), degree)

    for factors, variables in map(split, monomials):
        size = magnitude(factors)
        degrees[size] = max(degrees.get(size, 0), len(variables) + rise)
        for envelope in envelopes(factors):
            offer(len(variables) + rise, envelope)
    for (fast, room), (slow, slow_degree) in itertools.permutations(degrees.items(), 2):
        for chain in _chains(multiply_monomials(fast, reciprocal(slow)), hypotheses):
            reached = slow
            for base, exponent in chain:
                for order in range(1, slow_degree + 3):
                    offer(room, Polynomial.of(*reached), tail(base, exponent, order))
                offer(room + slow_degree + 1, Polynomial.of(*reached))
                (step,) = raised(base, exponent).terms
                reached = multiply_monomials(reached, step)
    return found


def _chains(quotient: Monomial, hypotheses: Sequence[Polynomial]) -> Iterator[list[tuple[Real, Polynomial]]]:
    """Ways to write the quotient, up to a constant, as a product of bases above 1 raised to hypotheses."""
    bases = bases_of(quotient)
    linear = [
        h for h in hypotheses if h.degree == 1 and {ONE, MINUS_ONE} & {h.terms[v,] for v in h.variables}
    ]
    names = sorted(set(bases).union(*(h.variables for h in linear)))
    seen = []
    for corner in itertools.islice(itertools.combinations(linear, _rank(linear, names)), _MOST_CORNERS):
        checkpoint()
        for columns in itertools.combinations(names, len(corner)):
            matrix = _matrix(corner, columns)
            if abs(matrix.det()) != 1:
                continue
            own = [
                math.prod((power(bases.get(n, ONE), k) for n, k in zip(columns, row, strict=True)), start=ONE)
                for row in matrix.inv().transpose().tolist()
            ]
            chain = [(base, h) for base, h in zip(own, corner, strict=True) if base != ONE]
            total = math.prod((raised(*link) for link in chain), start=Polynomial.of())
            if quotient in total.terms and chain not in seen and all(is_non_negative(b - ONE) for b in own):
                seen.append(chain)
                yield chain
            break


def _matrix(hypotheses: Sequence[Polynomial], names: Sequence[str]) -> fmpq_mat:
    entries: list[fmpq] = [estimate(h.terms.get((name,), ZERO)) for h in hypotheses for name in names]
    return fmpq_mat(len(hypotheses), len(names), entries)


def _rank(hypotheses: Sequence[Polynomial], names: Sequence[str]) -> int:
    return int(_matrix(hypotheses, names).rank()) if hypotheses else 0
