"""What a result says about the parameters: what it excludes, its series, and where a claim holds."""

from __future__ import annotations

from typing import Any

from qcompile.answers.series import series
from qcompile.extensions.parameters.exclusions import coefficients
from qcompile.extensions.parameters.field import ring_for
from qcompile.extensions.parameters.numbers.quotients import variables_of
from qcompile.kernel.algebra.exponentials import bases_of
from qcompile.kernel.algebra.numbers import ring_of
from qcompile.kernel.algebra.writing import summed
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.check.conclusions import Verdict
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.expectation import Expectation, combine
from qcompile.language import formulas as f
from qcompile.language.printing import format_formula
from qcompile.language.tree import Noise, PauliChannel, statements_of
from qcompile.symbolic.formulas import as_written

_TERMS = 3
_ORDERS = 16  # Enough to find that many terms where most cancel


def range_details(question: Question, verdict: Verdict) -> dict[str, Any]:
    formulas = {"excluded": verdict.exclusions.formula, "series": _series(question, verdict)}
    texts = {key: own and format_formula(own, question.program) for key, own in formulas.items()}
    if _fails_near_zero(question, verdict):
        texts["hint"] = (
            "it fails however weak the noise: `qcompile faults`, with the same --post, shows the cause"
        )
    return texts | ({"holds_for": verdict.holds_for} if question.query.goals else {})


def _fails_near_zero(question: Question, verdict: Verdict) -> bool:
    """Whether a claim on a post is refuted for all small values of the one parameter, a chance of noise."""
    program, holds = question.program, verdict.holds_for
    if verdict.status is not Status.REFUTED or question.query.post is None or holds is None:
        return False
    noises = (own.channel for own in statements_of(program.body) if isinstance(own, Noise))
    chances = {chance for own in noises if isinstance(own, PauliChannel) for _, chance in own.errors}
    starts_at_zero = all(values.low == 0 for values in program.parameters.values())
    return starts_at_zero and any(map(f.parameters_of, chances)) and not any(a <= 0 < b for a, b in holds)


def _series(question: Question, verdict: Verdict) -> f.Formula | None:
    """With one parameter whose range starts at 0, and a bound that depends on it."""
    context, ring = question.context, ring_for(question.context.field)
    (name, own), *others = question.program.parameters.items()
    if verdict.formula is None or verdict.status is Status.APPROXIMATE or not ring or others or own.low != 0:
        return None
    variable, expectation = ring.variable[name], context.lower(verdict.formula)
    if set().union(*map(variables_of, coefficients(expectation))) != {variable}:
        return None
    if any(ring_of(base) for _, monomial, _ in expectation for base in bases_of(monomial).values()):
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
    base = f.Parameter(name)
    summands = (combine((context.field.number(f.Power(base, power)), by_power[power])) for power in shown)
    return summed(as_written(term, context.domain) for term in summands)
