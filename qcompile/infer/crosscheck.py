"""Compares an answer with the simulator, which shares no arithmetic with the compiler."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

from qcompile.budget import deadline
from qcompile.certify.certificate import Status
from qcompile.certify.conclusions import SIGNS, Verdict, derived_limits
from qcompile.certify.question import Question
from qcompile.errors import SolverError
from qcompile.infer.samples.trials import trial_inputs
from qcompile.language.diagnostics import InputError
from qcompile.language.formulas import Formula
from qcompile.language.printing import format_input
from qcompile.language.query import Input, Relation
from qcompile.language.tree import statements_of
from qcompile.readers.options import parse_expectation, parse_input
from qcompile.simulator.simulation import Simulation

_INPUTS = 3
_STEPS = 400
_WORK = 40_000  # For each input, and this much more for each statement:
_WORK_A_STATEMENT = 20
_RELATIONS = {Status.EXACT: Relation.EQ, Status.UPPER_BOUND: Relation.LE}


def cross_check(question: Question, verdict: Verdict, *, grows: bool) -> str:
    """An entry for `checked`. `grows` says that the simulator's values only rise towards the true one."""
    conclusion, program, limits = verdict.conclusion, question.program, derived_limits(question)
    formula: Formula | None = question.claim.formula if question.claim else None
    allowed = SIGNS[question.claim.relation] if question.claim else set()
    if conclusion.bound is not None:
        formula = parse_expectation(conclusion.bound, program, "bound", limits)
        allowed = SIGNS[_RELATIONS[conclusion.status]]
    inputs: Iterable[Input] = itertools.islice(trial_inputs(question), _INPUTS)
    if conclusion.witness is not None:
        allowed = {-1, 0, 1} - allowed
        if not question.problem.inputs.is_single:
            inputs = [parse_input(conclusion.witness, program, limits)]
    if formula is None and conclusion.witness is None:
        return "simulator skipped: finiteness leaves nothing to compare"
    # If one input is too much for the budget, the others will be too.
    compared = list(
        itertools.takewhile(bool, (_compare(question, at, formula, allowed, grows) for at in inputs))
    )
    return "simulator" if compared else "simulator skipped: no run got far enough within its budget"


def _compare(question: Question, at: Input, formula: Formula | None, allowed: set[int], grows: bool) -> bool:
    """With no formula, the value is said to be infinite, so some run must go on."""
    program = question.program
    size = sum(1 for _ in statements_of(program.body))
    try:
        simulation = Simulation(program, question.problem.quantity, at, keep_outcomes=False)
        simulation.advance(_STEPS + 4 * size, work=_WORK + _WORK_A_STATEMENT * size, deadline=deadline())
        if not (simulation.ended or (grows and simulation.steps >= min(size, _STEPS))):
            return False
        reached = -1 if formula is None else simulation.compare(formula)
    except InputError:
        return False  # The simulator's field has its own limit.
    possible = {reached} if simulation.ended else {s for s in (-1, 0, 1) if s >= reached}
    if simulation.ended if formula is None else possible.isdisjoint(allowed):
        raise SolverError(
            f"the answer failed its own check: at {format_input(at, program) or 'the zero input'} "
            f"the simulator reaches {simulation.approximate():.9g} in {simulation.steps} steps"
        )
    return True
