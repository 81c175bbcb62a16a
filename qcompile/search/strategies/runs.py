"""Proofs by the simulator, at one input."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Iterator
from functools import partial

from qcompile.budget import OutOfWork, deadline, work_left
from qcompile.extensions.run import Run
from qcompile.kernel.algebra.numbers import Real
from qcompile.kernel.algebra.writing import to_formula
from qcompile.kernel.check.certificate import Part
from qcompile.kernel.check.conclusions import value_at, witness_inputs
from qcompile.kernel.check.parts import Bounds, check_part
from qcompile.kernel.model.problem import Problem
from qcompile.language.diagnostics import InputError
from qcompile.language.query import Input, Relation
from qcompile.search.findings import MARGINS, Finding
from qcompile.search.samples.examples import input_text
from qcompile.search.samples.trials import trial_inputs
from qcompile.search.state import Search
from qcompile.search.target import Target
from qcompile.simulator.simulation import Simulation

_INPUTS = 12
_MOST_WORK = 3_000_000


def to_the_end(target: Target) -> list[Bounds]:
    """The simulator keeps independent qubits apart, which no basis of operators does."""
    problem = target.problem
    if not problem.inputs.is_single or problem.context.has_loops or problem.context.field.ring:
        return []
    return target.bounds("running the program", partial(_whole_run, problem, target.search))


def _whole_run(problem: Problem, search: Search) -> Bounds | None:
    simulation = Simulation(problem.context.program, problem.quantity, problem.inputs.at, keep_outcomes=False)
    simulation.advance(sys.maxsize, work=int(min(work_left(), _MOST_WORK)), deadline=deadline())
    if not simulation.ended:
        if work_left() < _MOST_WORK:
            raise OutOfWork
        return None
    try:
        run = Run(simulation.steps, problem.context.field.number(simulation.value()))
    except InputError:  # The simulator spells the value with a cosine that the compiler's field lacks.
        return None
    return check_part(Part(problem.quantity, (run,)), problem, search.judge)


def against_the_claim(target: Target) -> Iterator[Finding]:
    """A run that passes a claim from above refutes it."""
    question = target.search.question
    is_from_above = question.claim and question.claim.relation in (Relation.LT, Relation.LE, Relation.EQ)
    if is_from_above and not (question.condition or question.context.field.ring) and target.is_non_negative:
        for number, at in enumerate(itertools.islice(trial_inputs(target.search.question), _INPUTS), 1):
            if finding := target.attempt(f"simulating input {number}", partial(_passing, at, target.search)):
                yield finding


def problem_at(at: Input, search: Search) -> tuple[Problem, str]:
    question, witness = search.question, input_text(at, search)
    return Problem(question.context, question.problem.quantity, witness_inputs(witness, question)), witness


def _passing(at: Input, search: Search) -> Finding | None:
    question, (problem, witness) = search.question, problem_at(at, search)
    claimed = value_at(question.claimed(problem.inputs), problem.inputs)
    simulation = Simulation(question.program, problem.quantity, at, keep_outcomes=False)
    is_strict = question.claim is not None and question.claim.relation is Relation.LT
    targets: list[Real] = [claimed] if is_strict else [claimed + margin for margin in MARGINS]
    while simulation.compare(to_formula(targets[-1])) < 0:
        if simulation.ended or simulation.stopped_by:
            return None
        simulation.advance(simulation.steps + 16, work=int(work_left()), deadline=deadline())
    run = Run(simulation.steps, next(t for t in targets if simulation.compare(to_formula(t)) >= 0))
    return Finding(False, check_part(Part(problem.quantity, (run,)), problem, search.judge), witness=witness)
