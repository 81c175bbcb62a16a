"""A lemma bounds one goal's loss from below, at one input and one value of each parameter that is not free.

The worst case is at least as bad as that one. The lemma rests on an ordinary verdict, in which only the free
parameters are left open.
"""

from __future__ import annotations

import math
from collections.abc import Set
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import TypeAlias

from flint import fmpq

from qcompile.extensions.parameters.apart import covers
from qcompile.extensions.parameters.field import FunctionField, ring_for
from qcompile.extensions.parameters.numbers.axes import RADIAN
from qcompile.extensions.parameters.numbers.ring import Ring
from qcompile.extensions.tuning.charts import Box, Surface
from qcompile.extensions.tuning.task import STEPS_VARY, Goal, Space, steps_vary
from qcompile.kernel.algebra.numbers import Real, fraction
from qcompile.kernel.algebra.writing import to_formula
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.check.conclusions import Verdict, derived_limits
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.expectation import number_of
from qcompile.kernel.model.problem import Context, Inputs, input_formulas
from qcompile.kernel.rules.judge import Rejected, require
from qcompile.language import formulas as f
from qcompile.language.query import Relation
from qcompile.language.tree import Range
from qcompile.readers.expressions.parameters import parameter_term
from qcompile.readers.options import parse_claim

Plane: TypeAlias = tuple[str, fmpq]  # A free parameter, and one value of it as in a `Point`
_FROM_BELOW = (Status.LOWER_BOUND, Relation.GE, Relation.GT)
_FROM_ABOVE = (Status.UPPER_BOUND, Relation.LE, Relation.LT)


def settings_in(space: Space, question: Question) -> dict[str, str]:
    """What a verdict about the space's program fixes beyond the space. Each lies in its range."""
    own, outer = question.stated[0], space.source({})
    # Ranges are compared by the callers, and a proved error holds at any precision.
    is_same = replace(own, settings=outer.settings, where=outer.where, precision=outer.precision) == outer
    require(is_same and outer.settings.items() <= own.settings.items(), "a proof is about another program")
    require(not question.fixed_by_at, "a proof's input sets a parameter")
    added = {name: text for name, text in own.settings.items() if name not in outer.settings}
    require(added.keys() <= space.ranges.keys(), "a proof sets a name that is no parameter")
    for name, text in added.items():
        parameter_term(name, space.ranges[name], text, question.limits)
    return added


