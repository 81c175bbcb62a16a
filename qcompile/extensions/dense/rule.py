"""The bounded rule, with each round computed in floating point.

An error made on one edge is pulled back through the earlier ones, and no map of the program makes an
operator's norm grow. So a computed round differs from the true one by at most the sum of the errors on its
edges, times the largest monomial that multiplies an operator. That sum is added to what the two equations
miss by, which the bounded rule already turns into an error. A product of means would multiply the errors,
so all must be linear in the state.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import ClassVar

from flint import fmpq

from qcompile.extensions.dense.space import DenseSpace
from qcompile.kernel.algebra.exponentials import split
from qcompile.kernel.algebra.numbers import ONE, rational
from qcompile.kernel.model.expectation import is_linear
from qcompile.kernel.model.flow import Flow
from qcompile.kernel.model.graph import Caps
from qcompile.kernel.model.model import Assignment, Model
from qcompile.kernel.model.problem import Lowered
from qcompile.kernel.model.space import Basis
from qcompile.kernel.rules.bounded import Bounded, Estimate
from qcompile.kernel.rules.cuts import Cuts
from qcompile.kernel.rules.judge import Rejected, require
from qcompile.kernel.rules.rule import Setting, Shown
from qcompile.kernel.rules.sizes import Size, above


def dense_model(model: Model) -> Model:
    """The same graph, with cuts of the same names. Only this rule may conclude from it."""
    problem, reduction = model.problem, model.reduction
    lowered = problem.lowered or Lowered(problem.form, problem.post)
    is_plain = not (lowered.space or lowered.model or lowered.counts_rounds or reduction.unrolled)
    require(is_plain and reduction.basis is Basis.PAULI, "dense operators stand only for plain Pauli strings")
    return Model(Flow(replace(problem, lowered=lowered._replace(space=DenseSpace))), reduction, Caps())


@dataclass(frozen=True, slots=True)
class Dense(Bounded):
    name: ClassVar = "dense"

    def apply(self, setting: Setting, shown: Shown) -> Shown:
        held = (*self.value.values(), *self.rounds.values(), setting.problem.post)
        require(all(map(is_linear, held)), "dense operators must be linear in the state")
        cuts = Cuts(dense_model(setting.cuts.model), {})
        return _InFloats(cuts, cuts.placed(self.value), cuts.placed(self.rounds)).shown(shown)


def _degree(*values: Assignment) -> int:
    monomials = [own for each in values for value in each.values() for _, own, _ in value]
    require(not any(split(own)[0] for own in monomials), "dense operators take no exponential")
    return max(map(len, monomials), default=0)


class _InFloats(Estimate):
    def _error(self, *, rounds_move: bool, value_moves: bool) -> fmpq:
        model, space = self._model, self._model.space
        assert isinstance(space, DenseSpace)
        require(all(map(math.isfinite, space.losses)), "a value is too large for floating point")
        require(not _degree(self._rounds), "the rounds depend on a variable")
        _, in_rounds, in_value = (rational(Fraction(loss)) for loss in space.losses)
        costs = [arrow.edge.cost.terms for arrow in space.arrows]
        degree = max([_degree(self._value, model.posts), *(len(own) for cost in costs for own in cost)])
        if (stride := self._stride if degree else ONE) is None:
            raise Rejected("the variables may grow too fast for rounding errors to be bounded")
        self._shortfall = Size(self._shortfall.coefficient + in_rounds)
        require(self._shortfall.coefficient < 1, "the number of rounds may fall by rounding alone")
        self._residual = Size(self._residual.coefficient + in_value, max(self._residual.degree, degree))
        at_entry = in_value * stride**degree
        return above(super()._error(rounds_move=rounds_move, value_moves=value_moves) + at_entry)
