"""Says which condition of the `verify` encoding a model breaks, and at which state of the program."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from qcompile.encode.parameters import Parameters
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.exponentials import variable_of
from qcompile.kernel.algebra.numbers import Real
from qcompile.kernel.algebra.writing import to_formula
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.moments import string_named
from qcompile.kernel.rules.obligations import Case
from qcompile.language import formulas as f
from qcompile.language.printing import format_formula, format_input
from qcompile.language.query import Input
from qcompile.search.questions.outcome import Outcome
from qcompile.search.samples.examples import vector_group, whole_point
from qcompile.search.samples.points import Violation, sampled_violation, violation_at


def broken_case(
    case: Case, values: Mapping[str, Real], parameters: Parameters, question: Question
) -> Outcome:
    """`values` are the model's, for the classical variables, the parameters and the Pauli means."""
    case = parameters.cleared_case(case)
    node, meaning = case.obligation.node, case.obligation.meaning
    subject = f"the invariant at {node.label.span} is broken" if node else "the invariants miss the claim"
    names = {variable_of(name) for monomial, _ in case.terms for name in monomial}
    names |= {name for atom in case.cell.atoms for name in atom.variables}
    point = {name: value for name, value in values.items() if name in names}
    if not parameters.are_free(point):
        reason = (
            f"{subject} at {_listed(point, parameters, question)}, where it is false that {meaning}; "
            "but the formula lets the multiples of an angle vary independently, and the program does not"
        )
        return Outcome(None, reason=reason, hint="fix the angle with --set")
    if (violation := _at_whole_numbers(case, point, question)) is None:
        reason = (
            f"{subject} at {_listed(point, parameters, question)}, where it is false that {meaning}; "
            "but the formula lets variables and powers take any real values, and the program does not"
        )
        return Outcome(None, reason=reason, hint="drop --encoding to check the whole numbers alone")
    reals = {name: value for name, value in point.items() if name not in question.context.domain.types}
    classical = {name: value for name, value in violation.point.items() if isinstance(value, int)}
    groups = () if case.obligation.matrices else vector_group(violation.vector, violation.qubits)
    state = Input(dict(node.valuation if node else ()) | classical, groups)
    text = format_input(state, replace(question.program, inputs=None))
    frame = "some reachable quantum state" if case.obligation.matrices else ""
    every = "every state" if node else question.query.at or "every input"
    place = " with ".join(filter(None, (text, frame, _listed(reals, parameters, question)))) or every
    reason = f"{subject} at {place}, where it is false that {meaning}"
    hint = "mend the invariant, or remove it to have one inferred" if node else "write a tighter invariant"
    return Outcome(None, reason=reason, hint=hint, broken_at=text)


def _at_whole_numbers(case: Case, point: Mapping[str, Real], question: Question) -> Violation | None:
    """The case is evaluated afresh, near the model's point or else at a few others."""
    domain = question.context.domain
    reals = {name: value for name, value in point.items() if name not in domain.types}
    for near in filter(None, (Violation(point, {}, []), None if reals else sampled_violation(case, domain))):
        whole = whole_point(case.cell, near, domain)
        if whole is not None and (violation := violation_at(case, {**whole, **reals})):
            return violation
    return None


def _listed(values: Mapping[str, Real], parameters: Parameters, question: Question) -> str:
    def text(formula: f.Formula) -> str:
        return format_formula(formula, question.program)

    def spelled(name: str) -> str:
        if name in parameters.variables:
            return text(parameters.variables[name].formula)
        string = string_named(name)
        return text(f.PauliMean(pauli.factors_of(string))) if string else name

    return ", ".join(f"{spelled(name)}={text(to_formula(value))}" for name, value in sorted(values.items()))
