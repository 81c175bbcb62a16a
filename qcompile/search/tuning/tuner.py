"""Branch and bound over the free names, against a growing list of worst cases.

The lemmas of the cases so far bound the objective from below. The box with the lowest floor is halved, until
a point is known that the lemmas rate nearly as low. That point is then tried against every input and every
value of the other parameters. Either it is as good as it seemed, or its worst case gives a new lemma.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from qcompile.budget import checkpoint
from qcompile.extensions.tuning.charts import QUARTERS
from qcompile.extensions.tuning.lemmas import Lemma
from qcompile.extensions.tuning.proof import Floor, Judgement, concluded, on_plane
from qcompile.extensions.tuning.task import Goal, Task, spelled
from qcompile.search.tuning.asking import HUGE, Asker
from qcompile.search.tuning.boxes import Atlas, Cell, guess
from qcompile.search.tuning.choices import NOISE, Chooser, Trial, rounded_up
from qcompile.search.tuning.climbing import Place, climbed, grid
from qcompile.search.tuning.values import LEVELS, Value, value_near
from qcompile.search.tuning.worst import Case

_AIM = Fraction(9, 10)  # Of the gap; the rest is for rounding the floor
_FIRST_PATIENCE = 64  # Cuts before the best point so far is tried, however far it is from the floor
_MOST_MISSES = 3
_MOST_STUCK = 64
_MOST_CAREFUL_CUTS = 2000
_NARROWED_DEPTHS = range(1, 4)  # Where no lemma holds on the whole range, boxes so deep get their own
_BLIND_POINTS, _BLIND_HALVINGS = 25, 10
_DARK_DEPTH = 12
_STRETCHES = (1.5, 8)  # Rounds to unroll, for each unit of the best value
_FEW_ROUNDS = 4
_MOST_TERMS = 400  # The rounds, to the power of the number of free parameters
_MOST_UNROLLED = 6
_REPORT_EVERY = 50


class _Lead(NamedTuple):
    """A point that the lemmas rate well."""

    rating: float
    atlas: Atlas
    place: Place


class Tuner:
    def __init__(self, task: Task, asker: Asker, gap: float, report: Callable[[str], None]) -> None:
        self._task, self._asker, self._gap, self._progress = task, asker, Fraction(gap), report
        self.chooser = Chooser(task, asker, gap, self._report)
        self._atlases: list[Atlas] = []
        self._heap: list[tuple[Floor, int, int, Cell]] = []
        self._order = itertools.count()
        self._lead: _Lead | None = None
        self._carefully = False  # Whether a lemma counts only on boxes where it excludes nothing
        self._cuts = self._stuck = 0
        self._patience = _FIRST_PATIENCE

    def run(self) -> None:
        self._atlases = [Atlas(space) for space in self._task.spaces()]
        for atlas in self._atlases:
            self._push(atlas.root)
        self._branch(math.inf)
        for atlas in dict.fromkeys(cell.atlas for cell in self._unsettled() if not cell.is_covered):
            self._grope(atlas)
        self._carefully = True
        for stretch in _STRETCHES if self.chooser.ceiling > -math.inf else ():
            self._heap.clear()
            self._stuck = 0
            self._unroll(cells := self._unsettled(), stretch)
            for cell in cells:
                cell.forget()
                self._push(cell)
            self._branch(self._cuts + _MOST_CAREFUL_CUTS)

    def _unsettled(self) -> list[Cell]:
        return [cell for cell in self._leaves() if cell.floor < self._enough or not cell.is_clear(cell.lemma)]

    def judgement(self) -> Judgement:
        """Of what is known so far."""
        cells = self._leaves() if self.chooser.ceiling > -math.inf else []
        for cell in cells:
            if cell.lemma is None or not cell.is_clear(cell.lemma):
                cell.forget()
                cell.raise_floor(self._enough, carefully=True)
        floor = min((cell.floor for cell in cells), default=-math.inf)
        if self._task.objective is None and floor < math.inf:
            floor = -math.inf
        elif floor >= self.chooser.ceiling:
            floor = self.chooser.ceiling
        elif isinstance(floor, Fraction) and floor.denominator > 1000:
            floor = -rounded_up(-floor, float(self._gap) / 20)
        return concluded(self._task, self.chooser.best, [own.cover() for own in self._atlases], floor)

    def _leaves(self) -> list[Cell]:
        return [cell for atlas in self._atlases for cell in atlas.leaves()]

    @property
    def _enough(self) -> Floor:
        """A floor at which a box needs no more work."""
        if not isinstance(ceiling := self.chooser.ceiling, Fraction):
            return ceiling
        return ceiling - abs(ceiling) * self._gap * _AIM / (1 + self._gap)

    def _push(self, cell: Cell) -> None:
        heapq.heappush(self._heap, (cell.floor, cell.depth, next(self._order), cell))

    def _branch(self, most_cuts: float) -> None:
        while self._heap and self._cuts < most_cuts and self._stuck < _MOST_STUCK:
            checkpoint()
            cell = heapq.heappop(self._heap)[-1]
            # A single point is cheap, so it is held to the best value itself.
            enough = self._enough if cell.box else self.chooser.ceiling
            if cell.floor >= enough or cell.atlas.misses >= _MOST_MISSES:
                continue
            before = cell.floor
            cell.raise_floor(enough, carefully=self._carefully)
            if cell.floor > before or self._learn(cell):
                self._push(cell)
            elif self._is_dark(cell):
                continue
            elif not self._carefully and (cell.is_covered or not cell.box) and self._follow(cell):
                self._push(cell)
            elif parts := cell.split():
                self._cuts += 1
                for part in parts:
                    part.raise_floor(enough, carefully=self._carefully)
                    self._push(part)
                if not self._cuts % _REPORT_EVERY:
                    self._report(f"{self._cuts} boxes")
            else:
                self._stuck += bool(cell.box)

    def _is_dark(self, cell: Cell) -> bool:
        """Whether halving it seems to be of no use with the present lemmas."""
        if self._carefully:
            rating = self._rating(cell.atlas, cell.centre, cell.atlas.unrolled)
            return cell.depth >= _DARK_DEPTH and not cell.is_plain and rating < self._enough
        if not cell.is_covered:
            return bool(cell.box) and cell.depth >= _NARROWED_DEPTHS[-1]
        return cell.depth >= _DARK_DEPTH and not cell.is_smooth

    def _learn(self, cell: Cell) -> bool:
        """Makes the lemma of one more case, if there is one. Requirements come first, and then late cases."""
        atlas = cell.atlas
        for goal, case in sorted(self.chooser.cases, key=lambda own: own[0].is_required)[::-1]:
            if self._ask(atlas, goal, case, []):
                return True
            # A walk may end on half a range only, and so have no lemma on the whole.
            is_bare = not any(own.goal is goal and own.covers(cell.inside) for own in atlas.lemmas)
            is_wide = cell.depth in _NARROWED_DEPTHS and len(cell.box) == 1
            if is_bare and is_wide and self._ask(atlas, goal, case, cell.where):
                return True
        return False

    def _ask(self, atlas: Atlas, goal: Goal, case: Case, where: list[str]) -> bool:
        """Whether the question is new."""
        if (key := (goal, case, ", ".join(where))) in atlas.asked:
            return False
        atlas.asked.add(key)
        self._report(
            f"bounding the case {', '.join(filter(None, [spelled(atlas.space.settings), str(case), *where]))}"
        )
        self._add(atlas, self._asker.lemma(atlas.space, goal, case, where))
        return True

    def _add(self, atlas: Atlas, lemma: Lemma | None) -> None:
        if lemma is not None:
            atlas.lemmas.append(lemma)
            for plane in atlas.planes_for(lemma):
                atlas.planes[plane] = Atlas(on_plane(atlas.space, plane))
                self._push(atlas.planes[plane].root)
            if self._lead and self._lead.atlas is atlas:
                self._lead = self._lead._replace(rating=self._rating(atlas, self._lead.place))

    def _rating(self, atlas: Atlas, place: Place, lemmas: list[Lemma] | None = None) -> float:
        breach, objective = guess(atlas.lemmas if lemmas is None else lemmas, place)
        return math.inf if breach > NOISE / 2 else objective

    def _follow(self, cell: Cell) -> bool:
        """Tries the best point that is known, if its time has come. Whether it did."""
        atlas = cell.atlas
        here = _Lead(self._rating(atlas, cell.centre), atlas, cell.centre)
        if self._lead is None or here.rating < self._lead.rating or not cell.box:
            self._lead = here
        lead = self._lead
        if lead.rating >= self.chooser.ceiling:
            return False
        is_close = lead.rating == -math.inf or lead.rating - cell.floor <= self._gap / 2 * abs(lead.rating)
        if not (is_close or self._cuts >= self._patience or cell.depth >= 40 * len(cell.box)):
            return False
        self._lead = None
        if not is_close:
            self._patience = 2 * self._cuts
            rating, place = climbed(
                lambda p: -self._rating(lead.atlas, p), lead.atlas.space.sides, lead.place, 16
            )
            lead = lead._replace(rating=-rating, place=place)
        return self._try(lead)

    def _try(self, lead: _Lead) -> bool:
        """At the simplest values nearby that are rated nearly as well."""
        atlas, space = lead.atlas, lead.atlas.space
        enough = (
            lead.rating + float(self._gap) / 8 * abs(lead.rating) if lead.rating > -math.inf else lead.rating
        )
        taken = {(name, space.side(name).axis.setting(value)) for name, value in atlas.planes}
        # Of two optima that mirror each other, the one with the smaller angles is the more natural.
        mirrored = tuple(
            QUARTERS - x if s.is_angle else x for s, x in zip(space.sides, lead.place, strict=True)
        )
        wanted = min(lead.place, mirrored) if self._rating(atlas, mirrored) <= enough else lead.place
        for level in LEVELS:
            values = [value_near(side, x, level) for side, x in zip(space.sides, wanted, strict=True)]
            place, settings = tuple(own.coordinate for own in values), _settings(atlas, values)
            is_new = taken.isdisjoint(settings.items()) and not self.chooser.has_tried(space, settings)
            if is_new and self._rating(atlas, place) <= enough:
                break
        else:
            return False
        before = self.chooser.ceiling, len(self.chooser.cases)
        trial = self.chooser.attempt(space, settings)
        if before == (self.chooser.ceiling, len(self.chooser.cases)) and not self._refine(
            atlas, place, trial
        ):
            atlas.misses += 1
            if atlas.misses == _MOST_MISSES:
                self._grope(atlas)
        return True

    def _refine(self, atlas: Atlas, place: Place, trial: Trial) -> bool:
        """A lemma that is a mere bound, such as one chooser's value, may be closer on a smaller box."""
        cell, before = atlas.root, self._rating(atlas, place)
        while cell.cut and cell.depth < _NARROWED_DEPTHS[-1]:
            side, at, low, high = cell.cut
            cell = low if place[side] <= at else high
            for goal, worst in trial.worst.items() if (where := cell.where) else ():
                self._ask(atlas, goal, worst.case, where)
            if self._rating(atlas, place) > before + NOISE * abs(before):
                return True
        return False

    def _grope(self, atlas: Atlas) -> None:
        """Where the lemmas are no guide, values are rated by trying them."""
        if (sides := atlas.space.sides) and self.chooser.ceiling > -math.inf:
            height = partial(self._height, atlas)
            start = max(grid(sides, _BLIND_POINTS), key=lambda place: height(place, is_proving=False))
            if height(start) > -math.inf:
                climbed(height, sides, start, _BLIND_HALVINGS)

    def _height(self, atlas: Atlas, place: Place, *, is_proving: bool = True) -> float:
        space, objective = atlas.space, self._task.objective
        values = _settings(atlas, [value_near(s, x, 7) for s, x in zip(space.sides, place, strict=True)])
        if self.chooser.ceiling == -math.inf:
            return math.inf
        self._report(f"trying {spelled({**space.settings, **values})}")
        trial = self.chooser.attempt(space, values) if is_proving else self.chooser.trial(space, values)
        if len(trial.worst) < len(self._task.goals) or any(own.grows_with for own in trial.worst.values()):
            return -math.inf
        return (
            -HUGE * (1 + trial.breach) if trial.breach else -trial.worst[objective].loss if objective else 0
        )

    def _unroll(self, cells: list[Cell], stretch: float) -> None:
        """Where a closed form is missing or excluded, what the first rounds gather may be enough."""
        ceiling = self.chooser.ceiling
        wanted = _FEW_ROUNDS + stretch * (abs(float(ceiling)) if ceiling < math.inf else _FEW_ROUNDS)
        for atlas in dict.fromkeys(
            cell.atlas for cell in cells if cell.box and cell.atlas.misses < _MOST_MISSES
        ):
            rounds = math.ceil(min(wanted, _MOST_TERMS ** (1 / len(atlas.space.free))))
            for goal, case in self.chooser.cases[-_MOST_UNROLLED:]:
                self._report(f"unrolling {rounds} rounds")
                if lemma := self._asker.unrolled(atlas.space, goal, case, rounds):
                    atlas.lemmas.append(lemma)
                    atlas.unrolled.append(lemma)

    def _report(self, stage: str) -> None:
        best, sign = self.chooser.best, self._task.goals[0].sign
        if best and best.bound is not None:
            floor = min(self._heap[0][0], self.chooser.ceiling) if self._heap else -math.inf
            limit = f", limit {float(floor) * sign:.6g}" if floor > -math.inf else ""
            stage = f"best {float(best.bound):.6g} at {spelled(best.values)}{limit}; {stage}"
        self._progress(stage)


def _settings(atlas: Atlas, values: list[Value]) -> dict[str, str]:
    return {name: own.setting for name, own in zip(atlas.space.free, values, strict=True)}
