"""`distribution`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

from qcompile.answers.derived import Answers
from qcompile.answers.details import rounded_angles, stopped
from qcompile.answers.distribution.balls import BITS
from qcompile.answers.distribution.comparison import compare_mean
from qcompile.answers.distribution.events import by_generating_function, value_by_value
from qcompile.answers.distribution.figures import described
from qcompile.answers.distribution.moments import Figure, complement
from qcompile.answers.distribution.registers import with_registers
from qcompile.answers.distribution.task import Found, Task, stepped
from qcompile.answers.questions import STOPS, Request, at_one_input
from qcompile.budget import (
    HINT,
    WORK_A_SECOND,
    Hopeless,
    OutOfBudget,
    OutOfWork,
    TooLarge,
    checkpoint,
    time_slice,
)
from qcompile.kernel.algebra.numbers import ONE
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.model.slowness import slowness_of
from qcompile.language import formulas as f
from qcompile.language.diagnostics import InputError
from qcompile.language.precision import working_at
from qcompile.readers.options import parse_constant
from qcompile.results.distribution import Distribution
from qcompile.search.conditions import has_many_bits, has_noisy_loops
from qcompile.search.models.reductions import has_rounded_gates
from qcompile.search.strategies.floating import SLOW_FIELD

_BRIEF_WORK = WORK_A_SECOND // 4


def distribution_of(request: Request, tail: object) -> Distribution:
    try:
        with request.limited(), working_at(BITS):
            request, registers = with_registers(request)
            task = Task(Answers(at_one_input(request), request), _threshold(tail), registers.bits)
            return registers.shown_in(_distribution(task))
    except STOPS as error:
        hint = f"{getattr(error, 'hint', None) or HINT}; `solve` may still give the mean"
        return Distribution(status=Status.UNKNOWN, reason=stopped(error).reason, hint=hint)


def _threshold(tail: object) -> Fraction | None:
    if tail is None:
        return None
    if not isinstance(number := parse_constant(str(tail), "--tail"), f.Number):
        raise InputError("--tail must be a rational number", hint="write --tail 100")
    return number.value


def _distribution(task: Task) -> Distribution:
    answers, threshold = task.answers, task.threshold
    question, moments = answers.question, task.moments
    table, valued, rounded, compared, has_error_bound = _by_first_that_fits(task)
    if question.guard is not None and valued is not None:
        table, valued = table.given(valued), ONE
    mean, variance = moments.mean_and_variance(task.counted.scale)
    has_error_bound &= moments.has_error_bounds
    if has_error_bound and mean is not None and not isinstance(mean, str):
        compare_mean(table, mean)
    figures: dict[str, Figure] = {"mean": mean, "variance": variance, "never_ends": complement(task.ends)}
    if threshold is not None:
        figures["tail"] = None if table.tail is None else table.loosened(table.tail)

    result = described(question, figures, table, threshold, valued)
    details = {**result.details, **({"rounded": rounded_angles(rounded)} if rounded else {})}
    if not has_error_bound or result.error == math.inf:
        details |= {"error": None, "errors": None}
    return replace(
        result,
        status=Status.APPROXIMATE
        if "errors" in details and result.status != Status.UNKNOWN
        else result.status,
        solver=", ".join(answers.solvers) or None,
        checked=(*(["certificate"] if moments.has_certificates else []), *compared),
        reason="; ".join(filter(None, [*moments.missing, result.reason])) or None,
        details=details,
    )


def _by_first_that_fits(task: Task) -> Found:
    """Stepping is the general method. The others are for circuits too wide or too finely rotated for it."""
    task.accepted  # noqa: B018  Every method needs it, so none is to be blamed if it is not found.
    failures: list[TooLarge] = []
    for method, share in _methods(task):
        try:
            with time_slice(share):
                if found := method(task):
                    return found
        except TooLarge as error:
            if method is _by_joint_table and isinstance(error, Hopeless):
                raise  # Any other method would have as many rows.
            failures.append(error.with_traceback(None))
        except OutOfWork:
            pass
        except OutOfBudget:
            if share == 1:
                raise
            failures.append(TooLarge("the probabilities were not found within the limits"))
        checkpoint()
    raise next((error for error in failures if error.hint), failures[0])


def _methods(task: Task) -> Iterator[tuple[Callable[[Task], Found | None], float]]:
    """Each with its share of the time that is left."""
    problem = task.answers.question.problem
    is_loop_free, is_wide = not problem.context.has_loops, has_many_bits(problem)
    has_long_numbers = has_rounded_gates(problem.context.program) or slowness_of(problem) >= SLOW_FIELD
    if is_loop_free and is_wide and (task.bits or task.answers.request.decoder is not None):
        yield _by_joint_table, 1
    if has_noisy_loops(problem):
        yield partial(stepped, most_work=_BRIEF_WORK), 1
        yield _by_dense_states, 1 / 2
    if is_wide and not has_long_numbers:
        yield by_generating_function, 1 / 3
    if is_wide or (is_loop_free and has_long_numbers):
        yield partial(stepped, most_work=_BRIEF_WORK), 1
    if is_loop_free and has_long_numbers:
        yield _in_floating_point, 1 / 2
    if is_wide:
        yield partial(value_by_value, only_if_few=True), 1 / 2
    yield stepped, 1 / 2 if is_loop_free else 1
    if is_loop_free and not has_long_numbers:
        yield _in_floating_point, 1
    yield value_by_value, 1


def _by_joint_table(task: Task) -> Found | None:
    from qcompile.answers.distribution.parities import by_joint_table  # It needs numpy.

    return by_joint_table(task)


def _by_dense_states(task: Task) -> Found | None:
    from qcompile.answers.distribution.dense import by_dense_states  # It needs numpy.

    return by_dense_states(task)


def _in_floating_point(task: Task) -> Found:
    from qcompile.answers.distribution.floating import in_floating_point  # It needs numpy.

    return in_floating_point(task)
