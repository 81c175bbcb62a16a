"""A program made ready to run from one input: its graph, its numbers, its stores and its states."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial

from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Expr
from qcompile.language.formulas import Classical, Entry, Formula, PauliMean, subformulas
from qcompile.language.query import Input
from qcompile.language.samples import NO_PROBABILITY, NO_QUOTIENT, empty_range, undrawable
from qcompile.language.tree import Between, Coin, Measure, Program, Reset, Sample, Uniform
from qcompile.simulator.classical import Calculator
from qcompile.simulator.evaluation import NO_PARAMETERS, Evaluator, Observable, Point
from qcompile.simulator.factors import single_bits
from qcompile.simulator.field import Lazy, Scalar
from qcompile.simulator.instructions import Graph, Instruction
from qcompile.simulator.meter import Meter
from qcompile.simulator.reals import as_float, estimate, sign
from qcompile.simulator.states import States, formulas_of
from qcompile.simulator.tries import Trie, Tries

Draw = Measure | Reset | Coin | Uniform | Sample


class Machine:
    def __init__(
        self,
        program: Program,
        graph: Graph,
        posts: Sequence[Formula],
        start: Input,
        point: Point,
        meter: Meter,
    ) -> None:
        self.graph = graph
        self.meter = meter
        self.evaluator = Evaluator([*posts, *graph.formulas, *formulas_of(start)], meter, point)
        self.field = self.evaluator.field
        self.states = States(len(program.qubits), self.evaluator)
        self.stores = Tries[int](len(program.variables), meter)
        self._start = start
        self._calculator = Calculator(meter)
        self._dying = Lazy(self._dying_variables)

    def initial(self) -> tuple[Trie, Trie]:
        """The input's store and state."""
        store = self.stores.empty
        for name, value in self._start.values.items():
            store = self.write(store, name, int(value), self.graph.entry)
        return store, self.states.prepare(self._start.groups)

    def read(self, store: Trie, name: str) -> int:
        return self.stores.get(store, self.graph.places[name]) or 0

    def calculate(self, expr: Expr, store: Trie) -> int:
        return self._calculator.value(expr, partial(self.read, store))

    def is_live(self, name: str, at: Instruction) -> bool:
        return bool(at.live >> self.graph.places[name] & 1)

    def write(self, store: Trie, name: str, value: int, after: Instruction) -> Trie:
        """A variable that is 0, or dead at `after`, has no entry."""
        if not self.is_live(name, after):
            return store
        self.meter.store(value.bit_length() // 7)
        return self.stores.put(store, self.graph.places[name], value or None)

    def forget(self, store: Trie, before: Instruction, after: Instruction) -> Trie:
        """Without the variables that die between two instructions."""
        if before.live != after.live:
            for place in self._dying[before, after]:
                store = self.stores.put(store, place, None)
        return store

    def _dying_variables(self, edge: tuple[Instruction, Instruction]) -> tuple[int, ...]:
        dying = edge[0].live & ~edge[1].live & self.graph.all_variables
        return tuple(bit.bit_length() - 1 for bit in single_bits(dying))

    def draws(
        self, statement: Draw, store: Trie, state: Trie, after: Instruction
    ) -> Iterator[tuple[int, Scalar, Trie]]:
        """Each value that can be drawn, with its probability and the state after it."""
        one = self.field.one
        if isinstance(statement, Measure | Reset):
            yield from self.states.measure(state, statement.qubit)
            return
        law = self._law(statement, store, state)
        if not self.is_live(statement.target, after):
            yield 0, one, state
        elif isinstance(law, range):
            odds = self.field.rational(Fraction(1, law.stop - law.start))
            for value in law:
                self.meter.charge(2)
                yield value, odds, state
        else:
            yield from ((value, odds, state) for value, odds in enumerate((one - law, law)) if odds)

    def _law(self, statement: Coin | Uniform | Sample, store: Trie, state: Trie) -> Scalar | range:
        """The chance of heads, or the values to draw from."""
        if isinstance(statement, Coin):
            return self.evaluator.value(statement.probability)
        if isinstance(statement, Uniform):
            return range(statement.low, statement.high + 1)
        law, value_of = statement.law, partial(self.read, store)
        if isinstance(law, Between):
            low, high = self.calculate(law.low, store), self.calculate(law.high, store)
            if low > high:
                raise undrawable(statement, empty_range(low, high), value_of)
            return range(low, high + 1)
        try:
            heads = self.observe(law, store, state)
        except InputError:
            raise undrawable(statement, NO_QUOTIENT, value_of) from None
        if sign(heads) < 0 or sign(self.field.one - heads) < 0:
            raise undrawable(statement, NO_PROBABILITY, value_of)
        return heads

    def observe(self, post: Formula, store: Trie, state: Trie) -> Scalar:
        observe = partial(_observe, partial(self.calculate, store=store), self.states, state)
        return self.evaluator.value(post, observe)


def _observe(calculate: Callable[[Expr], int], states: States, state: Trie, node: Observable) -> Scalar:
    if isinstance(node, Classical):
        return states.field.rational(calculate(node.expr))
    return states.mean(state, node) if isinstance(node, PauliMean) else states.entry(state, node)


def at_input(formula: Formula, program: Program, start: Input, point: Point = NO_PARAMETERS) -> Scalar:
    """In a new field, since the formula may bring roots and cosines that a running one lacks."""
    if not any(isinstance(node, PauliMean | Entry) for node in subformulas(formula)):
        start = Input(start.values)
    meter = Meter()
    evaluator = Evaluator([formula, *formulas_of(start)], meter, point)
    states = States(len(program.qubits), evaluator)

    calculate = partial(Calculator(meter).value, read=lambda name: int(start.values.get(name, 0)))
    return evaluator.value(formula, partial(_observe, calculate, states, states.prepare(start.groups)))


def evaluate(formula: Formula, program: Program, start: Input, point: Point = NO_PARAMETERS) -> float:
    """An expectation at an input, for display."""
    return as_float(estimate(at_input(formula, program, start, point)))