class Lemma:
    """Raises `Rejected` unless the verdict, which must be confirmed, says something of the kind."""

    def __init__(self, space: Space, goal: Goal, question: Question, verdict: Verdict) -> None:
        self.goal, self.question, self.verdict = goal, question, verdict
        self._sides = space.sides
        self._require_relevant(space)
        self.surface: Surface | None = None  # None where the loss is infinite
        self.unproved: list[Real] = []  # The lemma says nothing where one of these is 0.
        self.meaningless: list[f.Formula] = []  # The question divides by these.
        self._obstacles: dict[frozenset[Plane], list[tuple[Surface, Surface]]] = {}
        self.floor = cache(self._floor)  # The search and the conclusion ask for the same boxes.
        self.ring: Ring | None = None
        if verdict.status is Status.INFINITE:
            require(goal.is_small and not question.program.parameters, "an infinite value shows nothing here")
        else:
            self._lower(space, self._bound())

    def _require_relevant(self, space: Space) -> None:
        question, asked = self.question, self.goal.query
        own = question.stated[1]
        require(
            replace(own, at=asked.at, claim=asked.claim, choices=None) == asked,
            "a lemma is about another quantity",
        )
        require(not self.verdict.rounded, "a lemma speaks of rounded angles only")
        # Its divisors would pass for the task's own, where nothing is claimed.
        is_plain = question.claim is None or not f.parameters_of(question.claim.formula)
        require(is_plain, "a lemma's claim depends on a parameter")
        require(not steps_vary(space.program, question.asked, space.program.parameters), STEPS_VARY)
        require(settings_in(space, question).keys().isdisjoint(space.free), "a lemma fixes a free parameter")
        left = question.program.parameters
        require(left.keys() == set(space.free), "a lemma leaves a parameter open that is not free")
        if asked.at is not None:
            require(own.at == asked.at, "a lemma is about another input")
        elif (inputs := space.program.inputs) is not None:
            at = question.problem.inputs.at
            is_allowed = not at.groups and all(name in inputs or not v for name, v in at.values.items())
            require(is_allowed, "a lemma is about an input that the program does not take")

    def _bound(self) -> f.Formula:
        """On the quantity, from the side that the goal wants it to move to."""
        verdict, claim = self.verdict, self.question.claim
        is_claim = claim is not None and verdict.status is Status.PROVED
        kind = claim.relation if claim and is_claim else verdict.status
        bound = claim.formula if claim and is_claim else verdict.formula
        if bound is None or kind in (_FROM_ABOVE if self.goal.is_small else _FROM_BELOW):
            raise Rejected("a lemma bounds its quantity from the wrong side")
        error = to_formula(verdict.conclusion.error * -self.goal.sign)
        return f.Sum((bound, error))

    def _lower(self, space: Space, bound: f.Formula) -> None:
        """Into numbers whose axes are the sides' own."""
        question, exclusions = self.question, self.verdict.exclusions
        program, limits = replace(question.program, body=()), derived_limits(question)
        claim = self.goal.query.claim
        claimed = f.ZERO if claim is None else parse_claim(claim, program, question.limits).formula
        loss = f.scaled(f.Sum((bound, f.negated(claimed))), Fraction(self.goal.sign))
        unproved = [to_formula(own) for own in exclusions.unproved if own not in exclusions.meaningless]
        at = None if question.query.at is None else question.problem.inputs.at
        units = (side.axis.formula() for side in self._sides)
        context = Context(program, [loss, *unproved, *units, *input_formulas(at)], limits)
        self.ring = ring_for(context.field)
        if (value := number_of(Inputs(context, at).restrict(context.lower(loss)))) is None:
            raise Rejected("a lemma's bound depends on the input")
        self._require_charted()
        self.surface = Surface(value, self.ring, self._sides)
        self.unproved = list(map(context.field.number, unproved))
        self.meaningless = list(map(to_formula, exclusions.meaningless))
        if isinstance(field := context.field, FunctionField):
            self.unproved += field.guarded(loss)
            divisors = field.divisors(claimed)
            self.meaningless += (to_formula(own) for own in divisors if field.ring.may_vanish(own))

    def _require_charted(self) -> None:
        own = [
            (a.name, a.unit, a.times_pi) for a in (self.ring.axes if self.ring else ()) if a.name != RADIAN
        ]
        wanted = [(side.name, side.axis.unit, side.axis.times_pi) for side in self._sides if side.is_whole]
        require(sorted(own) == sorted(wanted), "the weights of a free angle have no short common period")

    def obstacles(self, planes: Set[Plane]) -> list[tuple[Surface, Surface]]:
        """Each function that may be 0 off the planes, and its negation."""
        if (key := frozenset(planes)) not in self._obstacles:
            ring, sides = self.ring, self._sides
            apart = {(ring.variable[name], value) for name, value in planes if ring}
            left = (own for own in self.unproved if (ring.may_vanish(own, apart) if ring else not own))
            self._obstacles[key] = [(Surface(own, ring, sides), Surface(-own, ring, sides)) for own in left]
        return self._obstacles[key]

    def covers(self, box: Box) -> bool:
        """Whether the box lies within the ranges that the verdict speaks of."""
        return all(
            side.is_angle
            or covers(
                self.question.program.parameters[side.name],
                Range(fraction(own.low), fraction(own.high), own.low_open, own.high_open),
            )
            for side, own in zip(self._sides, box, strict=True)
        )

    def is_clear(self, box: Box, planes: Set[Plane]) -> bool:
        """Whether the verdict excludes no point of the box, but for those on the planes."""
        return all(
            any((estimate := own.on(box)) and estimate.is_positive() for own in either)
            for either in self.obstacles(planes)
        )

    def _floor(self, box: Box) -> fmpq | float:
        """The least objective on the box, where `is_clear`. Where a requirement is broken it is infinite."""
        if not self.covers(box):
            return -math.inf
        if self.surface is None:
            return math.inf
        if (estimate := self.surface.on(box)) is None:
            return -math.inf
        if self.goal.is_required:
            return math.inf if estimate.is_positive(or_zero=self.goal.is_strict) else -math.inf
        return -math.inf if (least := estimate.least) is None else least
