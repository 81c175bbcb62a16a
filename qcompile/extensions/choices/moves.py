"""The moves of a decision process, and what follows from its graph alone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

from qcompile.budget import checkpoint
from qcompile.kernel.algebra.numbers import Real


class Move(NamedTuple):
    """One with no targets ends the run, and its cost is the post. Any other cost is not negative."""

    cost: Real
    targets: tuple[int, ...]
    chances: tuple[Real, ...]


Moves = list[list[Move]]  # Of each node
Picks = dict[int, int]  # For some nodes, the place of one move


def reached(moves: Moves, starts: Iterable[int]) -> list[int]:
    nodes = list(dict.fromkeys(starts))
    seen = set(nodes)
    for node in nodes:
        for move in moves[node]:
            for target in move.targets:
                if target not in seen:
                    seen.add(target)
                    nodes.append(target)
    checkpoint(len(nodes) // 4)
    return nodes


def sources(moves: Moves, nodes: Collection[int]) -> dict[int, list[tuple[int, int]]]:
    """For each node, the moves of the given ones that may lead there."""
    checkpoint(len(nodes) // 2)
    found = defaultdict(list)
    for node in nodes:
        for place, move in enumerate(moves[node]):
            for target in move.targets:
                found[target].append((node, place))
    return found


def idle(moves: Moves, nodes: Collection[int], heads: Iterable[int]) -> Picks:
    """The nodes from which a chooser can go on for ever at no cost, each with a move that does so.

    No move leaves `nodes`, and every cycle passes one of the `heads`.
    """

    def free(node: int) -> set[int]:
        onwards = (k for k, move in enumerate(moves[node]) if move.targets and not move.cost)
        return {k for k in onwards if all(moves[target][0].targets for target in moves[node][k].targets)}

    if not any(map(free, heads)):
        return {}
    left, before = {node: free(node) for node in nodes}, sources(moves, nodes)
    lost = [node for node, places in left.items() if not places]
    for node in lost:
        for source, place in before[node]:
            if place in left[source]:
                left[source].remove(place)
                lost += () if left[source] else (source,)
    return {node: min(places) for node, places in left.items() if places}


def ending(moves: Moves, nodes: Collection[int], goals: Picks) -> Picks:
    """The nodes from which a chooser can end, or reach a goal, with probability 1; and how."""
    ends = {node: k for node in nodes for k, move in enumerate(moves[node]) if not move.targets}
    before, alive = sources(moves, nodes), set(nodes)
    while True:
        checkpoint(len(alive))
        picks = goals | ends
        pending = list(picks)
        for node in pending:
            for source, place in before[node]:
                if source not in picks and alive.issuperset(moves[source][place].targets):
                    picks[source] = place
                    pending.append(source)
        if len(picks) == len(alive):
            return picks
        alive = set(picks)


def following(moves: Moves, picks: Iterable[tuple[int, int]]) -> Moves:
    """With only the picked move left at these nodes."""
    moves = list(moves)
    for node, place in picks:
        moves[node] = moves[node][place : place + 1]
    return moves
