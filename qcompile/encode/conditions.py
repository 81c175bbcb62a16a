"""A system as the `forall` and `exists` encodings state it: linear equations, and the cases that are left."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from flint import fmpq

from qcompile.budget import TooLarge, checkpoint
from qcompile.encode.linear import Form, rows_of, scalar_cases
from qcompile.encode.parameters import Poles, coordinates_note
from qcompile.encode.smt import Script
from qcompile.encode.system import System
from qcompile.encode.templates import Unknowns
from qcompile.encode.vocabulary import Vocabulary
from qcompile.extensions.parameters.numbers.quotients import components
from qcompile.kernel.algebra.coordinates import BasisKey, coordinates, subfield_basis
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real
from qcompile.kernel.algebra.sparse import times
from qcompile.kernel.model.expectation import KNOWN
from qcompile.kernel.model.problem import Context
from qcompile.kernel.rules.obligations import Case, Terms

_MOST_COEFFICIENTS = 4_000_000


class Conditions:
    """Asserts the equations and the margins, and leaves `cases` to the encoding.

    An unknown may be written in coordinates, as a combination of fixed numbers. With parameters, these are
    monomials over one denominator. In irrational equations they also span the number field, so that the
    equations have rational coefficients, and the same solutions.
    """

    def __init__(self, system: System, context: Context, script: Script) -> None:
        self.unknowns = Unknowns()
        self.unknowns.meanings |= system.unknowns.meanings
        self.vocabulary = self._vocabulary_for(script, context, Poles(system.poles))
        self.equations: list[Form] = []  # Those that are asserted
        self.margins = list(system.margins)
        self.has_margins = bool(system.margins)
        self._script = script
        self._coordinates: dict[int, list[tuple[Real, int]]] = {}
        equations = scalar_cases(system.equations, context.domain)
        inequalities = scalar_cases(system.obligations, context.domain)
        members = self.vocabulary.parameters.members(system.examples)
        numbers = (c for case in equations for operator in case.terms.values() for c in operator.values())
        irrationals = (number for number in numbers if not isinstance(number, fmpq))
        basis = subfield_basis(part.constant for number in irrationals for part in components(number))
        # The first members are the same for every unknown, so one note names them.
        widest = [member * constant for constant in basis for member in members]
        self._write_over(widest, equations, system)
        self._write_over(members, inequalities, system)
        if self._coordinates:
            script.notes.append(coordinates_note(widest))
        for margin in system.margins:
            strict = script.positive(self.vocabulary.unknown(margin))
            script.require(strict, "line 1 (entry): the claim is strict")
        for case in equations:
            self._require_zero(self._stated(case))
        self.cases = list(map(self._stated, inequalities))

    def _vocabulary_for(self, script: Script, context: Context, poles: Poles) -> Vocabulary:
        return Vocabulary(script, context, self.unknowns, poles)

    def _write_over(self, members: list[Real], cases: list[Case], system: System) -> None:
        if members == [ONE]:
            return
        if sum(len(o) for case in cases for o in case.terms.values()) * len(members) > _MOST_COEFFICIENTS:
            raise TooLarge(f"the conditions have more than {_MOST_COEFFICIENTS} coefficients")
        numbers = {number for case in cases for _, number in case.terms}
        for number in sorted(numbers - {KNOWN, *system.margins, *self._coordinates}):
            role, cut, element = self.unknowns.meanings[number]
            self._coordinates[number] = [
                (member, self.unknowns.fresh(f"{role}_{k}", cut, element)) for k, member in enumerate(members)
            ]

    def _parts(self, number: int) -> list[tuple[Real, int]]:
        return self._coordinates.get(number, [(ONE, number)])

    def _stated(self, case: Case) -> Case:
        terms: Terms = {}
        for (monomial, number), operator in case.terms.items():
            checkpoint()
            for member, part in self._parts(number):
                terms[monomial, part] = operator if member is ONE else times(operator, member)
        return self.vocabulary.parameters.cleared_case(replace(case, terms=terms))

    def _require_zero(self, case: Case) -> None:
        script, factor = self._script, self.vocabulary.unknown_factor
        forms = [form for row in rows_of(case).values() for form in _over_the_rationals(row)]
        self.equations += forms
        equations = [script.balanced([(c, factor(k)) for k, c in form.items()]) for form in forms]
        script.require(script.terms.And(equations), f"{self.vocabulary.reason(case)}; as equations")

    def values(self, model: Mapping[str, Real]) -> dict[int, Real]:
        """The system's unknowns, from the values of the script's constants."""
        values = self.vocabulary.unknowns_in(model)
        for number, parts in self._coordinates.items():
            values[number] = sum((member * values.get(part, ZERO) for member, part in parts), ZERO)
        return values


def _over_the_rationals(row: Form) -> list[Form]:
    checkpoint()
    if all(isinstance(coefficient, fmpq) for coefficient in row.values()):
        return [row]
    forms: dict[BasisKey, Form] = {}
    for number, coefficient in row.items():
        checkpoint()
        for key, part in coordinates(coefficient).items():
            forms.setdefault(key, {})[number] = part
    return list(forms.values())
