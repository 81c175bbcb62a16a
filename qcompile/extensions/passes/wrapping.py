"""Counters of a fixed width that only count, and the same program with no wrap-around in them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from flint import fmpq

from qcompile.budget import TooLarge
from qcompile.kernel.algebra.regions import EVERYWHERE
from qcompile.kernel.model.expectation import constant, fix, minus, plus
from qcompile.kernel.model.flow import Flow
from qcompile.kernel.model.problem import Enclosure, Lowered, Pass, Problem
from qcompile.kernel.rules.sizes import above, largest, size
from qcompile.kernel.terms.branches import Branch, NormalForm
from qcompile.kernel.terms.term import Assignment, StoreStep
from qcompile.language.expressions import Const, Expr, Op, Operation, Type, Var, variables_of

_WIDE = 2**13  # A narrower counter soon wraps, and its values can be listed.
_POWERS = (4, 12, 40)  # Of the moments that are tried


class _Count(NamedTuple):
    """(source + inner) % modulus + outer, with no source for a constant and no modulus for no wrap."""

    source: str | None
    inner: int
    modulus: int | None = None
    outer: int = 0


def _count(expr: Expr) -> _Count | None:
    match expr:
        case Const(value):
            return _Count(None, int(value))
        case Var(name):
            return _Count(name, 0)
        case Operation(Op.MOD, (operand, Const(modulus))) if modulus > 0:
            count = _count(operand)
            return count._replace(modulus=modulus) if count and count.source and not count.modulus else None
        case Operation(Op.ADD | Op.SUB as op, (operand, *others)):
            constants = [other.value for other in others if isinstance(other, Const)]
            if len(constants) == len(others) and (count := _count(operand)):
                shift = sum(constants) * (1 if op is Op.ADD else -1)
                if count.modulus:
                    return count._replace(outer=count.outer + shift)
                return count._replace(inner=count.inner + shift)
    return None


class Wrapping:
    """The `counters` are the variables that a wrap-around can reach. Nothing else may read them.

    They are only set, copied and counted, so with or without wrapping a run takes the same branches.
    Between two cuts each gains at most `stride`. None wraps while all are within `safe` of 0, and a wrap
    leaves a value within `widest` of 0.
    """

    def __init__(self, flow: Flow) -> None:
        if flow.samples:
            raise TooLarge("a draw may set or read a counter")
        types = flow.problem.context.program.variables
        counts = {step: _count(step.value) for step in flow.assignments(flow.branches)}
        self._wraps = {
            step: count for step, count in counts.items() if count and (count.modulus or 0) >= _WIDE
        }
        steering = flow.sources_of(name for expr in _guards_and_charges(flow) for name in variables_of(expr))
        self._wraps = {step: count for step, count in self._wraps.items() if step.target not in steering}
        if not self._wraps:
            raise TooLarge("no counter wraps around without steering the program")
        wrapped = {step.target for step in self._wraps}
        reached = {name for name in types if not wrapped.isdisjoint(flow.sources_of([name]))}
        self.counters = frozenset(flow.sources_of(reached))
        steps = [counts[step] for step in flow.assignments(flow.branches) if step.target in self.counters]
        inputs, starts = flow.problem.inputs.values, self.counters & flow.live[flow.entry]
        if None in steps or not starts <= inputs.keys():
            raise TooLarge("a variable that wraps around is more than a counter with a known start")
        self.stride = 1 + sum(abs(count.inner + count.outer) for count in steps if count)
        self.stride += sum(abs(inputs[name]) for name in starts)
        wraps = [(count, count.modulus or 0) for count in steps if count and count.modulus]
        self.widest = max(modulus + abs(count.outer) for count, modulus in wraps)
        self.safe = min(
            min(modulus - 1 - count.inner, count.inner)
            if count.inner < 0 or types.get(count.source or "") is Type.INT
            else modulus - 1 - count.inner
            for count, modulus in wraps
        )

    def unwrapped(self, step: StoreStep) -> StoreStep:
        if isinstance(step, Assignment) and (count := self._wraps.get(step)) and count.source:
            shift = Const(count.inner + count.outer)
            return Assignment(step.target, Operation(Op.ADD, (Var(count.source), shift)))
        return step


@dataclass(frozen=True)
class Unwrapped(Pass):
    """Only runs of many rounds wrap. Markov's inequality on a high moment bounds what they add.

    With at most K visits on average from any state, moment d of the rounds is at most d!·K^(d + 1).
    """

    name = "unwrapped"

    def apply(self, problem: Problem) -> Problem:
        flow = Flow(problem)
        wrapping = Wrapping(flow)

        def unwrapped(branch: Branch) -> Branch:
            summands = [replace(s, store=tuple(map(wrapping.unwrapped, s.store))) for s in branch.summands]
            return Branch(branch.guard, summands)

        branches = {label: list(map(unwrapped, own)) for label, own in flow.branches.items()}
        form, listed = NormalForm(flow.entry, flow.exit, branches), frozenset(flow.must_be_listed)
        space = problem.lowered.space if problem.lowered else None
        return problem.after(self, Lowered(form, problem.post, listed, space, counts_rounds=True))

    def back(self, bounds: Enclosure, problem: Problem) -> Enclosure:
        if bounds.runs is None or bounds.upper is None:
            raise TooLarge("only the bounded rule allows for wrap-around")
        wrapping, domain, visits = Wrapping(Flow(problem)), problem.context.domain, bounds.runs.visits
        if (safe_rounds := fmpq(wrapping.safe, 2 * wrapping.stride)) < 1:
            raise TooLarge("a counter may wrap around within a few rounds")
        # After a wrap the counters differ from the model's, and all else is the same.
        others = ({n: v for n, v in own.items() if n not in wrapping.counters} for own in bounds.runs.endings)
        posts = [fix(problem.post, values, domain) for values in others]
        numbers = {name for post in posts for _, monomial, _ in post for name in monomial}
        if any(domain.types.get(name) is not Type.BOOL for name in numbers - wrapping.counters):
            raise TooLarge("the post has other counters than those that wrap around")
        coefficient, degree = largest(size(post, EVERYWHERE, domain) for post in posts)
        chance = min(
            math.factorial(degree + power) * visits ** (degree + power + 1) / safe_rounds**power
            for power in _POWERS
        )
        error = above(2 * coefficient * fmpq(wrapping.widest + 2 * wrapping.stride) ** degree * chance)
        margin = constant({0: error} if error else {})
        return Enclosure(plus(bounds.upper, margin), minus(bounds.lower, margin), {})


def wrapping_left_out(problem: Problem) -> Wrapping | None:
    """What the last pass took out of a problem, if that was `Unwrapped`."""
    if problem.origin and isinstance(problem.origin[0], Unwrapped):
        return Wrapping(Flow(problem.origin[1]))
    return None


def _guards_and_charges(flow: Flow) -> list[Expr]:
    stores = (summand.store for label in flow.branches for summand in flow.successors(label))
    charges = [step.amount for store in stores for step in store if not isinstance(step, Assignment)]
    return charges + [branch.guard for branches in flow.branches.values() for branch in branches]
