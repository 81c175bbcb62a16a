"""Exact values of a program with its noise scaled: found by the search, or confirmed from a certificate."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

from qcompile.answers.derived import formula_of
from qcompile.answers.details import stopped
from qcompile.answers.programs import Program
from qcompile.answers.questions import STOPS, Request
from qcompile.budget import TooLarge
from qcompile.errors import NoSuchRuns
from qcompile.extensions.passes.scaled import is_noise
from qcompile.extensions.wires.faults.progress import reporting
from qcompile.kernel.check.certificate import FORMAT, Status
from qcompile.kernel.check.conclusions import derived_limits
from qcompile.kernel.check.question import Query, Question
from qcompile.kernel.check.writing import stored_question
from qcompile.language import formulas as f
from qcompile.language import tree
from qcompile.language.diagnostics import InputError
from qcompile.language.printing import format_formula
from qcompile.language.query import Post
from qcompile.readers.options import parse_expectation
from qcompile.results.result import Result

Solve = Callable[[Query], Result]
Answer = TypeVar("Answer", bound=Result)
CLAIMS = ("status", "bound", "error", "excluded", "order", "lines", "channels")


class Exact(NamedTuple):
    formula: f.Formula
    excluded: f.Formula  # Nothing is claimed where this is 0.


def exactly(solve: Solve, query: Query, question: Question) -> Exact:
    result = solve(query)
    if result.status is Status.UNKNOWN:
        raise TooLarge(result.reason or "no value was found", result.hint)
    if result.status is not Status.EXACT or result._formula is None:
        hint = (
            "write each angle as a multiple of pi"
            if result.details.get("rounded")
            else "see what `solve` finds"
        )
        raise TooLarge(
            f"this needs the exact value as a function of the noise, but that is {result.status}", hint
        )
    formula, program = result._formula
    excluded = parse_expectation(result.excluded or "1", program, "excluded", derived_limits(question))
    return Exact(formula, f.Product((excluded, *_tested(formula))))


def _tested(*formulas: f.Formula) -> list[f.Formula]:
    """What guards such as `[p > 0]` compare with 0. Orders and slopes take such a guard as a constant."""
    nodes = f.subformulas(f.Sum(formulas))
    return [node.formula for node in nodes if isinstance(node, f.SignGuard) and f.parameters_of(node)]


def excluded_text(question: Question, *factors: f.Formula) -> str | None:
    """Nothing is claimed where it is 0: where a factor is, or where a guard of the question may jump."""
    if not (program := question.program).parameters:
        return None
    values = (question.context.lower(own) for own in (*factors, *_tested(*question.context.formulas)))
    varying = filter(f.parameters_of, (formula_of(value, question) for value in values))
    whole = formula_of(question.context.lower(f.Product(tuple(dict.fromkeys(varying)))), question)
    return format_formula(whole, program) if f.parameters_of(whole) else None


def no_such_runs(question: Question) -> NoSuchRuns:
    message = f"the guard of --given has probability 0: no run ends with {question.query.given}"
    return NoSuchRuns(message, hint="loosen the guard, or check the input")


def posts_of(question: Question) -> tuple[f.Formula, f.Formula | None]:
    """The post on the runs that meet the guard, and the guard. Raises unless there is noise to ask about."""
    if tree.has_choice(question.program):
        raise InputError(
            "faults and error budgets need a program with no choice", hint="write a policy in its place"
        )
    if not any(map(is_noise, tree.statements_of(question.program.body))):
        raise InputError("the program has no noise", hint='add some, as in --noise "cx=DEPOLARIZE2(1/1000)"')
    assert isinstance(question.asked, Post)
    if question.guard is None:
        return question.asked.formula, None
    return f.Product((question.asked.formula, f.Classical(question.guard))), f.Classical(question.guard)


def answered(
    request: Request,
    kind: type[Answer],
    ask: Callable[[], Question],
    derive: Callable[[Question, Solve], Answer],
) -> Answer:
    """What `derive` makes of the question within the request's limits, with its certificate."""
    solved: list[Result] = []

    def solve(query: Query) -> Result:
        from qcompile.answers.solving import decide

        solved.append(decide(request.about(Program(question.read, question.limits), query)))
        return solved[-1]

    try:
        with request.limited(), reporting(request.report):
            question = ask()
            result = derive(question, solve)
    except STOPS as error:
        unknown = stopped(error)
        return kind(status=unknown.status, reason=unknown.reason, hint=unknown.hint)
    checked = [own for each in solved for own in each.checked if "skipped" not in own]
    return replace(
        result,
        solver=", ".join(dict.fromkeys(filter(None, (own.solver for own in solved)))) or None,
        checked=(*dict.fromkeys(["certificate", *checked]), *result.checked),
        _certificate=partial(_certificate, question, result, solved),
    )


def _certificate(question: Question, result: Result, solved: list[Result]) -> str:
    claims = {name: value for name, value in result.to_dict().items() if name in CLAIMS}
    document = {
        "format": FORMAT,
        "noise_answer": result.details["command"],
        **claims,
        **stored_question(question),
        "solves": [json.loads(own.certificate or "null") for own in solved],
    }
    return json.dumps(document, indent=1) + "\n"
