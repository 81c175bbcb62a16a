"""What exact arithmetic shows about a formula."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

from qcompile.budget import WORK_A_SECOND, OutOfWork, TooLarge, allowing
from qcompile.encode.conditions import Conditions
from qcompile.encode.denominators import PaperSystem
from qcompile.encode.smt import Script
from qcompile.encode.system import DEFAULT_DEGREE
from qcompile.encode.templates import Unknowns
from qcompile.extensions.parameters.field import ring_for
from qcompile.extensions.parameters.numbers.axes import RADIAN
from qcompile.generate.cases import filled, is_broken, is_valid, solution_of, tight_solution, with_parameters
from qcompile.generate.models import is_contradictory, model_of, solution_of_equations
from qcompile.generate.paper import linear_cases
from qcompile.kernel.algebra.exponentials import has_exponential
from qcompile.kernel.algebra.numbers import ZERO
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.expectation import KNOWN
from qcompile.search.smt.formulas import Formula
from qcompile.search.smt.verify import Verification

_MOST_WORK = 10 * WORK_A_SECOND


@dataclass(frozen=True, slots=True)
class Evidence:
    status: str
    reason: str | None


UNKNOWN = Evidence("unknown", None)
REFUTED = Evidence("unsat", "the claim is refuted by a checked certificate")
SOLVED = Evidence("sat", "values of the unknowns are confirmed exactly")
CONTRADICTORY = Evidence("unsat", "the assertions add up to a contradiction, exactly")
VALID = Evidence("unsat", "each condition has a positivity certificate over the reals")
BROKEN = Evidence("sat", "a state breaks a condition, in exact arithmetic")


def evidence_for(
    formula: Formula | Verification, question: Question, degree: int | None, *, refuted: bool
) -> Evidence:
    """The search for it is limited by counted work, so every machine finds the same."""
    if refuted and isinstance(formula, Formula):
        return REFUTED
    # A script only encloses a constant such as sin(0.15), so what holds of the constant may not hold there.
    if (ring := ring_for(question.context.field)) and RADIAN in ring.variable:
        return UNKNOWN
    with suppress(TooLarge, OutOfWork), allowing(_MOST_WORK):
        if isinstance(formula, Verification):
            return _of_invariants(formula, question)
        if formula.conditions is None:
            return SOLVED if _solves_the_papers(question, degree) else UNKNOWN
        is_solved = _solves_every_case if formula.script.quantified else _solves_every_comparison
        if is_solved(formula.script, formula.conditions):
            return SOLVED
        if is_contradictory(formula.script):
            return CONTRADICTORY
    return UNKNOWN


def _of_invariants(verification: Verification, question: Question) -> Evidence:
    domain = question.context.domain
    if all(is_valid(case, domain) for case in verification.cases):
        return VALID
    return BROKEN if any(is_broken(case, domain) for case in verification.cases) else UNKNOWN


def _solves_the_papers(question: Question, degree: int | None) -> bool:
    system, unknowns = PaperSystem(question, DEFAULT_DEGREE if degree is None else degree), Unknowns()
    if question.context.field.ring or any(map(has_exponential, system.monomials)):
        return False
    for _ in system.unknowns:
        unknowns.fresh("upper")
    cases = linear_cases(system, claimed=question.claim is not None)
    return solution_of(cases, system.domain, unknowns) is not None


def _solves_every_comparison(script: Script, conditions: Conditions) -> bool:
    tight = [case for case in conditions.cases if case.obligation.tight]
    values, numbers = tight_solution(tight), {number for case in tight for _, number in case.terms} - {KNOWN}
    likely = {} if values is None else {number: values.get(number, ZERO) for number in sorted(numbers)}
    named = {conditions.vocabulary.unknown(number).symbol_name(): value for number, value in likely.items()}
    return model_of(script, named) is not None


def _solves_every_case(script: Script, conditions: Conditions) -> bool:
    """The script asserts its equations outright, and each of the cases under a quantifier."""
    vocabulary = conditions.vocabulary
    if not conditions.equations:
        return (
            solution_of(conditions.cases, vocabulary.domain, conditions.unknowns, vocabulary.parameters)
            is not None
        )
    if (model := solution_of_equations(script)) is None:
        return False
    values = vocabulary.unknowns_in(model)
    cases = (with_parameters(filled(case, values), vocabulary.parameters) for case in conditions.cases)
    return all(is_valid(case, vocabulary.domain) for case in cases)
