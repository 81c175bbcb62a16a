"""The other strategies, on the program with its bits as wires."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from qcompile.extensions.wires.summing import TooLong
from qcompile.extensions.wires.wiring import Wires, with_precision
from qcompile.kernel.algebra.numbers import ZERO
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.expectation import Expectation, minus
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.rules.sizes import above
from qcompile.language.expressions import Type
from qcompile.language.tree import Coin, Noise, While, statements_of
from qcompile.search.models.reductions import LARGE_PAULI, SMALL_PAULI, Choice
from qcompile.search.strategies.bounded import on_each
from qcompile.search.strategies.equations import least_solution, piecewise
from qcompile.search.target import Search

_FEW = 8
_PRECISIONS = (256, 1024, 4096)
_LISTABLE = 16
_CLOSE = 10**15


def has_many_bits(problem: Problem) -> bool:
    """Or many loops, each of which would be a cut."""
    program = problem.context.program
    return _bits(problem) > _FEW or sum(isinstance(own, While) for own in statements_of(program.body)) > _FEW


def has_too_many_bits(problem: Problem) -> bool:
    """Listing their values would only use up the time."""
    return _bits(problem) > _LISTABLE


def _bits(problem: Problem) -> int:
    return sum(kind is Type.BOOL for kind in problem.context.program.variables.values())


def bounded(search: Search) -> Iterator[Bounds]:
    """Without noise, a program that needs many strings is better served by the subspace that it reaches."""
    program = search.problem.context.program
    is_noisy = any(isinstance(own, Noise | Coin) for own in statements_of(program.body))
    is_wide = len(program.variables) > SMALL_PAULI.size // 3  # Each bit may need a string of its own.
    wants_many = program.qubits and (is_wide or (is_noisy and has_many_bits(search.problem)))
    return _closely(search, LARGE_PAULI if wants_many else SMALL_PAULI)


def _closely(search: Search, choice: Choice) -> Iterator[Bounds]:
    """Exactly, if the numbers are short enough. Otherwise with balls, as fine as the value needs."""
    if not search.problem.context.program.qubits and not has_many_bits(search.problem):
        return
    yield from _bounded(search, 0, choice)
    if search.problem.context.program.parameters or not any(
        isinstance(o, TooLong) for o in search.bench.obstacles
    ):
        return
    for precision in _PRECISIONS:
        found = next(_bounded(search, precision, choice), None)
        if found is None:
            return
        if found.upper is not None and (precision == _PRECISIONS[-1] or _is_close(found.upper, found.lower)):
            yield found
            return


def bounded_on_many_strings(search: Search) -> Iterator[Bounds]:
    return _closely(search, LARGE_PAULI)


def equations(search: Search) -> Iterator[Bounds]:
    """For loops that may never end, or that counters steer."""
    if search.problem.context.has_loops and (wired := _wired(search, 0)):
        yield from least_solution(wired)
        yield from piecewise(wired)


def _bounded(search: Search, precision: int, choice: Choice) -> Iterator[Bounds]:
    if wired := _wired(search, precision):
        yield from on_each(wired, wired.reductions.listings, [choice])


def _wired(search: Search, precision: int) -> Search | None:
    label = f", with bits as wires{f' and {precision} binary digits' if precision else ''}"
    wired = search.attempt(f"rewriting{label}", partial(_prepared, search, precision, label))
    if wired:
        wired.turn, wired.goal = search.turn, search.goal
    return wired


def _prepared(search: Search, precision: int, label: str) -> Search:
    exact = _wired(search, 0) if precision else None
    problem = with_precision(exact.problem, precision) if exact else Wires(precision).apply(search.problem)
    wired = Search(problem, search.bench, label + search.label)
    wired.reductions  # noqa: B018
    return wired


def _is_close(upper: Expectation, lower: Expectation) -> bool:
    gap, size = (
        sum((above(value) for operator in own.values() for value in operator.values()), ZERO)
        for own in (minus(upper, lower), upper)
    )
    return bool(gap * _CLOSE <= size)
