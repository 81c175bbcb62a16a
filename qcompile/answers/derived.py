"""Checked answers about programs made from the user's own, for distributions, profiles and sweeps."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from qcompile.answers.programs import Program
from qcompile.answers.questions import Request
from qcompile.answers.solving import decide
from qcompile.kernel.algebra.numbers import to_float
from qcompile.kernel.check.question import Query, Question
from qcompile.kernel.model.expectation import Expectation
from qcompile.kernel.model.problem import TreePass
from qcompile.language import formulas as f
from qcompile.language import tree
from qcompile.language.printing import format_formula
from qcompile.results.result import Result
from qcompile.search.printing.simplify import simplified

Rewrite = Callable[[tree.Program], tree.Program]


@dataclass(frozen=True)
class Instrumented(TreePass):
    """Adds counters for a query of our own to ask about. No certificate can name it."""

    name = "instrumented"
    rewrite: Rewrite

    def program(self, program: tree.Program) -> tree.Program:
        return self.rewrite(program)

    def stored(self) -> dict[str, str]:
        return {"name": self.name}


@dataclass(slots=True)
class Answers:
    """Solves at the question's inputs, and remembers who helped."""

    question: Question
    request: Request
    solvers: dict[str, None] = field(default_factory=dict)

    def _after(self, rewrite: Rewrite, query: Query) -> Query:
        asked = self.question.query
        return replace(query, at=asked.at, passes=(*asked.passes, Instrumented(rewrite)))

    def solve(self, stage: str, rewrite: Rewrite, query: Query, *, rounds: int | None = None) -> Result:
        """Within the caller's time limit, and so many rounds of the search."""
        self.request.report(stage)
        loaded = Program(self.question.read, self.question.limits)
        result = decide(self.request.about(loaded, self._after(rewrite, query)), rounds=rounds)
        self.solvers |= dict.fromkeys(result.solver.split(", ") if result.solver else ())
        return result

    def question_about(self, rewrite: Rewrite, query: Query) -> Question:
        return Question(self.question.read, self._after(rewrite, query), self.question.limits)


def result_with(formula: f.Formula, question: Question, like: Result) -> Result:
    """`like`, with a formula for its bound."""
    value = to_float(question.context.field.number(formula)) if f.is_number(formula) else math.nan
    return replace(
        like,
        bound=format_formula(formula, question.program),
        value=value if math.isfinite(value) else None,
        _formula=(formula, question.program),
    )


def has_special_values(formula: f.Formula) -> bool:
    """Whether a guard singles out values of a parameter. An `Expectation` holds only the generic value."""
    return any(isinstance(node, f.SignGuard) and f.parameters_of(node) for node in f.subformulas(formula))


def formula_of(expectation: Expectation, question: Question) -> f.Formula:
    return simplified(expectation, question.problem.inputs.regions, question.context.domain)
