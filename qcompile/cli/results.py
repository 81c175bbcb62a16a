"""A result as lines of text: the answer first, then one labelled row for each thing to know about it."""

from __future__ import annotations

import argparse
import re
import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from qcompile.display.text import LONG, elided, labelled, rounded_up
from qcompile.language.records import record

if TYPE_CHECKING:
    from qcompile.results.result import Result

Row = tuple[str, object]
_DECIMAL = re.compile(r"-?\d+\.\d+(e-?\d+)?")
_FEW = 6
_SHORT_NUMBER = 12
_LONG_INVARIANT = 100
_ASKED = ("post", "cost", "given", "choices", "claim", "finite", "ast", "past", "tail", "at", "sweep")
_READING = ("where", "noise", "noise_scale", "durations", "precision")


@record
class Style:
    """`brief` lets a decimal stand for a long number. `asked` is the query, where it is to be repeated."""

    brief: bool
    verbose: bool
    asked: str

    @classmethod
    def of(cls, arguments: argparse.Namespace) -> Style:
        terminal, options = sys.stdout.isatty(), vars(arguments)
        asked = {name: options.get(name) for name in (*_ASKED, *_READING)} | {"set": ", ".join(arguments.set)}
        return cls(
            brief=terminal and not arguments.exact,
            verbose=arguments.verbose,
            asked=spelled(asked) if terminal and arguments.command != "check" else "",
        )


def spelled(options: Mapping[str, object]) -> str:
    return " ".join(
        f"--{name.replace('_', '-')}" + ("" if value is True else f" {shlex.quote(str(value))}")
        for name, value in options.items()
        if value is not None and value is not False and (value != "" or name == "at")
    )


def result_lines(result: Result, style: Style) -> list[str]:
    details = result.details
    shortened = style.brief and result.bound is not None and result._brief() != result.bound
    rows: list[Row] = [
        ("status", result.bound and result.status.value),
        *rounding_rows(result, style),
        ("query", spelled(details["query"]) if "query" in details else style.asked),
        *subject_rows(details),
        ("decoder", details.get("decoding")),
        ("scaled", details.get("scaled")),
        *_scope_rows(result),
        ("series", not shortened and result.series not in (None, result.bound) and f"{result.series} + …"),
        ("in full", shortened and f"{len(result.bound or '')} characters; --exact prints them"),
        ("at most", _side(details.get("at_most"), style)),
        ("at least", _side(details.get("at_least"), style)),
        *_invariant_rows(details.get("invariants", ()), style),
        *policy_rows(details, style),
        *_simulation_rows(details, style),
        *closing_rows(result, style),
    ]
    return [first_line(result, style), *labelled(rows)]


def first_line(result: Result, style: Style) -> str:
    """Unless it is to be brief: the whole bound, and its decimal where that helps."""
    if result.bound is None or (style.brief and len(result.bound) > LONG):
        return result._brief()
    if (
        result.value is None
        or _DECIMAL.fullmatch(result.bound)
        or (len(result.bound) <= _SHORT_NUMBER and "(" not in result.bound)
    ):
        return result.bound
    return f"{result.bound}  ≈ {result._decimal()}"


def closing_rows(result: Result, style: Style) -> Iterator[Row]:
    yield "reason", result.reason
    yield "try", result.hint
    for number, attempt in enumerate(result.attempts if style.verbose else ()):
        yield "" if number else "attempts", attempt
    yield "solver", result.solver
    yield "checked", ", ".join(result.checked)


def rounding_rows(result: Result, style: Style) -> Iterator[Row]:
    details = result.details
    if result.error is not None:
        yield "error", f"at most {rounded_up(result.error)}"
    elif result.status == "approximate":
        if result.bound is None and "status_if_rounded" in details:
            yield "finding", f"{details['status_if_rounded']}, but only for the rounded program"
        yield "error", "no bound is proved: with the angles as written, the answer may differ by any amount"
    angles = details.get("rounded", ()) if style.verbose or result.error is None else ()
    shown = angles if style.verbose else angles[:_FEW]
    for angle in shown:
        yield "rounded", f"{angle['angle']} at {angle['place']}, by at most {rounded_up(angle['error'])}"
    yield "", len(shown) < len(angles) and f"… and {len(angles) - len(shown)} more; see --verbose"


def subject_rows(details: Mapping[str, Any]) -> Iterator[Row]:
    if "sha256" in details:
        from qcompile.cli.subject import rows_of

        yield from rows_of(details, _READING)


def _scope_rows(result: Result) -> Iterator[Row]:
    if result.witness is not None:
        yield "witness", f"--at {shlex.quote(result.witness)}" if result.witness else "all zeros"
    else:
        yield "for", result.details.get("inputs")
    yield "except", result.excluded and f"where {result.excluded} = 0"
    if result.holds_for is not None:
        intervals = (
            f"{low:.6g}" + (f" to {high:.6g}" if high != low else "") for low, high in result.holds_for
        )
        yield "holds for", ", ".join(intervals) or "no value of the parameter"


def _side(bound: str | None, style: Style) -> str | None:
    return elided(bound, _LONG_INVARIANT) if bound and style.brief and not style.verbose else bound


def _invariant_rows(invariants: Sequence[Mapping[str, str]], style: Style) -> Iterator[Row]:
    short = [entry for entry in invariants if len(entry["invariant"]) <= _LONG_INVARIANT]
    shown = invariants if style.verbose else short[:_FEW]
    for entry in shown:
        label = "invariant" if entry["role"] == "upper" else entry["role"]
        yield (
            label,
            f"{entry['loop']}: {entry['invariant']}" + (f"  (for {entry['of']})" if "of" in entry else ""),
        )
    if len(shown) < len(invariants):
        yield ("", "… and more; see --verbose") if shown else ("invariant", "long; see --verbose")


def policy_rows(details: Mapping[str, Any], style: Style) -> Iterator[Row]:
    if "policy" in details:
        from qcompile.display.policies import policy_table

        yield from policy_table(details["policy"], whole=style.verbose)


def _simulation_rows(details: Mapping[str, Any], style: Style) -> Iterator[Row]:
    if "distribution" not in details:
        return
    yield "sum so far", _side(details.get("sum_so_far"), style)
    yield "steps", f"{details['steps']}, with probability {_side(details['running'], style)} still running"
    for outcome in details["distribution"]:
        store = ", ".join(f"{name}={value}" for name, value in outcome["store"].items())
        chance = outcome["probability"]
        if style.brief and len(chance) > LONG:
            chance = f"≈ {outcome['value']:.12g}"
        yield "ends", "  ".join(filter(None, [f"{chance}:", store, outcome["state"]]))
    if (more := details["terminal_states"] - len(details["distribution"])) > 0:
        yield "", f"… and {more} more; see --outcomes"
