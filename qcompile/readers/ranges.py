"""The ranges of parameters: narrowed by --where, or as wide as some probabilities allow."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction

from qcompile.language.formulas import Formula, Number, Parameter, Product, Sum
from qcompile.language.limits import Limits
from qcompile.language.notation import SIGNS, Notation
from qcompile.language.trampoline import Steps, run
from qcompile.language.tree import Program, Range
from qcompile.readers.expressions.nodes import Syntax
from qcompile.readers.expressions.parameters import parameter_term
from qcompile.readers.expressions.parser import parse_list
from qcompile.readers.expressions.real import RealReader
from qcompile.readers.expressions.text import listing, suggestion
from qcompile.readers.options import option_scope

Line = tuple[Fraction, dict[str, Fraction]]  # A constant, and the slope in each parameter
_WHERE_HINT = 'compare one parameter with rationals, as in --where "0 < p <= 1/10, q > 0"'


def _line(formula: Formula) -> Steps[Line | None]:
    """None unless it is written as a linear function with rational coefficients."""
    match formula:
        case Number(value):
            return value, {}
        case Parameter(name):
            return Fraction(0), {name: Fraction(1)}
        case Product((Number(factor), rest)):
            parts: tuple[Formula, ...] = (rest,)
        case Sum(parts):
            factor = Fraction(1)
        case _:
            return None
    constant, slopes = Fraction(0), dict[str, Fraction]()
    for part in parts:
        if (line := (yield _line(part))) is None:
            return None
        constant += factor * line[0]
        slopes |= {name: slopes.get(name, 0) + factor * slope for name, slope in line[1].items()}
    return constant, {name: slope for name, slope in slopes.items() if slope}


def _cut(values: Range, point: Fraction, signs: frozenset[int]) -> Range:
    """The least range with all those values whose distance from `point` has one of the signs."""
    if -1 not in signs and (values.low is None or values.low <= point):
        values = replace(values, low=point, low_open=values.low_open and values.low == point)
    if 1 not in signs and (values.high is None or point <= values.high):
        values = replace(values, high=point, high_open=values.high_open and values.high == point)
    if 0 not in signs:
        low_open, high_open = values.low_open or values.low == point, values.high_open or values.high == point
        values = replace(values, low_open=low_open, high_open=high_open)
    return values


def widest_range(name: str, not_negative: Iterable[Formula]) -> Range:
    """A range on which linear formulas are not negative. Parameters that share one get equal parts of it.

    Where none of them gives an end, it is 0 or 1. The compiler checks the result in any case.
    """
    values = Range(None, None)
    for formula in not_negative:
        constant, slopes = run(_line(formula)) or (Fraction(0), {})
        if slopes.get(name, 0) < 0:
            values = _cut(values, -constant / sum(s for s in slopes.values() if s < 0), SIGNS["<="])
        elif name in slopes:
            values = _cut(values, -constant / slopes[name] if len(slopes) == 1 else Fraction(0), SIGNS[">="])
    return Range(values.low or Fraction(0), Fraction(1) if values.high is None else values.high)


def common_range(first: Range, second: Range) -> Range:
    """The second has no open end."""
    for end, relation in ((second.low, ">="), (second.high, "<=")):
        first = first if end is None else _cut(first, end, SIGNS[relation])
    return first


def narrowed(program: Program, where: str, limits: Limits) -> Program:
    ranges = {**program.parameters, **program.fixed}
    scope = option_scope(where, "--where", replace(program, parameters=ranges, fixed={}), limits)
    reader, pending = RealReader(scope, fixed=False), parse_list(scope.text)
    for node in pending:
        if node.kind == "group" or (node.kind, node.word) == ("chain", "and"):
            pending += node.parts
            continue
        _check_test(reader, node, ranges)
        terms = [run(reader.visit(part)) for part in node.parts]
        for left, relation, right in zip(terms, node.operators, terms[1:], strict=False):
            gap = reader.without_pi(node, reader.sum(node, [left, reader.negative(node, right)]))
            constant, slopes = run(_line(gap.formula)) or (Fraction(0), {})
            if len(slopes) != 1:
                raise scope.text.error(
                    node, f"{scope.text.quote(node)} is not a range of one parameter", _WHERE_HINT
                )
            ((name, slope),) = slopes.items()
            before, point = ranges[name], -constant / slope
            ranges[name] = _cut(before, point, frozenset(s if slope > 0 else -s for s in SIGNS[relation]))
            if relation == "!=" and point in ranges[name]:
                raise scope.text.error(
                    node, f"this would split the range of `{name}`", "ask about each side in turn"
                )
            if ranges[name].is_empty:
                message = f"this leaves `{name}` an empty range"
                raise scope.text.error(
                    node, message, f"before it, the range is {Notation().interval(before)}"
                )
    for name in program.fixed:
        parameter_term(name, ranges[name], program.source.settings[name], limits)  # Checks the value.
    return replace(program, parameters={name: ranges[name] for name in program.parameters})


def _check_test(reader: RealReader, node: Syntax, ranges: Mapping[str, Range]) -> None:
    text = reader.text
    if (node.kind, node.word) != ("chain", "comparison"):
        raise text.error(node, f"{text.quote(node)} is not a comparison", _WHERE_HINT)
    for inner in node.descendants():
        if inner.kind not in ("name", "index") or inner.is_name("pi", "π"):
            continue
        name = text.compact(inner)
        if name in ranges and ranges[name].is_angle:
            hint = f"an answer holds for every angle; fix it with --set {name}=pi/3"
            raise text.error(inner, f"`{name}` is an angle, which has no range", hint)
        if name not in reader.scope.globals.constants:
            hint = suggestion(name, ranges, f"its parameters: {listing(ranges)}")
            raise text.error(inner, f"`{name[:40]}` is not a parameter of the program", hint)
