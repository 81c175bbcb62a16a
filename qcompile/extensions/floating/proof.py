"""The part of a certificate that a floating-point run proves."""

from __future__ import annotations

from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

from qcompile.extensions.floating.plan import Plan
from qcompile.extensions.floating.run import enclose
from qcompile.kernel.algebra.numbers import rational, sign
from qcompile.kernel.check.certificate import FloatingRun, Part
from qcompile.kernel.check.parts import Bounds, require
from qcompile.kernel.model.expectation import constant
from qcompile.kernel.model.problem import Problem

_ROOM = 3  # Another machine rounds otherwise. Its bounds lie within 3 radii of our middle, if as narrow.
_DIGITS = 20


def check_floating_run(part: Part, run: FloatingRun, problem: Problem) -> Bounds:
    low, high = _enclosed(problem, mixed=run.mixed)
    margins = rational(low) - run.low, run.high - rational(high)
    require(min(map(sign, margins)) >= 0, "the run does not keep within the stated bounds")
    return _bounds(part, run, problem)


def floating_bounds(problem: Problem, *, mixed: bool, most_numbers: int | None = None) -> Bounds:
    """Makes the run, and the part that `check_floating_run` accepts."""
    low, high = _enclosed(problem, mixed=mixed, most_numbers=most_numbers)
    middle, radius = (low + high) / 2, _ROOM * (high - low) / 2
    ends = _short(middle - radius, ROUND_FLOOR), _short(middle + radius, ROUND_CEILING)
    run = FloatingRun(mixed, *map(rational, ends))
    return _bounds(Part(problem.quantity, run), run, problem)


def _enclosed(problem: Problem, *, mixed: bool, most_numbers: int | None = None) -> tuple[Fraction, Fraction]:
    program = problem.context.program
    require(problem.inputs.is_single, "a floating-point run speaks of one input only")
    require(not problem.context.has_loops, "a floating-point run needs a program with no loop")
    require(not program.parameters, "a floating-point run needs a value for each parameter")
    return enclose(
        program, Plan(program, problem.quantity), problem.inputs.at, mixed=mixed, most_numbers=most_numbers
    )


def _short(value: Fraction, rounding: str) -> Fraction:
    return Fraction(Context(_DIGITS, rounding).divide(Decimal(value.numerator), Decimal(value.denominator)))


def _bounds(part: Part, run: FloatingRun, problem: Problem) -> Bounds:
    upper, lower = (constant({0: end} if end else {}) for end in (run.high, run.low))
    return Bounds(part, problem, upper, lower, {}, frozenset())
