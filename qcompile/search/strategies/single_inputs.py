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
from qcompile.search.covers import by_covers, directly
from qcompile.search.findings import Finding
from qcompile.search.samples.examples import input_text
from qcompile.search.samples.far import far_inputs
from qcompile.search.samples.trials import trial_inputs
from qcompile.search.state import Search, Turn
from qcompile.search.strategies import bounded, equations, loop_by_loop
from qcompile.search.strategies.runs import problem_at
from qcompile.search.target import Target

_INPUTS = 6


def analysed(target: Target) -> Iterator[Finding]:
    return _at_each(target, itertools.islice(trial_inputs(target.search.question), _INPUTS))


def far_out(target: Target) -> Iterator[Finding]:
    """A claim may fail only for inputs in the tens or hundreds."""
    goal, question = target.goal, target.search.question
    if goal is None or question.query.ast or not (models := target.models):
        return
    bound = target.upper if goal.above else target.lower
    direction = ONE if goal.above else MINUS_ONE
    room = combine((direction, bound.bound), (-direction, goal.claimed)) if bound else None
    guards = sorted({atom for cut in models[0].model.cuts for atom in cut.region})
    yield from _at_each(target, far_inputs(question, room, guards))


def _at_each(target: Target, inputs: Iterable[Input]) -> Iterator[Finding]:
    search = target.search
    for at in () if target.problem.inputs.is_single or target.chance else inputs:
        name = f"analysing the input {input_text(at, search)}"
        yield from target.attempt(name, partial(findings_at, at, search)) or ()


def findings_at(at: Input, search: Search) -> list[Finding]:
    problem, witness = problem_at(at, search)
    target = Target(search, problem, f", at {witness}", Turn(work_left()))
    found = []
    for finding in itertools.chain(
        directly(target, bounded.on_larger_operators),
        directly(target, bounded.on_few_states),
        by_covers(target, equations.least_solution),
        by_covers(target, equations.piecewise),
        by_covers(target, loop_by_loop.by_equations),
    ):
        found.append(finding)
        if target.is_settled:
            found = [own for own in (target.upper, target.lower) if own]
            break
    search.progress.pop((problem, target.label), None)  # Its models may be large.
    return [replace(finding, witness=witness) for finding in found]
