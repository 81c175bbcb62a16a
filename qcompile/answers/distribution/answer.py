"""`distribution`."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial

from qcompile.answers.derived import Answers
from qcompile.answers.details import rounded_angles, stopped
from qcompile.answers.distribution.comparison import compare_table
from qcompile.answers.distribution.figures import described, needed_mass
from qcompile.answers.distribution.moments import Figure, Moments, complement
from qcompile.answers.distribution.outcomes import Outcomes
from qcompile.answers.distribution.table import Wanted, tabulate
from qcompile.answers.distribution.values import VALUE, Counted, counting_cost, keeping_result
from qcompile.answers.forward.balls import BITS, as_float
from qcompile.answers.forward.models import on_first_fit
from qcompile.answers.questions import STOPS, Request, at_one_input
from qcompile.budget import HINT
from qcompile.kernel.algebra.numbers import ONE
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.check.question import Query
from qcompile.kernel.model.problem import Problem
from qcompile.language import formulas as f
from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Var
from qcompile.language.precision import working_at
from qcompile.language.query import Cost, Post
from qcompile.readers.options import parse_constant
from qcompile.results.distribution import Distribution


def distribution_of(request: Request, tail: object) -> Distribution:
    try:
        with request.limited(), working_at(BITS):
            return _distribution(Answers(at_one_input(request), request), _threshold(tail))
    except STOPS as error:
        hint = f"{getattr(error, 'hint', None) or HINT}; `solve` may still give the mean"
        return Distribution(status=Status.UNKNOWN, reason=stopped(error).reason, hint=hint)


def _threshold(tail: object) -> Fraction | None:
    if tail is None:
        return None
    if not isinstance(number := parse_constant(str(tail), "--tail"), f.Number):
        raise InputError("--tail must be a rational number", hint="write --tail 100")
    return number.value


def _distribution(answers: Answers, threshold: Fraction | None) -> Distribution:
    question, given = answers.question, answers.question.guard
    counted, problem = _counted(answers)
    moments = Moments(answers, problem.context.field)
    answers.request.report("reducing the program")
    outcomes = on_first_fit(
        problem, lambda model, most_keys: Outcomes(model, counted.scale, most_keys), unwrapped=True
    )
    rounded = outcomes.chain.model.space.rounded

    # `valued` is the probability that a run has a finite value, if that is known.
    valued = ends = moments.ending()
    if given is not None:
        valued = moments.accepted(given)
    elif outcomes.is_cost and outcomes.has_cycle(lambda route: not route.charge.constant_term):
        valued = None  # A run may go on for ever at a finite cost.
    answers.request.report("finding the probabilities")
    coverage = needed_mass(valued) if given is None or valued is None else needed_mass(ONE) * as_float(valued)
    table = tabulate(outcomes, Wanted(threshold, coverage, no_value=complement(valued)))
    answers.request.report("comparing with the simulator")
    compared = compare_table(table, counted, problem, threshold)

    drift = moments.drift() if rounded else None
    if drift is not None:
        # A slack rests on the probability of ending, which has drifted too.
        slack = drift if table.slack is None else 2 * drift + table.slack
        table = replace(table, slack=slack, is_from_below=False)
    if given is not None and valued is not None:
        table, valued = table.given(valued), ONE
    mean, variance = moments.mean_and_variance(counted.scale)
    figures: dict[str, Figure] = {"mean": mean, "variance": variance, "never_ends": complement(ends)}
    if threshold is not None:
        figures["tail"] = None if table.tail is None else table.loosened(table.tail)

    result = described(question, figures, table, threshold, valued)
    details = {**result.details, **({"rounded": rounded_angles(rounded)} if rounded else {})}
    if not moments.has_error_bounds or result.error == math.inf or (rounded and drift is None):
        details |= {"error": None, "errors": None}
    return replace(
        result,
        status=Status.APPROXIMATE
        if "errors" in details and result.status != Status.UNKNOWN
        else result.status,
        solver=", ".join(answers.solvers) or None,
        checked=(*(["certificate"] if moments.has_certificates else []), compared),
        reason="; ".join(filter(None, [*moments.missing, result.reason])) or None,
        details=details,
    )


def _counted(answers: Answers) -> tuple[Counted, Problem]:
    """The program with the value in a variable, and the problem whose model is to be stepped."""
    question = answers.question
    program, asked = question.program, question.asked
    if program.parameters:
        hint = f"fix it, as in --set {next(iter(program.parameters))}=VALUE"
        raise InputError(f"a distribution needs a value for {', '.join(program.parameters)}", hint=hint)
    if isinstance(asked, Cost):
        return counting_cost(program, asked), question.problem
    keep = partial(keeping_result, post=asked.formula, given=question.guard)
    own = answers.question_about(lambda program: keep(program).program, Query(post="0"))
    return keep(program), Problem(own.context, Post(f.Classical(Var(VALUE))), own.problem.inputs)
