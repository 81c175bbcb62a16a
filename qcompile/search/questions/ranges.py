"""`solve` and `prove` for programs with parameters.

One search gives a function of the parameters. The values that its proof excludes, and a value that
refutes a claim, are then decided apart: on the program with the parameter fixed.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from qcompile.budget import OutOfBudget, TooLarge
from qcompile.extensions.parameters.apart import conclude_over_range, fixed_source, ring_in, witness_at
from qcompile.extensions.parameters.exclusions import coefficients, exclusions
from qcompile.extensions.parameters.numbers.axes import Point
from qcompile.extensions.parameters.numbers.points import (
    grid,
    planes_of_zeros,
    text,
    where_exactly_negative,
    where_negative,
    zeros_on_grid,
)
from qcompile.extensions.parameters.numbers.quotients import denominator
from qcompile.extensions.parameters.numbers.signs import Fixed
from qcompile.extensions.parameters.validity import conditions
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real, Undecided, is_non_negative
from qcompile.kernel.algebra.writing import summed, to_formula
from qcompile.kernel.check.certificate import Conclusion, Status
from qcompile.kernel.check.conclusions import Apart, Verdict, conclude
from qcompile.kernel.check.question import Question
from qcompile.kernel.rules.judge import Rejected
from qcompile.language import formulas as f
from qcompile.language.diagnostics import InputError
from qcompile.language.printing import format_formula
from qcompile.language.query import Relation
from qcompile.readers.sources import read_program
from qcompile.search.findings import Finding, resting_on
from qcompile.search.questions.outcome import BrokenInvariant, Outcome, broken_outcome, why_not
from qcompile.search.questions.prove import Prover
from qcompile.search.questions.solve import solve
from qcompile.search.state import Search

_MOST_APART = 16
_MOST_SAMPLES = 9
_SLACK = 2**20
_BLIND_SAMPLES = 3  # For an infinite value that nothing points to
_NARROW = "narrow the range with --where, or fix a parameter with --set"


class RangeSearch:
    """`answer` answers the question with some parameters fixed."""

    def __init__(self, search: Search, answer: Callable[[Search], Outcome]) -> None:
        self._answer = answer
        self._search = search
        self._question = search.question
        self._ring = ring_in(search.question)
        self._decided: dict[frozenset[Fixed], tuple[Apart, Search] | None] = {}

    def answer(self) -> Outcome:
        outcome = self._prove() if self._question.query.goals else self._solve()
        return replace(outcome, upper=self._if_whole(outcome.upper), lower=self._if_whole(outcome.lower))

    def _if_whole(self, finding: Finding | None) -> Finding | None:
        """A bound that is shown beside the answer must hold on the whole range."""
        with suppress(OutOfBudget, TooLarge):
            parts, draft = resting_on([finding] if finding else [], Conclusion(Status.UNKNOWN))
            return None if exclusions(self._question, parts, draft, None).factors else finding
        return None

    def _at(self, point: Point) -> Apart | None:
        """The verdict with some parameters fixed, if one is found soon."""
        if (key := frozenset(point.items())) not in self._decided:
            stage = f"the case {text(self._ring.axes, point)}"
            self._decided[key] = self._search.try_once(stage, partial(self._fixed, point), math.inf)
        return (found := self._decided[key]) and found[0]

    def _fixed(self, point: Point) -> tuple[Apart, Search] | None:
        search, question = self._search, self._question
        values = {self._ring.axes[k].name: value for k, value in point.items()}
        try:
            program = read_program(fixed_source(question, values), question.limits)
            fixed = Question(program, question.query, question.limits)
            verdict = self._answer(
                own := Search(fixed, search.solvers, replace(search.tuning, rounds=1))
            ).verdict
        except InputError:  # The question has no meaning here.
            return None
        return (Apart(values, fixed, verdict), own) if verdict else None

    def _samples(self) -> Iterator[Point]:
        return itertools.islice(grid(self._ring.axes, set(range(len(self._ring.axes)))), _MOST_SAMPLES)

    def _shown_at(self, points: Iterable[Point], status: Status, value: list[Finding]) -> Verdict | None:
        """Rests on the first point where the verdict has this status. `value` tells where a claim holds."""
        for own in filter(None, map(self._at, filter(None, points))):
            if own.verdict.conclusion.status is status:
                parts, conclusion = resting_on(
                    value, Conclusion(status, witness=witness_at(self._question, own))
                )
                return conclude_over_range(self._question, parts, conclusion, self._search.judge, [own])
        return None

    def _solve(self) -> Outcome:
        outcome = solve(self._search)
        verdict = outcome.verdict
        with suppress(OutOfBudget, TooLarge):
            if verdict and verdict.formula:
                return replace(outcome, verdict=self._completed(verdict, verdict.formula))
            samples = itertools.islice(self._samples(), None if verdict else _BLIND_SAMPLES)
            if outcome.broken_at is None and (infinite := self._shown_at(samples, Status.INFINITE, [])):
                return Outcome(infinite)
        return outcome if verdict or outcome.broken_at else replace(outcome, hint=_NARROW)

    def _completed(self, verdict: Verdict, formula: f.Formula) -> Verdict:
        """With the excluded values put in, one factor at a time, where the formula has no pole."""
        question, ring, whole = self._question, self._ring, verdict
        poles = denominator(coefficients(question.context.lower(formula)))
        points: list[Fixed] = []
        for factor in verdict.exclusions.unproved:
            zeros = planes_of_zeros(factor, self._ring)
            settled = {zero for zero in zeros if ring.is_alone(zero[0])}
            if ring.may_vanish(factor, settled) or denominator([poles / factor]) == ONE:
                continue
            special = (found := self._at(dict(zeros[:1]))) and ring.line(factor) and found.verdict.formula
            for candidate in (formula, *([self._piecewise(factor, special, formula)] if special else [])):
                conclusion = replace(verdict.conclusion, bound=format_formula(candidate, question.program))
                restated = [self._restated(point, conclusion) for point in dict.fromkeys(points + zeros)]
                if len(apart := list(filter(None, restated))) == len(restated):
                    whole = conclude_over_range(
                        question, verdict.parts, conclusion, self._search.judge, apart
                    )
                    formula, points = candidate, points + zeros
                    break
        return whole

    def _restated(self, point: Fixed, wanted: Conclusion) -> Apart | None:
        """The verdict at a point, for the bound and status of another conclusion."""
        self._at(dict([point]))
        if (found := self._decided[frozenset([point])]) is None or not found[0].verdict.formula:
            return None
        (values, question, verdict), search = found
        conclusion = replace(
            verdict.conclusion, status=wanted.status, bound=wanted.bound, error=wanted.error, witnesses={}
        )
        with suppress(Rejected, InputError):
            restated = conclude(question, verdict.parts, conclusion, search.judge)
            return None if restated.exclusions.factors else Apart(values, question, restated)
        return None

    def _piecewise(self, factor: Real, special: f.Formula, otherwise: f.Formula) -> f.Formula:
        tested = self._ring.primitive(factor)
        signs = {1} if is_non_negative(tested) else {-1} if is_non_negative(-tested) else {-1, 1}
        terms = (
            f.Product((f.SignGuard(to_formula(tested), frozenset(own)), value))
            for own, value in ((signs, otherwise), ({0}, special))
            if value != f.ZERO
        )
        return summed(terms)

    def _prove(self) -> Outcome:
        prover = Prover(self._search)
        target = prover.target
        try:
            verdict = next((own for own in prover.verdicts() if own or target.is_settled), None)
            value = [target.upper, target.lower] if target.is_settled else []
            exact = [finding for finding in value if finding]
            verdict = verdict or self._proved(prover, exact)
            if verdict and verdict.conclusion.status is Status.PROVED:
                return self._on_whole_range(verdict, exact)
            points = itertools.chain(self._suspects(exact), self._samples())
            if refuted := self._shown_at(points, Status.REFUTED, exact):
                return Outcome(refuted)
        except BrokenInvariant as broken:
            return broken_outcome(broken)
        except OutOfBudget as error:
            target.search.stop = error
        except Undecided as error:
            return Outcome(None, reason=str(error), hint=_NARROW)
        reason, hint = why_not("neither a proof nor a refutation was found", target)
        return Outcome(None, target.upper, target.lower, reason, hint if target.search.stop else _NARROW)

    def _proved(self, prover: Prover, exact: list[Finding]) -> Verdict | None:
        """Where no constant serves as the margin or the stretch, a function of the parameters may."""
        question, lower = self._question, prover.target.lower
        tasks: list[Callable[[], Verdict | None]] = [partial(prover.proved, exact)] if exact else []
        is_strict = question.claim and question.claim.relation in (Relation.LT, Relation.GT)
        found = conditions(question, exact[0].bound) if exact and is_strict else None
        if found and all(map(is_non_negative, found.numbers)):
            # Each factor is below 1, and below one of the numbers.
            least = math.prod((own / (1 + own) for own in dict.fromkeys(found.numbers)), start=ONE)
            drafts = (Conclusion(Status.PROVED, margin=margin) for margin in (least, least / _SLACK))
            tasks += (partial(self._search.conclude, exact, draft) for draft in drafts)
        if question.claim and lower and lower.growth:
            claimed = coefficients(question.claimed(question.problem.inputs))
            stretch = sum((own * own for own in claimed), ONE) * _SLACK
            draft = Conclusion(Status.PROVED, margin=ONE if is_strict else ZERO, stretch=stretch)
            tasks.append(partial(self._search.conclude, [lower], draft))
        return next(
            filter(None, (self._search.try_once("comparing with the claim", task) for task in tasks)), None
        )

    def _on_whole_range(self, verdict: Verdict, exact: list[Finding]) -> Outcome:
        excluded = dict.fromkeys(
            zero for factor in verdict.exclusions.unproved for zero in planes_of_zeros(factor, self._ring)
        )
        points = [dict([zero]) for zero in excluded]
        if refuted := self._shown_at(points, Status.REFUTED, exact):
            return Outcome(refuted)
        apart = [own for own in map(self._at, points) if own and not own.verdict.exclusions.factors]
        whole = conclude_over_range(
            self._question, verdict.parts, verdict.conclusion, self._search.judge, apart
        )
        if not whole.exclusions.unproved:
            return Outcome(whole)
        zeros = (p for factor in whole.exclusions.unproved for p in zeros_on_grid(factor, self._ring.axes))
        if refuted := self._shown_at(itertools.islice(zeros, _MOST_SAMPLES), Status.REFUTED, exact):
            return Outcome(refuted)
        rest = format_formula(whole.exclusions.formula or f.ZERO, self._question.program)
        return Outcome(None, reason=f"the claim holds except perhaps where {rest} = 0", hint=_NARROW)

    def _suspects(self, exact: list[Finding]) -> Iterator[Point]:
        """Where the exact value may break the claim."""
        found = conditions(self._question, exact[0].bound) if exact else None
        for number in itertools.islice(dict.fromkeys(found.numbers) if found else (), _MOST_APART):
            for find in () if is_non_negative(number) else (where_negative, where_exactly_negative):
                if point := find(number, self._ring):
                    yield point
