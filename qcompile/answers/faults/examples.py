"""Looks for a set of faults by following single runs in the simulator's machine.

A fault is placed by its channel's *name*: the place where it is written, and its qubits. It strikes at one
use of that name, counted along the run.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

from qcompile.budget import TooLarge, checkpoint
from qcompile.extensions.passes.scaled import Site, is_noise, origin_of
from qcompile.extensions.wires.faults.graph import FLIP
from qcompile.kernel.check.question import Question
from qcompile.language import formulas as f
from qcompile.language import tree
from qcompile.language.diagnostics import Span
from qcompile.language.formulas import variables_read
from qcompile.simulator.evaluation import Point
from qcompile.simulator.gates import rows_of
from qcompile.simulator.instructions import Graph, Instruction
from qcompile.simulator.machine import Machine
from qcompile.simulator.meter import Meter
from qcompile.simulator.states import Placement
from qcompile.simulator.tries import Trie

_Configuration = tuple[Instruction, Trie, Trie]
_Trail = tuple[Any, Site, str | None] | None  # The channels so far with their errors, the latest outermost


class Name(NamedTuple):
    span: Span
    qubits: tuple[int, ...]
    channel: str


class Use(NamedTuple):
    name: Name
    number: int  # From 1
    error: str


Example = tuple[Use, ...]


def names_in(program: tree.Program) -> dict[Site, Name]:
    """A wrong result has the qubit that was measured last, on its line."""
    names = {}
    measured: dict[int, tuple[int, ...]] = {}
    for own in tree.statements_of(program.body):
        if isinstance(own, tree.Measure):
            measured = {own.span.line: (own.qubit,)}
        elif is_noise(own):
            qubits = own.targets if isinstance(own, tree.Noise) else measured.get(own.span.line, ())
            names[own] = Name(own.span, qubits, origin_of(own, program).kind)
    return names


def numbered(met: Iterable[tuple[Site, str | None]], names: Mapping[Site, Name]) -> Example:
    """From all noise that a run meets, each with its error if it has one."""
    uses = Counter[Name]()
    example = []
    for site, error in met:
        uses[names[site]] += 1
        if error:
            example.append(Use(names[site], uses[names[site]], error))
    return tuple(example)


def paulis(site: tree.Noise, error: str) -> list[tree.Apply]:
    hit = ((qubit, letter) for qubit, letter in zip(site.targets, error, strict=True) if letter != "I")
    return [
        tree.Apply(tree.StandardGate(tree.Builtin(letter)), (q,), (), None, site.span) for q, letter in hit
    ]


def point_for(question: Question) -> Point:
    if not question.program.parameters:
        return {}
    from qcompile.search.questions.crosscheck import sample_points

    return sample_points(question.program.parameters, question.context.formulas)[0]


def searched(order: int, post: f.Formula, question: Question) -> Iterator[Example]:
    """Sets of that size, under which some run ends where the post is not 0."""
    runs, names = _Runs(post, question), names_in(question.program)
    for steps in (len(list(tree.statements_of(question.program.body))) * 4**k for k in itertools.count(1)):
        is_cut_short = False
        pending: list[tuple[_Configuration, int, int, _Trail]] = [(runs.start, order, steps, None)]
        seen: dict[tuple[_Configuration, int], int] = {}
        while pending:
            checkpoint()
            here, faults, left, trail = pending.pop()
            is_cut_short |= not left
            if seen.get((here, faults), 0) >= left:
                continue
            seen[here, faults] = left
            if (statement := here[0].statement) is None:
                if not faults and runs.fails(here):
                    yield numbered(_in_order(trail), names)
            elif is_noise(statement):
                for error in (*(runs.errors(statement) if faults else ()), None):
                    after = runs.after_noise(here, statement, error)
                    pending.append((after, faults - bool(error), left - 1, (trail, statement, error)))
            else:
                pending += ((after, faults, left - 1, trail) for after in runs.after(here))
        if not is_cut_short:
            return


def _in_order(trail: _Trail) -> list[tuple[Site, str | None]]:
    met = []
    while trail:
        trail, site, error = trail
        met.append((site, error))
    return met[::-1]


class _Runs:
    def __init__(self, post: f.Formula, question: Question) -> None:
        self._post, self._context, self._point = post, question.context, point_for(question)
        program = question.program
        graph = Graph(program, {}, self._point, variables=variables_read([post]))
        self._machine = Machine(program, graph, [post], question.problem.inputs.at, self._point, Meter())
        if not self._machine.evaluator.is_algebraic:
            raise TooLarge("the simulator cannot hold the sine or cosine of a plain number")
        self.start: _Configuration = (graph.entry, *self._machine.initial())
        self.errors, self._gates = cache(self._errors), cache(self._placements)

    def _errors(self, site: Site) -> list[str]:
        """Those on the fewest qubits come last, and so are tried first."""
        if isinstance(site, tree.Coin):
            return [FLIP] if self._context.probabilities[site.probability] else []
        assert isinstance(site.channel, tree.PauliChannel)
        possible = (
            e for e, chance in site.channel.errors if e.strip("I") and self._context.field.number(chance)
        )
        return sorted(possible, key=lambda error: error.count("I"))

    def _placements(self, site: tree.Noise, error: str) -> list[Placement]:
        return [Placement(rows_of(gate.gate, self._point), gate) for gate in paulis(site, error)]

    def fails(self, end: _Configuration) -> bool:
        return bool(self._machine.observe(self._post, end[1], end[2]))

    def after_noise(self, here: _Configuration, site: Site, error: str | None) -> _Configuration:
        instruction, store, state = here
        after = instruction.successors[0]
        if isinstance(site, tree.Coin):
            store = self._machine.write(store, site.target, int(error is not None), after)
        elif error:
            for gate in self._gates(site, error):
                state = self._machine.states.apply(state, gate)
        return after, store, state

    def after(self, here: _Configuration) -> Iterator[_Configuration]:
        (instruction, store, state), machine = here, self._machine
        statement, successors = instruction.statement, instruction.successors
        after = successors[0]
        if isinstance(statement, tree.Reset | tree.Measure | tree.Coin | tree.Uniform | tree.Sample):
            for value, _, own in machine.draws(statement, store, state, after):
                if isinstance(statement, tree.Reset):
                    yield successors[value], store, own
                else:
                    written = machine.write(store, statement.target, value, after)
                    yield after, machine.forget(written, instruction, after), own
            return
        if instruction.gate:
            state = machine.states.apply(state, instruction.gate)
        elif isinstance(statement, tree.If | tree.While):
            after = successors[bool(machine.calculate(statement.guard, store))]
        elif isinstance(statement, tree.Assign) and machine.is_live(statement.target, after):
            store = machine.write(store, statement.target, machine.calculate(statement.value, store), after)
        yield after, machine.forget(store, instruction, after), state
