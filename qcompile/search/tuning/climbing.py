"""Guesses where a function of some parameters is greatest: on a grid, and then by ever smaller steps."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Callable, Sequence
from typing import TypeAlias

from flint import fmpq

from qcompile.extensions.tuning.charts import Side
from qcompile.search.tuning.values import moved, spread

Place: TypeAlias = tuple[fmpq, ...]  # A coordinate for each side
Height: TypeAlias = Callable[[Place], float]
_MOST_A_SIDE = 33
_MOST_STEPS = 400


def grid(sides: Sequence[Side], most: int) -> list[Place]:
    count = min(_MOST_A_SIDE, max(2, math.floor(most ** (1 / max(len(sides), 1)) + 1e-9)))
    lines = [list(spread(side, max(count, 4) if side.is_angle else count)) for side in sides]
    if math.prod(map(len, lines)) <= 4 * most:
        return list(itertools.product(*lines))
    chance = random.Random(0)
    ends = [tuple(line[k] for line in lines) for k in (0, -1)]
    return [*ends, *(tuple(map(chance.choice, lines)) for _ in range(most))]


def climbed(height: Height, sides: Sequence[Side], start: Place, halvings: int) -> tuple[float, Place]:
    best, place, share = height(start), start, fmpq(1, 8)
    for _ in range(_MOST_STEPS):
        if share * 2**halvings < 1 or best == math.inf:
            break
        steps = ((k, moved(side, place[k], s)) for k, side in enumerate(sides) for s in (share, -share))
        others = ((*place[:k], x, *place[k + 1 :]) for k, x in steps if x != place[k])
        higher = next(((own, other) for other in others if (own := height(other)) > best), None)
        best, place, share = (*higher, share) if higher else (best, place, share / 2)
    return best, place
