"""`profile --post`: the derivative of a value, as the noise of each line is scaled."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from flint import arb

from qcompile.answers.derived import formula_of, result_with
from qcompile.answers.details import inputs_text, warnings_for
from qcompile.answers.faults import calculus
from qcompile.answers.faults.solves import Solve, answered, exactly, excluded_text, no_such_runs, posts_of
from qcompile.answers.questions import Request
from qcompile.budget import TooLarge
from qcompile.display.outputs import Output, check_outputs
from qcompile.errors import SolverError
from qcompile.extensions.passes.scaled import SCALE, Origin, Scaled, is_noise, origin_of
from qcompile.extensions.wires.balls import Ball, as_arb
from qcompile.extensions.wires.faults.events import event_of
from qcompile.extensions.wires.faults.graph import NoGraph
from qcompile.extensions.wires.faults.progress import report
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real
from qcompile.kernel.algebra.writing import to_formula
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.expectation import Expectation, constant, minus, plus
from qcompile.language import formulas as f
from qcompile.language import tree
from qcompile.language.diagnostics import InputError
from qcompile.language.precision import working_at
from qcompile.results.budget import Budget
from qcompile.results.result import Result

ROOM = 3  # The stated error is so many times the proved one, since another machine adds in another order.
_BITS, _DIGITS = 128, 12
_EXTREME = "this can happen where a chance is 0 or 1; move it a little"


class _Slopes(NamedTuple):
    """Of a quantity: its value, and its derivative for each origin."""

    value: Real
    slopes: dict[Origin, Real]


class _Found(NamedTuple):
    value: Result
    share: Callable[[Iterable[Origin]], Result]  # Of some origins together
    excluded: list[f.Formula]  # Nothing is claimed where one is 0.


def budget_of(request: Request, plot: Output, csv: Output) -> Budget:
    check_outputs(plot=plot, csv=csv)
    result = answered(request, Budget, request.question, shares_of)
    if result.status is not Status.UNKNOWN:
        result.write(plot=plot, csv=csv)
    return result


def shares_of(question: Question, solve: Solve) -> Budget:
    program, (post, guard) = question.program, posts_of(question)
    sites = filter(is_noise, tree.statements_of(program.body))
    origins = sorted({origin_of(site, program) for site in sites}, key=lambda own: (len(own.line), own))
    found = _swept(post, guard, question) or _solved(origins, question, solve)
    lines, channels = (
        {
            name: found.share(own for own in origins if own[k] == name)
            for name in dict.fromkeys(o[k] for o in origins)
        }
        for k in range(2)
    )
    parts = [found.value, *lines.values(), *channels.values()]
    errors = [part.error for part in parts if part.error is not None]
    details = {
        "command": "profile",
        "inputs": inputs_text(question),
        "lines": {name: part.bound for name, part in lines.items()},
        "channels": {name: part.bound for name, part in channels.items()},
        "error": max(errors, default=None),
        "excluded": excluded_text(question, *found.excluded),
    }
    return Budget(
        status=Status.APPROXIMATE if errors else Status.EXACT,
        bound=found.value.bound,
        value=found.value.value,
        warnings=warnings_for(question),
        details=details,
        _formula=found.value._formula,
        _source=program.source.text.rstrip().split("\n"),
        _lines=lines,
        _procedures=channels,
        _origins={origin: found.share([origin]) for origin in origins},
    )


def _swept(post: f.Formula, guard: f.Formula | None, question: Question) -> _Found | None:
    """By one backward pass, if the program runs straight through. The share of N/D is (N' − D'·N/D)/D."""
    try:
        above = _slopes(post, question)
        below = _Slopes(ONE, {}) if guard is None else _slopes(guard, question)
    except NoGraph:
        return None
    if not below.value:
        raise no_such_runs(question)
    is_exact = not any(
        isinstance(n, Ball) for own in (above, below) for n in (own.value, *own.slopes.values())
    )

    def quotient(top: Real, bottom: Real) -> Result:
        if is_exact:
            number = (top - bottom * above.value / below.value) / below.value
            return _exact(constant({0: number} if number else {}), question)
        with working_at(_BITS):
            ball = (_ball(top) - _ball(bottom) * _ball(above.value) / _ball(below.value)) / _ball(below.value)
            return _approximate(ball, question)

    def share(origins: Iterable[Origin]) -> Result:
        chosen = list(origins)
        return quotient(
            *(sum((part.slopes.get(own, ZERO) for own in chosen), ZERO) for part in (above, below))
        )

    return _Found(quotient(above.value, ZERO), share, [to_formula(below.value)] if is_exact else [])


def _slopes(post: f.Formula, question: Question) -> _Slopes:
    event = event_of(question.problem, post)
    from qcompile.extensions.wires.faults.shares import shares  # It needs numpy.

    try:
        value, by_site = shares(event, exactly=bool(question.context.field.ring))
    except NoGraph:
        from qcompile.extensions.wires.faults.transform import Transform

        value, by_site = Transform(event, question.context, is_noise).shares()
    slopes: dict[Origin, Real] = defaultdict(lambda: ZERO)
    for site in filter(is_noise, by_site):
        slopes[origin_of(site, question.program)] += by_site[site]
    return _Slopes(value, dict(slopes))


def _solved(origins: list[Origin], question: Question, solve: Solve) -> _Found:
    """By one exact answer for each origin. Each gives the value too, and all must agree on it."""
    values, slopes, excluded = [], {}, []
    for number, origin in enumerate(origins):
        report(number / len(origins), f"finding the share of line {origin.line}")
        found = exactly(solve, replace(question.query, passes=(Scaled(tuple(origin)),)), question)
        try:
            value, slopes[origin] = map(question.context.lower, calculus.at_one(found.formula, SCALE))
        except InputError:  # It divides by 0.
            raise TooLarge(
                f"the value has no derivative in the noise of line {origin.line}", _EXTREME
            ) from None
        excluded.append(calculus.at_one(found.excluded, SCALE)[0])
        if not question.context.lower(excluded[-1]):
            raise TooLarge(
                f"the value is not shown to be smooth in the noise of line {origin.line}", _EXTREME
            )
        values.append(value)
    if any(formula_of(minus(value, values[0]), question) != f.ZERO for value in values):
        raise SolverError("the answer failed its own check: the lines do not agree on the value")
    return _Found(
        _exact(values[0], question),
        lambda own: _exact(plus(*map(slopes.__getitem__, own)), question),
        excluded,
    )


def _exact(value: Expectation, question: Question) -> Result:
    return result_with(formula_of(value, question), question, Result(status=Status.EXACT))


def _approximate(ball: arb, question: Question) -> Result:
    if not ball.is_finite():
        raise TooLarge("the chance of the --given guard is too small for floating point", "loosen the guard")
    value = float(f"{float(ball.mid()):.{_DIGITS}g}")
    error = math.nextafter(ROOM * (float(abs(ball - value).upper()) + math.ulp(value)) * (1 + 1e-9), math.inf)
    formula = f.Number(Fraction(repr(value))), question.program
    return Result(
        status=Status.APPROXIMATE, bound=repr(value), value=value, details={"error": error}, _formula=formula
    )


def _ball(number: Real) -> arb:
    return as_arb(number, 10 * _BITS)
