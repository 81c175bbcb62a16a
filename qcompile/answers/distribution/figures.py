"""A distribution's numbers as text: what is listed, and how far each figure may be off."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Any

from flint import arb

from qcompile.answers.details import inputs_text, warnings_for
from qcompile.answers.distribution.balls import (
    Number,
    as_float,
    as_formula,
    ball,
    error_of,
    error_text,
    log10_of,
    text_of,
)
from qcompile.answers.distribution.moments import Figure
from qcompile.answers.distribution.stepping import Value
from qcompile.answers.distribution.table import Table
from qcompile.display.histogram import Point
from qcompile.kernel.algebra.numbers import ZERO, rational
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.check.question import Question
from qcompile.language.digits import brief_number, number_text
from qcompile.results.distribution import LEVELS, Distribution, percent
from qcompile.results.result import INFINITE

_HIGHEST = float(max(LEVELS.values()))
_FEW = 24
_ENOUGH_LISTED, _MOST_LISTED = 100, 10_000
_MOST_CHARACTERS = 500_000
_LONGEST_BITS = 10_000  # Python will not print a much longer integer, so it is given as text.


def needed_mass(valued: Number | None) -> float:
    """The probability to cover for every finite quantile, where a run has a value with `valued`."""
    mass = 1.0 if valued is None else as_float(valued)
    return max([_HIGHEST * mass, *(float(level) for level in LEVELS.values() if level < mass)])


def described(
    question: Question,
    figures: Mapping[str, Figure],
    table: Table,
    threshold: Fraction | None,
    valued: Number | None,
) -> Distribution:
    numbers = {name: n for name, n in figures.items() if n is not None and not isinstance(n, str)}
    points = [(value, as_float(chance)) for value, chance in table.entries]
    beyond, quantiles, listed = (
        as_float(table.unlisted or ZERO),
        dict(_quantiles(table, valued)),
        _listed(table),
    )
    errors = {name: error_of(number) for name, number in numbers.items()}
    errors["probabilities"] = max(map(error_of, [table.loosened(ZERO), *(number for number, _ in listed)]))
    error = max(errors.values())
    details: dict[str, Any] = {
        "inputs": inputs_text(question),
        **{name: _text(figures.get(name)) for name in ("mean", "variance", "tail", "never_ends")},
        "threshold": None if threshold is None else _json_value(threshold),
        "decimals": {name: x for name, number in numbers.items() if math.isfinite(x := as_float(number))},
        "quantiles": quantiles,
        "probabilities": [
            {"value": _json_value(value), "probability": text, "decimal": decimal}
            for (value, decimal), (_, text) in zip(points, listed, strict=False)
        ],
        "unlisted": None if table.unlisted is None else beyond + sum(p for _, p in points[len(listed) :]),
        **({"error": error, "errors": errors} if error else {}),
    }
    status = (
        Status.APPROXIMATE if error else Status.INFINITE if isinstance(figures["mean"], str) else Status.EXACT
    )
    return Distribution(
        status=Status.UNKNOWN if figures.get("tail", ZERO) is None else status,
        bound=details["mean"] if "mean" in numbers else None,
        value=details["decimals"].get("mean"),
        reason=_why_missing(quantiles, table),
        warnings=warnings_for(question),
        details=details,
        _formula=(as_formula(numbers["mean"]), question.program) if "mean" in numbers else None,
        _name=" ".join((question.query.cost or question.query.post or "").split()),
        _points=points,
        _bulk=_bulk(points, needed_mass(valued), is_whole=not beyond),
        _beyond=beyond,
        _log_tails=_log_tails(table),
        _margins={name: error_text(number) for name, number in numbers.items()},
        _short={name: text_of(ball(number), digits=6) for name, number in numbers.items()},
    )


def _log_tails(table: Table) -> list[float]:
    """Summed from the far end, which keeps the digits of a small tail."""
    later = (ball(chance) for _, chance in table.entries[:0:-1])
    return [log10_of(tail) for tail in accumulate(later, initial=ball(table.unlisted or ZERO))][::-1]


def _listed(table: Table) -> list[tuple[Number, str]]:
    """The first probabilities, with their texts. A long exact list ends where decimals would begin."""
    listed, characters = list[tuple[Number, str]](), 0
    for _, chance in table.entries[:_MOST_LISTED]:
        number = table.loosened(chance)
        begins_decimals = isinstance(number, arb) and listed and not isinstance(listed[-1][0], arb)
        if len(listed) >= _ENOUGH_LISTED and (begins_decimals or characters > _MOST_CHARACTERS):
            break
        listed.append((number, text_of(number)))
        characters += len(listed[-1][1])
    return listed


def _quantiles(table: Table, valued: Number | None) -> Iterator[tuple[str, int | str | None]]:
    found = table.quantiles(list(LEVELS.values()))
    for name, level in LEVELS.items():
        if valued is not None and ball(valued) < ball(rational(level)):
            yield name, INFINITE
        else:
            yield name, None if (value := next(found, None)) is None else _json_value(value)


def _why_missing(quantiles: Mapping[str, object], table: Table) -> str | None:
    if not (missing := ", ".join(percent(name) for name, value in quantiles.items() if value is None)):
        return None
    if table.slack is None and table.entries:
        return f"no quantile for {missing} was found up to {brief_number(table.entries[-1][0])}"
    return f"no quantile for {missing} was found" + " within the error" * (table.slack is not None)


def _bulk(points: Sequence[Point], mass: float, *, is_whole: bool) -> range:
    """The points worth drawing: without the unlikely ones at either end, unless there are few."""
    covered = list(accumulate(chance for _, chance in points))
    if not points or (is_whole and len(points) <= _FEW):
        return range(len(points))
    stop = min(bisect_left(covered, mass) + 1, len(points))
    return range(
        bisect_left(covered, (1 - _HIGHEST) / 10 * covered[-1], hi=stop - 1) if stop > _FEW else 0, stop
    )


def _text(figure: Figure) -> str | None:
    return figure if figure is None or isinstance(figure, str) else text_of(figure)


def _json_value(value: Value) -> int | str:
    is_plain = value.denominator == 1 and int(value).bit_length() < _LONGEST_BITS
    return int(value) if is_plain else number_text(value)
