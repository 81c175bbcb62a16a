"""Runs a program forward, exactly, one reduction of the whole distribution at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import assert_never

from qcompile.language.diagnostics import InputError
from qcompile.language.formulas import Formula, Sum, negated, variables_read
from qcompile.language.query import Cost, Input, Post, Quantity
from qcompile.language.tree import (
    Apply,
    Assign,
    Choose,
    Coin,
    If,
    Mark,
    Measure,
    Noise,
    Program,
    Reset,
    Sample,
    Skip,
    Tick,
    Uniform,
    While,
)
from qcompile.language.validation import check_query
from qcompile.simulator.evaluation import NO_PARAMETERS, Point, is_algebraic, is_linear
from qcompile.simulator.extents import post_extent, variable_extents
from qcompile.simulator.field import Scalar
from qcompile.simulator.instructions import Graph, Instruction
from qcompile.simulator.kets import Kets
from qcompile.simulator.machine import Machine, at_input
from qcompile.simulator.meter import Exhausted, Meter
from qcompile.simulator.reals import as_float, as_formula, estimate, sign
from qcompile.simulator.tries import Trie

# What is left to run, the store and the quantum state. Equal parts are one object.
Configuration = tuple[Instruction, Trie, Trie]

# Remembered results and past states are dropped each time they have grown by this many bytes.
SPARE_BYTES = 48_000_000
_CONFIGURATION_BYTES = 200


@dataclass(frozen=True, slots=True)
class Outcome:
    """A terminal configuration and its probability."""

    probability: Formula
    approximate: float
    values: dict[str, int]
    state: str


@dataclass(slots=True)
class _Step:
    """What a step has produced so far. It counts only once it is whole."""

    reached: dict[Configuration, Scalar] = field(default_factory=dict)
    # The probability of paying each amount.
    payments: dict[Fraction, Scalar] = field(default_factory=dict)
    rounded: dict[Apply, None] = field(default_factory=dict)


class Simulation:
    """The distribution of a program's configurations after some steps, and a quantity's value so far."""

    def __init__(
        self,
        program: Program,
        quantity: Quantity,
        start: Input,
        *,
        point: Point = NO_PARAMETERS,
        keep_outcomes: bool = True,
    ) -> None:
        """Without `keep_outcomes`, variables are forgotten once they cannot change the value."""
        check_query(program, quantity, start)
        self.steps = 0
        self.ended = False
        self.stopped_by: str | None = None
        self._program = program
        self._start = start
        self._point = point
        self._post = quantity.formula if isinstance(quantity, Post) else None
        self._weights = quantity.weights if isinstance(quantity, Cost) else {}
        posts = [] if self._post is None else [self._post]
        observed = program.variables if keep_outcomes else variables_read(posts)
        self._graph = Graph(program, self._weights, point, variables=observed)
        self._graph.absorb_marks()
        self._meter = Meter()
        self._machine = Machine(program, self._graph, posts, start, point, self._meter)
        _require_exact(self._machine.evaluator.is_algebraic)
        self._field, self._states = self._machine.field, self._machine.states
        self._active: dict[Configuration, Scalar] | None = None  # None until the input is prepared
        self._terminal: dict[tuple[Trie, Trie], Scalar] = {}
        self._rounded: dict[Apply, None] = {}
        self._value, self._running = self._field.zero, self._field.one
        self._bytes_in_use = 0
        if self._graph.entry.statement is None:
            self.advance(0)

    @property
    def rounded(self) -> tuple[Apply, ...]:
        """The statements with a rounded angle that were executed."""
        return tuple(self._rounded)

    @property
    def outcome_count(self) -> int:
        return len(self._terminal)

    def advance(self, steps: int, *, work: int | None = None, deadline: float | None = None) -> bool:
        """Take up to `steps` steps. False means that `stopped_by` ended them, after a whole step.

        `work` is deterministic, in units of about a microsecond; `deadline` is a `time.monotonic()`.
        """
        self.stopped_by = None
        try:
            with self._meter.limited(work, deadline):
                if self._active is None:
                    self._begin()
                last = self.steps + steps
                while self.steps < last and not self.ended:
                    if self._meter.stored > self._bytes_in_use + SPARE_BYTES:
                        self._drop_garbage()
                    self._step()
        except Exhausted as stop:
            self.stopped_by = stop.reason
        return self.stopped_by is None

    def value(self) -> Formula:
        """The post summed over the runs that ended, or the cost so far of all runs."""
        return as_formula(self._value)

    def running(self) -> Formula:
        """The probability of not having ended."""
        return as_formula(self._running)

    def approximate(self) -> float:
        return as_float(estimate(self._value))

    def rounding_error(self) -> float | None:
        """A bound on the distance from `value()` to the value with the true angles, if one is at hand.

        A step applies at most one rounded gate, which moves the distribution by at most its error in trace
        norm. The true program's runs that have not ended by now are no more likely than that either.
        """
        if not self.ended or self._post is None or not is_linear(self._post):
            return None
        variables = variable_extents(self._program, self._start, self._meter)
        low, high = post_extent(self._post, variables, self._machine.evaluator)
        if isinstance(low, float) or isinstance(high, float):
            return None
        largest = max((Fraction(gate.rounding.error) for gate in self._rounded if gate.rounding), default=0)
        return math.nextafter(2 * self.steps * largest * max(-low, high), math.inf)

    def compare(self, formula: Formula) -> int:
        """The sign of `value()` minus an expectation at the input."""
        _require_exact(is_algebraic(formula))
        return sign(at_input(Sum((self.value(), negated(formula))), self._program, self._start, self._point))

    def outcomes(self, limit: int | None = None) -> list[Outcome]:
        """The terminal distribution, likeliest first, up to `limit`. Forgotten variables are left out."""
        kets = Kets(self._states, self._program.qubits)
        kept = [name for name, place in self._graph.places.items() if self._graph.end.live >> place & 1]
        ranked = [(estimate(chance), chance, *end) for end, chance in self._terminal.items()]
        ranked.sort(key=lambda outcome: -outcome[0])
        return [
            Outcome(
                as_formula(chance),
                float(size),
                {name: self._machine.read(store, name) for name in kept},
                kets.text(state),
            )
            for size, chance, store, state in ranked[:limit]
        ]

    def _begin(self) -> None:
        self._commit(_Step({(self._graph.entry, *self._machine.initial()): self._field.one}))

    def _step(self) -> None:
        assert self._active is not None
        step = _Step()
        self._pay(step, self._weights.get("steps", Fraction(0)), self._running)
        reached = step.reached
        for (instruction, store, state), chance in self._meter.each(self._active.items(), 2):
            if instruction.cost:
                self._pay(step, instruction.cost, chance)
            for after, new_store, new_state, share in self._reduce(step, instruction, store, state, chance):
                key = after, self._machine.forget(new_store, instruction, after), new_state
                if key in reached:
                    share += reached[key]
                reached[key] = share
        self._commit(step)
        self.steps += 1

    def _reduce(
        self, step: _Step, instruction: Instruction, store: Trie, state: Trie, chance: Scalar
    ) -> Iterator[tuple[Instruction, Trie, Trie, Scalar]]:
        """The paper's rules: the configurations that one becomes, with their shares of `chance`."""
        machine, successors, statement = self._machine, instruction.successors, instruction.statement
        after = successors[0]
        match statement:
            case Apply():
                assert instruction.gate is not None
                state = self._states.apply(state, instruction.gate)
                if statement.rounding:
                    step.rounded[statement] = None
            case Noise():
                state = self._states.disturb(state, statement)
            case If() | While():
                after = successors[bool(machine.calculate(statement.guard, store))]
            case Assign(target, expr) if machine.is_live(target, after):
                store = machine.write(store, target, machine.calculate(expr, store), after)
            case Tick():
                self._pay(step, self._weights["ticks"] * machine.calculate(statement.amount, store), chance)
            case Measure() | Reset() | Coin() | Uniform() | Sample():
                for value, odds, new_state in machine.draws(statement, store, state, after):
                    share = chance * odds
                    if share is not chance:
                        self._meter.store(_CONFIGURATION_BYTES + share.size)
                    if isinstance(statement, Reset):
                        yield successors[value], store, new_state, share
                    else:
                        yield after, machine.write(store, statement.target, value, after), new_state, share
                return
            case Choose():
                raise InputError("a run needs a policy", statement.span, "give --choices min or max")
            case None | Skip() | Mark() | Assign():
                pass
            case _:
                assert_never(statement)
        yield after, store, state, chance

    def _commit(self, step: _Step) -> None:
        value, running = self._value, self._running
        ending = [key for key in step.reached if key[0].statement is None]
        terminal: dict[tuple[Trie, Trie], Scalar] = {}
        for key in self._meter.each(ending, 5):
            end, store, state = key
            chance = step.reached.pop(key)
            running -= chance
            self._pay(step, end.cost, chance)
            if self._post is not None:
                value += chance * self._machine.observe(self._post, store, state)
            earlier = terminal.get((store, state)) or self._terminal.get((store, state), self._field.zero)
            terminal[store, state] = earlier + chance
        for amount, chance in step.payments.items():
            value += chance if amount == 1 else chance * self._field.rational(amount)
        # Nothing below can be interrupted.
        self._active, self._value, self._running = step.reached, value, running
        self._terminal.update(terminal)
        self._rounded.update(step.rounded)
        self.ended = not step.reached

    def _pay(self, step: _Step, amount: Fraction, chance: Scalar) -> None:
        if amount:
            step.payments[amount] = step.payments.get(amount, self._field.zero) + chance

    def _drop_garbage(self) -> None:
        assert self._active is not None
        held = [key[1:] for key in self._meter.each(self._active)] + list(self._terminal)
        chances = [*self._active.values(), *self._terminal.values()]
        size = sum(_CONFIGURATION_BYTES + chance.size for chance in self._meter.each(chances, 2))
        nodes, values = self._machine.stores.reachable(store for store, _ in held)
        size += sum(node.size for node in nodes.values()) + sum(value.bit_length() // 7 for value in values)
        size += self._states.keep_only(state for _, state in held)
        self._machine.stores.nodes = nodes
        self._meter.stored = self._bytes_in_use = size


def _require_exact(all_algebraic: bool) -> None:
    if not all_algebraic:
        raise InputError(
            "the simulator is exact, and cannot hold the sine or cosine of a plain number",
            hint="use a multiple of pi, or a fraction in its place",
        )
