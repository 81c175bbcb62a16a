"""Searches every chooser of a program's short runs, from one input."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import assert_never

from qcompile.language import formulas as f
from qcompile.language import tree
from qcompile.language.formulas import variables_read
from qcompile.language.query import Cost, Post
from qcompile.language.trampoline import Steps, run
from qcompile.simulator.enclosure import Setting, charge_for_text
from qcompile.simulator.extents import Extent, post_extent, variable_extents
from qcompile.simulator.field import Scalar
from qcompile.simulator.instructions import Graph, Instruction
from qcompile.simulator.machine import Machine
from qcompile.simulator.meter import Meter
from qcompile.simulator.reals import as_formula, sign
from qcompile.simulator.tries import Trie

_ROUNDS = (1, 2, 4, 8)
_RESET_STEPS = 3
_ERASING = ((f.ONE, f.ZERO), (f.ZERO, f.ZERO)), ((f.ZERO, f.ONE), (f.ZERO, f.ZERO))

_Configuration = tuple[Instruction, Trie, Trie, int]  # The last is how many rounds of loops are left.


def best_of_short_runs(setting: Setting, side: int, meter: Meter) -> Iterator[f.Formula]:
    """Values that some chooser reaches or passes: upwards if `side` is 1, and downwards if it is -1.

    The post must be linear in the state. A run that is cut short counts as the worst that it could bring.
    """
    charge_for_text(setting.program, meter)
    search = _Search(setting, side, meter)
    for rounds in _ROUNDS if search.machine.evaluator.is_algebraic else ():
        best = run(search.value((search.graph.entry, *search.machine.initial(), rounds)))
        if best is not None:
            yield as_formula(best)


class _Search:
    def __init__(self, setting: Setting, side: int, meter: Meter) -> None:
        program, quantity = setting.program, setting.quantity
        self._posts = [quantity.formula] if isinstance(quantity, Post) else []
        self._weights = quantity.weights if isinstance(quantity, Cost) else {}
        self.graph = Graph(program, self._weights, setting.point, variables=variables_read(self._posts))
        self.machine = Machine(program, self.graph, self._posts, setting.start, setting.point, meter)
        self._side, self._field = side, self.machine.field
        self._known: dict[_Configuration, Scalar | None] = {}
        self._erasure = tree.KrausChannel(
            "reset", tuple((f.ONE, own) for own in _ERASING), program.body[0].span
        )
        extent: Extent = 0, math.inf
        for post in self._posts:
            extent = post_extent(
                post, variable_extents(program, setting.start, meter), self.machine.evaluator
            )
        low, high = extent
        worst = max(high, 0) if side < 0 else 0 if setting.is_non_negative else min(low, 0)
        self._worst = None if isinstance(worst, float) else self._field.rational(Fraction(worst))

    def value(self, start: _Configuration) -> Steps[Scalar | None]:
        """None where it has no bound."""
        if start not in self._known:
            self.machine.meter.charge(20)
            self._known[start] = yield self._value(*start)
        return self._known[start]

    def _value(self, at: Instruction, store: Trie, state: Trie, rounds: int) -> Steps[Scalar | None]:
        machine, statement = self.machine, at.statement
        if statement is None:
            return sum((machine.observe(post, store, state) for post in self._posts), self._field.zero)
        if rounds < 0:
            return self._worst
        steps = (
            0
            if isinstance(statement, tree.Mark)
            else _RESET_STEPS
            if isinstance(statement, tree.Reset)
            else 1
        )
        cost = at.cost + steps * self._weights.get("steps", 0)
        if isinstance(statement, tree.Tick):
            cost += self._weights["ticks"] * machine.calculate(statement.amount, store)
        values: list[Scalar | None] = []
        for chance, after, new_store, new_state in self._ways(at, statement, store, state):
            left = rounds - (isinstance(statement, tree.While) and after is not at.join)
            later = yield self.value((after, machine.forget(new_store, at, after), new_state, left))
            values.append(None if later is None else chance * later)
        bounded = [value for value in values if value is not None]
        if not bounded or (len(bounded) < len(values) and not isinstance(statement, tree.Choose)):
            return None
        best, *others = bounded
        for other in others:
            if not isinstance(statement, tree.Choose):
                best += other
            elif sign(other - best) == self._side:
                best = other
        return best + self._field.rational(cost)

    def _ways(
        self, at: Instruction, statement: tree.Statement, store: Trie, state: Trie
    ) -> list[tuple[Scalar, Instruction, Trie, Trie]]:
        """All that the chooser can tell apart, or choose between."""
        machine, after, one = self.machine, at.successors[0], self._field.one
        match statement:
            case tree.Choose():
                return [(one, own, store, state) for own in at.successors]
            case tree.Measure() | tree.Coin() | tree.Uniform() | tree.Sample():
                draws = machine.draws(statement, store, state, after)
                return [
                    (p, after, machine.write(store, statement.target, v, after), new) for v, p, new in draws
                ]
            case tree.If(guard) | tree.While(guard):
                after = at.successors[bool(machine.calculate(guard, store))]
            case tree.Reset(qubit, span):
                after, state = (
                    at.join or after,
                    machine.states.disturb(state, tree.Noise(self._erasure, (qubit,), span)),
                )
            case tree.Noise():
                state = machine.states.disturb(state, statement)
            case tree.Apply():
                assert at.gate is not None
                state = machine.states.apply(state, at.gate)
            case tree.Assign(target, value) if machine.is_live(target, after):
                store = machine.write(store, target, machine.calculate(value, store), after)
            case tree.Assign() | tree.Skip() | tree.Mark() | tree.Tick():
                pass
            case _:
                assert_never(statement)
        return [(one, after, store, state)]
