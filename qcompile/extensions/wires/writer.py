"""Writes the statements of a program with wires, and moves values between the wires and the store."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Iterable, Sequence
from copy import copy
from typing import cast

from qcompile.extensions.wires import functions as fn
from qcompile.extensions.wires.binary import Echelon
from qcompile.extensions.wires.functions import Function, Unwieldy
from qcompile.extensions.wires.steps import Copy, Define, Evaluate
from qcompile.extensions.wires.values import Evaluator
from qcompile.kernel.algebra.regions import Domain
from qcompile.kernel.terms.qinf import Step
from qcompile.language import tree
from qcompile.language.diagnostics import Span
from qcompile.language.expressions import Const, Expr, Op, Operation, Type, Var, is_boolean, variables_of

OUTCOME = "outcome?"  # No program can spell this variable. Only a guard reads it, right after it is set.
_MOST_PARITIES = 10


def as_block(steps: Sequence[Step]) -> tree.Block:
    return cast("tree.Block", tuple(steps))


class Writer:
    """One block. A variable is on the wires if it is in `values`; the store may then hold a stale copy."""

    def __init__(self, domain: Domain, qubits: int, values: dict[str, Function], span: Span) -> None:
        self._domain = domain
        self._qubits = qubits
        self.wires = itertools.count(qubits)  # Those that are still free
        self.values = values
        self.span = span
        self.steps: list[Step] = []
        self.names: dict[Hashable, int] | None = None  # The wires of functions, if any may be given one
        self.defined: list[int] = []  # All wires that were given, also in steps that were dropped again

    def inner(self) -> Writer:
        inner = self.afresh(dict(self.values))
        inner.wires = self.wires
        inner.names, inner.defined = copy(self.names), self.defined
        return inner

    def afresh(self, values: dict[str, Function]) -> Writer:
        """For a program of its own."""
        return Writer(self._domain, self._qubits, values, self.span)

    def value_of(self, expr: Expr) -> Function | None:
        """None if the expression is better left to the store."""
        names = variables_of(expr)
        if not names <= self.values.keys() and not self._reads_wires(names):
            return None
        written, named = len(self.steps), copy(self.names)
        try:
            return Evaluator(
                self._domain, self.values, lambda guard: fn.of_wire(self._wire_for(guard)), self.named
            )(expr)
        except Unwieldy:
            del self.steps[written:]
            self.names = named
            return None

    def named(self, truth: Function) -> Function:
        """The same Boolean as a parity, where it may have a wire and reads few parities."""
        if self.names is None or fn.literal_of(truth) is not None:
            return truth
        if (key := frozenset(truth.items())) not in self.names:
            if len(Echelon(literal >> 1 for cube in truth for literal in cube)) > _MOST_PARITIES:
                return truth
            self.names[key] = wire = next(self.wires)
            self.defined.append(wire)
            self.steps.append(Define(wire, fn.sign_of(truth)))
        return fn.of_wire(self.names[key])

    def _reads_wires(self, names: Iterable[str]) -> bool:
        return any(fn.constant_of(self.values[name]) is None for name in names if name in self.values)

    def _wire_for(self, guard: Expr) -> int:
        wire = next(self.wires)
        self.branch(self.in_store(guard), [Copy({wire: 0})], [Copy({wire: 1})])
        return wire

    def branch(self, guard: Expr, then: Sequence[Step], otherwise: Sequence[Step]) -> None:
        self.steps.append(tree.If(guard, as_block(then), as_block(otherwise), self.span))

    def in_store(self, expr: Expr) -> Expr:
        """The expression, once the store holds all that it reads."""
        for name in sorted(variables_of(expr) & self.values.keys()):
            self.copy_to_store(name)
        return expr

    def read_out(self, truth: Function, target: str = OUTCOME) -> Var:
        if (known := fn.constant_of(truth)) is not None:
            self.steps.append(tree.Assign(target, Const(bool(known)), self.span))
        else:
            wire = next(self.wires)
            sign = fn.weighted_sum([(1, fn.constant(1)), (-2, truth)])
            self.steps += [Evaluate(wire, sign), tree.Measure(target, wire, self.span)]
        return Var(target)

    def copy_to_store(self, name: str) -> None:
        value, kind = self.values[name], self._domain.types[name]
        if kind is Type.BOOL:
            self.read_out(value, name)
            return
        least, terms = fn.as_count(value)
        if least < 0 and kind is Type.NAT:
            raise Unwieldy  # A natural must not pass through a negative value.
        self.steps.append(tree.Assign(name, Const(least), self.span))
        self.add_each(terms, lambda amount: self.increase(name, amount))

    def increase(self, name: str, amount: Expr) -> Step:
        return tree.Assign(name, Operation(Op.ADD, (Var(name), amount)), self.span)

    def add_each(self, terms: Iterable[tuple[int, Function]], adding: Callable[[Expr], Step]) -> None:
        for weight, truth in terms:
            self.branch(self.read_out(truth), [adding(Const(weight))], [])

    def summands(self, expr: Expr, target: str | None = None) -> tuple[Expr, list[tuple[int, Function]]]:
        """What the store adds to a sum, and the weighted Booleans that the wires add.

        No partial sum may be negative, unless the `target` that it goes to already was.
        """
        operands = expr.operands if isinstance(expr, Operation) and expr.op is Op.ADD else (expr,)
        types = self._domain.types
        rest: list[Expr] = []
        terms: list[tuple[int, Function]] = []
        for operand in operands:
            value = self.value_of(operand)
            if value is not None and is_boolean(operand, types):
                terms.append((1, value))
            elif value is not None and (count := fn.as_count(value))[0] >= 0:
                rest.append(Const(count[0]))
                terms += count[1]
            elif isinstance(operand, Var) and (operand.name == target or types[operand.name] is not Type.INT):
                rest.append(self.in_store(operand))
            else:
                return self.in_store(expr), []
        return Operation(Op.ADD, (Const(0), *rest)), terms

    def literal_of(self, name: str) -> int | None:
        """Of a Boolean variable that is a parity."""
        is_bit = name in self.values and self._domain.types[name] is Type.BOOL
        return fn.literal_of(self.values[name]) if is_bit else None

    def as_literal(self, name: str) -> int:
        """Of any Boolean variable."""
        literal = self.literal_of(name)
        return 2 * fn.z_on(self._wire_for(Var(name))) + 1 if literal is None else literal

    def hand_over(self, names: Iterable[str], homes: dict[str, int]) -> None:
        """Put some variables where the code after a join expects them: on its wires, or else in the store."""
        for name in sorted(names):
            if name in self.values and name not in homes:
                self.copy_to_store(name)
        literals = {homes[name]: self.literal_of(name) or 0 for name in names if name in homes}
        self.steps += [Copy(literals)] if literals else []

    def take_over(self, changed: Iterable[str], homes: dict[str, int]) -> None:
        for name in changed:
            self.values.pop(name, None)
        self.values |= {name: fn.of_wire(wire) for name, wire in homes.items()}
