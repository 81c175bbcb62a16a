"""One input may have finitely many states where all of them together do not."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from qcompile.budget import work_left
from qcompile.infer.analysis import Analysis
from qcompile.infer.findings import Finding
from qcompile.infer.samples.trials import trial_inputs
from qcompile.infer.search import Turn
from qcompile.infer.strategies import bounded, equations
from qcompile.infer.strategies.runs import problem_at
from qcompile.infer.workbench import Workbench
from qcompile.language.query import Input

_INPUTS = 6


def analysed(analysis: Analysis) -> Iterator[Finding]:
    if analysis.problem.inputs.is_single or analysis.chance:
        return
    search = analysis.search
    search.turn = analysis.turn
    for number, at in enumerate(itertools.islice(trial_inputs(analysis.bench.question), _INPUTS), 1):
        yield from search.attempt(f"analysing input {number}", partial(findings_at, at, analysis.bench)) or ()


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
    ):
        found.append(replace(finding, witness=witness))
        if analysis.is_settled:
            break
    return found
