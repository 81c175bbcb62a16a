"""Parameters: their ranges, and the values that --set gives them."""

from __future__ import annotations

from fractions import Fraction

from qcompile.language.diagnostics import InputError, Span
from qcompile.language.digits import brief_number
from qcompile.language.formulas import Formula, Number, Parameter
from qcompile.language.limits import Limits
from qcompile.language.notation import Notation
from qcompile.language.trampoline import run
from qcompile.language.tree import Range
from qcompile.readers.expressions.arithmetic import angle_term
from qcompile.readers.expressions.nodes import Syntax
from qcompile.readers.expressions.parser import parse_one
from qcompile.readers.expressions.real import RealReader, exact_constant
from qcompile.readers.expressions.scope import Globals, Scope, Term
from qcompile.readers.expressions.text import Text

ANGLE = Range(None, None, is_angle=True)


def rational_constant(scope: Scope, node: Syntax, subject: str) -> Fraction:
    reader = RealReader(scope, fixed=True)
    term = run(reader.visit(node))
    if not isinstance(term.formula, Number) or term.pi:
        hint = "write a fraction or a decimal; an angle takes every real value, and has no range"
        raise scope.text.error(node, f"{subject} must be rational, and {scope.text.quote(node)} is not", hint)
    return term.formula.value


def read_range(scope: Scope, interval: Syntax) -> Range:
    low, high = (rational_constant(scope, end, "an end of a range") for end in interval.parts)
    values = Range(
        low, high, low_open=interval.word == "(", high_open=scope.text.content[interval.end - 1] == ")"
    )
    if values.is_empty:
        message = f"the range {Notation().interval(values)} is empty"
        raise scope.text.error(interval, message, "write the lower end first, as in [0, 1/2]")
    return values


def parameter_term(name: str, values: Range, setting: str | None, limits: Limits) -> Term:
    """What the name of a parameter stands for: itself, or the value that it is set to."""
    if setting is None:
        if values.is_angle:
            from qcompile.readers.expressions.angles import Angle

            return angle_term(Angle(turns=((name, Fraction(1)),)))
        return Term(Parameter(name), atoms=frozenset([name]), parameter_degree=1)
    text = Text("--set", f"{name}={setting}", limits)
    reader, node = RealReader(Scope(text, Globals(), {}), fixed=True), parse_one(text, len(name) + 1)
    term = run(reader.visit(node))
    if values.is_angle:
        return angle_term(reader.as_angle(node, term))
    value = rational_constant(reader.scope, node, f"the value of `{name}`")
    if value not in values:
        message = f"{name} = {brief_number(value)} is outside its range {Notation().interval(values)}"
        raise text.error(node, message, "give a value in the range")
    return term


def probabilities(scope: Scope, nodes: list[Syntax]) -> list[Formula]:
    """Of events that exclude each other. The compiler checks those that are not rational."""
    found = [exact_constant(scope, node) for node in nodes]
    total = Fraction(0)
    for node, probability in zip(nodes, found, strict=True):
        if isinstance(probability, Number):
            total += probability.value
            check_probability(probability.value, total, scope.text.span(node))
    return found


def check_probability(value: Fraction, total: Fraction, span: Span) -> None:
    if not 0 <= value <= 1:
        raise InputError(
            f"the probability {brief_number(value)} is not between 0 and 1", span, "write 1% as 1/100"
        )
    if total > 1:
        message = f"these probabilities add up to {brief_number(total)}, which is more than 1"
        raise InputError(message, span, "at most one of the errors happens")
