"""A system as the `forall` and `exists` encodings state it: linear equations, and the cases that are left."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from qcompile.algebra.field import BasisKey, coordinates, subfield_basis, to_formula
from qcompile.algebra.numbers import ONE, ZERO, Real
from qcompile.algebra.sparse import times
from qcompile.budget import TooLarge, checkpoint
from qcompile.certify.obligations import Case, Terms
from qcompile.encode.linear import Form, rows_of, scalar_cases
from qcompile.encode.smt import Script
from qcompile.encode.system import System
from qcompile.encode.templates import Unknowns
from qcompile.encode.vocabulary import Vocabulary
from qcompile.language.printing import format_formula
from qcompile.reduce.expectation import KNOWN
from qcompile.reduce.problem import Context

_MOST_COEFFICIENTS = 4_000_000


class Conditions:
    """Asserts the equations and the margins, and leaves `cases` to the encoding.

    Where the equations have irrational coefficients, each of their unknowns is written in coordinates over a
    basis of the number field. The equations then have rational coefficients, and the same solutions.
    """

    def __init__(self, system: System, context: Context, script: Script) -> None:
        unknowns = Unknowns()
        unknowns.meanings |= system.unknowns.meanings
        self.vocabulary = Vocabulary(script, context, unknowns)
        self._script = script
        self._coordinates: dict[int, list[tuple[Real, int]]] = {}
        equations = scalar_cases(system.equations, context.domain)
        self._choose_coordinates(equations, unknowns)
        for margin in system.margins:
            script.require(
                script.positive(self.vocabulary.unknown(margin)), "line 1 (entry): the claim is strict"
            )
        for case in equations:
            self._require_zero(self._in_coordinates(case))
        self.cases = list(map(self._in_coordinates, scalar_cases(system.obligations, context.domain)))

    def _choose_coordinates(self, equations: list[Case], unknowns: Unknowns) -> None:
        numbers = [c for case in equations for operator in case.terms.values() for c in operator.values()]
        if len(basis := subfield_basis(numbers)) == 1:
            return
        if len(numbers) * len(basis) > _MOST_COEFFICIENTS:
            raise TooLarge(f"the equations have more than {_MOST_COEFFICIENTS} coefficients")
        for number in sorted({number for case in equations for _, number in case.terms} - {KNOWN}):
            role, cut, element = unknowns.meanings[number]
            self._coordinates[number] = [
                (member, unknowns.fresh(f"{role}_{k}", cut, element)) for k, member in enumerate(basis)
            ]
        listed = ", ".join(format_formula(to_formula(member), None) for member in basis)
        self._script.notes.append(f"ROLE_0, ROLE_1, ... are the coordinates of an unknown over {listed}")

    def _parts(self, number: int) -> list[tuple[Real, int]]:
        return self._coordinates.get(number, [(ONE, number)])

    def _in_coordinates(self, case: Case) -> Case:
        if not self._coordinates:
            return case
        terms: Terms = {}
        for (monomial, number), operator in case.terms.items():
            checkpoint()
            terms |= {(monomial, part): times(operator, member) for member, part in self._parts(number)}
        return replace(case, terms=terms)

    def _require_zero(self, case: Case) -> None:
        script, factor = self._script, self.vocabulary.unknown_factor
        equations = [
            script.balanced([(c, factor(number)) for number, c in form.items()])
            for row in rows_of(case).values()
            for form in _over_the_rationals(row)
        ]
        script.require(script.terms.And(equations), f"{self.vocabulary.reason(case)}, with equality")

    def values(self, model: Mapping[str, Real]) -> dict[int, Real]:
        """The system's unknowns, from the values of the script's constants."""
        values = self.vocabulary.unknowns_in(model)
        for number, parts in self._coordinates.items():
            values[number] = sum((member * values.get(part, ZERO) for member, part in parts), ZERO)
        return values


def _over_the_rationals(row: Form) -> list[Form]:
    forms: dict[BasisKey, Form] = {}
    for number, coefficient in row.items():
        checkpoint()
        for key, part in coordinates(coefficient).items():
            forms.setdefault(key, {})[number] = part
    return list(forms.values())
