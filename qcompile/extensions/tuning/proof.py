"""The two sides of an answer of `tune`. Only `concluded` makes a `Judgement`.

That some values meet the goals is shown by ordinary verdicts on claims, with those values set.

That no values do better is shown by a `Cover` of each space. It cuts the space into boxes, and names for each
a lemma by which a requirement is broken there, or the objective is at least a floor. Where the lemmas exclude
a value of one parameter, that plane is taken out of the boxes, and has a cover of its own.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from flint import fmpq

from qcompile.budget import checkpoint
from qcompile.extensions.parameters.apart import covers
from qcompile.extensions.parameters.numbers.boxes import Interval
from qcompile.extensions.tuning.charts import Box
from qcompile.extensions.tuning.lemmas import Lemma, Plane, settings_in
from qcompile.extensions.tuning.task import Settings, Space, Task
from qcompile.kernel.algebra.numbers import fraction
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.check.conclusions import Verdict
from qcompile.kernel.check.question import Question
from qcompile.kernel.rules.judge import require
from qcompile.language import formulas as f

Proved: TypeAlias = tuple[Question, Verdict]
# The objective is the loss of the first goal. Infinite floors are floats, and all others are exact.
Floor: TypeAlias = Fraction | float


class Cut(NamedTuple):
    side: int
    at: fmpq
    low: Tree
    high: Tree


Tree: TypeAlias = Cut | Lemma | None


@dataclass(frozen=True, slots=True)
class Cover:
    tree: Tree
    planes: Mapping[Plane, Cover] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Choice:
    """Values of the free names, with a verdict for each of the task's queries."""

    values: Settings
    bound: Fraction | None  # On the quantity, where the task has an objective
    verdicts: Sequence[Proved]


@dataclass(frozen=True, slots=True)
class Judgement:
    task: Task
    choice: Choice | None
    covers: Sequence[Cover]  # One for each of the task's spaces, or none
    floor: Floor
    lemmas: Sequence[Lemma]  # Those that the covers use

    @property
    def status(self) -> Status:
        objective = self.task.objective
        if self.choice is None:
            is_infinite = any(not lemma.goal.is_required for lemma in self.lemmas)
            return (
                Status.UNKNOWN
                if self.floor < math.inf
                else Status.INFINITE
                if is_infinite
                else Status.REFUTED
            )
        if objective is None or self.choice.bound is None:
            return Status.PROVED
        if self.choice.bound * objective.sign <= self.floor and not self.meaningless:
            return Status.EXACT
        return Status.UPPER_BOUND if objective.is_small else Status.LOWER_BOUND

    @property
    def meaningless(self) -> list[f.Formula]:
        """Where one of these is 0, the question divides by 0, and the floor does not speak of it."""
        return list(dict.fromkeys(own for lemma in self.lemmas for own in lemma.meaningless))


def concluded(task: Task, choice: Choice | None, covers: Sequence[Cover], floor: Floor) -> Judgement:
    """Every verdict must be confirmed, and every lemma must have been made for the space where it stands."""
    if choice is not None:
        _confirm_choice(task, choice)
    used: dict[Lemma, None] = {}
    if floor > -math.inf:
        spaces = list(task.spaces())
        require(len(covers) == len(spaces), "some values of the constants have no cover")
        for space, cover in zip(spaces, covers, strict=True):
            used |= dict.fromkeys(_confirmed(space, cover, floor))
    return Judgement(task, choice, covers, floor, list(used))


def claim_for(task: Task, bound: Fraction) -> str:
    return f"{'>=' if task.maximize else '<='} {bound}"


def _confirm_choice(task: Task, choice: Choice) -> None:
    values, constants = choice.values, task.free.constants
    require(values.keys() == set(task.names), "the values are not those of the free names")
    is_inside = all(values[name] in map(str, own) for name, own in constants.items())
    require(is_inside, "the value of a constant lies outside its range")
    space, queries = Space(task, {name: values[name] for name in constants}), list(task.queries)
    require((choice.bound is None) == (task.objective is None), "a bound is missing or out of place")
    if choice.bound is not None:
        queries[0] = replace(queries[0], claim=claim_for(task, choice.bound))
    require(
        [own.stated[1] for own, _ in choice.verdicts] == queries, "the values' proofs are of other claims"
    )
    for question, verdict in choice.verdicts:
        require(verdict.status is Status.PROVED, "a claim is not proved at the values")
        added = settings_in(space, question)
        require(added == {name: values[name] for name in space.free}, "a proof is about other values")
        left = question.program.parameters
        is_whole = all(covers(left[name], own) for name, own in space.ranges.items() if name not in added)
        require(is_whole, "a proof at the values leaves out a part of a parameter's range")


def whole_box(space: Space) -> Box:
    return tuple(side.interval for side in space.sides)


def halves(box: Box, side: int, at: fmpq) -> tuple[Box, Box]:
    low, high, low_open, high_open = box[side]
    require(low < at < high, "a box is cut outside itself")
    first, second = Interval(low, at, low_open), Interval(at, high, False, high_open)
    return (*box[:side], first, *box[side + 1 :]), (*box[:side], second, *box[side + 1 :])


def off_planes(space: Space, box: Box, planes: Set[Plane]) -> Box:
    """With those faces open that lie in a plane."""
    opened = []
    for side, own in zip(space.sides, box, strict=True):
        taken = [x for name, value in planes if name == side.name for x in side.coordinates(value)]
        is_low, is_high = own.low_open or own.low in taken, own.high_open or own.high in taken
        opened.append(own._replace(low_open=is_low, high_open=is_high) if own.low < own.high else own)
    return tuple(opened)


def on_plane(space: Space, plane: Plane) -> Space:
    name, value = plane
    require(name in space.free and fraction(value) in space.ranges[name], "a plane lies outside the space")
    return space.fixing(name, space.side(name).axis.setting(value))


def bare_floor(task: Task) -> Floor:
    """What needs no lemma: a cost is not negative."""
    goal = task.objective
    return Fraction(0) if goal and goal.is_small and goal.query.cost is not None else -math.inf


def floor_by(lemma: Lemma, box: Box) -> Floor:
    return fraction(least) if isinstance(least := lemma.floor(box), fmpq) else least


def _confirmed(space: Space, cover: Cover, floor: Floor) -> Iterator[Lemma]:
    planes = cover.planes.keys()
    for plane, own in cover.planes.items():
        yield from _confirmed(on_plane(space, plane), own, floor)
    pending = [(cover.tree, whole_box(space))]
    while pending:
        checkpoint()
        tree, box = pending.pop()
        if isinstance(tree, Cut):
            require(0 <= tree.side < len(box), "a box is cut along a side that it lacks")
            pending += zip((tree.low, tree.high), halves(box, tree.side, tree.at), strict=True)
        elif tree is None:
            require(bare_floor(space.task) >= floor, "a box has no lemma")
        else:
            box = off_planes(space, box, planes)
            require(floor_by(tree, box) >= floor, "a lemma does not show the floor on its box")
            require(tree.is_clear(box, planes), "a lemma excludes a point of its box")
            yield tree
