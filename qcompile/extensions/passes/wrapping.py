"""Counters of a fixed width that only count, and the same program with no wrap-around in them."""

from __future__ import annotations

from typing import NamedTuple

from qcompile.budget import TooLarge
from qcompile.kernel.model.flow import Flow
from qcompile.kernel.terms.term import Assignment, StoreStep
from qcompile.language.expressions import Const, Expr, Op, Operation, Type, Var, variables_of

_WIDE = 2**13  # A narrower counter soon wraps, and its values can be listed.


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


def _guards_and_charges(flow: Flow) -> list[Expr]:
    stores = (summand.store for label in flow.branches for summand in flow.successors(label))
    charges = [step.amount for store in stores for step in store if not isinstance(step, Assignment)]
    return charges + [branch.guard for branches in flow.branches.values() for branch in branches]
