"""Runs a program statement by statement on a whole distribution, with each loop unfolded some rounds.

Unlike a `Simulation`, it keeps no count of steps. So branches of any length meet again, and where the
post is linear, those with one store become one mixed state.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, assert_never

from qcompile.language.diagnostics import InputError
from qcompile.language.formulas import Formula, Sum, variables_read
from qcompile.language.query import Cost, Input, Post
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
from qcompile.simulator.evaluation import Point, is_linear
from qcompile.simulator.field import Lazy, Scalar
from qcompile.simulator.instructions import Graph, Instruction, qubits_in
from qcompile.simulator.machine import Draw, Machine
from qcompile.simulator.meter import Meter
from qcompile.simulator.mixtures import mixture, traced_out
from qcompile.simulator.tries import Trie

# The probability of each store with each state.
Distribution = dict[tuple[Trie, Trie], Scalar]
_Branch = tuple[Trie, Trie, Scalar]

_RESET_STEPS = 3


class Totals(NamedTuple):
    """Sums over all runs, as far as they were followed."""

    cost: Scalar
    running: Scalar  # The probability of the runs that were cut short
    rounding: Scalar  # The mean sum of the errors of the rounded gates that were applied


class Unfolded(NamedTuple):
    ended: Distribution
    totals: Totals
    costs_forever: bool  # Whether some runs are known to pay again and again


class _Round(NamedTuple):
    """How things stood at a loop's test."""

    arriving: Distribution
    exits_before: int
    totals: Totals


