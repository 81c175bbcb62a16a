"""Large inputs at which a claim may fail, going by the bounds found so far."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterator, Sequence

from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.numbers import ZERO, typical_float
from qcompile.kernel.algebra.regions import Atom
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.expectation import Expectation
from qcompile.language.expressions import Type
from qcompile.language.query import Input
from qcompile.search.samples.examples import state_where_positive
from qcompile.search.samples.points import Point, nearest, operator_at

_SCALES = (10, 30, 100, 300)
_SMALL = 4  # For a variable that need only not be 0; it keeps the states few.
_CROWDED = 30  # Past this, several large variables make too many states.
_MOST_TARGETS = 250


def far_inputs(question: Question, room: Expectation | None, guards: Sequence[Atom]) -> Iterator[Input]:
    """The claim can fail only where `room` is not negative. `guards` keep the loops going.

    At each scale, inputs with most room come first, and among those the ones that meet most guards. One has
    as few large values as possible, and one as many.
    """
    inputs, domain = question.problem.inputs, question.context.domain
    names = sorted(question.flow.live[question.flow.entry] - inputs.values.keys())
    seen: list[Point] = []
    for scale in _SCALES:
        choices = [
            {Type.BOOL: (0, 1), Type.INT: (0, _SMALL, scale, -scale)}.get(
                domain.types[name], (0, _SMALL, scale)
            )
            for name in names
        ]
        chance = random.Random(0)
        targets = list(itertools.islice(itertools.product(*choices), _MOST_TARGETS + 1))
        if len(targets) > _MOST_TARGETS:
            targets = [tuple(map(chance.choice, choices)) for _ in targets]
        found = (
            nearest(r, dict(zip(names, own, strict=True)), domain)
            for r in inputs.regions[:2]
            for own in targets
        )
        scored = [
            ((_room_at(room, p), sum(a.holds_at(p) for a in guards)), p) for p in found if p is not None
        ]
        best = max((score for score, _ in scored), default=None)
        ties = sorted((p for score, p in scored if score == best), key=lambda p: sum(map(abs, p.values())))
        ties = [point for point in ties if max(map(abs, point.values()), default=0) > _SMALL]
        for point in ties[:1] + (ties[-1:] if scale <= _CROWDED else []):
            groups = () if room is None else state_where_positive(operator_at(room, point), or_zero=True)
            if groups is not None and point not in seen:
                seen.append(point)
                yield Input(point, groups)


def _room_at(room: Expectation | None, point: Point) -> float:
    operator = {key: c for key, c in operator_at(room or {}, point).items() if isinstance(key, int)}
    return typical_float(operator.get(0, ZERO) + pauli.spread(operator))
