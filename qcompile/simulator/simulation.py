"""Runs a program forward, exactly, one reduction of the whole distribution at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

from qcompile.language.expressions import Expr, variables_of
from qcompile.language.formulas import Classical, Entry, Formula, PauliMean, Sum, negated, subformulas
from qcompile.language.query import Cost, Input, Post, Quantity
from qcompile.language.tree import Apply, Assign, Coin, If, Measure, Program, Reset, Tick, While
from qcompile.simulator.classical import Calculator
from qcompile.simulator.evaluation import Evaluator, Observable
from qcompile.simulator.factors import single_bits
from qcompile.simulator.field import Lazy, Scalar
from qcompile.simulator.instructions import Graph, Instruction
from qcompile.simulator.kets import Kets
from qcompile.simulator.meter import Exhausted, Meter
from qcompile.simulator.reals import as_float, as_formula, estimate, sign
from qcompile.simulator.states import States, formulas_of
from qcompile.simulator.tries import Node, Tries

# What is left to run, the store and the quantum state. Equal parts are one object.
Configuration = tuple[Instruction, Node, Node]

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
        self, program: Program, quantity: Quantity, start: Input, *, keep_outcomes: bool = True
    ) -> None:
        """Without `keep_outcomes`, variables are forgotten once they cannot change the value."""
        self.steps = 0
        self.ended = False
        self.stopped_by: str | None = None
        self._program = program
        self._start = start
        self._post = quantity.formula if isinstance(quantity, Post) else None
        self._weights = quantity.weights if isinstance(quantity, Cost) else {}
        posts = [] if self._post is None else [self._post]
        exprs = [node.expr for post in posts for node in subformulas(post) if isinstance(node, Classical)]
        observed = program.variables if keep_outcomes else [name for e in exprs for name in variables_of(e)]
        self._graph = Graph(program, self._weights, observed)
        self._meter = Meter()
        self._calculator = Calculator(self._meter)
        self._evaluator = Evaluator([*posts, *self._graph.formulas, *formulas_of(start)], self._meter)
        self._field = self._evaluator.field
        self._states = States(len(program.qubits), self._evaluator)
        self._stores = Tries[int](len(program.variables), self._meter)
        self._dying = Lazy(self._dying_variables)
        self._active: dict[Configuration, Scalar] | None = None  # None until the input is prepared
        self._terminal: dict[tuple[Node, Node], Scalar] = {}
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

    def compare(self, formula: Formula) -> int:
        """The sign of `value()` minus an expectation at the input."""
        return sign(_at_input(Sum((self.value(), negated(formula))), self._program, self._start))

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
                {name: self._read(store, name) for name in kept},
                kets.text(state),
            )
            for size, chance, store, state in ranked[:limit]
        ]

    def _begin(self) -> None:
        entry, store = self._graph.entry, self._stores.empty
        for name, value in self._start.values.items():
            store = self._write(store, name, int(value), entry)
        state = self._states.prepare(self._start.groups)
        self._commit(_Step({(entry, store, state): self._field.one}))

    def _step(self) -> None:
        assert self._active is not None
        step = _Step()
        self._pay(step, self._weights.get("steps", Fraction(0)), self._running)
        reached = step.reached
        for (instruction, store, state), chance in self._meter.each(self._active.items(), 2):
            if instruction.cost:
                self._pay(step, instruction.cost, chance)
            for after, new_store, new_state, share in self._reduce(step, instruction, store, state, chance):
                if after.live != instruction.live:
                    for place in self._dying[instruction, after]:
                        new_store = self._stores.put(new_store, place, None)
                key = after, new_store, new_state
                if key in reached:
                    share += reached[key]
                reached[key] = share
        self._commit(step)
        self.steps += 1

    def _reduce(
        self, step: _Step, instruction: Instruction, store: Node, state: Node, chance: Scalar
    ) -> Iterator[tuple[Instruction, Node, Node, Scalar]]:
        """The paper's rules: the configurations that one becomes, with their shares of `chance`."""
        successors, statement = instruction.successors, instruction.statement
        after = successors[0]
        match statement:
            case Apply():
                assert instruction.gate is not None
                state = self._states.apply(state, instruction.gate)
                if statement.rounding:
                    step.rounded[statement] = None
            case If() | While():
                after = successors[bool(self._calculate(statement.guard, store))]
            case Assign() if after.live >> self._graph.places[statement.target] & 1:
                store = self._write(store, statement.target, self._calculate(statement.value, store), after)
            case Tick():
                self._pay(step, self._weights["ticks"] * self._calculate(statement.amount, store), chance)
            case Measure() | Reset() | Coin():
                for value, odds, new_state in self._branches(statement, state):
                    after, share, new_store = successors[value], chance * odds, store
                    if not isinstance(statement, Reset):
                        new_store = self._write(store, statement.target, value, after)
                    if share is not chance:
                        self._meter.store(_CONFIGURATION_BYTES + share.size)
                    yield after, new_store, new_state, share
                return
        yield after, store, state, chance

    def _branches(self, statement: Measure | Reset | Coin, state: Node) -> list[tuple[int, Scalar, Node]]:
        if not isinstance(statement, Coin):
            return self._states.measure(state, statement.qubit)
        heads = self._evaluator.value(statement.probability)
        return [(value, odds, state) for value, odds in enumerate((self._field.one - heads, heads)) if odds]

    def _commit(self, step: _Step) -> None:
        value, running = self._value, self._running
        ending = [key for key in step.reached if key[0].statement is None]
        terminal: dict[tuple[Node, Node], Scalar] = {}
        for key in self._meter.each(ending, 5):
            end, store, state = key
            chance = step.reached.pop(key)
            running -= chance
            self._pay(step, end.cost, chance)
            if self._post is not None:
                observe = partial(_observe, partial(self._calculate, store=store), self._states, state)
                value += chance * self._evaluator.value(self._post, observe)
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

    def _read(self, store: Node, name: str) -> int:
        return self._stores.get(store, self._graph.places[name]) or 0

    def _calculate(self, expr: Expr, store: Node) -> int:
        return self._calculator.value(expr, partial(self._read, store))

    def _write(self, store: Node, name: str, value: int, after: Instruction) -> Node:
        """A variable that is 0, or dead at `after`, has no entry."""
        place = self._graph.places[name]
        if not after.live >> place & 1:
            return store
        self._meter.store(value.bit_length() // 7)
        return self._stores.put(store, place, value or None)

    @staticmethod
    def _dying_variables(edge: tuple[Instruction, Instruction]) -> tuple[int, ...]:
        return tuple(bit.bit_length() - 1 for bit in single_bits(edge[0].live & ~edge[1].live))

    def _drop_garbage(self) -> None:
        assert self._active is not None
        held = [key[1:] for key in self._meter.each(self._active)] + list(self._terminal)
        chances = [*self._active.values(), *self._terminal.values()]
        size = sum(_CONFIGURATION_BYTES + chance.size for chance in self._meter.each(chances, 2))
        nodes, values = self._stores.reachable(store for store, _ in held)
        size += sum(node.size for node in nodes.values()) + sum(value.bit_length() // 7 for value in values)
        size += self._states.keep_only(state for _, state in held)
        self._stores.nodes = nodes
        self._meter.stored = self._bytes_in_use = size


def _observe(calculate: Callable[[Expr], int], states: States, state: Node, node: Observable) -> Scalar:
    if isinstance(node, Classical):
        return states.field.rational(calculate(node.expr))
    return states.mean(state, node) if isinstance(node, PauliMean) else states.entry(state, node)


def _at_input(formula: Formula, program: Program, start: Input) -> Scalar:
    """In a new field, since the formula may bring roots and cosines that a running one lacks."""
    if not any(isinstance(node, PauliMean | Entry) for node in subformulas(formula)):
        start = Input(start.values)
    meter = Meter()
    evaluator = Evaluator([formula, *formulas_of(start)], meter)
    states = States(len(program.qubits), evaluator)
    calculate = partial(Calculator(meter).value, read=lambda name: int(start.values.get(name, 0)))
    return evaluator.value(formula, partial(_observe, calculate, states, states.prepare(start.groups)))


def evaluate(formula: Formula, program: Program, start: Input) -> float:
    """An expectation at an input, for display."""
    return as_float(estimate(_at_input(formula, program, start)))
