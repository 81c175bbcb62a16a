"""One input may have finitely many states where all of them together do not."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from qcompile.budget import work_left
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE
from qcompile.kernel.model.expectation import combine
from qcompile.language.query import Input
from qcompile.search.covers import Analysis
from qcompile.search.findings import Finding
from qcompile.search.samples.examples import input_text
from qcompile.search.samples.far import far_inputs
from qcompile.search.samples.trials import trial_inputs
from qcompile.search.state import Workbench
from qcompile.search.strategies import bounded, equations, loop_by_loop
from qcompile.search.strategies.runs import problem_at
from qcompile.search.target import Turn

_INPUTS = 6


def analysed(analysis: Analysis) -> Iterator[Finding]:
    return _at_each(analysis, itertools.islice(trial_inputs(analysis.bench.question), _INPUTS))


def far_out(analysis: Analysis) -> Iterator[Finding]:
    """A claim may fail only for inputs in the tens or hundreds."""
    goal, question = analysis.goal, analysis.bench.question
    if goal is None or question.query.ast or not (models := analysis.search.models):
        return
    bound = analysis.upper if goal.above else analysis.lower
    direction = ONE if goal.above else MINUS_ONE
    room = combine((direction, bound.bound), (-direction, goal.claimed)) if bound else None
    guards = sorted({atom for cut in models[0].model.cuts for atom in cut.region})
    yield from _at_each(analysis, far_inputs(question, room, guards))


def _at_each(analysis: Analysis, inputs: Iterable[Input]) -> Iterator[Finding]:
    search, bench = analysis.search, analysis.bench
    search.turn = analysis.turn
    for at in () if analysis.problem.inputs.is_single or analysis.chance else inputs:
        name = f"analysing the input {input_text(at, bench)}"
        yield from search.attempt(name, partial(findings_at, at, bench)) or ()


def findings_at(at: Input, bench: Workbench) -> list[Finding]:
    problem, witness = problem_at(at, bench)
    analysis = Analysis(problem, bench, label=f", at {witness}")
    analysis.turn = Turn(work_left())
    found = []
    for finding in itertools.chain(
        analysis.directly(bounded.on_larger_operators),
        analysis.directly(bounded.on_few_states),
        analysis.by_parts(equations.least_solution),
        analysis.by_parts(equations.piecewise),
        analysis.by_parts(loop_by_loop.by_equations),
    ):
        found.append(finding)
        if analysis.is_settled:
            found = [own for own in (analysis.upper, analysis.lower) if own]
            break
    return [replace(finding, witness=witness) for finding in found]
