"""Solves a square system to any precision from one floating-point factorisation.

Each step solves for the exact residual and gains some forty bits. With enough bits, continued fractions
give the exact solution.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy
from flint import fmpq
from scipy.sparse import csr_matrix
from scipy.sparse.linalg import splu

from qcompile.budget import TooLarge, checkpoint
from qcompile.kernel.algebra.coordinates import coordinates, subfield_basis
from qcompile.kernel.algebra.numbers import ZERO, Real
from qcompile.symbolic.elimination import Equation

_STEP_BITS = 50
_LEAST_GAIN = 3
_SPARE_BITS = 8
_MOST_COEFFICIENTS = 8_000_000


class IllConditioned(TooLarge):
    def __init__(self) -> None:
        super().__init__("the loop equations are too ill-conditioned for floating point")


class SquareSystem:
    """Equation k goes with unknown k + 1. An irrational unknown is its rational coordinates."""

    def __init__(self, equations: Sequence[Equation]) -> None:
        self.basis = subfield_basis(value for equation in equations for value in equation.values())
        if sum(map(len, equations)) * len(self.basis) ** 2 > _MOST_COEFFICIENTS:
            raise TooLarge(f"the loop equations have more than {_MOST_COEFFICIENTS} coefficients")
        rows: Sequence[dict[int, Any]] = equations if len(self.basis) == 1 else self._rational(equations)
        scales, entries, columns, starts = [], [], [], [0]
        self.constants: dict[int, Any] = {}
        for number, row in enumerate(rows):
            checkpoint()
            scales.append(scale := math.lcm(*(int(value.q) for value in row.values())))
            for key, value in row.items():
                whole = int(value.p) * (scale // int(value.q))
                if key > 0:
                    columns.append(key - 1)
                    entries.append(whole)
                else:
                    if key not in self.constants:
                        self.constants[key] = numpy.zeros(len(rows), dtype=object)
                    self.constants[key][number] = whole
            starts.append(len(entries))
        self.size = len(rows)
        self._scales, self._entries = numpy.array(scales, dtype=object), numpy.array(entries, dtype=object)
        self._columns, self._starts = numpy.array(columns, dtype=int), numpy.array(starts)
        try:
            floats = (self._entries / numpy.repeat(self._scales, numpy.diff(starts))).astype(float)
            matrix = csr_matrix((floats, columns, starts), shape=(self.size, self.size))
            self._factors = splu(matrix.tocsc())
        except (RuntimeError, OverflowError):
            raise IllConditioned from None

    def _rational(self, equations: Sequence[Equation]) -> list[dict[int, Any]]:
        width = len(self.basis)
        places = {next(iter(coordinates(member))): place for place, member in enumerate(self.basis)}
        rows: list[dict[int, Any]] = [{} for _ in range(len(equations) * width)]
        for number, equation in enumerate(equations):
            for key, value in equation.items():
                checkpoint()
                for place, member in enumerate(self.basis if key > 0 else self.basis[:1]):
                    column = (key - 1) * width + place + 1 if key > 0 else key
                    for image, part in coordinates(value * member).items():
                        rows[number * width + places[image]][column] = part
        return rows

    def times(self, vector: Any) -> Any:
        checkpoint(1 + len(self._entries) // 50)
        return numpy.add.reduceat(self._entries * vector[self._columns], self._starts[:-1])

    def guess(self, residual: Any) -> Any:
        try:
            guess = self._factors.solve(-(residual / self._scales).astype(float))
        except OverflowError:
            raise IllConditioned from None
        if not numpy.isfinite(guess).all():
            raise IllConditioned
        return guess

    def values(self, numerators: Sequence[int], denominator: int) -> dict[int, Real]:
        width, values = len(self.basis), {}
        for unknown, start in enumerate(range(0, self.size, width), 1):
            checkpoint()
            own = zip(self.basis, numerators[start : start + width], strict=True)
            if value := sum((member * fmpq(whole, denominator) for member, whole in own if whole), ZERO):
                values[unknown] = value
        return values


class Refinement:
    """The solution for one of the system's constants, as whole multiples of 2^-exponent."""

    def __init__(self, system: SquareSystem, constant: int) -> None:
        self._system = system
        self._digits = numpy.zeros(system.size, dtype=object)
        self._side = self._residual = system.constants.get(constant, self._digits)
        self._exponent = 0
        self._guess = system.guess(self._residual)

    @property
    def _error_bits(self) -> int:
        return math.frexp(abs(self._guess).max())[1]

    def _refine(self, bits: int) -> None:
        while self._guess.any() and (before := self._exponent - self._error_bits) < bits:
            shift = max(0, _STEP_BITS - self._error_bits)
            step = numpy.array(list(map(int, numpy.ldexp(self._guess, shift).round())), dtype=object)
            residual = (self._residual << shift) + self._system.times(step)
            self._guess, self._residual = self._system.guess(residual), residual
            self._digits = (self._digits << shift) + step
            self._exponent += shift
            if self._guess.any() and self._exponent - self._error_bits < before + _LEAST_GAIN:
                raise IllConditioned

    def nearly(self, bits: int) -> dict[int, Real]:
        """Right to about that many binary places."""
        self._refine(bits)
        dropped = max(0, self._exponent - bits)
        rounded = (self._digits + (1 << dropped >> 1)) >> dropped
        return self._system.values(rounded, 1 << self._exponent - dropped)

    def exactly(self, most_bits: int) -> dict[int, Real] | None:
        """None if the common denominator needs more than half that many bits."""
        for bits in itertools.takewhile(lambda bits: bits <= most_bits, (64 << k for k in itertools.count())):
            self._refine(bits)
            if (denominator := self._denominator(bits)) is None:
                continue
            numerators = (self._digits * denominator + (1 << self._exponent >> 1)) >> self._exponent
            if not (self._system.times(numerators) + self._side * denominator).any():
                return self._system.values(numerators, denominator)
        return None

    def _denominator(self, bits: int) -> int | None:
        one, most = 1 << self._exponent, 1 << bits // 2 - _SPARE_BITS
        error = one >> bits - _SPARE_BITS // 2
        denominator = 1
        for digits in self._digits:
            rest = digits * denominator % one
            if min(rest, one - rest) > error * denominator:
                checkpoint(bits // 10)
                near = Fraction(rest, one).limit_denominator(most // denominator)
                if abs(near * one - rest) > error * denominator:
                    return None
                denominator *= near.denominator
        return denominator
