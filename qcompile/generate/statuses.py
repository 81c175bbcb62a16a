"""The status of a formula, from the certificate of its claim or from one of its own conditions."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

from pysmt.fnode import FNode

from qcompile.budget import WORK_A_SECOND, OutOfWork, TooLarge, allowing
from qcompile.encode.assertions import Expansion, comparisons
from qcompile.encode.conditions import Conditions
from qcompile.encode.denominators import PaperSystem
from qcompile.encode.free import FreeScript
from qcompile.encode.linear import Form, value_of
from qcompile.encode.smt import Script
from qcompile.encode.system import DEFAULT_DEGREE
from qcompile.encode.templates import Unknowns
from qcompile.extensions.parameters.field import ring_for
from qcompile.extensions.parameters.numbers.axes import RADIAN
from qcompile.generate.claims import Claim
from qcompile.generate.paper import linear_cases
from qcompile.generate.solutions import Stated
from qcompile.kernel.algebra.exponentials import has_exponential
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real, Undecided, rational, sign
from qcompile.kernel.algebra.polynomials import Monomial
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.expectation import KNOWN
from qcompile.language import formulas as f
from qcompile.language.query import Relation
from qcompile.search.positivity.handelman import LinearProgram
from qcompile.search.positivity.witnesses import solve_in_place
from qcompile.search.samples.points import sampled_violation
from qcompile.search.smt.formulas import Formula
from qcompile.search.smt.verify import Verification

_MOST_WORK = 10 * WORK_A_SECOND
_MOST_CANCELLED = 1500  # Past this many symbols, exact elimination takes minutes.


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
    formula: Formula | Verification | FreeScript,
    question: Question,
    claim: Claim,
    encoding: str,
    degree: int | None,
) -> Evidence:
    """The search for it is limited by counted work, so every machine finds the same."""
    if claim.kind == "false" and not isinstance(formula, Verification):
        return REFUTED
    # A script only encloses a constant such as sin(0.15), so what holds of the constant may not hold there.
    if (ring := ring_for(question.context.field)) and RADIAN in ring.variable:
        return UNKNOWN
    with suppress(TooLarge, OutOfWork, Undecided), allowing(_MOST_WORK):
        if isinstance(formula, Verification):
            return _of_invariants(formula, question)
        if isinstance(formula, FreeScript):
            return SOLVED if _is_solved_at(claim.values, formula, encoding) else UNKNOWN
        if formula.conditions is None:
            return SOLVED if _solves_the_papers(question, degree) else UNKNOWN
        if _stated(formula.conditions, encoding, {}).has_solution():
            return SOLVED
        if _is_contradictory(formula.script):
            return CONTRADICTORY
    return UNKNOWN


def _of_invariants(verification: Verification, question: Question) -> Evidence:
    domain = question.context.domain
    for case in verification.cases:
        state = sampled_violation(case, domain)
        if state is not None and sign(state.form(case).get(KNOWN, ZERO)) < 0:
            return BROKEN
    return VALID if Stated(verification.cases, domain).holds_at({}) else UNKNOWN


def _solves_the_papers(question: Question, degree: int | None) -> bool:
    system, unknowns = PaperSystem(question, DEFAULT_DEGREE if degree is None else degree), Unknowns()
    is_plain = question.guard is None and (question.claim is None or question.claim.relation is Relation.LE)
    if not is_plain or question.context.field.ring or any(map(has_exponential, system.monomials)):
        return False
    for _ in system.unknowns:
        unknowns.fresh("upper")
    return Stated(
        linear_cases(system, claimed=question.claim is not None), system.domain, unknowns
    ).has_solution()


def _is_solved_at(values: Mapping[str, str] | None, script: FreeScript, encoding: str) -> bool:
    """With the free names at the values of `tune`'s certificate, which lie within their ranges."""
    names = {symbol: own.name for own, symbol in script.free.items() if isinstance(own, f.Parameter)}
    if values is None or len(names) < len(script.free):
        return False
    free = {symbol: rational(Fraction(values[name])) for symbol, name in names.items()}
    binding = (conditions for settings, conditions in script.stated if settings.items() <= values.items())
    return all(_stated(conditions, encoding, free).has_solution() for conditions in binding)


def _stated(conditions: Conditions, encoding: str, free: Mapping[FNode, Real]) -> Stated:
    """An unknown of the conditions may be a product of the script's constants, all but one of them free."""
    vocabulary, meanings = conditions.vocabulary, {}
    numbers = {k for case in conditions.cases for _, k in case.terms}.union(*conditions.equations)
    firsts: dict[FNode, int] = {}
    for number in [*conditions.margins, *sorted(numbers - {KNOWN})] if free else ():
        symbols = vocabulary.unknown_factor(number)
        own = next((firsts.setdefault(symbol, number) for symbol in symbols if symbol not in free), KNOWN)
        meanings[number] = {own: math.prod((free.get(symbol, ONE) for symbol in symbols), start=ONE)}
    return Stated(
        conditions.cases,
        vocabulary.domain,
        conditions.unknowns,
        vocabulary.parameters,
        conditions.equations,
        conditions.margins,
        meanings,
        needs_certificate=encoding == "exists",
    )


def _is_contradictory(script: Script) -> bool:
    """Whether a sum of multiples of the comparisons reads 0 <= -1, as in Farkas's lemma."""
    program, expansion = LinearProgram(Unknowns()), Expansion(script, {})
    rows: dict[Monomial, Form] = {(): {KNOWN: ONE}}
    for comparison in comparisons(script):
        multiple = program.unknowns.fresh("multiple") if comparison.is_equals() else program.weight()
        for monomial, coefficient in expansion.difference(comparison).terms.items():
            rows.setdefault(monomial, {})[multiple] = coefficient
    program.equations += rows.values()
    guess = program.guess({}) if len(rows) <= _MOST_CANCELLED else None
    multiples = program.finish(guess, solve_in_place) if guess else None
    return multiples is not None and not any(value_of(row, multiples) for row in rows.values())
