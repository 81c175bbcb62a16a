"""Decides a script with no quantifier from its own assertions: by a model, or by a contradiction."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from pysmt.fnode import FNode

from qcompile.encode.assertions import Expansion, comparisons
from qcompile.encode.linear import Form
from qcompile.encode.smt import Script
from qcompile.encode.templates import Unknowns
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE, Real, sign
from qcompile.kernel.algebra.polynomials import Monomial, Polynomial
from qcompile.kernel.algebra.sparse import add_scaled
from qcompile.kernel.model.expectation import KNOWN
from qcompile.search.positivity.handelman import LinearProgram
from qcompile.search.positivity.witnesses import solve_in_place

_MOST_CANCELLED = 1500  # Past this many symbols, exact elimination takes minutes.


def _differences(script: Script) -> list[tuple[FNode, Polynomial]]:
    """Each comparison that is asserted outright, with its right side less its left."""
    expansion = Expansion(script, {})
    return [(comparison, expansion.difference(comparison)) for comparison in comparisons(script)]


def solution_of_equations(script: Script) -> dict[str, Real] | None:
    """For a script whose equations are linear. A symbol that has no value is 0."""
    program = _Restriction()
    equations = [(formula, difference) for formula, difference in _differences(script) if formula.is_equals()]
    for _, difference in equations:
        program.require(difference, is_equation=True)
    values = program.named(solve_in_place(program.equations))
    return values if values is not None and all(_holds(*equation, values) for equation in equations) else None


def model_of(script: Script, likely: Mapping[str, Real]) -> dict[str, Real] | None:
    """For a script that asserts only comparisons. `likely` values are tried first; one left out is 0."""
    stated = _differences(script)
    if len(stated) < sum(1 for _ in _conjuncts(script)):
        return None
    program = _Restriction()
    for formula, difference in stated:
        program.require(difference, is_equation=formula.is_equals())
    for values in program.candidates(likely):
        if values is not None and all(_holds(*comparison, values) for comparison in stated):
            return values
    return None


def _conjuncts(script: Script) -> Iterator[FNode]:
    pending = [formula for _, formula in script.assertions]
    while pending:
        if (formula := pending.pop()).is_and():
            pending += formula.args()
        elif not formula.is_true():
            yield formula


def is_contradictory(script: Script) -> bool:
    """Whether a sum of multiples of the comparisons reads 0 <= -1, as in Farkas's lemma."""
    program = LinearProgram(Unknowns())
    multiples: dict[int, tuple[FNode, Polynomial]] = {}
    rows: dict[Monomial, Form] = {(): {KNOWN: ONE}}
    for formula, difference in _differences(script):
        multiple = program.unknowns.fresh("multiple") if formula.is_equals() else program.weight()
        multiples[multiple] = formula, difference
        for monomial, coefficient in difference.terms.items():
            rows.setdefault(monomial, {})[multiple] = coefficient
    program.equations += rows.values()
    guess = program.guess({}) if len(rows) <= _MOST_CANCELLED else None
    if guess is None or (values := program.finish(guess, solve_in_place)) is None:
        return False
    total: dict[Monomial, Real] = {}
    for multiple, value in values.items():
        formula, difference = multiples[multiple]
        if value and (formula.is_equals() or sign(value) > 0):
            add_scaled(total, difference.terms, value)
    return total == {(): MINUS_ONE}


def _holds(formula: FNode, difference: Polynomial, values: Mapping[str, Real]) -> bool:
    found = sign(difference.at(values))
    return found == 0 if formula.is_equals() else found >= 0 if formula.is_le() else found > 0


class _Restriction(LinearProgram):
    """A linear part of the models: factors of squares are 0, and a ball shrinks to its cross-polytope."""

    def __init__(self) -> None:
        super().__init__(Unknowns())
        self._numbers: dict[Monomial, int] = {(): KNOWN}

    def _number(self, monomial: Monomial) -> int:
        if monomial not in self._numbers:
            self._numbers[monomial] = self.unknowns.fresh("symbol")
        return self._numbers[monomial]

    def require(self, difference: Polynomial, *, is_equation: bool) -> None:
        form = {self._number(m): c for m, c in difference.terms.items() if len(m) <= 1}
        if is_equation:
            self.equations += [form] if form else []
        elif difference.degree == 2:
            self._within_ball(difference)
        elif difference.degree == 1 and list(form.values()) == [ONE]:
            self.non_negative.update(form)
        elif difference.degree == 1:
            self.at_least_zero(form)

    def _within_ball(self, squares: Polynomial) -> None:
        room: Form = {}
        for monomial, coefficient in squares.terms.items():
            symbol = self._number(monomial[:1])
            if sign(coefficient) > 0:
                room[symbol] = ONE
            else:
                above, below = self.weight(), self.weight()
                self.equations.append({symbol: MINUS_ONE, above: ONE, below: MINUS_ONE})
                room |= {above: MINUS_ONE, below: MINUS_ONE}
        self.at_least_zero(room)

    def named(self, values: Mapping[int, Real] | None) -> dict[str, Real] | None:
        if values is None:
            return None
        return {m[0]: values[number] for m, number in self._numbers.items() if m and number in values}

    def candidates(self, likely: Mapping[str, Real]) -> Iterator[dict[str, Real] | None]:
        """Floating point may miss a solution with long numbers, which the equations alone often give."""
        pinned = (
            {self._number((name,)): MINUS_ONE, **({KNOWN: value} if value else {})}
            for name, value in likely.items()
        )
        yield self.named(solve_in_place([*self.equations, *pinned]))
        guess = self.guess({})
        yield self.named(self.finish(guess, solve_in_place)) if guess else None
