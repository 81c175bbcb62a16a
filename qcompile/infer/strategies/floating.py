"""A loop-free program at one input, run in floating point with a proved error."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial

from qcompile.algebra.numbers import sign
from qcompile.budget import WORK_A_SECOND
from qcompile.certify.floating.plan import Plan
from qcompile.certify.parts import Bounds
from qcompile.infer.models.reductions import LARGE_PAULI, SMALL_PAULI, has_rounded_gates
from qcompile.infer.search import Postponed, Search, Turn
from qcompile.infer.strategies.bounded import on_each
from qcompile.infer.strategies.runs import to_the_end
from qcompile.reduce.expectation import is_linear, minus, number_of
from qcompile.reduce.problem import Problem
from qcompile.reduce.slowness import slowness_of

_SLOW_FIELD = 3
_FEW_NUMBERS = 1 << 18
_MOST_MIXED_QUBITS = 11


def _applies(problem: Problem) -> bool:
    context = problem.context
    is_one_run = problem.inputs.is_single and not context.has_loops and not context.program.parameters
    return is_one_run and is_linear(problem.post)


def _is_rounded(problem: Problem) -> bool:
    return has_rounded_gates(problem.context.program) and bool(problem.light_cone(resets_erase=True).rounded)


def has_long_numbers(problem: Problem) -> bool:
    """Whether it applies, and rounded gates or a large field make exact arithmetic slow."""
    is_slow = slowness_of(problem) >= _SLOW_FIELD
    if not (is_slow or has_rounded_gates(problem.context.program)) or not _applies(problem):
        return False
    return is_slow or _is_rounded(problem)


def after_short_tries(search: Search) -> Iterator[Bounds]:
    """An exact value comes first, if it is quick. Only Pauli strings can show a rounded gate to be idle."""
    listings = search.reductions.listings[:1]
    few, many = (partial(on_each, search, listings, [choice]) for choice in (SMALL_PAULI, LARGE_PAULI))
    is_rounded, own_turn = _is_rounded(search.problem), search.turn
    tries: list[tuple[Callable[[], Iterable[Bounds]], float]]
    tries = [(few, 0.2)] if is_rounded else [(few, 1), (partial(to_the_end, search), 4), (many, 1)]
    for method, seconds in tries:
        search.turn = Turn(seconds * WORK_A_SECOND, is_last=False)
        with suppress(Postponed):
            yield from method()
    search.turn = own_turn
    yield from _with_error(search) if is_rounded else unless_at_the_claim(search)


def unless_at_the_claim(search: Search) -> Iterator[Bounds]:
    """Bounds around the claim would end the search, which more work on exact values may still decide."""
    question = search.bench.question
    for bounds in _with_error(search):
        if question.claim is not None and search.problem is question.problem and question.guard is None:
            claimed = question.claimed(search.problem.inputs)
            gaps = (number_of(minus(end or {}, claimed)) for end in (bounds.lower, bounds.upper))
            if len({gap is not None and sign(gap) for gap in gaps}) > 1:
                continue
        yield bounds


def _with_error(search: Search) -> Iterator[Bounds]:
    """Noise and resets multiply the vectors. On few qubits, density matrices are then the smaller."""
    problem = search.problem
    if not _applies(problem):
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


is_rounded, with_error = has_long_numbers, after_short_tries
