"""Decides cases over the reals, as the emitted formulas state them; the checker may use the integers."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from qcompile.encode.cones import Cone
from qcompile.encode.linear import rows_of
from qcompile.encode.parameters import Parameters
from qcompile.encode.templates import Unknowns
from qcompile.kernel.algebra.exponentials import has_exponential
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real, sign
from qcompile.kernel.algebra.regions import Domain
from qcompile.kernel.algebra.sparse import add_scaled
from qcompile.kernel.model.expectation import KNOWN, Operator
from qcompile.kernel.rules.obligations import Case, Terms
from qcompile.kernel.rules.positivity import Multiplier, Positivity
from qcompile.search.positivity.handelman import Handelman
from qcompile.search.positivity.witnesses import solve_in_place
from qcompile.search.samples.points import sampled_violation


class _OverTheReals(Handelman):
    def add(self, cone: Cone, multipliers: Sequence[Multiplier], operators: Sequence[Operator]) -> None:
        super().add(cone, [m for m in multipliers if not m.neighbours], operators)

    def solution(self) -> dict[int, Real] | None:
        guess = self.optimum({}, grow=True)
        return self.finish(guess, solve_in_place) if guess else None


def is_broken(case: Case, domain: Domain) -> bool:
    """Whether a state is found at which a case with no unknowns is negative."""
    violation = sampled_violation(case, domain)
    return violation is not None and sign(violation.form(case).get(KNOWN, ZERO)) < 0


def is_valid(case: Case, domain: Domain) -> bool:
    """Whether a case with no unknowns is shown not to be negative, from its own atoms and types alone."""
    # A script takes a power such as (2/3)^n for any real with a few of its properties.
    if any(has_exponential(monomial) for monomial, _ in case.terms):
        return False
    positivity = Positivity(domain)
    if positivity.holds(case, []):
        return True
    if is_broken(case, domain):
        return False
    program = _OverTheReals([case], domain, Unknowns())
    (cone,) = program.cones
    own = [o for o in case.terms.values() if positivity.is_semidefinite(o, case.obligation.matrices)]
    program.offer(cone, [], own)
    if (weights := program.solution()) is None:
        return False
    witness = program.witness(cone, weights)
    is_real = all(not m.neighbours and set(m.hypotheses) <= set(cone.hypotheses) for m, _ in witness)
    return is_real and positivity.holds(case, witness)


def tight_solution(cases: Sequence[Case]) -> dict[int, Real] | None:
    """Values under which the conditions on the loops hold with equality."""
    return solve_in_place(
        [form for case in cases if case.obligation.tight for form in rows_of(case).values()]
    )


def solution_of(
    cases: Sequence[Case], domain: Domain, unknowns: Unknowns, parameters: Parameters | None = None
) -> dict[int, Real] | None:
    """Values under which every case is valid. An unknown that has none is 0."""

    def candidates() -> Iterator[dict[int, Real] | None]:
        yield tight_solution(cases)
        if not (parameters and parameters.variables):
            yield _OverTheReals(cases, domain, unknowns).solution()

    for values in candidates():
        if values is not None and all(
            is_valid(with_parameters(filled(case, values), parameters), domain) for case in cases
        ):
            return values
    return None


def with_parameters(case: Case, parameters: Parameters | None) -> Case:
    """Moves a script's variables for the parameters back into the numbers, whose signs can be decided."""
    if not (parameters and parameters.variables):
        return case
    terms: Terms = {}
    for (monomial, unknown), operator in case.terms.items():
        own = (parameters.variables[name].value for name in monomial if name in parameters.variables)
        rest = tuple(name for name in monomial if name not in parameters.variables)
        add_scaled(terms.setdefault((rest, unknown), {}), operator, math.prod(own, start=ONE))
    return replace(case, terms={tag: operator for tag, operator in terms.items() if operator})


def filled(case: Case, values: Mapping[int, Real]) -> Case:
    terms: Terms = {}
    for (monomial, unknown), operator in case.terms.items():
        if value := ONE if unknown == KNOWN else values.get(unknown):
            add_scaled(terms.setdefault((monomial, KNOWN), {}), operator, value)
    return replace(case, terms={tag: operator for tag, operator in terms.items() if operator})
