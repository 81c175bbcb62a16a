"""Decides cases over the reals, as the emitted formulas state them; the checker may use the integers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from qcompile.algebra.numbers import ONE, ZERO, Real, sign
from qcompile.algebra.regions import Domain
from qcompile.algebra.sparse import add_scaled
from qcompile.certify.obligations import Case, Terms
from qcompile.certify.positivity import Multiplier, Positivity
from qcompile.encode.cones import Cone
from qcompile.encode.linear import rows_of
from qcompile.encode.templates import Unknowns
from qcompile.infer.positivity.handelman import Handelman
from qcompile.infer.positivity.witnesses import solve_in_place
from qcompile.infer.samples.points import sampled_violation
from qcompile.reduce.expectation import KNOWN, Operator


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


def solution_of(cases: Sequence[Case], domain: Domain, unknowns: Unknowns) -> dict[int, Real] | None:
    """Values under which every case is valid. An unknown that has none is 0."""
    for values in _candidates(cases, domain, unknowns):
        if values is not None and all(is_valid(_filled(case, values), domain) for case in cases):
            return values
    return None


def _candidates(
    cases: Sequence[Case], domain: Domain, unknowns: Unknowns
) -> Iterator[dict[int, Real] | None]:
    yield solve_in_place([form for case in cases if case.obligation.tight for form in rows_of(case).values()])
    yield _OverTheReals(cases, domain, unknowns).solution()


def _filled(case: Case, values: Mapping[int, Real]) -> Case:
    terms: Terms = {}
    for (monomial, unknown), operator in case.terms.items():
        if value := ONE if unknown == KNOWN else values.get(unknown):
            add_scaled(terms.setdefault((monomial, KNOWN), {}), operator, value)
    return replace(case, terms={tag: operator for tag, operator in terms.items() if operator})
