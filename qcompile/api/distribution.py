"""`distribution`."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from flint import arb, ctx

from qcompile.algebra.numbers import ONE, ZERO, rational
from qcompile.api.derived import Answers, settled_question
from qcompile.api.details import inputs_text, rounded_angles, stopped, warnings_for
from qcompile.api.load import ProgramLike, Reading, Settings, depth_guard
from qcompile.api.moments import Figure, Moments, complement
from qcompile.api.result import INFINITE
from qcompile.api.spread import LEVELS, Distribution, percent
from qcompile.budget import HINT, MEMORY_MB, SECONDS, OutOfBudget, TooLarge, limited
from qcompile.certify.certificate import Status
from qcompile.certify.question import Query
from qcompile.display.outputs import check_outputs
from qcompile.forward.balls import BITS, Number, as_float, as_formula, ball, error_of, text_of
from qcompile.forward.comparison import compare_table
from qcompile.forward.models import on_first_fit
from qcompile.forward.outcomes import Outcomes
from qcompile.forward.stepping import Value
from qcompile.forward.table import Table, Wanted, tabulate
from qcompile.forward.values import VALUE, counting_cost, keeping_result
from qcompile.language import formulas as f
from qcompile.language.diagnostics import InputError
from qcompile.language.digits import brief_number, number_text
from qcompile.language.expressions import Var
from qcompile.language.printing import format_expr
from qcompile.language.query import Cost, Post
from qcompile.readers.options import parse_constant
from qcompile.reduce.problem import Problem

_MOST_LISTED = 10_000
_MOST_LISTED_FOR_A_TAIL = 1000  # Values past the last quantile are listed only while the list is this short.
_LONGEST_BITS = 10_000  # Python will not print a much longer integer, so it is given as text.


def distribution(
    program: ProgramLike,
    *,
    post: str | None = None,
    cost: str | None = None,
    given: str | None = None,
    tail: int | float | str | None = None,
    at: str | None = None,
    set: Settings | None = None,
    where: str | None = None,
    noise: str | None = None,
    noise_scale: str | None = None,
    precision: float | None = None,
    plot: str | os.PathLike[str] | None = None,
    csv: str | os.PathLike[str] | None = None,
    solver: str = "auto",
    timeout: float = SECONDS,
    memory: int = MEMORY_MB,
    solver_config: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Distribution:
    """The distribution of a `cost`, or of a classical `post`, at one input, with P(value > `tail`)."""
    check_outputs(plot=plot, csv=csv)
    reading = Reading(where=where, noise=noise, noise_scale=noise_scale, precision=precision)
    try:
        with limited(timeout, memory), depth_guard(), ctx.workprec(BITS):
            query = Query(post, cost, "" if at is None else at, given=given)
            question = settled_question(program, set, query, reading)
            answers = Answers(question, solver, solver_config, memory, progress)
            result = _Work(answers, _threshold(tail)).result()
    except (OutOfBudget, TooLarge, MemoryError) as error:
        return Distribution(status=Status.UNKNOWN, reason=stopped(error).reason, hint=HINT)
    result.write(plot=plot, csv=csv)
    return result


def _threshold(tail: object) -> Fraction | None:
    if tail is None:
        return None
    if not isinstance(number := parse_constant(str(tail), "--tail"), f.Number):
        raise InputError("--tail must be a rational number", hint="write --tail 100")
    return number.value


class _Work:
    def __init__(self, answers: Answers, threshold: Fraction | None) -> None:
        self._answers = answers
        self._threshold = threshold
        self._question = question = answers.question
        program, asked, self._given = question.program, question.asked, question.guard
        if program.parameters:
            hint = f"fix it, as in --set {next(iter(program.parameters))}=VALUE"
            raise InputError(f"a distribution needs a value for {', '.join(program.parameters)}", hint=hint)
        if isinstance(asked, Cost):
            self._counted, self._problem = counting_cost(program, asked), question.problem
        else:
            keep = partial(keeping_result, post=asked.formula, given=self._given)
            self._counted = keep(program)
            own = answers.question_about(lambda program: keep(program).program, Query(post="0"))
            self._problem = Problem(own.context, Post(f.Classical(Var(VALUE))), own.problem.inputs)
        self._moments = Moments(answers, self._problem.context.field)

    def result(self) -> Distribution:
        moments, scale = self._moments, self._counted.scale
        self._answers.report("reducing the program")
        outcomes = on_first_fit(self._problem, lambda model, most_keys: Outcomes(model, scale, most_keys))
        rounded = outcomes.chain.model.space.take_rounded()
        valued = ends = moments.probability("the probability of ending")
        if self._given is not None:
            valued = self._accepted(format_expr(self._given))
        # Where no loop is free, a run that never ends has an infinite cost.
        if outcomes.is_cost and outcomes.has_cycle(lambda route: not route.charge.constant_term):
            valued = None
        self._answers.report("finding the probabilities")
        wanted = Wanted(self._threshold, self._coverage(valued), complement(valued))
        table = tabulate(outcomes, wanted)
        self._answers.report("comparing with the simulator")
        compared = compare_table(table, self._counted, self._problem, self._threshold)
        drift = moments.drift() if rounded else None
        if drift is not None:
            table = replace(table, slack=drift + (table.slack or 0))
        mean, variance = moments.mean_and_variance(scale)
        if self._given is not None and valued is not None:
            table, valued = table.given(valued), ONE

        figures: dict[str, Figure] = {"mean": mean, "variance": variance, "never_ends": complement(ends)}
        if self._threshold is not None:
            figures["tail"] = None if table.tail is None else table.loosened(table.tail)
        result = self._described(figures, table, dict(_quantiles(table, valued)), compared)
        unproved = any(r.status is Status.APPROXIMATE and r.error is None for r in moments.results)
        if unproved or (rounded and drift is None):
            details = {**result.details, "error": None, "errors": None}
            result = replace(result, status=Status.APPROXIMATE, details=details)
        return replace(
            result, details={**result.details, **({"rounded": rounded_angles(rounded)} if rounded else {})}
        )

    def _accepted(self, guard: str) -> Number:
        accepted = self._moments.probability("the probability of --given", guard)
        if accepted is not None and not isinstance(accepted, arb) and not accepted:
            raise InputError("the runs that --given asks for have probability 0", hint="loosen the guard")
        if accepted is None or not ball(accepted) > 0:
            raise TooLarge("the probability of --given was not found, or is lost in rounding")
        return accepted

    def _coverage(self, valued: Number | None) -> float:
        """Enough for every quantile that is finite."""
        mass = 1.0 if valued is None else as_float(valued)
        finite = [float(level) for level in LEVELS.values() if level < mass and self._given is None]
        return max([float(max(LEVELS.values())) * mass, *finite])

    def _described(
        self,
        figures: dict[str, Figure],
        table: Table,
        quantiles: dict[str, Value | str | None],
        compared: str,
    ) -> Distribution:
        question, mean = self._question, figures["mean"]
        numbers = {name: n for name, n in figures.items() if n is not None and not isinstance(n, str)}
        points = [(value, as_float(chance)) for value, chance in table.entries]
        bulk = _bulk(points, as_float(table.unlisted or ZERO))
        count = min(len(points) if len(points) <= _MOST_LISTED_FOR_A_TAIL else bulk, _MOST_LISTED)
        listed = table.entries[:count]
        errors = {name: error_of(number) for name, number in numbers.items()}
        errors["probabilities"] = max((error_of(table.loosened(p)) for _, p in listed or [(0, ZERO)]))
        error = max(errors.values())
        missing = list(self._moments.missing)
        if lost := [percent(name) for name, k in quantiles.items() if k is None]:
            is_far = table.slack is None and points
            why = f"they lie past {brief_number(points[-1][0])}" if is_far else "the error leaves them open"
            missing.append(f"the quantiles for {', '.join(lost)} were not found: {why}")
        status = Status.APPROXIMATE if error else Status.INFINITE if isinstance(mean, str) else Status.EXACT
        details: dict[str, Any] = {
            "inputs": inputs_text(question),
            **{name: _text(figures.get(name)) for name in ("mean", "variance", "tail", "never_ends")},
            "threshold": None if self._threshold is None else _json_value(self._threshold),
            "decimals": {name: x for name, n in numbers.items() if math.isfinite(x := as_float(n))},
            "quantiles": {
                n: k if k is None or isinstance(k, str) else _json_value(k) for n, k in quantiles.items()
            },
            "probabilities": [
                {"value": _json_value(value), "probability": text_of(chance), "decimal": decimal}
                for (value, chance), (_, decimal) in zip(listed, points, strict=False)
            ],
            "unlisted": None
            if table.unlisted is None
            else as_float(table.unlisted) + sum(p for _, p in points[count:]),
            **({"error": error, "errors": errors} if error else {}),
        }
        return Distribution(
            status=Status.UNKNOWN if figures.get("tail", ZERO) is None else status,
            bound=details["mean"] if "mean" in numbers else None,
            value=details["decimals"].get("mean"),
            solver=", ".join(self._answers.solvers) or None,
            checked=(*(["certificate"] if self._moments.results else []), compared),
            reason="; ".join(missing) or None,
            warnings=warnings_for(question),
            details=details,
            _formula=(as_formula(numbers["mean"]), question.program) if "mean" in numbers else None,
            _name=" ".join((question.query.cost or question.query.post or "").split()),
            _points=points,
            _bulk=bulk,
            _beyond=as_float(table.unlisted or ZERO),
            _short={name: text_of(ball(number), digits=6) for name, number in numbers.items()},
        )


def _quantiles(table: Table, valued: Number | None) -> Iterator[tuple[str, Value | str | None]]:
    found = table.quantiles(list(LEVELS.values()))
    for name, level in LEVELS.items():
        is_out_of_reach = valued is not None and ball(valued) < ball(rational(level))
        yield name, INFINITE if is_out_of_reach else next(found, None)


def _bulk(points: list[tuple[Value, float]], beyond: float) -> int:
    """How many values it takes to cover nearly all that the list does."""
    if not beyond and len(points) <= _MOST_LISTED_FOR_A_TAIL // 10:
        return len(points)
    spare = (1 - float(max(LEVELS.values()))) * sum(p for _, p in points) - (beyond if beyond < 1e-3 else 1)
    count = len(points)
    while count > 1 and (spare := spare - points[count - 1][1]) > 0:
        count -= 1
    return count


def _text(figure: Figure) -> str | None:
    return figure if figure is None or isinstance(figure, str) else text_of(figure)


def _json_value(value: Value) -> int | str:
    return (
        int(value)
        if value.denominator == 1 and int(value).bit_length() < _LONGEST_BITS
        else number_text(value)
    )
