"""In a quantified formula, each product of exponentials, such as (2/3)^n, is one more real variable."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from qcompile.encode.exponential_cones import exponential_factors
from qcompile.encode.parameters import Parameters, Premise, has_value_everywhere
from qcompile.kernel.algebra.exponentials import has_exponential, split
from qcompile.kernel.algebra.polynomials import Monomial, Polynomial


def premises_of_powers(
    monomials: Iterable[Monomial], hypotheses: Sequence[Polynomial], parameters: Parameters
) -> list[Premise]:
    """What holds of them at the whole numbers that meet the hypotheses: their signs, and which is larger.

    So (2/3)^n lies between 0 and 1, and 2^n is at least 1, or 1 + n where n itself occurs.
    """
    listed = [tuple(name for name in monomial if name not in parameters.variables) for monomial in monomials]
    if not any(map(has_exponential, listed)):
        return []
    most = max(len(split(monomial)[1]) for monomial in listed)
    facts = (factor.polynomial for factor in exponential_factors([(), *listed], hypotheses, rise=0))
    return [
        Premise(parameters.cleared(fact)[0])
        for fact in dict.fromkeys(facts)
        if any(map(has_exponential, fact.terms))
        and all(len(split(m)[1]) <= most and has_value_everywhere(c) for m, c in fact.terms.items())
    ]
