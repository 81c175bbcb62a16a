"""The rule of a floating run: at one input and with no loop, a run with a proved error encloses the value.

The run takes each gate at its true angle, so its bounds hang on no rounding.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from typing import Any, ClassVar, Self

from qcompile.extensions.floating.plan import Plan
from qcompile.extensions.floating.run import enclose
from qcompile.kernel.algebra.numbers import Real, rational, sign
from qcompile.kernel.check.certificate import Part
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.expectation import Expectation, constant
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.rules.cuts import Named
from qcompile.kernel.rules.judge import require
from qcompile.kernel.rules.rule import Rule, Setting, Shown
from qcompile.kernel.rules.shapes import required
from qcompile.kernel.rules.stored import Reader, stored_number

_ROOM = 3  # Another machine rounds otherwise. Its bounds lie within 3 radii of our middle, if as narrow.
_DIGITS = 20


@dataclass(frozen=True, slots=True)
class FloatingRun(Rule):
    name: ClassVar = "floating"
    allows_any_sign: ClassVar = True
    mixed: bool  # Whether it uses density matrices, or vectors
    low: Real
    high: Real

    def apply(self, setting: Setting, shown: Shown) -> Shown:
        low, high = _enclosed(setting.problem, mixed=self.mixed)
        margins = rational(low) - self.low, self.high - rational(high)
        require(min(map(sign, margins)) >= 0, "the run does not keep within the stated bounds")
        return replace(shown, upper=_constant(self.high), lower=_constant(self.low), rounded=frozenset())

    def invariants(self) -> Mapping[str, Named]:
        return {}

    def stored(self) -> dict[str, Any]:
        return {"mixed": self.mixed, "low": stored_number(self.low), "high": stored_number(self.high)}

    @classmethod
    def read(cls, document: dict[str, Any], reader: Reader) -> Self:
        low, high = (reader.number(document.get(end)) for end in ("low", "high"))
        return cls(required(document, "mixed", bool), low, high)


def floating_bounds(problem: Problem, *, mixed: bool, most_numbers: int | None = None) -> Bounds:
    """Makes the run, and the part that the checker accepts."""
    low, high = _enclosed(problem, mixed=mixed, most_numbers=most_numbers)
    middle, radius = (low + high) / 2, _ROOM * (high - low) / 2
    ends = _short(middle - radius, ROUND_FLOOR), _short(middle + radius, ROUND_CEILING)
    run = FloatingRun(mixed, *map(rational, ends))
    part = Part(problem.quantity, (run,))
    return Bounds(part, problem, _constant(run.high), _constant(run.low), {}, frozenset())


def _enclosed(problem: Problem, *, mixed: bool, most_numbers: int | None = None) -> tuple[Fraction, Fraction]:
    program = problem.context.program
    require(not problem.lowered, "a floating-point run takes the program as it is written")
    require(problem.inputs.is_single, "a floating-point run speaks of one input only")
    require(not problem.context.has_loops, "a floating-point run needs a program with no loop")
    require(not program.parameters, "a floating-point run needs a value for each parameter")
    return enclose(
        program, Plan(program, problem.quantity), problem.inputs.at, mixed=mixed, most_numbers=most_numbers
    )


def _short(value: Fraction, rounding: str) -> Fraction:
    return Fraction(Context(_DIGITS, rounding).divide(Decimal(value.numerator), Decimal(value.denominator)))


def _constant(value: Real) -> Expectation:
    return constant({0: value} if value else {})
