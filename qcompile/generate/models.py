"""Decides a script with no quantifier from its own assertions: by a model, or by a contradiction."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from flint import fmpq_poly
from pysmt.fnode import FNode

from qcompile.algebra.numbers import MINUS_ONE, ONE, ZERO, Real, Root, rational, sign, surd
from qcompile.algebra.polynomials import Monomial, Polynomial, product
from qcompile.algebra.sparse import add_scaled
from qcompile.encode.linear import Form
from qcompile.encode.smt import Script
from qcompile.encode.templates import Unknowns
from qcompile.infer.positivity.handelman import LinearProgram
from qcompile.infer.positivity.witnesses import solve_in_place
from qcompile.reduce.expectation import KNOWN

_MOST_CANCELLED = 1500  # Past this many symbols, exact elimination takes minutes.


class OpenScript(Script):
    def comparisons(self) -> Iterator[tuple[FNode, Polynomial]]:
        """Each conjunct, with its right side less its left. Roots and cosines have their own values."""
        known: dict[FNode, Polynomial] = {
            symbol: Polynomial.constant(
                surd(number, ZERO, ONE) if isinstance(number, Root) else number.element(fmpq_poly([0, 1]))
            )
            for number, symbol in self._generators.items()
        }
        pending = [formula for _, formula in reversed(self._assertions)]
        while pending:
            formula = pending.pop()
            if formula.is_and():
                pending += reversed(formula.args())
            elif not formula.is_true():
                left, right = (_expanded(side, known) for side in formula.args())
                yield formula, right - left


def _expanded(term: FNode, known: dict[FNode, Polynomial]) -> Polynomial:
    if term not in known:
        if term.is_symbol():
            known[term] = Polynomial.of(term.symbol_name())
        elif term.is_constant():
            known[term] = Polynomial.constant(rational(term.constant_value()))
        elif term.is_times():
            known[term] = product(_expanded(factor, known) for factor in term.args())
        else:
            assert term.is_plus()
            terms: dict[Monomial, Real] = {}
            for summand in term.args():
                add_scaled(terms, _expanded(summand, known).terms, ONE)
            known[term] = Polynomial(terms)
    return known[term]


def model_of(script: OpenScript) -> dict[str, Real] | None:
    """For the `exists` encoding. A symbol that has no value is 0."""
    comparisons = list(script.comparisons())
    program = _Restriction()
    for formula, difference in comparisons:
        program.require(difference, is_equation=formula.is_equals())
    values = program.model()
    holds = values is not None and all(_holds(*comparison, values) for comparison in comparisons)
    return values if holds else None


def is_contradictory(script: OpenScript) -> bool:
    """Whether a sum of multiples of the comparisons reads 0 <= -1, as in Farkas's lemma."""
    program = LinearProgram(Unknowns())
    multiples: dict[int, tuple[FNode, Polynomial]] = {}
    rows: dict[Monomial, Form] = {(): {KNOWN: ONE}}
    for formula, difference in script.comparisons():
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

    def model(self) -> dict[str, Real] | None:
        if not any(KNOWN in form for form in self.equations):
            return {}
        guess = self.guess({})
        if guess is None or (values := self.finish(guess, solve_in_place)) is None:
            return None
        return {m[0]: values[number] for m, number in self._numbers.items() if m and number in values}
