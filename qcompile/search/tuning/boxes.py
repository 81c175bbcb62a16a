"""The boxes of one space, and the lemmas that bound the objective on them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from flint import fmpq

from qcompile.extensions.parameters.numbers.boxes import Interval
from qcompile.extensions.parameters.numbers.points import planes_of_zeros
from qcompile.extensions.tuning.charts import Box
from qcompile.extensions.tuning.lemmas import Lemma, Plane
from qcompile.extensions.tuning.proof import (
    Cover,
    Cut,
    Floor,
    Tree,
    bare_floor,
    floor_by,
    halves,
    off_planes,
    whole_box,
)
from qcompile.extensions.tuning.task import Goal, Space, range_text
from qcompile.kernel.algebra.numbers import fraction
from qcompile.language.tree import Range
from qcompile.search.tuning.choices import NOISE
from qcompile.search.tuning.climbing import Place
from qcompile.search.tuning.worst import Case

_NARROWEST = fmpq(1, 2**40)  # Of a side's length


@dataclass(slots=True, eq=False)
class Cell:
    """`floor` is by `lemma`, and holds if the cell `is_clear` of what that excludes."""

    atlas: Atlas
    box: Box
    floor: Floor
    lemma: Lemma | None = None
    depth: int = 0
    seen: int = 0  # How many of the atlas's lemmas were tried on it
    cut: tuple[int, fmpq, Cell, Cell] | None = None

    @property
    def centre(self) -> Place:
        return tuple((own.low + own.high) / 2 for own in self.box)

    @property
    def inside(self) -> Box:
        return off_planes(self.atlas.space, self.box, self.atlas.planes.keys())

    @property
    def where(self) -> list[str]:
        """The ranges of its real parameters, as --where takes them."""
        reals = (
            (s.name, own)
            for s, own in zip(self.atlas.space.sides, self.inside, strict=True)
            if not s.is_angle
        )
        return [
            range_text(name, Range(fraction(own.low), fraction(own.high), *own[2:])) for name, own in reals
        ]

    def is_clear(self, lemma: Lemma | None) -> bool:
        return lemma is None or lemma.is_clear(self.inside, self.atlas.planes.keys())

    def _each_goal_has(self, test: Callable[[Lemma], bool]) -> bool:
        """Of the goals that lemmas were sought for."""
        goals = {goal for goal, _, _ in self.atlas.asked}
        return all(any(own.goal is goal and test(own) for own in self.atlas.lemmas) for goal in goals)

    @property
    def is_covered(self) -> bool:
        return self._each_goal_has(lambda lemma: lemma.covers(self.inside))

    @property
    def is_smooth(self) -> bool:
        return self._each_goal_has(self._has_no_pole)

    @property
    def is_plain(self) -> bool:
        """Whether closed forms bound it with no obstacle."""
        unrolled = self.atlas.unrolled
        return self._each_goal_has(
            lambda own: own not in unrolled and self._has_no_pole(own) and self.is_clear(own)
        )

    def _has_no_pole(self, lemma: Lemma) -> bool:
        if not lemma.covers(box := self.inside) or lemma.surface is None:
            return lemma.covers(box)
        return (estimate := lemma.surface.on(box)) is not None and min(estimate.below.values()) > 0

    def raise_floor(self, enough: Floor, *, carefully: bool) -> None:
        """By the lemmas that are new to it. Only those count `carefully` that it is clear of."""
        lemmas, box = self.atlas.lemmas, self.inside
        # A broken requirement says most, and a later lemma tends to be closer.
        for lemma in sorted(lemmas[self.seen :], key=lambda own: own.goal.is_required)[::-1]:
            if self.floor >= enough:
                return
            if (floor := floor_by(lemma, box)) > self.floor and (not carefully or self.is_clear(lemma)):
                self.floor, self.lemma = floor, lemma
        self.seen = len(lemmas)

    def forget(self) -> None:
        self.floor, self.lemma, self.seen = bare_floor(self.atlas.space.task), None, 0

    def split(self) -> tuple[Cell, ...]:
        """Nothing, if it is too small. It is cut at a plane if one passes through it."""
        sides = self.atlas.space.sides
        through = [
            (k, x)
            for name, value in self.atlas.planes
            for k, side in enumerate(sides)
            for x in side.coordinates(value)
            if side.name == name and self.box[k].low < x < self.box[k].high
        ]
        shares = [
            _length(own) / (_length(side.interval) or 1) for side, own in zip(sides, self.box, strict=True)
        ]
        if max(shares, default=0) < _NARROWEST:
            return ()
        widest = max(
            range(len(sides)), key=lambda k: (sides[k].is_angle and _length(self.box[k]) > 1, shares[k])
        )
        side, at = through[0] if through else (widest, self.centre[widest])
        low, high = (
            Cell(self.atlas, own, self.floor, depth=self.depth + 1) for own in halves(self.box, side, at)
        )
        low.forget()
        high.forget()
        self.cut = side, at, low, high
        return low, high

    def leaves(self) -> Iterator[Cell]:
        pending = [self]
        while pending:
            if (cell := pending.pop()).cut:
                pending += cell.cut[2:]
            else:
                yield cell

    def tree(self) -> Tree:
        return Cut(*self.cut[:2], self.cut[2].tree(), self.cut[3].tree()) if self.cut else self.lemma


def _length(interval: Interval) -> fmpq:
    return interval.high - interval.low


@dataclass(eq=False)
class Atlas:
    space: Space
    lemmas: list[Lemma] = field(default_factory=list)
    unrolled: list[Lemma] = field(default_factory=list)  # Those of them that have no closed form
    planes: dict[Plane, Atlas] = field(default_factory=dict)
    asked: set[tuple[Goal, Case, str]] = field(
        default_factory=set
    )  # Each with the ranges that it was asked on
    misses: int = 0  # Trials whose outcome the lemmas could not be brought to explain

    def __post_init__(self) -> None:
        self.root = Cell(self, whole_box(self.space), bare_floor(self.space.task))

    def planes_for(self, lemma: Lemma) -> list[Plane]:
        """New ones that hold what the lemma excludes."""
        ring = lemma.ring
        found = (own for factor in lemma.unproved if ring for own in planes_of_zeros(factor, ring))
        named = ((ring.axes[k].name, value) for k, value in found if ring)
        return [plane for plane in dict.fromkeys(named) if plane not in self.planes]

    def leaves(self) -> Iterator[Cell]:
        yield from self.root.leaves()
        for own in self.planes.values():
            yield from own.leaves()

    def cover(self) -> Cover:
        return Cover(self.root.tree(), {plane: own.cover() for plane, own in self.planes.items()})


def guess(lemmas: list[Lemma], place: Place) -> tuple[float, float]:
    """What they say of a point: the greatest loss of a requirement, and the objective."""
    losses: dict[bool, list[float]] = {True: [-math.inf], False: [-math.inf]}
    box = tuple(Interval(x, x) for x in place)
    for lemma in (lemma for lemma in lemmas if lemma.covers(box)):
        loss = lemma.surface.near(place) if lemma.surface else math.inf
        losses[lemma.goal.is_required].append(loss + 2 * NOISE * lemma.goal.is_strict)
    return max(losses[True]), max(losses[False])
