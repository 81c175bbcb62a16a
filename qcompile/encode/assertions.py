"""Reads a script's assertions back as comparisons of polynomials, with values for some of its symbols."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from pysmt.fnode import FNode

from qcompile.budget import TooLarge
from qcompile.encode.smt import Script
from qcompile.kernel.algebra.numbers import Real, rational
from qcompile.kernel.algebra.polynomials import Monomial, Polynomial
from qcompile.kernel.algebra.sparse import add_scaled

_MOST_PRODUCTS = 200_000  # Of two terms, in one multiplication


def is_comparison(formula: FNode) -> bool:
    return bool(formula.is_equals() or formula.is_le() or formula.is_lt())


def comparisons(script: Script) -> Iterator[FNode]:
    """Those that the script asserts outright, alone or in a conjunction."""
    pending = [formula for _, formula in reversed(script.assertions)]
    while pending:
        formula = pending.pop()
        if formula.is_and():
            pending += reversed(formula.args())
        elif is_comparison(formula):
            yield formula


class Expansion:
    """A script's roots and cosines have their own values. Symbols with no value stay variables."""

    def __init__(self, script: Script, values: Mapping[str, Real]) -> None:
        self._values = {**values, **script.irrationals}
        self._known: dict[FNode, Polynomial] = {}

    def difference(self, comparison: FNode) -> Polynomial:
        """The right side less the left."""
        left, right = map(self._polynomial, comparison.args())
        return right - left

    def restated(self, formula: FNode, target: Script) -> FNode:
        """A formula with no quantifier, in another script, which declares the variables that are left."""
        if is_comparison(formula):
            terms = sorted(self.difference(formula).terms.items())
            side = target.multiple([(c, list(map(target.constant, monomial))) for monomial, c in terms])
            arguments = (target.sum([]), side)
        elif formula.is_bool_constant():
            return target.terms.Bool(formula.constant_value())
        else:
            arguments = tuple(self.restated(part, target) for part in formula.args())
        return target.terms.create_node(formula.node_type(), arguments)

    def _polynomial(self, term: FNode) -> Polynomial:
        if term not in self._known:
            self._known[term] = self._expanded(term)
        return self._known[term]

    def _expanded(self, term: FNode) -> Polynomial:
        if term.is_symbol():
            name = term.symbol_name()
            return Polynomial.constant(self._values[name]) if name in self._values else Polynomial.of(name)
        if term.is_constant():
            return Polynomial.constant(rational(term.constant_value()))
        parts = map(self._polynomial, term.args())
        if term.is_plus():
            terms: dict[Monomial, Real] = {}
            for summand in parts:
                add_scaled(terms, summand.terms)
            return Polynomial(terms)
        assert term.is_times()
        total = Polynomial.of()
        for factor in parts:
            if len(total.terms) * len(factor.terms) > _MOST_PRODUCTS:
                raise TooLarge("an assertion has too many terms to multiply out")
            total *= factor
        return total
