"""A mean over the runs that meet a guard: the mean of post · [guard], divided by the guard's chance."""

from __future__ import annotations

from dataclasses import replace

from qcompile.kernel.algebra.numbers import ONE, Real, sign
from qcompile.kernel.check.parts import Bounds, Rejected, require
from qcompile.kernel.model.expectation import Expectation, combine, constant, number_of


def conditioned(bounds: Bounds, chance: Bounds) -> Bounds:
    """The chance must be the same at every input. Where it is only enclosed, so must the bounds be."""
    low, high = _number(chance.lower), _number(chance.upper)
    require(low and (low == high or sign(low) > 0), "the guard's chance is not shown to be positive")

    def divided(bound: Expectation, *, above: bool) -> Expectation:
        if low == high:
            return combine((ONE / low, bound))
        value = _number(bound)
        return constant({0: value / (low if (sign(value) > 0) == above else high)} if value else {})

    upper = None if bounds.upper is None else divided(bounds.upper, above=True)
    return replace(bounds, upper=upper, lower=divided(bounds.lower, above=False))


def _number(bound: Expectation | None) -> Real:
    if bound is None or (value := number_of(bound)) is None:
        raise Rejected("a quotient for --given depends on the input")
    return value
