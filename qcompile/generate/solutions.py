"""Shows that a formula has a solution. The search proposes it, and the kernel's positivity rule confirms it.

The checker may use the integers, and any witness. A formula speaks of reals, and `exists` of its own cones,
so only what the formula states is offered here.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from flint import fmpq

from qcompile.encode.cones import Cone
from qcompile.encode.existential import takes_any_operator
from qcompile.encode.linear import Form, rows_of, value_of
from qcompile.encode.parameters import ParameterCone, Parameters
from qcompile.encode.templates import Unknowns
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real, ring_of, sign
from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.algebra.regions import Domain
from qcompile.kernel.algebra.sparse import add_scaled
from qcompile.kernel.model.expectation import KNOWN
from qcompile.kernel.rules.obligations import Case, Terms
from qcompile.kernel.rules.positivity import Positivity
from qcompile.search.positivity.handelman import Handelman
from qcompile.search.positivity.witnesses import solve_in_place

_MARGIN = fmpq(1, 10**12)
_Values = Mapping[int, Real]


class _FromPremises(Positivity):
    """Its hypotheses are those that the formula states, and not all that hold at whole numbers."""

    def __init__(self, cone: Cone, domain: Domain) -> None:
        super().__init__(domain)
        offered = cone.multipliers(cone.degree) if cone.has_exponentials else []
        self._stated = {*cone.hypotheses, *(h for own in offered for h in own.hypotheses)}

    def _is_hypothesis(self, polynomial: Polynomial, case: Case) -> bool:
        return polynomial in self._stated

    def _is_integer(self, polynomial: Polynomial) -> bool:
        return False


@dataclass(frozen=True)
class Stated:
    """What a formula asserts: equations, positive margins, and cases that are not negative.

    A case stands under a ∀, or else `needs_certificate`. `meanings` gives some unknowns as forms in others.
    """

    cases: Sequence[Case]
    domain: Domain
    unknowns: Unknowns = field(default_factory=Unknowns)
    parameters: Parameters = field(default_factory=lambda: Parameters(None))
    equations: Sequence[Form] = ()
    margins: Sequence[int] = ()
    meanings: Mapping[int, Form] = field(default_factory=dict)
    needs_certificate: bool = False

    def has_solution(self) -> bool:
        for found in self._proposals():
            if found is not None:
                values = {**found, **{k: value_of(form, found) for k, form in self.meanings.items()}}
                if self.holds_at(values):
                    return True
        return False

    def holds_at(self, values: _Values) -> bool:
        """An unknown that has no value is 0."""
        return (
            not any(value_of(form, values) for form in self.equations)
            and all(sign(values.get(margin, ZERO)) > 0 for margin in self.margins)
            and all(self._is_shown(case, values) for case in self.cases)
        )

    def _proposals(self) -> Iterator[_Values | None]:
        """The fixed point, and then any solution of a linear program."""
        margins: list[Form] = [{margin: ONE, KNOWN: -_MARGIN} for margin in self.margins]
        asserted = [*self.equations, *margins]
        tight = [form for case in self.cases if case.obligation.tight for form in rows_of(case).values()]
        yield solve_in_place([_substituted(form, self.meanings) for form in asserted + tight])
        program = Handelman(map(self._cone, self.cases), self.domain, self.unknowns)
        program.equations += asserted
        yield self._solution(program, self.meanings)

    def _cone(self, case: Case) -> Cone:
        return ParameterCone(case, self.domain, self.parameters)

    def _solution(self, program: Handelman, meanings: Mapping[int, Form]) -> _Values | None:
        program.equations[:] = (_substituted(form, meanings) for form in program.equations)
        guess = program.optimum({}, grow=not self.needs_certificate)
        return program.finish(guess, solve_in_place) if guess else None

    def _is_shown(self, template: Case, values: _Values) -> bool:
        if not (case := _filled(template, values)).terms:
            return True
        cone = self._cone(template if self.needs_certificate else case)
        # A ∀ takes a power such as (2/3)^n for any real with a few of its properties.
        if cone.has_exponentials and (self.parameters.variables or not self.needs_certificate):
            return False
        rule = _FromPremises(cone, self.domain)
        if self.needs_certificate:
            is_plain = takes_any_operator(cone) and all(not monomial for monomial, _ in case.terms)
        else:
            is_plain = self.parameters.are_free(name for monomial, _ in case.terms for name in monomial)
        if is_plain and rule.holds(self._with_parameters(case), []):
            return True
        if any(ring_of(number) for operator in case.terms.values() for number in operator.values()):
            return False
        program = Handelman([cone], self.domain, self.unknowns)
        if not self.needs_certificate or takes_any_operator(cone):
            matrices = case.obligation.matrices
            program.offer(
                cone, [], [own for own in case.terms.values() if rule.is_semidefinite(own, matrices)]
            )
        known = {k: {KNOWN: values.get(k, ZERO)} for _, k in template.terms if k != KNOWN}
        weights = self._solution(program, known)
        return weights is not None and rule.holds(case, program.witness(cone, weights))

    def _with_parameters(self, case: Case) -> Case:
        """Moves a script's variables for the parameters back into the numbers, whose signs can be decided."""
        variables = self.parameters.variables
        terms: Terms = {}
        for (monomial, unknown), operator in case.terms.items():
            own = math.prod((variables[name].value for name in monomial if name in variables), start=ONE)
            rest = tuple(name for name in monomial if name not in variables)
            add_scaled(terms.setdefault((rest, unknown), {}), operator, own)
        return replace(case, terms=terms)


def _substituted(form: Form, meanings: Mapping[int, Form]) -> Form:
    total: Form = {}
    for number, coefficient in form.items():
        add_scaled(total, {k: c for k, c in meanings.get(number, {number: ONE}).items() if c}, coefficient)
    return total


def _filled(case: Case, values: _Values) -> Case:
    terms: Terms = {}
    for (monomial, unknown), operator in case.terms.items():
        if value := ONE if unknown == KNOWN else values.get(unknown):
            add_scaled(terms.setdefault((monomial, KNOWN), {}), operator, value)
    return replace(case, terms={tag: operator for tag, operator in terms.items() if operator})
