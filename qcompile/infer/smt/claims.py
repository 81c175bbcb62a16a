"""From a question to the ∃∀ problem whose solutions answer it."""

from __future__ import annotations

from qcompile.certify.parts import Judge
from qcompile.certify.positivity import Positivity
from qcompile.certify.question import Question
from qcompile.encode.system import ABOVE, BELOW, DEFAULT_DEGREE, System
from qcompile.encode.templates import Templates
from qcompile.infer.models.posts import as_difference, is_non_negative
from qcompile.infer.models.reductions import Reductions
from qcompile.language.query import Relation
from qcompile.reduce.expectation import Expectation, degree, minus
from qcompile.reduce.problem import Problem


def claim_system(question: Question, template_degree: int | None) -> System:
    """With no claim, a solution shows that the value is finite. Termination is a claim from below."""
    problem, claim = question.problem, question.claim
    claimed = question.claimed(problem.inputs) if claim else {}
    fallback = max(1, degree(claimed)) if claim and not question.query.ast else DEFAULT_DEGREE
    builder = _Builder(template_degree, fallback)
    signed = problem.context.has_loops and not is_non_negative(
        problem, Judge(Positivity(problem.context.domain))
    )
    added, subtracted = as_difference(problem) if signed else (problem, None)

    if claim is None:
        builder.bound(added, above=True)
        if subtracted:
            builder.bound(subtracted, above=True)
        return builder.system
    for above, relations in ((True, BELOW), (False, ABOVE)):
        if claim.relation in relations:
            taken = builder.bound(subtracted, above=not above) if subtracted else {}
            bound = minus(builder.bound(added, above=above), taken)
            sides = (bound, claimed) if above else (claimed, bound)
            builder.system.at_most(
                *sides, problem.inputs, strict=claim.relation in (Relation.LT, Relation.GT)
            )
    return builder.system


class _Builder:
    def __init__(self, asked: int | None, fallback: int) -> None:
        self.system = System()
        self._asked = asked
        self._fallback = fallback
        self._templates: dict[Problem, Templates] = {}

    def bound(self, problem: Problem, *, above: bool) -> Expectation:
        if problem not in self._templates:
            self._templates[problem] = Reductions(problem).first_that_fits()
        templates = self._templates[problem]
        closed = templates.closed if self._asked is None and not templates.is_steered else None
        own = max(self._fallback, templates.degree) if self._asked is None else self._asked
        shape = templates.product(own) if closed is None else closed
        if above:
            return self.system.upper(templates, shape)[-1]
        # The sum over visits is about the bound times the running time.
        visits = templates.product(own + max(own, DEFAULT_DEGREE)) if templates.is_steered else shape
        return self.system.lower(templates, shape, visits)[-1]
