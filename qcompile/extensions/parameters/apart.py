"""Conclusions that rest, in part, on verdicts about the program with some parameters fixed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from flint import fmpq

from qcompile.extensions.parameters.exclusions import exclusions
from qcompile.extensions.parameters.field import ring_for
from qcompile.extensions.parameters.numbers.points import settings
from qcompile.extensions.parameters.numbers.ring import Ring
from qcompile.extensions.parameters.validity import Conditions, Intervals, conditions, holds_for
from qcompile.kernel.algebra.numbers import fraction
from qcompile.kernel.check.certificate import Conclusion, Status
from qcompile.kernel.check.conclusions import Apart, Verdict, conclude, enclosing_sides
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.check.question import Question
from qcompile.kernel.rules.judge import Judge, Rejected, require
from qcompile.language.tree import Range, Source

Values = Mapping[str, fmpq]  # Of some parameters; an angle as a multiple of pi


def ring_in(question: Question) -> Ring:
    if (ring := ring_for(question.context.field)) is None:
        raise Rejected("the program has no parameter")
    return ring


def settings_for(question: Question, values: Values) -> dict[str, str]:
    ranges, ring = question.program.parameters, ring_in(question)
    is_inside = (name in ranges and fraction(value) in ranges[name] for name, value in values.items())
    require(values and all(is_inside), "a value that is decided apart is not in a parameter's range")
    return settings(ring.axes, {ring.variable[name]: value for name, value in values.items()})


def fixed_source(question: Question, values: Values) -> Source:
    source = question.program.source
    return replace(source, settings={**source.settings, **settings_for(question, values)})


def witness_at(question: Question, point: Apart) -> str:
    fixed = (f"{name}={value}" for name, value in settings_for(question, point.values).items())
    return ", ".join(filter(str.strip, [*fixed, point.verdict.conclusion.witness or ""]))


def _keeps_ranges(question: Question, point: Apart) -> bool:
    """Fixing one parameter of --noise can change the range of another.

    What holds throughout must then cover the question's range, and a witness must lie in it.
    """
    outer, inner = question.program.parameters, point.question.program.parameters
    changed = [name for name in inner if inner[name] != outer[name]]
    if point.verdict.conclusion.witness is None and point.verdict.status is not Status.REFUTED:
        return all(covers(inner[name], outer[name]) for name in changed)
    values: dict[str, fmpq] = {}
    while point.verdict.apart and point.verdict.conclusion.witness is not None:
        point = point.verdict.apart[0]
        values |= point.values
    return all(name in values and fraction(values[name]) in outer[name] for name in changed)


def covers(wide: Range, narrow: Range) -> bool:
    keeps_low = (wide.low, wide.low_open) == (narrow.low, narrow.low_open)
    keeps_high = (wide.high, wide.high_open) == (narrow.high, narrow.high_open)
    ends = ((keeps_low, narrow.low), (keeps_high, narrow.high))
    return all(is_kept or (end is not None and end in wide) for is_kept, end in ends)


def conclude_over_range(
    question: Question, parts: Sequence[Bounds], conclusion: Conclusion, judge: Judge, apart: Sequence[Apart]
) -> Verdict:
    """As `conclude`. Each verdict in `apart` must be confirmed."""
    for own in apart:
        is_same = own.question.program.source == fixed_source(question, own.values)
        require(is_same and own.question.query == question.query, "a value is decided for another question")
        stated = own.verdict.conclusion
        is_alike = (stated.status, stated.bound) == (conclusion.status, conclusion.bound)
        require(is_alike and own.verdict.status is not Status.UNKNOWN, "a value is decided otherwise")
        require(_keeps_ranges(question, own), "a value is decided with another parameter outside its range")
    rounded = frozenset().union(*(own.verdict.rounded for own in apart))
    if apart and conclusion.witness is not None:
        is_shown_by_one = conclusion.status in (Status.INFINITE, Status.REFUTED)
        require(is_shown_by_one, "a witness input is missing or out of place")
        require(conclusion.witness == witness_at(question, apart[0]), "the witness is not the one decided")
        intervals = _where_it_holds(question, parts, conclusion, judge)
        return Verdict(conclusion, parts, rounded, apart=apart, holds_for=intervals)
    verdict = conclude(question, parts, conclusion, judge)
    if apart:
        for own in apart:
            is_whole = len(own.values) == 1 and not own.verdict.exclusions.factors
            require(
                is_whole and own.verdict.conclusion.error == conclusion.error, "a value is decided in part"
            )
        ring = ring_in(question)
        decided = ((ring.variable[name], value) for own in apart for name, value in own.values.items())
        # One value stands for a point of an axis only if no other axis tells its periods apart.
        settled = {(variable, value) for variable, value in decided if ring.is_alone(variable)}
        left = exclusions(question, parts, conclusion, verdict.formula, settled)
        verdict = replace(verdict, rounded=verdict.rounded | rounded, exclusions=left, apart=apart)
    if verdict.status is Status.PROVED:
        verdict = replace(verdict, holds_for=holds_for(question, Conditions(), verdict.exclusions))
    return verdict


def _where_it_holds(
    question: Question, parts: Sequence[Bounds], conclusion: Conclusion, judge: Judge
) -> Intervals | None:
    """The parts of a refutation serve this alone: they give the value on the range."""
    if not parts or conclusion.status is not Status.REFUTED:
        return None
    require(not conclusion.pointwise, "the parts speak of one input only")
    upper, lower = enclosing_sides(question, parts, conclusion, judge)
    is_exact = upper is not None and upper == lower and not any(bounds.rounded for bounds in parts)
    found = conditions(question, upper or {}) if is_exact else None
    return holds_for(question, found, exclusions(question, parts, conclusion, None)) if found else None
