"""A policy's values in floating point. They only guess which move is better."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy
from scipy.sparse import csr_matrix, identity
from scipy.sparse.linalg import splu

from qcompile.budget import checkpoint
from qcompile.extensions.choices.moves import Moves, Picks
from qcompile.kernel.algebra.numbers import typical_float


class Approximation:
    def __init__(self, moves: Moves) -> None:
        self._size = len(moves)
        rounded, flat = cache(typical_float), [move for own in moves for move in own]
        checkpoint(len(flat))
        self._firsts: list[int] = numpy.cumsum([0, *map(len, moves)]).tolist()
        self._costs = numpy.array([rounded(move.cost) for move in flat])
        chances = [rounded(chance) for move in flat for chance in move.chances]
        columns = [target for move in flat for target in move.targets]
        starts = numpy.cumsum([0, *(len(move.targets) for move in flat)])
        self._matrix = csr_matrix((chances, columns, starts), shape=(len(flat), len(moves)))

    def gains(self, picks: Picks, direction: int, margin: float) -> Callable[[int, int], float] | None:
        """What a move gains over the picked one, less a relative margin. Nodes with no pick are infinite."""
        checkpoint(len(picks))
        nodes, firsts = sorted(picks), self._firsts
        rows = [firsts[node] + picks[node] for node in nodes]
        values = numpy.full(self._size, numpy.inf)
        try:
            system = (identity(len(nodes)) - self._matrix[rows][:, nodes]).tocsc()
            values[nodes] = splu(system).solve(self._costs[rows])
        except RuntimeError:
            return None
        if not numpy.isfinite(values[nodes]).all():
            return None
        worth: list[float] = (direction * (self._costs + self._matrix @ values)).tolist()

        def gain(node: int, place: int) -> float:
            picked = worth[firsts[node] + picks[node]]
            return worth[firsts[node] + place] - picked - margin * abs(picked)

        return gain
