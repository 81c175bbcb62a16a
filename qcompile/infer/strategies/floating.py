"""A loop-free program at one input, run in floating point with a proved error."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from qcompile.algebra.numbers import sign
from qcompile.certify.floating.plan import Plan
from qcompile.certify.parts import Bounds
from qcompile.infer.models.reductions import has_rounded_gates
from qcompile.infer.search import Search
from qcompile.reduce.expectation import is_linear, minus, number_of
from qcompile.reduce.problem import Problem

_FEW_NUMBERS = 1 << 18
_MOST_MIXED_QUBITS = 11


def applies(problem: Problem) -> bool:
    context = problem.context
    is_one_run = problem.inputs.is_single and not context.has_loops and not context.program.parameters
    return is_one_run and is_linear(problem.post)


def is_rounded(problem: Problem) -> bool:
    """Whether it applies, and a rounded gate may keep every other strategy from being exact."""
    if not has_rounded_gates(problem.context.program) or not applies(problem):
        return False
    return bool(problem.light_cone(resets_erase=True).rounded)


def unless_at_the_claim(search: Search) -> Iterator[Bounds]:
    """Bounds around the claim would end the search, which more work on exact values may still decide."""
    question = search.bench.question
    for bounds in with_error(search):
        if question.claim is not None and search.problem is question.problem and question.guard is None:
            claimed = question.claimed(search.problem.inputs)
            gaps = (number_of(minus(end or {}, claimed)) for end in (bounds.lower, bounds.upper))
            if len({gap is not None and sign(gap) for gap in gaps}) > 1:
                continue
        yield bounds


def with_error(search: Search) -> Iterator[Bounds]:
    """Noise and resets multiply the vectors. On few qubits, density matrices are then the smaller."""
    problem = search.problem
    if not applies(problem):
        return
    from qcompile.certify.floating.proof import floating_bounds

    ways = {"vectors": partial(floating_bounds, problem, mixed=False)}
    ways["density matrices"] = partial(floating_bounds, problem, mixed=True)
    if len(Plan(problem.context.program, problem.quantity).qubits) <= _MOST_MIXED_QUBITS:
        few = partial(floating_bounds, problem, mixed=False, most_numbers=_FEW_NUMBERS)
        ways = {"few vectors": few, **dict(reversed(ways.items()))}
    for name, task in ways.items():
        yield from (found := search.bounds(f"running on {name} in floating point", task))
        if found or search.turn.postponed:
            return
