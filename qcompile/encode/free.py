"""Free parameters and constants as constants of a script: ∃ these ∃ invariants ∀ other parameters ∀ states.

For fixed values of the free names, an unknown is a function of the other parameters alone. So its coordinates
run over monomials in those, and the free names become factors of the coordinates.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from flint import fmpq
from pysmt.fnode import FNode

from qcompile.encode.conditions import Conditions
from qcompile.encode.parameters import Parameters, Poles
from qcompile.encode.smt import Script
from qcompile.encode.system import System
from qcompile.encode.templates import Unknowns
from qcompile.encode.vocabulary import Vocabulary
from qcompile.extensions.parameters.field import ring_for
from qcompile.extensions.parameters.numbers.axes import Axis
from qcompile.extensions.parameters.numbers.quotients import (
    Quotient,
    components,
    denominator,
    factors_of,
    monomials,
    variables_of,
)
from qcompile.extensions.parameters.numbers.ring import Ring
from qcompile.kernel.algebra.exponentials import bases_of
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real, Surd, is_non_negative
from qcompile.kernel.algebra.polynomials import Monomial
from qcompile.kernel.algebra.sparse import add_entry
from qcompile.kernel.model.problem import Context
from qcompile.kernel.rules.obligations import Case, Terms
from qcompile.language import formulas as f
from qcompile.language.diagnostics import InputError
from qcompile.language.printing import format_formula

_SEARCH = "`tune` with no --encoding has no such limit"


class FreeScript(Script):
    """Its `free` constants are shared by all goals, and by all values of the whole-number constants."""

    def __init__(self, notes: Iterable[str] = ()) -> None:
        super().__init__(notes)
        self.free: dict[f.Formula, FNode] = {}
        self.axes: dict[str, Axis] = {}  # Of the free parameters that occur
        self.stated: list[
            tuple[Mapping[str, str], Conditions]
        ] = []  # Each with the constants that it assumes
        self._guard: FNode | None = None

    def free_symbol(self, formula: f.Formula) -> FNode:
        if formula not in self.free:
            self.free[formula] = self.declare(self.symbol("free", format_formula(formula, None)))
        return self.free[formula]

    def require_among(self, name: str, values: range) -> None:
        choices = (self._equals(name, value) for value in values)
        self.require(self.terms.Or(choices), f"{name} is a whole number from {values[0]} to {values[-1]}")

    def _equals(self, name: str, value: int) -> FNode:
        return self.terms.Equals(self.free_symbol(f.Parameter(name)), self.number(fmpq(value)))

    @contextmanager
    def assuming(self, constants: Mapping[str, str]) -> Iterator[None]:
        """What is required in the block need hold only where the constants have these values."""
        outer, equations = self._guard, [self._equals(name, int(text)) for name, text in constants.items()]
        self._guard = self.terms.And(equations) if equations else None
        try:
            yield
        finally:
            self._guard = outer

    def require(self, formula: FNode, reason: str = "") -> None:
        if self._guard is not None and formula.is_forall():
            formula = self.for_all(formula.quantifier_vars(), self.terms.Implies(self._guard, formula.arg(0)))
        elif self._guard is not None:
            formula = self.terms.Implies(self._guard, formula)
        super().require(formula, reason)

    def number(self, value: Real) -> FNode:
        if isinstance(value, fmpq):
            return super().number(value)
        with self.assuming({}):  # A root is defined once, for all.
            return super().number(value)


class FreePoles(Poles):
    """It may also divide by a factor with a free parameter. `nonzero` says what must then be asserted."""

    free: frozenset[int]
    ring: Ring | None

    @staticmethod
    def of(poles: Poles, context: Context, names: Collection[str]) -> FreePoles:
        own, ring = FreePoles(*poles), ring_for(context.field)
        own.ring = ring
        own.free = frozenset(k for k, axis in enumerate(ring.axes if ring else ()) if axis.name in names)
        return own

    def is_free(self, value: Real) -> bool:
        return variables_of(value) <= self.free

    def _assumed(self, polynomial: Real) -> list[tuple[Real, int]]:
        """Its factors that the free parameters may make 0, with their powers."""
        factors = factors_of(polynomial) if isinstance(polynomial, Quotient) else []
        held = ((own, power) for own, power in factors if variables_of(own) & self.free)
        return [(own, power) for own, power in held if self.is_free(own) or not self._is_excused(own)]

    def _is_excused(self, factor: Real) -> bool:
        return denominator([self.polynomial / factor]) == ONE

    def clearing(self, values: Iterable[Real]) -> Real:
        rest, scale = denominator(values), ONE
        for factor, power in self._assumed(rest):
            rest = rest / math.prod([factor] * power, start=ONE)
            scale *= math.prod([factor] * (power - power % 2), start=_positive(factor) if power % 2 else ONE)
        return scale * super().clearing([ONE / rest])

    def nonzero(self, values: Iterable[Real], divisors: Iterable[Real]) -> list[Real]:
        """What must be positive for `clearing` to be so, and for the question's `divisors` to leave it a
        meaning at some values of the other parameters.
        """
        wanted = [own for own, _ in self._assumed(denominator(values))]
        for cleared in (own * denominator([own]) for own in divisors):
            factors = [own for own, _ in factors_of(cleared)] if isinstance(cleared, Quotient) else [cleared]
            wanted += (self._size(own) for own in factors if variables_of(own) & self.free)
        return [_positive(own) for own in dict.fromkeys(wanted) if self.ring and self.ring.may_vanish(own)]

    def _size(self, value: Real) -> Real:
        """Of the free parameters alone. It is 0 just where they make the value 0 whatever the others are."""
        parts: dict[Real, Real] = {}  # What multiplies each monomial in the others
        for monomial, coefficient in monomials(value).items():
            ((function, _, roots),) = components(monomial)
            powers = factors_of(function) if isinstance(function, Quotient) else []
            factors = [*(Surd(root, ZERO, ONE) for root in roots), *(x for x, n in powers for _ in range(n))]
            free = math.prod(filter(self.is_free, factors), start=ONE)
            add_entry(parts, monomial / free, coefficient * free)
        first, *others = parts.values()
        return sum((own * own for own in others), first * first) if others else first

    def without_free(self, value: Real) -> Real:
        """Less the factors of its denominator that have only free parameters, which an unknown absorbs."""
        factors = (own for own, power in self._assumed(denominator([value])) for _ in range(power))
        return math.prod(filter(self.is_free, factors), start=value)


def _positive(factor: Real) -> Real:
    """A multiple that is positive wherever it is not 0."""
    return next((own for own in (factor, -factor) if is_non_negative(own)), factor * factor)


class _Parameters(Parameters):
    poles: FreePoles

    def is_free(self, name: str) -> bool:
        if name not in self.variables:
            return False
        value = self.variables[name].value
        if variables_of(value) & self.poles.free and not self.poles.is_free(value):
            raise InputError(
                "a formula cannot hold a root of both a free and another parameter", hint=_SEARCH
            )
        return self.poles.is_free(value)

    def members(self, examples: Iterable[Real]) -> list[Real]:
        return super().members(map(self.poles.without_free, examples))

    def _monomials(self, value: Real) -> Iterable[Monomial]:
        return (tuple(n for n in monomial if not self.is_free(n)) for monomial in super()._monomials(value))


class _Vocabulary(Vocabulary):
    """An unknown times a monomial in the free parameters counts as one more unknown."""

    script: FreeScript
    parameters: _Parameters

    def __init__(self, script: FreeScript, context: Context, unknowns: Unknowns, poles: FreePoles) -> None:
        super().__init__(script, context, unknowns, poles)
        self.parameters = _Parameters(ring_for(context.field), poles)
        self._ring = ring_for(context.field)
        self._numbers: dict[tuple[int, Monomial], int] = {}
        self._products: dict[int, tuple[int, Monomial]] = {}
        self._stated: set[str] = set()

    def variable(self, name: str) -> FNode:
        if not self.parameters.is_free(name):
            return super().variable(name)
        value, formula, premises = self.parameters.variables[name]
        symbol = self.script.free_symbol(formula)
        if name not in self._stated and self._ring:
            self._stated.add(name)
            for axis in (self._ring.axes[k] for k in variables_of(value)):
                if self.script.axes.setdefault(axis.name, axis).formula() != axis.formula():
                    message = f"a formula cannot hold the free angle `{axis.name}` with unrelated weights"
                    raise InputError(message, hint=_SEARCH)
            ranges = self.script.terms.And(list(map(self.premise, premises)))
            self.script.require(ranges, f"the range of {format_formula(formula, None)}")
        return symbol

    def absorbed(self, case: Case) -> Case:
        terms: Terms = {}
        for (monomial, number), operator in case.terms.items():
            if any(variables_of(base) & self.parameters.poles.free for base in bases_of(monomial).values()):
                raise InputError(
                    "a formula cannot hold a free parameter in the base of a power", hint=_SEARCH
                )
            if free := tuple(filter(self.parameters.is_free, monomial)):
                if (number, free) not in self._numbers:
                    self._numbers[number, free] = self._unknowns.fresh("product")
                    self._products[self._numbers[number, free]] = number, free
                number = self._numbers[number, free]
            terms[tuple(name for name in monomial if name not in free), number] = operator
        return replace(case, terms=terms)

    def unknown_factor(self, number: int) -> list[FNode]:
        number, free = self._products.get(number, (number, ()))
        return [*super().unknown_factor(number), *map(self.variable, free)]


class FreeConditions(Conditions):
    vocabulary: _Vocabulary

    def __init__(self, system: System, context: Context, script: FreeScript, poles: FreePoles) -> None:
        self._free_script, self._poles = script, poles
        super().__init__(system, context, script)

    def _vocabulary_for(self, script: Script, context: Context, poles: Poles) -> Vocabulary:
        return _Vocabulary(self._free_script, context, self.unknowns, self._poles)

    def _stated(self, case: Case) -> Case:
        return self.vocabulary.absorbed(super()._stated(case))
