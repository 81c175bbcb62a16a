"""The order in which a sum's variables are summed out, and how large its tables then get.

The width is the most variables in one table. A table has two entries for each.
"""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

from qcompile.algebra.binary import bits_of, mask_of
from qcompile.budget import spend
from qcompile.reduce.wires.solved import Solved
from qcompile.reduce.wires.sums import Factor

MOST_WIDTH = 22
_WORTH_REORDERING = 2**18


class Bucket(NamedTuple):
    """Multiply the factors and some earlier buckets' tables, and sum a variable out. The last has none."""

    variable: int | None
    scope: int
    factors: list[Factor]
    earlier: list[int]


class Plan:
    def __init__(self, solved: Solved, order: Sequence[int]) -> None:
        place = {variable: k for k, variable in enumerate(order)}
        scopes = [*(1 << variable for variable in order), mask_of(solved.kept)]
        factors: list[list[Factor]] = [[] for _ in scopes]
        earlier: list[list[int]] = [[] for _ in scopes]

        def bucket_for(scope: int) -> int:
            spend(1)
            first = min((place.get(variable, len(order)) for variable in bits_of(scope)), default=len(order))
            scopes[first] |= scope
            return first

        for factor in solved.factors:
            factors[bucket_for(scope_of(factor))].append(factor)
        for k, variable in enumerate(order):
            earlier[bucket_for(scopes[k] ^ 1 << variable)].append(k)
        self.buckets = [
            Bucket(*parts) for parts in zip([*order, None], scopes, factors, earlier, strict=True)
        ]
        self.width = max(scope.bit_count() for scope in scopes)
        self.entries = sum(1 << scope.bit_count() for scope in scopes)


def scope_of(factor: Factor) -> int:
    return reduce(or_, factor.forms, 0) & ~1


def best_plan(solved: Solved) -> Plan:
    """In the order of time; or, if that is cheaper, across it, which suits a long and shallow circuit."""
    plan = Plan(solved, solved.summed)
    if plan.entries < _WORTH_REORDERING or (order := _fewest_neighbours_first(solved, plan.width)) is None:
        return plan
    return min(plan, Plan(solved, order), key=lambda own: own.entries)


def _fewest_neighbours_first(solved: Solved, width: int) -> list[int] | None:
    """None as soon as it would be wider."""
    around = {variable: 1 << variable for variable in (*solved.summed, *solved.kept)}
    for scope in {*map(scope_of, solved.factors), mask_of(solved.kept)}:
        for variable in bits_of(scope):
            around[variable] |= scope
    waiting = set(solved.summed)
    queue = sorted((around[variable].bit_count(), variable) for variable in waiting)
    order = []
    while queue:
        size, variable = heapq.heappop(queue)
        if variable not in waiting or size != around[variable].bit_count():
            continue
        if size > width:
            return None
        spend(size)
        waiting.remove(variable)
        order.append(variable)
        for other in bits_of(around[variable] ^ 1 << variable):
            around[other] = (around[other] | around[variable]) ^ 1 << variable
            heapq.heappush(queue, (around[other].bit_count(), other))
    return order
