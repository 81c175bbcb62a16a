"""The pass that makes a program's bits into wires."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from qcompile.budget import TooLarge
from qcompile.extensions.wires.balls import Ball
from qcompile.extensions.wires.inner import SolvedLoop, lowered
from qcompile.extensions.wires.rewriting import with_wires
from qcompile.extensions.wires.summing import Orders
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE, Real
from qcompile.kernel.algebra.regions import Domain
from qcompile.kernel.model.expectation import Expectation, add_term
from qcompile.kernel.model.problem import Enclosure, Pass, Problem
from qcompile.kernel.terms.qinf import Step

_LEAST_PRECISION = 2  # That FLINT takes
MOST_PRECISION = 2**14


@dataclass(frozen=True)
class Wires(Pass):
    """The program with wires has the same value; see `rewriting`."""

    name = "wires"
    precision: int = 0  # The bits of the balls in its tables, or 0 for exact numbers
    most_carried: int = 3  # A loop is not solved apart if more qubits carry a state from round to round.
    # Which of the loops that are offered are solved; by default, all small ones
    closed: tuple[int, ...] | None = None
    orders: Orders = field(
        default_factory=dict, compare=False
    )  # Each wide sum adds its own as it is planned.
    defines: bool = False  # Whether a Boolean that is no parity may get a wire of its own

    def apply(self, problem: Problem) -> Problem:
        problem.require_tree(self)
        offered: list[SolvedLoop | None] = []

        def solve(steps: Sequence[Step]) -> SolvedLoop | None:
            loop = None
            if self.closed is None:
                with suppress(TooLarge):
                    loop = SolvedLoop(problem, steps, is_trial=True)
            elif len(offered) in self.closed:
                loop = SolvedLoop(problem, steps, is_trial=False)
            offered.append(loop)
            return loop

        wired = with_wires(problem, solve, self.most_carried, defines=self.defines)
        closed = tuple(k for k, loop in enumerate(offered) if loop)
        exact = replace(self, precision=0, closed=closed, defines=wired.defines)
        return with_precision(problem.after(exact, lowered(wired, [*filter(None, offered)])), self.precision)

    def back(self, bounds: Enclosure, problem: Problem) -> Enclosure:
        domain = problem.context.domain
        upper = None if bounds.upper is None else _side(bounds.upper, ONE, domain)
        return bounds._replace(upper=upper, lower=_side(bounds.lower, MINUS_ONE, domain))


def with_precision(wired: Problem, precision: int) -> Problem:
    """What `Wires(precision)` gives, without rewriting the program again."""
    if precision and not _LEAST_PRECISION <= precision <= MOST_PRECISION:
        raise TooLarge(f"a precision of {precision} bits is out of range")
    assert wired.origin and wired.lowered and wired.lowered.space
    step, before = wired.origin
    assert isinstance(step, Wires)
    space = partial(wired.lowered.space, precision=precision, orders=step.orders)
    return before.after(replace(step, precision=precision), wired.lowered._replace(space=space))


def _side(expectation: Expectation, direction: Real, domain: Domain) -> Expectation:
    """A mean is at most 1 in size, so a ball's radius moves to the identity."""
    side: Expectation = {}
    for tag, operator in expectation.items():
        for key, value in operator.items():
            if isinstance(value, Ball) and not domain.is_non_negative(tag[1]):
                raise TooLarge("an error grows with a variable of either sign")
            add_term(side, tag, {key: ONE}, value.centre if isinstance(value, Ball) else value)
            if isinstance(value, Ball):
                add_term(side, tag, {0: direction}, value.radius)
    return side