class Unfolding:
    def __init__(
        self,
        program: Program,
        start: Input,
        point: Point,
        meter: Meter,
        *,
        posts: Sequence[Formula],
        weights: Mapping[str, Fraction],
    ) -> None:
        self.is_linear = all(map(is_linear, posts))
        qubits = qubits_in(posts, program) if self.is_linear else None
        for quantity in (Cost(weights), Post(Sum(tuple(posts)))):
            check_query(program, quantity, start)
        self._graph = Graph(program, weights, point, variables=variables_read(posts), qubits=qubits)
        self.machine = Machine(program, self._graph, posts, start, point, meter)
        self._field, self._states, self._meter = self.machine.field, self.machine.states, meter
        self._step_cost, self._tick_cost = (weights.get(name, Fraction(0)) for name in ("steps", "ticks"))
        self._live_qubits = Lazy[int, int](lambda live: self._states.bits(live >> len(self._graph.places)))
        self._rounds = 0
        self._totals = Totals(*[self._field.zero] * 3)
        self._costs_forever = False

    def run(self, rounds: int) -> Unfolded:
        """Follow each entry of a loop for at most so many rounds."""
        self._rounds, self._totals, self._costs_forever = rounds, Totals(*[self._field.zero] * 3), False
        start = {self.machine.initial(): self._field.one}
        ended = self._between(self._graph.entry, self._graph.end, start)
        return Unfolded(ended, self._totals, self._costs_forever)

    def interrupted(self) -> Unfolded:
        """What still stands when the budget has stopped `run`: the cost so far."""
        return Unfolded({}, self._totals._replace(running=self._field.one), self._costs_forever)

    def _between(self, at: Instruction, end: Instruction, runs: Distribution) -> Distribution:
        while runs and at is not end:
            self._meter.charge(4 + 3 * len(runs))
            runs = self._loop(at, runs) if isinstance(at.statement, While) else self._execute(at, runs)
            at = at.join or at.successors[0]
        return runs

    def _execute(self, at: Instruction, runs: Distribution) -> Distribution:
        machine, statement, after = self.machine, at.statement, at.join or at.successors[0]
        steps = 0 if isinstance(statement, Mark) else _RESET_STEPS if isinstance(statement, Reset) else 1
        self._pay(at, runs, steps)
        branches: Iterable[_Branch] = _branches(runs)
        match statement:
            case If():
                sides = self._tested(at, runs)
                ends = [
                    self._between(side, after, part) for side, part in zip(at.successors, sides, strict=True)
                ]
                return self._merged(self._gathered((b for end in ends for b in _branches(end)), after, after))
            case Apply(rounding=rounding) if self._matters(statement.qubits, after):
                assert at.gate is not None
                if rounding:
                    moved = self._mass(runs) * self._field.rational(Fraction(rounding.error))
                    self._totals = self._totals._replace(rounding=self._totals.rounding + moved)
                branches = [(store, self._states.apply(state, at.gate), p) for store, state, p in branches]
            case Noise(targets=targets) if self._matters(targets, after):
                branches = [
                    (store, self._states.disturb(state, statement), p) for store, state, p in branches
                ]
            case Assign(target, value) if machine.is_live(target, after):
                branches = [
                    (machine.write(store, target, machine.calculate(value, store), after), state, p)
                    for store, state, p in branches
                ]
            case Tick(amount):
                for store, _, chance in branches:
                    self._add_cost(chance, self._tick_cost * machine.calculate(amount, store))
                branches = _branches(runs)
            case Measure(target, qubit) if not (
                machine.is_live(target, after) or self._matters([qubit], after)
            ):
                pass
            case Measure() | Reset() | Coin() | Uniform() | Sample():
                drawn = (new for branch in branches for new in self._drawn(statement, at, after, branch))
                return self._merged(self._gathered(drawn, at, after))
            case Choose():
                raise InputError("a run needs a policy", statement.span, "give --choices min or max")
            case None | Skip() | Mark() | Assign() | Apply() | Noise() | While():
                pass
            case _:
                assert_never(statement)
        gathered = self._gathered(branches, at, after)
        return (
            gathered
            if at.live == after.live and not isinstance(statement, Assign)
            else self._merged(gathered)
        )

    def _drawn(self, draw: Draw, at: Instruction, after: Instruction, branch: _Branch) -> Iterable[_Branch]:
        store, before, chance = branch
        for value, odds, state in self.machine.draws(draw, store, before, after):
            self._meter.charge(5)
            if not isinstance(draw, Reset):
                yield self.machine.write(store, draw.target, value, after), state, chance * odds
            else:
                correction = at.successors[value].successors[0].gate
                yield store, self._states.apply(state, correction) if correction else state, chance * odds

    def _loop(self, at: Instruction, runs: Distribution) -> Distribution:
        exits: list[Distribution] = []
        seen: dict[frozenset[tuple[Trie, Trie]], _Round] = {}
        for done in range(self._rounds + 1):
            runs = self._merged(self._gathered(_branches(runs), at, at, thorough=True))
            earlier = seen.get(configurations := frozenset(runs))
            if earlier and (ratio := _ratio(runs, earlier.arriving)):
                exits += self._repeated(earlier, exits[earlier.exits_before :], ratio)
                break
            seen[configurations] = _Round(runs, len(exits), self._totals)
            self._pay(at, runs, steps=1)
            leaving, staying = self._tested(at, runs)
            exits.append(leaving)
            if done == self._rounds:
                self._totals = self._totals._replace(running=self._totals.running + self._mass(staying))
            elif not (runs := self._between(at.successors[1], at, staying)):
                break
        after = at.successors[0]
        return self._merged(self._gathered((b for runs in exits for b in _branches(runs)), after, after))

    def _repeated(self, since: _Round, exits: list[Distribution], ratio: Scalar) -> list[Distribution]:
        """The runs are back where they were, less likely by `ratio`, so the rest is a geometric series."""
        one, totals = self._field.one, self._totals
        gained = Totals(*(now - then for now, then in zip(totals, since.totals, strict=True)))
        if ratio == one:
            self._costs_forever |= bool(gained.cost)
            # The errors add up without end, and from 1 on they allow anything.
            self._totals = totals._replace(rounding=totals.rounding + one) if gained.rounding else totals
            return []
        rest = ratio / (one - ratio)
        self._totals = Totals(*(now + gain * rest for now, gain in zip(totals, gained, strict=True)))
        return [{key: chance * rest for key, chance in runs.items()} for runs in exits]

    def _tested(self, at: Instruction, runs: Distribution) -> list[Distribution]:
        """The runs that fail the guard, and those that pass it."""
        assert isinstance(at.statement, If | While)
        sides: tuple[list[_Branch], list[_Branch]] = [], []
        for branch in _branches(runs):
            sides[bool(self.machine.calculate(at.statement.guard, branch[0]))].append(branch)
        return [self._gathered(side, at, after) for side, after in zip(sides, at.successors, strict=True)]

    def _matters(self, qubits: Iterable[int], at: Instruction) -> bool:
        return not self.is_linear or bool(at.live & self._graph.qubit_mask(qubits))

    def _gathered(
        self, branches: Iterable[_Branch], before: Instruction, after: Instruction, *, thorough: bool = False
    ) -> Distribution:
        """Without the variables and qubits that no longer matter, and with equal branches added up."""
        runs: Distribution = {}
        dead = ~self._live_qubits[after.live] if self.is_linear else 0
        for store, state, chance in branches:
            self._meter.charge(2)
            if state.marks & dead:
                state = traced_out(self._states, state, dead, thorough=thorough)
            key = self.machine.forget(store, before, after), state
            runs[key] = runs[key] + chance if key in runs else chance
        return runs

    def _merged(self, runs: Distribution) -> Distribution:
        if not self.is_linear or len(runs) < 2:
            return runs
        by_store: dict[Trie, dict[Trie, Scalar]] = {}
        for store, state, chance in _branches(runs):
            by_store.setdefault(store, {})[state] = chance
        return {
            (store, state): chance
            for store, chances in self._meter.each(by_store.items())
            for state, chance in (mixture(self._states, chances) if len(chances) > 1 else chances).items()
        }

    def _mass(self, runs: Distribution) -> Scalar:
        return sum(runs.values(), self._field.zero)

    def _pay(self, at: Instruction, runs: Distribution, steps: int) -> None:
        if at.cost or self._step_cost:
            self._add_cost(self._mass(runs), at.cost + steps * self._step_cost)

    def _add_cost(self, chance: Scalar, amount: Fraction) -> None:
        self._totals = self._totals._replace(cost=self._totals.cost + chance * self._field.rational(amount))


def _branches(runs: Distribution) -> Iterable[_Branch]:
    return ((store, state, chance) for (store, state), chance in runs.items())


def _ratio(runs: Distribution, earlier: Distribution) -> Scalar | None:
    """The one factor by which all these probabilities differ from the earlier ones, if there is one."""
    first = next(iter(runs))
    if all(chance * earlier[first] == earlier[key] * runs[first] for key, chance in runs.items()):
        return runs[first] / earlier[first]
    return None
