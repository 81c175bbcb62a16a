"""`profile`."""

from __future__ import annotations

import math
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

from qcompile.answers.derived import Answers, formula_of, has_special_values, result_with
from qcompile.answers.details import stopped
from qcompile.answers.forward.models import on_first_fit
from qcompile.answers.forward.stretches import Stretch, Stretches, without_invariants
from qcompile.answers.profile.visits import amounts_paid, with_numbered_ticks, with_one_tick
from qcompile.answers.questions import STOPS, Request
from qcompile.budget import HINT, TooLarge
from qcompile.errors import SolverError
from qcompile.kernel.algebra.numbers import rational
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.check.question import Query, Question
from qcompile.kernel.model.expectation import Expectation, combine, minus
from qcompile.language import formulas as f
from qcompile.language.diagnostics import InputError, Span
from qcompile.language.printing import format_formula
from qcompile.language.query import Cost
from qcompile.results.profile import Profile
from qcompile.results.result import INFINITE, Result, weakest
from qcompile.symbolic.formulas import as_written


class _Amount(NamedTuple):
    """The mean sum of a stretch's amounts, with the answer that says how far it can be trusted."""

    answer: Result
    expectation: Expectation


def profile_of(request: Request) -> Profile:
    if request.query.cost is None:
        hint = 'for example --cost steps, or --post "[fail]" for an error budget'
        raise InputError("a profile needs a cost or a post", hint=hint)
    try:
        with request.limited():
            return _profile(Answers(request.question(), request))
    except STOPS as error:
        return Profile(status=Status.UNKNOWN, reason=stopped(error).reason, hint=HINT)


def _profile(answers: Answers) -> Profile:
    question = answers.question
    program, cost = question.program, question.problem.quantity
    assert isinstance(cost, Cost)
    total = answers.solve("finding the total", without_invariants, question.query)
    if total.status is Status.UNKNOWN:
        return Profile(status=total.status, reason=total.reason, hint=total.hint, warnings=total.warnings)
    stretches = Stretches.of(program, cost).all
    found = _all_at_once(stretches, cost, total, answers) or _one_by_one(stretches, cost, answers)
    amounts = dict(zip(stretches, found, strict=True))
    lines = _summed(amounts, question, lambda span: [_place(span, program.source.name)])
    procedures = _summed(amounts, question, lambda span: dict.fromkeys(span.within))
    parts = [total, *lines.values(), *procedures.values()]
    errors = [part.error for part in parts if part.status is Status.APPROXIMATE]
    excluded = {
        text: None for text in (total.excluded, *(a.answer.excluded for a in amounts.values())) if text
    }
    inexact = [place for place, part in lines.items() if not _is_found(part)]
    details = {
        **{name: value for name, value in total.details.items() if name != "invariants"},
        "lines": {
            place: _entry(lines[place]) for place in sorted(lines, key=lambda place: (len(place), place))
        },
        "procedures": {name: _entry(part) for name, part in procedures.items()},
        "error": None if None in errors else max(filter(None, errors), default=None),
        "excluded": "*".join(f"({text})" if len(excluded) > 1 else text for text in excluded) or None,
    }
    return Profile(
        status=weakest(part.status for part in parts),
        bound=total.bound,
        value=total.value,
        witness=total.witness,
        solver=", ".join(answers.solvers) or None,
        checked=total.checked,
        reason=total.reason
        or (f"no exact cost was found for line {', '.join(inexact)}" if inexact else None),
        warnings=total.warnings,
        details=details,
        _formula=total._formula,
        _source=program.source.text.rstrip().split("\n"),
        _lines=lines,
        _procedures=procedures,
    )


def _all_at_once(stretches: Sequence[Stretch], cost: Cost, total: Result, answers: Answers) -> list[_Amount]:
    """Where the runs have finitely many classical states. The shares must add up to the checked total.

    With parameters, the formulas found hold for nearly all values. A true share is a limit of rising
    continuous functions, so it is at most its formula wherever that is defined. Where the total is right
    too, none can be less.
    """
    question, context = answers.question, answers.question.context
    if total.status is not Status.EXACT or total._formula is None:
        return []
    if any(map(has_special_values, [total._formula[0], *context.formulas])):
        return []
    answers.request.report("finding the cost of each line")
    own = answers.question_about(partial(with_numbered_ticks, cost=cost), Query(cost="ticks"))
    try:
        found = on_first_fit(own.problem, amounts_paid)
    except TooLarge:
        found = None
    if found is None:
        return []
    # Each question has a number field of its own.
    amounts = [context.lower(as_written(found.get(k, {}), context.domain)) for k in range(len(stretches))]
    shares = combine(*zip((rational(stretch.weight) for stretch in stretches), amounts, strict=True))
    whole = context.lower(total._formula[0])
    if formula_of(minus(shares, whole), question) != f.ZERO:
        raise SolverError("the answer failed its own check: the lines' costs do not add up to the total")
    answer = replace(total, details={"excluded": _further_poles(amounts, whole, question)})
    return [_Amount(answer, amount) for amount in amounts]


