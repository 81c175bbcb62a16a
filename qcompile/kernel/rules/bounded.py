"""The bounded rule: two identities give the value, and two near-identities give it with an error.

Let R be bounded and R − TR >= δ > 0. The sum of Tᵏ(R − TR) telescopes, so Σ Tᵏ1 <= K = 2‖R‖/δ at every
state. Hence Tⁿ1 falls geometrically, and TⁿU → 0 for any U that grows polynomially along the runs. Then
L − U = Σ Tᵏ(c + TU − U), whatever the sign of the post.

Since Σ C(k + d, d)·Tᵏ1 = (Σ Tᵏ)^(d + 1) 1, the sum of (k + 1)^d·Tᵏ1 is at most d!·K^(d + 1).
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, Self

from flint import fmpq

from qcompile.budget import checkpoint
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE, ZERO, Undecided, rational
from qcompile.kernel.algebra.regions import EVERYWHERE
from qcompile.kernel.model.expectation import KNOWN, Expectation, combine, constant, is_linear, minus, plus
from qcompile.kernel.model.graph import Edge, Node
from qcompile.kernel.model.model import Assignment, Model
from qcompile.kernel.model.problem import Runs
from qcompile.kernel.model.steps import are_polynomial_steps
from qcompile.kernel.rules.cuts import Cuts, Named
from qcompile.kernel.rules.judge import Rejected, require
from qcompile.kernel.rules.obligations import Obligation, cases
from qcompile.kernel.rules.rule import Rule, Setting, Shown
from qcompile.kernel.rules.sizes import Size, above, degree_within, largest, monomial_size, size
from qcompile.kernel.rules.stored import Reader, stored_invariant
from qcompile.language.expressions import Type
from qcompile.language.tree import Apply


class RoundingMatters(Rejected):
    """The rounded program ends, but so slowly that the true one may not."""


@dataclass(frozen=True, slots=True)
class Bounded(Rule):
    name: ClassVar = "bounded"
    allows_any_sign: ClassVar = True
    value: Named  # U
    rounds: Named  # R

    def apply(self, setting: Setting, shown: Shown) -> Shown:
        cuts = setting.cuts
        return Estimate(cuts, cuts.placed(self.value), cuts.placed(self.rounds)).shown(shown)

    def invariants(self) -> Mapping[str, Named]:
        return {"value": self.value, "rounds": self.rounds}

    def stored(self) -> dict[str, Any]:
        return {"value": stored_invariant(self.value), "rounds": stored_invariant(self.rounds)}

    @classmethod
    def read(cls, document: dict[str, Any], reader: Reader) -> Self:
        return cls(reader.invariant(document, "value"), reader.invariant(document, "rounds"))


class Estimate:
    """The true value lies within `error` of `at_entry`.

    `rounded` is empty unless no error could be derived for rounded gates. Then the rule speaks of the
    rounded program.
    """

    def __init__(self, cuts: Cuts, value: Assignment, rounds: Assignment) -> None:
        self._region = cuts.region
        self._model = model = cuts.model
        self._value, self._rounds = value, rounds
        self.runs: Runs | None = None
        self._cuts = model.active_cuts()
        require({*value, *rounds} <= set(self._cuts), "an invariant is given where nothing is left to gather")
        require(self._degree(rounds) == 0, "the number of rounds is not bounded")
        require(
            self._degree(value) == self._degree(model.posts) == 0 or grows_polynomially(model),
            "the value may grow faster than the rounds become unlikely",
        )
        with model.space.watching() as moves_rounds:
            later = model.pull(rounds, entry=False)
        self._shortfall = self._size(
            {c: minus(rounds.get(c, {}), later.get(c, {}), model.one(c)) for c in self._cuts}
        )
        require(
            self._shortfall.coefficient < 1 and not self._shortfall.degree,
            "the number of rounds does not fall",
        )
        with model.space.watching() as moved:
            stepped = model.step(value)
        self._residual = self._size({c: minus(stepped.get(c, {}), value.get(c, {})) for c in self._cuts})
        moves_value = set() if self._is_constant() else moved
        self.at_entry = cuts.at_entry(stepped)
        self.rounded = frozenset(moves_rounds | moves_value)
        with suppress(Undecided):  # With parameters, a size may have no bound on their range.
            if self.rounded and self._covers_true_gates():
                self.error = self._error(rounds_move=bool(moves_rounds), value_moves=bool(moves_value))
                self.rounded = frozenset()
                return
        self.error = self._error(rounds_move=False, value_moves=False)

    def shown(self, before: Shown) -> Shown:
        margin = constant({0: self.error} if self.error else {})
        upper, lower = plus(self.at_entry, margin), minus(self.at_entry, margin)
        return replace(before, upper=upper, lower=lower, runs=self.runs, rounded=self.rounded)

    def _degree(self, values: Assignment) -> int:
        region, domain = self._region, self._model.domain
        return max((degree_within(value, region(node), domain) for node, value in values.items()), default=0)

    def _size(self, values: Assignment) -> Size:
        return largest(self._size_at(node, value) for node, value in values.items() if value)

    def _size_at(self, node: Node, value: Expectation) -> Size:
        checkpoint()
        region, domain = self._region(node), self._model.domain
        if is_linear(value) or any(
            c.scalar().terms for c in cases(Obligation("", "", region, value), domain)
        ):
            return size(value, region, domain)
        return Size()

    def _is_constant(self) -> bool:
        """Whether the value is one constant at every cut and exit. No gate can change that."""
        model, post = self._model, self._model.problem.post
        operator = post.get((EVERYWHERE, (), KNOWN), {})
        if len(post) != 1 or operator.keys() != {0}:
            return False
        return all(self._value.get(cut) == combine((operator[0], model.one(cut))) for cut in model.cuts)

    def _covers_true_gates(self) -> bool:
        """Whether the model holds every state that the true program reaches, and all sizes are known."""
        model = self._model
        is_linear_in_state = all(map(is_linear, (model.problem.post, *self._value.values())))
        is_linear_in_state &= all(map(is_linear, self._rounds.values()))
        return (
            model.covers_true_gates
            and is_linear_in_state
            and (self._gathered.degree == 0 or self._stride is not None)
        )

    @cached_property
    def _gathered(self) -> Size:
        """Of a round's cost, and what follows the round."""
        model = self._model

        def cost(edge: Edge) -> list[Size]:
            sizes = ((monomial_size(m, edge.guard, model.domain), c) for m, c in edge.cost.terms.items())
            return [Size(own.coefficient * above(c), own.degree) for own, c in sizes]

        paths = model.heaviest_paths(lambda edge: sum((own.coefficient for own in cost(edge)), ZERO))
        costs = largest(own for arrow in model.space.arrows for own in cost(arrow.edge))
        later = largest([self._size(self._value), self._size(model.posts)])
        return Size(max(paths.values(), default=ZERO) + later.coefficient, max(costs.degree, later.degree))

    @cached_property
    def _stride(self) -> fmpq | None:
        """B, such that no variable passes B·(k + 1) before cut k + 1. None if there is none."""
        model = self._model
        free = set(model.symbolic_at(model.entry)) - model.problem.inputs.values.keys()
        values = [value for arrow in model.space.arrows for value in arrow.edge.substitution.values()]
        slopes = ([(len(m), c) for m, c in value.terms.items() if m] for value in values)
        if any(model.domain.types[name] is not Type.BOOL for name in free):
            return None
        if not all(slope in ([], [(1, ONE)], [(1, MINUS_ONE)]) for slope in slopes):
            return None
        return sum((above(value.constant_term) for value in values), ONE)

    def _error(self, *, rounds_move: bool, value_moves: bool) -> fmpq:
        """A gate whose angle is off by e moves a mean by at most 2e times its size; such moves add up."""
        model, residual = self._model, self._residual
        if not (rounds_move or value_moves or residual.coefficient or model.counts_rounds):
            return ZERO
        moves = model.heaviest_paths(_angle_error) if rounds_move or value_moves else {}
        in_round = 2 * max((moves.get(cut, ZERO) for cut in self._cuts), default=ZERO)
        most_rounds = self._size(self._rounds).coefficient
        fall = 1 - self._shortfall.coefficient - (in_round * most_rounds if rounds_move else 0)
        if fall <= 0:
            raise RoundingMatters("the rounding of its angles could keep the program from ending")
        visits = 2 * most_rounds / fall
        if model.counts_rounds and not model.reduction.unrolled:
            self.runs = Runs(visits, [dict(node.valuation) for node in model.exits])
        gathered = self._gathered if value_moves else Size()
        degree = max(residual.degree, gathered.degree)
        if (stride := self._stride if degree else ONE) is None:
            raise Rejected("one more round does not give the value again")
        each_round = (residual.coefficient + in_round * gathered.coefficient) * (2 * stride) ** degree
        first = 2 * moves.get(model.entry, ZERO) * gathered.coefficient * stride**degree
        return above(first + each_round * _moment(visits, degree))


def _moment(visits: fmpq, power: int) -> fmpq:
    return math.factorial(power) * visits ** (power + 1)


def _angle_error(edge: Edge) -> fmpq:
    marks = (action.rounding for action in edge.actions if isinstance(action, Apply))
    return sum((rational(Fraction(mark.error)) for mark in marks if mark), ZERO)


def grows_polynomially(model: Model) -> bool:
    """Whether each assignment is ± its own variable, or a copy, plus a polynomial in earlier variables."""
    edges = (arrow.edge for arrow in model.space.arrows if model.is_after_cut(arrow.source))
    return are_polynomial_steps({item for edge in edges for item in edge.substitution.items()})
