"""Solves or proves, and rounds the angles more finely for as long as that may help."""

from __future__ import annotations

from dataclasses import replace

from qcompile.budget import Hopeless, OutOfBudget
from qcompile.kernel.check.question import Question
from qcompile.readers.sources import read_program
from qcompile.search.models.reductions import has_rounded_gates
from qcompile.search.questions.outcome import Outcome
from qcompile.search.questions.solve import solve
from qcompile.search.state import Search

_PRECISIONS = (1e-30, 1e-80)


def answer(search: Search) -> tuple[Outcome, Search]:
    """The outcome, and the search whose question it speaks of."""
    outcome = _outcome(search)
    for precision in _PRECISIONS:
        program, limits = search.question.program, search.question.limits
        if precision < program.source.precision and outcome.wants_precision and has_rounded_gates(program):
            try:
                program = read_program(replace(program.source, precision=precision), limits)
                finer = Search(
                    Question(program, search.question.query, limits), search.solvers, search.tuning
                )
                other = _outcome(finer)
            except OutOfBudget:
                break
            if outcome.verdict is None:
                outcome, search = other, finer
            else:
                return (other, finer) if other.verdict and not other.verdict.rounded else (outcome, search)
    return outcome, search


def _outcome(search: Search) -> Outcome:
    try:
        if search.question.program.parameters:
            from qcompile.search.questions.ranges import RangeSearch

            return RangeSearch(search, _outcome).answer()
        if search.question.query.goals:
            from qcompile.search.questions.prove import prove

            return prove(search)
        return solve(search)
    except Hopeless as error:
        return Outcome(None, reason=str(error), hint=error.hint, wants_precision=search.rounding_matters)
