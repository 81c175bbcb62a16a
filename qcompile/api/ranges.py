"""What a result says about the parameters: what it excludes, its series, and where a claim holds."""

from __future__ import annotations

from typing import Any

from qcompile.algebra.field import summed
from qcompile.algebra.parametric.quotients import variables_of
from qcompile.algebra.parametric.series import series
from qcompile.certify.conclusions import Verdict
from qcompile.certify.question import Question
from qcompile.certify.ranges.exclusions import coefficients
from qcompile.language import formulas as f
from qcompile.language.printing import format_formula
from qcompile.reduce.expectation import Expectation
from qcompile.reduce.formulas import as_written

_TERMS = 3
_ORDERS = 16  # Enough to find that many terms where most cancel


def range_details(question: Question, verdict: Verdict) -> dict[str, Any]:
    if not question.program.parameters:
        return {}
    formulas = {"excluded": verdict.exclusions.formula, "series": _series(question, verdict.formula)}
    texts = {key: own and format_formula(own, question.program) for key, own in formulas.items()}
    return texts | ({"holds_for": verdict.holds_for} if question.query.goals else {})


def _series(question: Question, bound: f.Formula | None) -> f.Formula | None:
    """With one parameter whose range starts at 0, and a bound that depends on it."""
    context, ring = question.context, question.context.field.ring
    (name, own), *others = question.program.parameters.items()
    if bound is None or ring is None or others or own.low != 0:
        return None
    variable, expectation = ring.variable[name], context.lower(bound)
    if set().union(*map(variables_of, coefficients(expectation))) != {variable}:
        return None
    by_power: dict[int, Expectation] = {}
    for tag, operator in expectation.items():
        for key, value in operator.items():
            if (terms := series(value, variable, _ORDERS)) is None:
                return None
            for power, coefficient in terms.items():
                by_power.setdefault(power, {}).setdefault(tag, {})[key] = coefficient
    lowest = min(by_power, default=0)
    shown = [power for power in sorted(by_power) if power < lowest + _ORDERS // 2][:_TERMS]
    return summed(_term(as_written(by_power[power], context.domain), name, power) for power in shown)


def _term(coefficient: f.Formula, name: str, power: int) -> f.Formula:
    if not power:
        return coefficient
    monomial = f.Parameter(name) if abs(power) == 1 else f.Power(f.Parameter(name), abs(power))
    return f.Product((coefficient, monomial if power > 0 else f.Power(monomial, -1)))
