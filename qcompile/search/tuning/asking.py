"""The ordinary questions that tuning puts to the search: a worst case, a lemma, a claim."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from qcompile.budget import (
    HINT,
    WORK_A_SECOND,
    OutOfBudget,
    OutOfWork,
    TooLarge,
    allowing,
    checkpoint,
    time_slice,
)
from qcompile.extensions.tuning.lemmas import Lemma
from qcompile.extensions.tuning.task import Goal, Settings, Space
from qcompile.kernel.algebra.numbers import ONE
from qcompile.kernel.check.certificate import Conclusion, Status
from qcompile.kernel.check.conclusions import Verdict, derived_limits
from qcompile.kernel.check.question import Query, Question
from qcompile.kernel.model.expectation import combine, minus
from qcompile.kernel.rules.judge import Rejected
from qcompile.kernel.rules.unrolling import Unrolling
from qcompile.language import formulas as f
from qcompile.language.diagnostics import InputError
from qcompile.readers.options import split_parameters
from qcompile.search.findings import Finding
from qcompile.search.printing.simplify import bound_text
from qcompile.search.questions.answer import answer
from qcompile.search.questions.outcome import Outcome
from qcompile.search.smt.solvers import Solvers
from qcompile.search.state import Search, Tuning
from qcompile.search.target import Target
from qcompile.search.tuning.values import spread, value_near
from qcompile.search.tuning.worst import Case, Worst, worst_of
from qcompile.symbolic.formulas import as_written

HUGE = 10**12  # A value that is infinite on a whole range is shown to be at least this.
_UNROLLING_WORK = 10 * WORK_A_SECOND
_SHARE = 1 / 3  # Of the time that is left, for one question
_TOO_SLOW = "one of its questions took more than its share of the time or memory", HINT


class Answer(NamedTuple):
    outcome: Outcome
    search: Search

    @property
    def status(self) -> Status:
        return self.outcome.verdict.status if self.outcome.verdict else Status.UNKNOWN


class Asker:
    """`obstacle` is why the last question that failed did so, with a hint."""

    def __init__(self, solvers: Solvers, degree: int | None, tolerance: float) -> None:
        self.solvers = solvers
        self._degree, self._tolerance = degree, tolerance
        self.obstacle: tuple[str, str | None] | None = None

    def search_for(self, question: Question, laps: int | None = None) -> Search:
        return Search(question, self.solvers, Tuning(self._degree, rounds=laps))

    def ask(
        self,
        space: Space,
        query: Query,
        settings: Settings,
        where: Sequence[str] = (),
        *,
        laps: int | None = None,
    ) -> Answer | None:
        """None where the question has no meaning with these settings, or takes too long."""
        try:
            with time_slice(_SHARE):
                question = Question(space.read(settings, where), query, space.task.limits)
                found: Answer | None = Answer(*answer(self.search_for(question, laps)))
        except InputError as error:
            found, self.obstacle = None, (error.message, error.hint)
        except TooLarge as error:
            found, self.obstacle = None, (str(error), error.hint)
        except OutOfBudget:
            found, self.obstacle = None, _TOO_SLOW
        checkpoint()
        if found and found.outcome.reason and found.status is Status.UNKNOWN:
            self.obstacle = _TOO_SLOW if found.search.stop else (found.outcome.reason, found.outcome.hint)
        return found

    def worst(self, space: Space, goal: Goal, values: Settings) -> Worst | None:
        """A guess, from a bound on the quantity at these values of the free parameters."""
        if (found := self.ask(space, query_at(space, goal, Case()), values)) is None:
            return None
        if found.status is Status.INFINITE:
            case = case_in(found)
            self.obstacle = f"the value is infinite{f' at {case}' if str(case) else ''}", None
            return Worst(goal.sign * math.inf, case)
        question, verdict = found.search.question, found.outcome.verdict
        finding = found.outcome.upper if goal.is_small else found.outcome.lower
        is_usable = found.status is not Status.UPPER_BOUND or goal.is_small
        if goal.is_required:
            question = Question(question.read, goal.query, question.limits)
        if verdict and verdict.formula and is_usable:
            formula = verdict.formula
        elif finding:
            formula = as_written(finding.bound, found.search.domain)
        else:
            return None
        return self._worst_of(space, goal, formula, question)

    def _worst_of(self, space: Space, goal: Goal, formula: f.Formula, question: Question) -> Worst | None:
        try:
            inputs = question.problem.inputs
            claimed = question.claimed(inputs) if goal.is_required else {}
            loss = combine(
                (ONE * goal.sign, minus(inputs.restrict(question.context.lower(formula)), claimed))
            )
            sides = [space.side(name) for name in question.program.parameters]
            worst = worst_of(loss, self.search_for(question), sides, self._tolerance)
        except (InputError, TooLarge) as error:
            self.obstacle = str(getattr(error, "message", error)), error.hint
            return None
        if worst.grows_with:
            hint = "fix the input with --at, bound it with `requires`, or give a --claim that grows too"
            self.obstacle = (
                f"the worst case seems to grow without end with the input `{worst.grows_with}`",
                hint,
            )
        return worst

    def lemma(self, space: Space, goal: Goal, case: Case, where: Sequence[str] = ()) -> Lemma | None:
        query, settings = query_at(space, goal, case), dict(case.settings)
        found = None
        if not (is_infinite := bool(where) and self._seems_infinite(space, query, settings, where)):
            found = self.ask(space, query, settings, where, laps=2 if where else None)
            is_infinite = bool(found and found.status is Status.INFINITE and not where)
        if is_infinite and (where or self._seems_infinite(space, query, settings, where)):
            with time_slice(_SHARE / 2 if where else 1):  # One of many boxes must not starve the others.
                found = self.ask(space, replace(query, claim=f">= {HUGE}"), settings, where, laps=1)
        if found is None:
            return None
        lower = found.outcome.lower if goal.is_small and found.status is not Status.EXACT else None
        for verdict in (found.outcome.verdict, lower and _from_below(lower, found.search)):
            if verdict and (lemma := self._accepted(space, goal, found.search.question, verdict)):
                return lemma
        return None

    def _seems_infinite(self, space: Space, query: Query, settings: Settings, where: Sequence[str]) -> bool:
        """On the whole of some free parameters' ranges, by a look at their ends and middle."""
        ranges = space.read({}, where).parameters
        sides = [replace(own, axis=replace(own.axis, range=ranges[own.name])) for own in space.sides]
        places = zip(*(spread(side, 3) for side in sides), strict=False)
        points = (
            {s.name: value_near(s, x, 5).setting for s, x in zip(sides, own, strict=True)} for own in places
        )
        answers = (self.ask(space, query, {**settings, **point}, laps=1) for point in points)
        return bool(sides) and all(own and own.status is Status.INFINITE for own in answers)

    def unrolled(self, space: Space, goal: Goal, case: Case, rounds: int) -> Lemma | None:
        """What the first rounds gather. It has no denominator, and so excludes nothing."""
        if not goal.is_small or goal.query.given is not None:
            return None
        with suppress(TooLarge, Rejected, InputError, OutOfWork), allowing(_UNROLLING_WORK):
            question = Question(
                space.read(dict(case.settings)), query_at(space, goal, case), space.task.limits
            )
            search = self.search_for(question)
            for templates in Target(search, question.problem).models[:1]:
                verdict = _from_below(Finding(False, search.confirm(templates, Unrolling(rounds))), search)
                return self._accepted(space, goal, question, verdict) if verdict else None
        return None

    def _accepted(self, space: Space, goal: Goal, question: Question, verdict: Verdict) -> Lemma | None:
        try:
            return Lemma(space, goal, question, verdict)
        except (Rejected, InputError, TooLarge) as error:
            if verdict.status is not Status.REFUTED:
                self.obstacle = str(getattr(error, "message", error)), None
            return None


def query_at(space: Space, goal: Goal, case: Case) -> Query:
    """For the value of the goal's quantity at the case's input, under the worst chooser."""
    choices = ("max" if goal.is_small else "min") if space.task.stated.context.has_choice else None
    return replace(goal.query, claim=None, at=goal.query.at if case.at is None else case.at, choices=choices)


def case_in(found: Answer) -> Case:
    """The witness of a refutation or of an infinite value."""
    question, verdict = found.search.question, found.outcome.verdict
    witness = (verdict and verdict.conclusion.witness) or ""
    settings, rest = (
        split_parameters(witness, question.program, derived_limits(question)) if witness else ({}, "")
    )
    return Case(tuple(settings.items()), None if question.problem.inputs.is_single else rest.strip())


def _from_below(finding: Finding, search: Search) -> Verdict | None:
    with suppress(Rejected, TooLarge):
        return search.conclude(
            [finding], Conclusion(Status.LOWER_BOUND, bound=bound_text(finding.bound, search))
        )
    return None
