"""The worst case against the first free name, for a plot. Its figures are estimates."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress

from qcompile.answers.questions import STOPS, Request
from qcompile.extensions.tuning.charts import as_float
from qcompile.extensions.tuning.task import Space, Task
from qcompile.results.tuned import Curve, Sample
from qcompile.search.tuning.choices import Chooser
from qcompile.search.tuning.values import coordinate_at, in_point, spread, value_near

_POINTS = 41
_LEVEL = 7


def curve_of(request: Request, task: Task, chooser: Chooser) -> Curve:
    """The others keep their best values, or else the last that were tried. It has a time limit of its own."""
    query, name = task.queries[0], task.names[0]
    quantity = (query.cost or query.post or "") + (f" given {query.given}" if query.given else "")
    label = f"{' '.join(quantity.split())} less the claim" if query.claim else " ".join(quantity.split())
    values = dict(chooser.best.values if chooser.best else next(reversed(chooser.trials), ()))
    samples, goal = [], task.goals[0]
    with suppress(*STOPS), request.limited():
        for x, setting in _stops(task, name, values) if values else ():
            settings = {**values, name: setting}
            space = Space(task, {own: settings[own] for own in task.free.constants})
            trial = chooser.trial(space, {own: settings[own] for own in space.free})
            if (worst := trial.worst.get(goal)) and not worst.grows_with:
                is_chosen = chooser.best is not None and setting == values[name]
                is_allowed = not trial.breach and len(trial.worst) == len(task.goals)
                samples.append(Sample(x, worst.loss * goal.sign, is_allowed, is_chosen))
    return Curve(name, label, sorted(set(samples)))


def _stops(task: Task, name: str, values: dict[str, str]) -> Iterator[tuple[float, str]]:
    """The chosen value first, and then evenly spread ones."""
    if whole := task.free.constants.get(name):
        stops = [int(values[name]), *whole[:: math.ceil(len(whole) / _POINTS)]]
        yield from ((own, str(own)) for own in dict.fromkeys(stops))
        return
    side = Space(task, {own: values[own] for own in task.free.constants}).side(name)
    scale = math.pi if side.is_angle and not side.axis.times_pi else 1
    inner = (value_near(side, x, _LEVEL) for x in spread(side, _POINTS))
    yield as_float(in_point(side, coordinate_at(side, values[name]))) * scale, values[name]
    yield from ((as_float(in_point(side, own.coordinate)) * scale, own.setting) for own in inner)
