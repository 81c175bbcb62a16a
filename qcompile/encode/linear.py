"""Obligations as linear forms in the unknowns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from qcompile.kernel.algebra.numbers import ZERO, Real
from qcompile.kernel.algebra.polynomials import Monomial
from qcompile.kernel.algebra.regions import Domain
from qcompile.kernel.model.expectation import KNOWN
from qcompile.kernel.rules.obligations import Case, Obligation, cases

Form = dict[int, Real]  # Coefficients of unknowns; that of KNOWN is the constant.
Row = tuple[Monomial, Any]  # With an operator's key, it names one coefficient of a case.


def scalar_cases(obligations: Iterable[Obligation], domain: Domain) -> list[Case]:
    return [case.scalar() for obligation in obligations for case in cases(obligation, domain)]


def rows_of(case: Case) -> dict[Row, Form]:
    rows: dict[Row, Form] = {}
    for (monomial, unknown), operator in case.terms.items():
        for key, value in operator.items():
            rows.setdefault((monomial, key), {})[unknown] = value
    return rows


def equations_of(obligations: Iterable[Obligation], domain: Domain) -> list[Form]:
    """What makes the tight obligations hold with equality."""
    tight = (obligation for obligation in obligations if obligation.tight)
    return [form for case in scalar_cases(tight, domain) for form in rows_of(case).values()]


def value_of(form: Form, values: Mapping[int, Real]) -> Real:
    return sum((c if k == KNOWN else c * values.get(k, ZERO) for k, c in form.items()), ZERO)
