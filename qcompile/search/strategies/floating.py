"""A loop-free program at one input, run in floating point with a proved error."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from qcompile.budget import WORK_A_SECOND, TooLarge
from qcompile.extensions.floating.plan import Plan
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.lightcone import LightCone, Reach
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.model.slowness import slowness_of
from qcompile.language import formulas as f
from qcompile.language.query import Post
from qcompile.language.trampoline import Steps, run
from qcompile.search.models.reductions import LARGE_PAULI, SMALL_PAULI, Choice, has_rounded_gates
from qcompile.search.state import Turn
from qcompile.search.strategies.bounded import on_each
from qcompile.search.strategies.enclosures import off_the_claim
from qcompile.search.strategies.runs import to_the_end
from qcompile.search.target import Postponed, Target

SLOW_FIELD = 3
FEW_NUMBERS = 1 << 18
MOST_MIXED_QUBITS = 11


def _post(problem: Problem) -> f.Formula:
    """As it was written. One such as `[c % 3 == 0]` may be too large to expand, and need not be."""
    return problem.quantity.formula if isinstance(problem.quantity, Post) else f.ONE


def _degree(formula: f.Formula) -> Steps[int]:
    """In the state."""
    if isinstance(formula, f.Power):
        return abs(formula.exponent) * int((yield _degree(formula.base)))
    if not isinstance(formula, f.Sum | f.Product):
        return int(isinstance(formula, f.PauliMean | f.Entry))
    degrees = [0]
    for part in formula.terms if isinstance(formula, f.Sum) else formula.factors:
        degrees.append((yield _degree(part)))
    return max(degrees) if isinstance(formula, f.Sum) else sum(degrees)


def _is_linear(problem: Problem) -> bool:
    return run(_degree(_post(problem))) <= 1


def _is_rounded(problem: Problem) -> bool:
    program, read, coherent = problem.context.program, 0, 0
    if not has_rounded_gates(program):
        return False
    for node in f.subformulas(_post(problem)):
        if isinstance(node, f.Entry):
            read = coherent = (1 << len(program.qubits)) - 1
        for qubit, letter in node.factors if isinstance(node, f.PauliMean) else ():
            read, coherent = read | 1 << qubit, coherent | (letter != "Z") << qubit
    return bool(LightCone(program.body, Reach(read, coherent), resets_erase=True).rounded)


def _on_strings(choice: Choice, target: Target) -> Iterator[Bounds]:
    return on_each(target, target.reductions.listings[:1], [choice])


def after_short_tries(target: Target) -> Iterator[Bounds]:
    """Where rounded gates or a large field make exact arithmetic slow.

    An exact value comes first, if it is quick. Only Pauli strings can show a rounded gate to be idle.
    """
    problem = target.problem
    if not _is_linear(problem) or not (
        (is_rounded := _is_rounded(problem)) or slowness_of(problem) >= SLOW_FIELD
    ):
        return
    few, many = (partial(_on_strings, choice) for choice in (SMALL_PAULI, LARGE_PAULI))
    tries: list[tuple[Callable[[Target], Iterable[Bounds]], float]]
    tries = [(few, 0.2)] if is_rounded else [(few, 1), (to_the_end, 4), (many, 1)]
    for method, seconds in tries:
        with suppress(Postponed, TooLarge):
            yield from method(replace(target, turn=Turn(seconds * WORK_A_SECOND, is_last=False)))
    yield from _with_error(target) if is_rounded else unless_at_the_claim(target)


def unless_at_the_claim(target: Target) -> Iterator[Bounds]:
    return off_the_claim(target, _with_error(target))


def _with_error(target: Target) -> Iterator[Bounds]:
    """Noise and resets multiply the vectors. On few qubits, density matrices are then the smaller."""
    problem = target.problem
    if not _is_linear(problem):
        return
    from qcompile.extensions.floating.proof import floating_bounds

    ways = {"vectors": partial(floating_bounds, problem, mixed=False)}
    ways["density matrices"] = partial(floating_bounds, problem, mixed=True)
    if len(Plan(problem.context.program, problem.quantity).qubits) <= MOST_MIXED_QUBITS:
        few = partial(floating_bounds, problem, mixed=False, most_numbers=FEW_NUMBERS)
        ways = {"few vectors": few, **dict(reversed(ways.items()))}
    for name, task in ways.items():
        yield from (found := target.bounds(f"running on {name} in floating point", task))
        if found or target.search.postponed[target.turn]:
            return
