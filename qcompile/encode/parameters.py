"""Parameters as variables of a formula: a number that varies is a polynomial in them, over a denominator.

An angle is a cosine and a sine, and the square root of a function of the parameters is one more variable.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from flint import fmpq, fmpq_poly

from qcompile.budget import TooLarge, checkpoint
from qcompile.encode.cones import Cone
from qcompile.extensions.parameters.numbers.quotients import (
    Quotient,
    VaryingRoot,
    components,
    denominator,
    variables_of,
)
from qcompile.extensions.parameters.numbers.ring import Ring
from qcompile.kernel.algebra.numbers import (
    ONE,
    ZERO,
    Real,
    Surd,
    Undecided,
    enclose,
    is_non_negative,
    rational,
    ring_of,
    sign,
)
from qcompile.kernel.algebra.polynomials import Monomial, Polynomial, multiply_monomials
from qcompile.kernel.algebra.regions import Domain
from qcompile.kernel.algebra.sparse import add_entry
from qcompile.kernel.algebra.writing import to_formula
from qcompile.kernel.rules.obligations import Case, Terms
from qcompile.language import formulas as f
from qcompile.language.diagnostics import InputError
from qcompile.language.printing import format_formula
from qcompile.language.query import Relation

NARROW = "narrow the parameters' range with --where, or fix them with --set"
_MOST_LISTED = 12
_MOST_MEMBERS = 2000
_CONSTANT_BITS = 64  # How closely a constant such as sin(0.15) is enclosed


class Premise(NamedTuple):
    """The polynomial is in this relation to 0."""

    polynomial: Polynomial
    relation: Relation = Relation.GE


class Variable(NamedTuple):
    value: Real
    formula: f.Formula
    premises: list[Premise]


class Poles(NamedTuple):
    """The question has no meaning where `polynomial` is 0, so a formula may divide by its factors."""

    polynomial: Real = ONE

    @staticmethod
    def at(divisors: Iterable[Real]) -> Poles:
        """A divisor with a root is left out: its norm is 0 at more places than it is."""
        return Poles(denominator(ONE / value for value in divisors if isinstance(value, Quotient)))

    def clearing(self, values: Iterable[Real]) -> Real:
        """It clears their denominators, and is positive wherever the question has a meaning."""
        rest = below = denominator(values)
        while ring_of(rest) and ring_of(rest / (smaller := denominator([self.polynomial / rest]))):
            rest = smaller
        shared = below / rest
        # A factor whose sign may change is squared.
        positive = next((side for side in (ONE, -ONE) if is_non_negative(side * shared)), shared)
        try:
            return below * sign(rest) * positive
        except Undecided:
            message = f"the formula would divide by {format_formula(to_formula(below), None)}, which may be 0"
            raise InputError(message, hint=NARROW) from None


NO_POLES = Poles()


def has_value_everywhere(value: Real, poles: Poles = NO_POLES) -> bool:
    try:
        return bool(poles.clearing([value]))
    except InputError:
        return False


def coordinates_note(members: list[Real]) -> str:
    listed = [format_formula(to_formula(member), None) for member in members[:_MOST_LISTED]]
    more = ["..."] * (len(members) > _MOST_LISTED)
    return f"the prefixes with _0, _1, ... mark an unknown's coordinates over {', '.join(listed + more)}"


class Parameters:
    """The variables have names such as `{0}`, which no program can spell."""

    def __init__(self, ring: Ring | None, poles: Poles = NO_POLES) -> None:
        self._ring = ring
        self.poles = poles
        self.variables: dict[str, Variable] = {}
        for k, axis in enumerate(ring.axes) if ring else ():
            assert ring is not None
            x, ends = Polynomial.of(_name(k)), axis.range
            premises = _within(x, -ONE, ONE) if ends.is_angle else []
            for end, is_open, side in ((ends.low, ends.low_open, ONE), (ends.high, ends.high_open, -ONE)):
                if end is not None and not ends.is_angle:
                    inside = (x - Polynomial.constant(rational(end))).scaled(side)
                    premises.append(Premise(inside, Relation.GT if is_open else Relation.GE))
            self._add(_name(k), ring.of_variable(k, fmpq_poly([0, 1])), axis.formula(), premises)

    def _add(self, name: str, value: Real, formula: f.Formula, premises: list[Premise]) -> None:
        if self._ring and self._ring.is_constant(value):
            centre, radius = enclose(value, _CONSTANT_BITS)
            scale = 2**_CONSTANT_BITS
            low, high = ((centre - radius) * scale).floor(), ((centre + radius) * scale).ceil()
            premises = [*premises, *_within(Polynomial.of(name), fmpq(low, scale), fmpq(high, scale))]
        self.variables[name] = Variable(value, formula, premises)

    def _root(self, root: VaryingRoot) -> str:
        if (name := _name(root.rank)) not in self.variables:
            assert self._ring is not None
            x = Polynomial.of(name)
            square = Premise(x * x - self._polynomial(root.radicand), Relation.EQ)
            if root.sine_of is None:
                formula: f.Formula = f.Sqrt(to_formula(root.radicand))
                premises = [square, Premise(x)]
            else:
                formula = self._ring.axes[root.sine_of].formula(sine=True)
                premises = [square, *_within(x, -ONE, ONE)]
            self._add(name, Surd(root, ZERO, ONE), formula, premises)
        return name

    def among(self, names: Iterable[str]) -> list[str]:
        """The parameters' variables among some names, and those that their premises speak of."""
        own = (self.variables[name].premises for name in names if name in self.variables)
        return sorted({name for premises in own for p in premises for name in p.polynomial.variables})

    def are_free(self, names: Iterable[str]) -> bool:
        """Whether every solution of their premises is a value of the parameters. Several weights of one angle
        have a variable each, and no premise ties those together.
        """
        ring, own = self._ring, (self.variables[name].value for name in names if name in self.variables)
        axes = set[int]().union(*map(variables_of, own))
        return ring is None or len({ring.axes[k].name for k in axes}) == len(axes)

    def premises(self, names: Iterable[str]) -> list[Premise]:
        return [premise for name in names for premise in self.variables[name].premises]

    def _polynomial(self, value: Real) -> Polynomial:
        """For a value with no denominator."""
        if ring_of(value) is None:
            return Polynomial.constant(value)
        terms: dict[Monomial, Real] = {}
        for function, constant, roots in components(value):
            names = list(map(self._root, roots))
            own = function.numerator.terms() if isinstance(function, Quotient) else [((), function)]
            for powers, c in own:
                checkpoint()
                variables = (_name(k) for k, power in enumerate(powers) for _ in range(int(power)))
                add_entry(terms, tuple(sorted([*names, *variables])), constant * c)
        return Polynomial(terms)

    def cleared(self, polynomial: Polynomial) -> tuple[Polynomial, Real]:
        """The polynomial times a positive number, with the parameters as variables; and that number."""
        if self._ring is None:
            return polynomial, ONE
        scale = self.poles.clearing(polynomial.terms.values())
        terms: dict[Monomial, Real] = {}
        for monomial, value in polynomial.terms.items():
            for own, c in self._polynomial(value * scale).terms.items():
                terms[multiply_monomials(monomial, own)] = c
        return Polynomial(terms), scale

    def cleared_case(self, case: Case) -> Case:
        """A positive multiple of the case, with the parameters as variables."""
        if self._ring is None:
            return case
        scale = self.poles.clearing(c for operator in case.terms.values() for c in operator.values())
        terms: Terms = {}
        for (monomial, unknown), operator in case.terms.items():
            for key, value in operator.items():
                for own, c in self._polynomial(value * scale).terms.items():
                    terms.setdefault((multiply_monomials(monomial, own), unknown), {})[key] = c
        return replace(case, terms=terms)

    def _monomials(self, value: Real) -> Iterable[Monomial]:
        return self._polynomial(value).terms

    def members(self, examples: Iterable[Real]) -> list[Real]:
        """Monomials over one denominator, whose combinations hold 1 and each example."""
        if self._ring is None:
            return [ONE]
        numbers = [ONE, *dict.fromkeys(filter(ring_of, examples))]
        scale = self.poles.clearing(numbers)
        monomials = {monomial for number in numbers for monomial in self._monomials(number * scale)}
        pending = list(monomials)
        while pending:
            divisors = set(_without_one(pending.pop())) - monomials
            monomials |= divisors
            pending += divisors
            if len(monomials) > _MOST_MEMBERS:
                raise TooLarge(f"an unknown would have more than {_MOST_MEMBERS} terms in the parameters")
        return [
            math.prod((self.variables[name].value for name in monomial), start=ONE / scale)
            for monomial in sorted(monomials, key=lambda monomial: (len(monomial), monomial))
        ]


class ParameterCone(Cone):
    """For a cleared case. The parameters' premises join the hypotheses."""

    def __init__(self, case: Case, domain: Domain, parameters: Parameters) -> None:
        super().__init__(case, domain, integers=False)
        self.parameters = parameters.among(self.means)
        self.premises = parameters.premises(self.parameters)
        self.means = [name for name in self.means if name not in parameters.variables]

    @cached_property
    def hypotheses(self) -> list[Polynomial]:
        zeros = (premise.polynomial for premise in self.premises if premise.relation is Relation.EQ)
        own = [*(premise.polynomial for premise in self.premises), *(zero.scaled(-ONE) for zero in zeros)]
        return super().hypotheses + own


def _name(number: float) -> str:
    return f"{{{number}}}"


def _within(x: Polynomial, low: fmpq, high: fmpq) -> list[Premise]:
    return [Premise(x - Polynomial.constant(low)), Premise(Polynomial.constant(high) - x)]


def _without_one(monomial: Monomial) -> Iterator[Monomial]:
    for name in set(monomial):
        position = monomial.index(name)
        yield monomial[:position] + monomial[position + 1 :]
