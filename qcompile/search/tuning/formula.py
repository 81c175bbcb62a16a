"""A task as one formula, and the values of the free names in a solver's model of it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from flint import fmpq

from qcompile.encode.existential import with_certificates
from qcompile.encode.free import FreeConditions, FreePoles, FreeScript
from qcompile.encode.quantified import with_quantifiers
from qcompile.extensions.parameters.exclusions import coefficients
from qcompile.extensions.tuning.charts import Side, as_float
from qcompile.extensions.tuning.task import Settings, Space, Task
from qcompile.kernel.algebra.numbers import rational
from qcompile.kernel.algebra.regions import EVERYWHERE
from qcompile.kernel.check.question import Query, Question
from qcompile.kernel.model.expectation import KNOWN, Expectation
from qcompile.kernel.rules.obligations import Obligation
from qcompile.language import formulas as f
from qcompile.language.diagnostics import InputError
from qcompile.search.smt.claims import claim_system
from qcompile.search.smt.formulas import Encoding
from qcompile.search.smt.goals import stated_goal
from qcompile.search.tuning.values import LEVELS, coordinate_of, moved, value_near

_NUDGES = [fmpq(side, 10**k) for k in (9, 5) for side in (1, -1)]  # Shares of a range
_CLOSE = 1e-5


def free_script(
    task: Task, encoding: Encoding, degree: int | None, notes: Iterable[str] = (), claim: str | None = None
) -> FreeScript:
    """`claim` stands in for the task's own."""
    if encoding.name not in ("forall", "exists"):
        raise InputError(f"the {encoding.name} encoding takes no --free", hint="use forall or exists")
    script = FreeScript(notes)
    for name, values in task.free.constants.items():
        script.require_among(name, values)
    first, *others = task.queries
    for space in task.spaces():
        with script.assuming(space.settings):
            for query in (replace(first, claim=claim or first.claim), *others):
                _state(space, query, script, encoding, degree)
    script.notes = list(dict.fromkeys(script.notes))
    return script


def _state(space: Space, query: Query, script: FreeScript, encoding: Encoding, degree: int | None) -> None:
    question = Question(space.program, query, space.task.limits)
    goal = stated_goal(question)
    script.notes += goal.notes
    poles = FreePoles.of(goal.poles, question.context, space.free)
    system = claim_system(question, degree, plain=encoding.plain, goal=replace(goal, poles=poles))
    divided = [
        *map(poles.without_free, system.examples),
        *(c for own in (*system.equations, *system.obligations) for c in coefficients(own.difference)),
        *(entry for part in system.parts for entry in part.templates.model.space.entries()),
    ]
    for divisor in poles.nonzero(divided, goal.divisors):
        system.margins.append(margin := system.unknowns.fresh("margin"))
        room: Expectation = {(EVERYWHERE, (), KNOWN): {0: divisor}, (EVERYWHERE, (), margin): {0: fmpq(-1)}}
        system.obligations.append(Obligation("divisor", "a divisor stays away from 0", EVERYWHERE, room))
    conditions = FreeConditions(system, question.context, script, poles)
    script.stated.append((space.settings, conditions))
    (with_quantifiers if encoding.name == "forall" else with_certificates)(conditions)


def proposals(
    task: Task, script: FreeScript, model: Mapping[str, Fraction]
) -> Iterator[tuple[Space, Settings]]:
    """The model's values. They may be irrational and barely enough, so some neighbours follow."""
    found = {formula: model[symbol.symbol_name()] for formula, symbol in script.free.items()}
    for name, values in task.free.constants.items():
        if (value := found[f.Parameter(name)]).denominator != 1 or int(value) not in values:
            raise InputError(f"the model cannot be used: it gives `{name}` the value {value}")
    space = Space(task, {name: str(found[f.Parameter(name)]) for name in task.free.constants})
    sides = [
        replace(own, axis=script.axes[own.name]) if own.is_angle and own.name in script.axes else own
        for own in space.sides
    ]
    place = [_coordinate(side, found) for side in sides]
    nudged = (
        [*place[:k], moved(s, place[k], by), *place[k + 1 :]] for by in _NUDGES for k, s in enumerate(sides)
    )
    yield (
        space,
        {
            side.name: _setting(side, x, 0 if not side.is_angle and x.q < 10**15 else 1e-13)
            for side, x in zip(sides, place, strict=True)
        },
    )
    for own in nudged:
        yield space, {side.name: _setting(side, x, 1e-11) for side, x in zip(sides, own, strict=True)}


def _coordinate(side: Side, found: Mapping[f.Formula, Fraction]) -> fmpq:
    """A parameter that the formula does not hold may have any value."""
    low, high = side.interval[:2]
    if (value := found.get(side.axis.formula())) is None:
        return (low + high) / 2
    if not (
        -1 - _CLOSE <= value <= 1 + _CLOSE
        if side.is_angle
        else low - rational(Fraction(_CLOSE)) <= rational(value) <= high + rational(Fraction(_CLOSE))
    ):
        raise InputError(f"the model cannot be used: its value of `{side.name}` lies outside the range")
    if not side.is_angle:
        return min(max(rational(value), low), high)
    sine = found.get(side.axis.formula(sine=True), math.sqrt(max(0.0, 1 - float(value) ** 2)))
    return coordinate_of(math.atan2(sine, value) / math.pi)


def _setting(side: Side, coordinate: fmpq, within: float) -> str:
    near = (value_near(side, coordinate, level) for level in LEVELS)
    close = (own for own in near if abs(as_float(own.coordinate - coordinate)) <= within)
    return next(close, value_near(side, coordinate, LEVELS[-1])).setting
