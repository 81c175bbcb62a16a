"""Sparse Gaussian elimination, over any exact field."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable

from qcompile.budget import TooLarge, checkpoint
from qcompile.kernel.algebra.numbers import MINUS_ONE, Real, height
from qcompile.kernel.algebra.sparse import add_entry, add_scaled

# The coefficients of an equation whose terms add up to 0. A positive key is an unknown. Any other key
# stands for a constant of its own, so that one elimination serves several right-hand sides.
Equation = dict[int, Real]

_BITS_A_STEP = 250  # Arithmetic on numbers this long takes about as long as the bookkeeping around it.


class TooDense(TooLarge):
    """Elimination fills the equations in, or makes their numbers long."""


def eliminate(
    equations: Iterable[Equation], most_work: float = math.inf, *, balanced: bool = False
) -> dict[int, Equation] | None:
    """Each unknown in terms of the constants, or None if there is no solution.

    An unknown that the equations leave free is 0, and is left out. Short equations go first, so a
    triangular system takes linear time. With `balanced`, equation k defines unknown k + 1 if it can, and
    those with short numbers go first, so that few numbers grow long.
    """

    def cost(row: Equation) -> int:
        unknowns = _unknowns(row)
        return len(unknowns) * (
            sum(height(row[k]) for k in unknowns) if balanced and len(unknowns) > 1 else 1
        )

    rows = dict(enumerate(dict(equation) for equation in equations))
    users: dict[int, set[int]] = {}
    for number, row in rows.items():
        for unknown in _unknowns(row):
            users.setdefault(unknown, set()).add(number)
    queue = sorted((cost(row), number) for number, row in rows.items())
    definitions: list[tuple[int, Equation]] = []
    while queue:
        length, number = heapq.heappop(queue)
        if number not in rows or length != cost(rows[number]):
            continue
        row = rows.pop(number)
        if not (unknowns := _unknowns(row)):
            if row:
                return None
            continue
        for unknown in unknowns:
            users[unknown].remove(number)
        pivot = min(unknowns, key=lambda unknown: (len(users[unknown]), -unknown))
        pivot = number + 1 if balanced and number + 1 in row else pivot
        scale = MINUS_ONE / row.pop(pivot)
        definition = {key: value * scale for key, value in row.items()}
        definitions.append((pivot, definition))
        most_work = _less(most_work, definition, times=len(users[pivot]))
        for other in users.pop(pivot):
            checkpoint(1 + len(definition) // 2)
            target = rows[other]
            factor = target.pop(pivot)
            for key, value in definition.items():
                add_entry(target, key, value * factor)
                if key > 0:
                    (users[key].add if key in target else users[key].discard)(other)
            heapq.heappush(queue, (cost(target), other))
    return _substituted_back(definitions, most_work)


def _less(work: float, row: Equation, *, times: int) -> float:
    if (
        work < math.inf
        and (work := work - times * sum(1 + height(c) // _BITS_A_STEP for c in row.values())) < 0
    ):
        raise TooDense("the loop equations are too dense, or their solution too long, to find exactly")
    return work


def _unknowns(row: Equation) -> list[int]:
    return [key for key in row if key > 0]


def _substituted_back(definitions: list[tuple[int, Equation]], most_work: float) -> dict[int, Equation]:
    solved: dict[int, Equation] = {}
    for unknown, definition in reversed(definitions):
        checkpoint(1 + len(definition) // 2)
        value = solved.setdefault(unknown, {})
        for key, coefficient in definition.items():
            if key <= 0:
                add_entry(value, key, coefficient)
            elif key in solved:
                add_scaled(value, solved[key], coefficient)
        most_work = _less(most_work, value, times=len(definition))
    return solved


def solution_of(equations: Iterable[Equation], most_work: float = math.inf) -> dict[int, Real] | None:
    """Values for the unknowns, where key 0 is the constant 1."""
    solved = eliminate(equations, most_work)
    return None if solved is None else {unknown: value[0] for unknown, value in solved.items() if value}