def _further_poles(amounts: Sequence[Expectation], whole: Expectation, question: Question) -> str | None:
    """It is 0 wherever an amount is not defined, although their sum is."""
    if not question.program.parameters:
        return None
    from qcompile.extensions.parameters.exclusions import coefficients
    from qcompile.extensions.parameters.field import ring_for
    from qcompile.extensions.parameters.numbers.quotients import denominator
    from qcompile.kernel.check.conclusions import Exclusions

    ring = ring_for(question.context.field)
    assert ring is not None
    own, known = (
        ring.vanishing((denominator(coefficients(part)) for part in parts), frozenset())
        for parts in (amounts, [whole])
    )
    formula = Exclusions(tuple(pole for pole in own if pole not in known)).formula
    return None if formula is None else format_formula(formula, question.program)


def _one_by_one(stretches: Sequence[Stretch], cost: Cost, answers: Answers) -> Iterator[_Amount]:
    for number, stretch in enumerate(stretches):
        stage = f"{number}/{len(stretches)} line {stretch.shares[0][0].line}"
        rewrite = partial(with_one_tick, cost=cost, number=number)
        answer = answers.solve(stage, rewrite, Query(cost="ticks"), rounds=2)
        yield _Amount(answer, answers.question.context.lower(answer._formula[0]) if answer._formula else {})


def _place(span: Span, file: str) -> str:
    return str(span.line) if span.name == file else f"{span.name}:{span.line}"


def _summed(
    amounts: Mapping[Stretch, _Amount], question: Question, names: Callable[[Span], Iterable[str]]
) -> dict[str, Result]:
    """The cost under each name, where `names` says which a statement counts under."""
    weights: defaultdict[str, defaultdict[Stretch, Fraction]] = defaultdict(lambda: defaultdict(Fraction))
    for stretch in amounts:
        for span, weight in stretch.shares:
            for name in names(span):
                weights[name][stretch] += weight

    @cache
    def part(terms: tuple[tuple[Stretch, Fraction], ...]) -> Result:
        return _sum([(weight, amounts[stretch]) for stretch, weight in terms], question)

    return {name: part(tuple(own.items())) for name, own in weights.items()}


def _sum(terms: Sequence[tuple[Fraction, _Amount]], question: Question) -> Result:
    status = weakest(amount.answer.status for _, amount in terms)
    if any(amount.answer.bound is None for _, amount in terms):
        return Result(status=status)
    inexact = [
        (weight, amount.answer.error) for weight, amount in terms if amount.answer.status != Status.EXACT
    ]
    errors = [weight * Fraction(error) for weight, error in inexact if error is not None]
    written = [f.scaled(amount.answer._formula[0], w) for w, amount in terms if amount.answer._formula]
    if any(map(has_special_values, written)):
        formula = f.Sum(tuple(written)) if len(written) > 1 else written[0]
    else:
        formula = formula_of(combine(*((rational(w), amount.expectation) for w, amount in terms)), question)
    result = result_with(formula, question, Result(status=status))
    if status is Status.APPROXIMATE and not all(_is_found(amount.answer) for _, amount in terms):
        return replace(result, details={"status_if_rounded": Status.UPPER_BOUND.value})
    if not errors or len(errors) < len(inexact) or sum(errors) > sys.float_info.max / 2:
        return result
    if result.value is not None:  # Digits past a float's say nothing.
        errors.append(Fraction(2 * math.ulp(result.value)))
        result = replace(result, bound=repr(result.value))
    return replace(result, details={"error": math.nextafter(sum(errors), math.inf)})


def _is_found(part: Result) -> bool:
    return part.details.get("status_if_rounded", part.status) not in (Status.UNKNOWN, Status.UPPER_BOUND)


def _entry(part: Result) -> str | None:
    return part.bound or (None if part.status is Status.UNKNOWN else INFINITE)
