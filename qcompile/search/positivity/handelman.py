"""Positivity of cases as a linear program: floating point picks a vertex, exact arithmetic computes it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from typing import TYPE_CHECKING

from qcompile.budget import TooLarge, checkpoint
from qcompile.encode.cones import Cone
from qcompile.encode.linear import Form, Row, rows_of
from qcompile.encode.templates import Unknowns
from qcompile.kernel.algebra.numbers import ONE, Real, sign
from qcompile.kernel.algebra.regions import Domain
from qcompile.kernel.algebra.sparse import add_entry, times
from qcompile.kernel.model.expectation import KNOWN, Operator
from qcompile.kernel.rules.obligations import Case
from qcompile.kernel.rules.positivity import Multiplier, Witness

if TYPE_CHECKING:
    from qcompile.search.positivity.floating import Guess

ExactSolver = Callable[[list[Form], Set[int]], dict[int, Real] | None]
_MOST_COLUMNS = 80_000
_ROUNDS = 10
_FEASIBLE = 1e-8


class LinearProgram:
    def __init__(self, unknowns: Unknowns) -> None:
        self.unknowns = unknowns
        self.equations: list[Form] = []
        self.non_negative: set[int] = set()

    def weight(self) -> int:
        self.non_negative.add(variable := self.unknowns.fresh("weight"))
        if len(self.non_negative) > _MOST_COLUMNS:
            raise TooLarge(f"the positivity certificates have more than {_MOST_COLUMNS} terms")
        return variable

    def at_least_zero(self, form: Form) -> None:
        self.equations.append({**form, self.weight(): -ONE})

    def guess(self, objective: Mapping[int, float], *, elastic: bool = False) -> Guess | None:
        from qcompile.search.positivity.floating import minimise

        return minimise(self.equations, self.non_negative, objective, elastic=elastic)

    def finish(self, guess: Guess, solve: ExactSolver) -> dict[int, Real] | None:
        """The guessed vertex, exactly. Where the guess misleads, any solution will do."""
        at_vertex = [
            {k: c for k, c in form.items() if k == KNOWN or k in guess.basic} for form in self.equations
        ]
        for equations in (at_vertex, self.equations):
            values = solve([form for form in equations if form], self.non_negative)
            if values is not None and all(sign(values[k]) >= 0 for k in self.non_negative & values.keys()):
                return values
        return None


class Handelman(LinearProgram):
    """Each case is a sum of non-negative weights times a multiplier times a semidefinite operator."""

    def __init__(
        self, cases: Iterable[Case | Cone], domain: Domain, unknowns: Unknowns, extra_degree: int = 0
    ) -> None:
        super().__init__(unknowns)
        self.cones = [own if isinstance(own, Cone) else Cone(own, domain, integers=True) for own in cases]
        self.generated: list[tuple[Multiplier, Operator]] = []
        self._rows: dict[Cone, dict[Row, int]] = {}
        self._multipliers = {cone: cone.multipliers(cone.degree + extra_degree) for cone in self.cones}
        self._columns: dict[Cone, dict[int, tuple[Multiplier, Operator]]] = {cone: {} for cone in self.cones}
        for cone in self.cones:
            rows = rows_of(cone.case)
            self._rows[cone] = {row: number for number, row in enumerate(rows, len(self.equations))}
            self.equations += rows.values()
            self.add(cone, self._multipliers[cone], cone.generators())

    @property
    def can_grow(self) -> bool:
        return any(cone.degree > 1 or not cone.is_polyhedral for cone in self.cones)

    def offer(self, cone: Cone, multipliers: Sequence[Multiplier], operators: Sequence[Operator]) -> None:
        """More multipliers and operators, each paired with all that the cone has."""
        self.add(cone, multipliers, [*cone.generators(), *operators])
        self.add(cone, self._multipliers[cone], operators)

    def add(self, cone: Cone, multipliers: Sequence[Multiplier], operators: Sequence[Operator]) -> None:
        rows = self._rows[cone]
        for multiplier in multipliers:
            checkpoint()
            terms = multiplier.polynomial.terms
            for operator in operators:
                self._columns[cone][weight := self.weight()] = (multiplier, operator)
                for monomial, coefficient in terms.items():
                    for key, value in operator.items():
                        if (monomial, key) not in rows:
                            rows[monomial, key] = len(self.equations)
                            self.equations.append({})
                        add_entry(self.equations[rows[monomial, key]], weight, -coefficient * value)

    def optimum(self, objective: Mapping[int, float], *, grow: bool) -> Guess | None:
        """With `grow`, squares and projectors are added for as long as they help."""
        guess = self.guess(objective)
        for _ in range(_ROUNDS if grow and self.can_grow else 0):
            if guess is not None and not objective:
                break
            guide = guess or self.guess({}, elastic=True)
            if guide is None or (guess is None and guide.value < _FEASIBLE) or not self._grow(guide):
                break
            guess = self.guess(objective)
        return guess

    def _grow(self, guide: Guess) -> bool:
        from qcompile.search.positivity.pricing import helpful_columns

        before = len(self.generated)
        for cone in self.cones:
            prices = {row: guide.prices[k] for row, k in self._rows[cone].items()}
            for multiplier, operator in list(helpful_columns(cone, self._multipliers[cone], prices)):
                self.add(cone, [multiplier], [operator])
                self.generated.append((multiplier, operator))
        return len(self.generated) > before

    def witness(self, cone: Cone, values: Mapping[int, Real]) -> Witness:
        used = ((column, values[k]) for k, column in self._columns[cone].items() if values.get(k))
        return [(multiplier, times(operator, weight)) for (multiplier, operator), weight in used]
