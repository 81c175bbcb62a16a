"""Solves or proves, and rounds the angles more finely for as long as that may help."""

from __future__ import annotations

from dataclasses import replace

from qcompile.budget import Hopeless, OutOfBudget
from qcompile.kernel.check.question import Question
from qcompile.readers.sources import read_program
from qcompile.search.models.reductions import has_rounded_gates
from qcompile.search.questions.outcome import Outcome
from qcompile.search.questions.prove import prove
from qcompile.search.questions.ranges import RangeSearch
from qcompile.search.questions.solve import solve
from qcompile.search.state import Workbench

_PRECISIONS = (1e-30, 1e-80)


def answer(bench: Workbench) -> tuple[Outcome, Workbench]:
    """The outcome, and the workbench whose question it speaks of."""
    outcome = _search(bench)
    for precision in _PRECISIONS:
        program, limits = bench.question.program, bench.question.limits
        if precision < program.source.precision and outcome.wants_precision and has_rounded_gates(program):
            try:
                program = read_program(replace(program.source, precision=precision), limits)
                finer = Workbench(
                    Question(program, bench.question.query, limits), bench.solvers, bench.tuning
                )
                other = _search(finer)
            except OutOfBudget:
                break
            if outcome.verdict is None:
                outcome, bench = other, finer
            else:
                return (other, finer) if other.verdict and not other.verdict.rounded else (outcome, bench)
    return outcome, bench


def _search(bench: Workbench) -> Outcome:
    try:
        if bench.question.program.parameters:
            return RangeSearch(bench, search=_search).answer()
        return prove(bench) if bench.question.query.goals else solve(bench)
    except Hopeless as error:
        return Outcome(None, reason=str(error), hint=error.hint, wants_precision=bench.rounding_matters)
