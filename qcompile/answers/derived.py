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
from qcompile.language import formulas as f
from qcompile.language import tree
from qcompile.language.printing import format_formula
from qcompile.results.result import Result
from qcompile.search.printing.simplify import simplified

Rewrite = Callable[[tree.Program], tree.Program]


@dataclass(slots=True)
class Answers:
    """Solves at the question's inputs, and remembers who helped."""

    question: Question
    request: Request
    solvers: dict[str, None] = field(default_factory=dict)

    def _rewritten(self, rewrite: Rewrite) -> tree.Program:
        """The search may read the program again, with finer angles say, so its source holds the rewriting."""
        program = self.question.program
        return replace(rewrite(program), source=replace(program.source, rewrite=rewrite))

    def solve(self, stage: str, rewrite: Rewrite, query: Query, *, rounds: int | None = None) -> Result:
        """Within the caller's time limit, and so many rounds of the search."""
        self.request.report(stage)
        loaded = Program(self._rewritten(rewrite), self.question.limits)
        query = replace(query, at=self.question.query.at)
        result = decide(self.request.about(loaded, query), rounds=rounds)
        self.solvers |= dict.fromkeys(result.solver.split(", ") if result.solver else ())
        return result

    def question_about(self, rewrite: Rewrite, query: Query) -> Question:
        return Question(
            self._rewritten(rewrite), replace(query, at=self.question.query.at), self.question.limits
        )


def result_with(formula: f.Formula, question: Question, like: Result) -> Result:
    """`like`, with a formula for its bound."""
    is_number = f.is_constant(formula) and not f.parameters_of(formula)
    value = to_float(question.context.field.number(formula)) if is_number else math.nan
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
