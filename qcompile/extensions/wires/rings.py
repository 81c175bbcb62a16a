"""The numbers in a sum's tables: the quickest exact kind that holds its factors, or balls."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from flint import arb, fmpq, fmpq_poly, fmpz, fmpz_poly

from qcompile.extensions.parameters.numbers.quotients import Quotient, variables_of
from qcompile.extensions.parameters.numbers.ring import Ring as Parameters
from qcompile.extensions.wires.balls import Ball, as_arb
from qcompile.extensions.wires.elimination import Plan
from qcompile.extensions.wires.sums import Factor
from qcompile.extensions.wires.transfers import Values
from qcompile.kernel.algebra.numbers import ONE, Cosine, Real, height, ring_of
from qcompile.language.precision import working_at

_NANOSECONDS_A_UNIT = 5000  # Of counted work
BALL_NANOSECONDS = 400  # For one entry of a table


class Ring:
    """The compiler's own numbers, which hold anything."""

    one: Any = ONE

    def __init__(self, counts: Counter[Values]) -> None:
        self._lifted = {values: self._lift(values.numbers) for values in counts}
        self.bits = sum(count * max(map(height, values.numbers)) for values, count in counts.items())

    def _lift(self, numbers: list[Real]) -> list[Any]:
        return numbers

    def lifted(self, values: Values) -> list[Any]:
        return self._lifted[values]

    def lowered(self, entry: Any) -> Real:
        lowered: Real = entry
        return lowered

    def in_force(self) -> AbstractContextManager[Any]:
        return nullcontext()

    def nanoseconds(self, plan: Plan) -> float:
        """For one entry. Its number is half grown on average, and a bucket's factor is one share of it."""
        return 20_000 + self.bits * (self.bits / len(plan.buckets) + 2000) / 1000

    def work(self, plan: Plan) -> float:
        return plan.entries * self.nanoseconds(plan) / _NANOSECONDS_A_UNIT


class Integers(Ring):
    """Each factor is cleared of its denominator, so no entry needs a common divisor taken out."""

    one: Any = fmpz(1)

    def __init__(self, counts: Counter[Values]) -> None:
        super().__init__(counts)
        self._below = math.prod(self._denominator(v.numbers) ** count for v, count in counts.items())

    def _denominator(self, numbers: list[Any]) -> fmpz:
        return fmpz(math.lcm(*(int(number.denom()) for number in numbers)))

    def _lift(self, numbers: list[Any]) -> list[Any]:
        below = self._denominator(numbers)
        return [(number * below).numer() for number in numbers]

    def lowered(self, entry: Any) -> Real:
        return fmpq(entry, self._below)

    def nanoseconds(self, plan: Plan) -> float:
        return 250 + self.bits * (self.bits / len(plan.buckets) + 200) / 8000


class Polynomials(Integers):
    """In one parameter, or in the cosine that generates the field."""

    one: Any = fmpz_poly([1])

    def __init__(self, counts: Counter[Values], meaning: Callable[[fmpq_poly], Real]) -> None:
        super().__init__(counts)
        self._meaning = meaning
        degree = sum(n * max(own.degree() for own in self.lifted(v)) for v, n in counts.items())
        digits = sum(n * max(own.height_bits() for own in self.lifted(v)) for v, n in counts.items())
        self.bits = (degree + 1) * (digits + 64)

    def _denominator(self, numbers: list[Any]) -> fmpz:
        return super()._denominator([_polynomial(number) for number in numbers])

    def _lift(self, numbers: list[Any]) -> list[Any]:
        return super()._lift([_polynomial(number) for number in numbers])

    def lowered(self, entry: Any) -> Real:
        return self._meaning(fmpq_poly(entry) / self._below)

    def nanoseconds(self, plan: Plan) -> float:
        return 1000 + self.bits / 4


class Balls(Ring):
    """Each operation of the library widens a ball by enough to hold the exact result."""

    one: Any = arb(1)

    def __init__(self, counts: Counter[Values], precision: int) -> None:
        self._precision = precision
        with self.in_force():
            self._lifted = {values: [as_arb(own, precision) for own in values.numbers] for values in counts}
        self.bits = precision

    def lowered(self, entry: Any) -> Real:
        centre, radius = (fmpq(2) ** e * m for m, e in (entry.mid().man_exp(), entry.rad().man_exp()))
        return Ball(centre, radius) if radius else centre

    def in_force(self) -> AbstractContextManager[Any]:
        return working_at(self._precision)

    def nanoseconds(self, plan: Plan) -> float:
        return BALL_NANOSECONDS * max(1, self._precision / 512)


def _polynomial(number: Any) -> fmpq_poly:
    if isinstance(number, Quotient):
        by_power = {sum(powers): value for powers, value in number.numerator.terms()}
        return fmpq_poly([by_power.get(power, 0) for power in range(max(by_power) + 1)])
    return number.polynomial if isinstance(number, Cosine) else fmpq_poly(number)


def ring_for(factors: Iterable[Factor], precision: int) -> Ring:
    """A `precision` of 0 asks for exact numbers."""
    counts = Counter(factor.values for factor in factors)
    others = [number for values in counts for number in values.numbers if not isinstance(number, fmpq)]
    if precision:
        return Balls(counts, precision)
    if not others:
        return Integers(counts)
    first = others[0]
    if isinstance(first, Cosine) and all(isinstance(number, Cosine) for number in others):
        return Polynomials(counts, lambda entry: first.field.element(entry % first.field.modulus))
    if all(isinstance(number, Quotient) and number.denominator.is_one() for number in others):
        parameters = ring_of(first)
        assert isinstance(parameters, Parameters)
        variable, *more = set().union(*map(variables_of, others))
        if not more:
            return Polynomials(counts, lambda entry: parameters.of_variable(variable, entry))
    return Ring(counts)
