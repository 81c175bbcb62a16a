"""The order in which a sum's variables are summed out, and how large its tables then get.

The width is the most variables in one table. A table has two entries for each.
"""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

from qcompile.budget import checkpoint
from qcompile.extensions.wires.binary import bits_of, mask_of
from qcompile.extensions.wires.solved import Solved
from qcompile.extensions.wires.sums import Factor

MOST_WIDTH = 22
NARROW = 10
_LOOKAHEAD = 32


class Bucket(NamedTuple):
    """Multiply the factors and some earlier buckets' tables, and sum a variable out. The last has none."""

    variable: int | None
    scope: int
    factors: list[Factor]
    earlier: list[int]


class Plan:
    def __init__(self, solved: Solved, order: Sequence[int]) -> None:
        self.order = order
        place = {variable: k for k, variable in enumerate(order)}
        scopes = [*(1 << variable for variable in order), mask_of(solved.kept)]
        factors: list[list[Factor]] = [[] for _ in scopes]
        earlier: list[list[int]] = [[] for _ in scopes]

        def bucket_for(scope: int) -> int:
            checkpoint(1)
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
    """Roughly in the order of time; or across it, where that is cheaper, as in a long and shallow circuit."""
    around = {variable: 1 << variable for variable in (*solved.summed, *solved.kept)}
    for scope in {*map(scope_of, solved.factors), mask_of(solved.kept)}:
        for variable in bits_of(scope):
            around[variable] |= scope
    plan = Plan(solved, narrowest_front(solved.summed, around))
    if plan.width <= NARROW:
        return plan
    orders = (solved.summed, _fewest_neighbours_first(solved, around, plan.width))
    return min([plan, *(Plan(solved, order) for order in orders if order)], key=lambda own: own.entries)


def narrowest_front(in_time: Sequence[int], around: dict[int, int], lookahead: int = _LOOKAHEAD) -> list[int]:
    """Of the next few variables, take the one that brings the fewest others into the table."""
    rest, order, met = list(reversed(in_time)), [], 0
    while rest:
        checkpoint(2)
        growth = [(around[variable] & ~met).bit_count() for variable in rest[: -lookahead - 1 : -1]]
        order.append(rest.pop(-1 - growth.index(min(growth))))
        met |= around[order[-1]]
    return order


def _fewest_neighbours_first(solved: Solved, neighbours: dict[int, int], width: int) -> list[int] | None:
    """None as soon as it would be wider."""
    around = dict(neighbours)
    waiting = set(solved.summed)
    queue = sorted((around[variable].bit_count(), variable) for variable in waiting)
    order = []
    while queue:
        size, variable = heapq.heappop(queue)
        if variable not in waiting or size != around[variable].bit_count():
            continue
        if size > width:
            return None
        checkpoint(size)
        waiting.remove(variable)
        order.append(variable)
        for other in bits_of(around[variable] ^ 1 << variable):
            around[other] = (around[other] | around[variable]) ^ 1 << variable
            heapq.heappush(queue, (around[other].bit_count(), other))
    return order
