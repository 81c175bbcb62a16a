"""A program as a graph with one node for each reduction step, and the variables that matter at each."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from operator import or_
from typing import assert_never

from qcompile.language.channels import channel_formulas
from qcompile.language.effects import effects
from qcompile.language.expressions import Expr, variables_of
from qcompile.language.formulas import Entry, Formula, PauliMean, subformulas
from qcompile.language.tree import (
    Apply,
    Assign,
    Between,
    Block,
    Builtin,
    Choose,
    Coin,
    Gate,
    If,
    Mark,
    Measure,
    Noise,
    Program,
    Reset,
    Sample,
    Skip,
    StandardGate,
    Statement,
    Tick,
    Uniform,
    While,
)
from qcompile.simulator.evaluation import Point
from qcompile.simulator.gates import rows_of
from qcompile.simulator.states import Placement

_FREE = Fraction(0)
# Past this, knowing which variables are live would take over 100 MB, and all are kept instead.
_MAX_LIVENESS_BITS = 10**9


@dataclass(slots=True, eq=False)
class Instruction:
    """`statement` is None at the end of the program.

    `successors` is indexed by the value of a guard, an alternative, or what a reset measured. `cost` omits
    steps and ticks. `live` has a bit for each variable whose value here can still matter, and above
    those one for each such qubit, if the graph follows qubits. `join` is where the branches meet again.
    """

    statement: Statement | None
    successors: list[Instruction]
    cost: Fraction = _FREE
    gate: Placement | None = None
    live: int = 0
    join: Instruction | None = None


def qubits_in(posts: Iterable[Formula], program: Program) -> set[int]:
    nodes = [node for post in posts for node in subformulas(post)]
    if any(isinstance(node, Entry) for node in nodes):
        return set(range(len(program.qubits)))
    return {qubit for node in nodes if isinstance(node, PauliMean) for qubit, _ in node.factors}


class Graph:
    def __init__(
        self,
        program: Program,
        weights: Mapping[str, Fraction],
        point: Point,
        *,
        variables: Iterable[str],
        qubits: Iterable[int] | None = None,
    ) -> None:
        """`variables` and `qubits` are those that matter at the end. With None, qubits are not followed."""
        self.places = {name: place for place, name in enumerate(program.variables)}
        self.all_variables = (1 << len(self.places)) - 1
        self.formulas: list[Formula] = []
        self._weights = weights
        self._point = point
        self._follows_qubits = qubits is not None
        self._gate_costs: dict[str | None, Fraction] = {None: _FREE}
        self._placements: dict[tuple[Gate, tuple[int, ...], tuple[tuple[int, bool], ...]], Placement] = {}
        self._gates: dict[Gate, Placement] = {}
        self._read_masks: dict[int, int] = {}
        self._channels: set[int] = set()
        self.end = Instruction(None, [])
        self._instructions = [self.end]
        self.entry = self._link(program.body)
        width = len(self.places) + self._follows_qubits * len(program.qubits)
        if width * len(self._instructions) <= _MAX_LIVENESS_BITS:
            self._find_live(self._mask(variables) | self.qubit_mask(qubits or ()))
        else:
            everything = (1 << width) - 1
            for instruction in self._instructions:
                instruction.live = everything

    def _mask(self, names: Iterable[str]) -> int:
        return sum(1 << self.places[name] for name in set(names))

    def qubit_mask(self, qubits: Iterable[int]) -> int:
        return sum(1 << len(self.places) + qubit for qubit in qubits)

    def _add(
        self,
        statement: Statement,
        successors: list[Instruction],
        cost: Fraction = _FREE,
        join: Instruction | None = None,
    ) -> Instruction:
        instruction = Instruction(statement, successors, cost, join=join)
        if isinstance(statement, Apply):
            instruction.gate = self._place(statement)
        self._instructions.append(instruction)
        return instruction

    def _place(self, statement: Apply) -> Placement:
        key = statement.gate, statement.targets, statement.controls
        placement = self._placements.get(key)
        if placement is None:
            first = self._gates.get(statement.gate)
            rows = first.rows if first else rows_of(statement.gate, self._point)
            placement = self._placements[key] = Placement(rows, statement)
            if first is None:
                self._gates[statement.gate] = placement
                self.formulas += (entry for row in rows for entry in row)
        return placement

    def _link(self, body: Block) -> Instruction:
        entry = [self.end]
        # A block, and the slot that holds its continuation until the block's first step replaces it.
        pending = [(body, entry, 0)]
        while pending:
            block, slots, slot = pending.pop()
            for statement in reversed(block):
                step = slots[slot] = self._translate(statement, slots[slot])
                if isinstance(statement, If):
                    pending += [
                        (statement.otherwise, step.successors, 0),
                        (statement.then, step.successors, 1),
                    ]
                elif isinstance(statement, While):
                    step.successors[1] = step
                    pending.append((statement.body, step.successors, 1))
                elif isinstance(statement, Choose):
                    pending += [(own, step.successors, k) for k, own in enumerate(statement.alternatives)]
        return entry[0]

    def _translate(self, statement: Statement, after: Instruction) -> Instruction:
        weights = self._weights
        match statement:
            case Apply(name=name):
                if name is not None and name not in self._gate_costs:
                    self._gate_costs[name] = weights.get(name, _FREE) + weights.get("gates", _FREE)
                return self._add(statement, [after], self._gate_costs[name] * statement.times)
            case If() | While():
                return self._add(statement, [after, after], join=after)
            case Choose(alternatives):
                return self._add(statement, [after] * len(alternatives), join=after)
            case Measure():
                return self._add(statement, [after, after], weights.get("measure", _FREE))
            case Reset(qubit, span):
                skip, flip = Skip(span), Apply(StandardGate(Builtin.X), (qubit,), (), None, span)
                tests = [self._add(skip, [self._add(correction, [after])]) for correction in (skip, flip)]
                return self._add(statement, tests, weights.get("reset", _FREE), join=after)
            case Coin(probability=probability):
                self.formulas.append(probability)
                return self._add(statement, [after, after])
            case Sample(law=law):
                self.formulas += [] if isinstance(law, Between) else [law]
                return self._add(statement, [after, after])
            case Noise(channel) if id(channel) not in self._channels:
                self._channels.add(id(channel))
                self.formulas += channel_formulas(channel)
            case Mark(name):
                return (
                    self._add(statement, [after], weights[name] * statement.times)
                    if weights.get(name)
                    else after
                )
            case Tick(span=span) if not weights.get("ticks"):
                return self._add(Skip(span), [after])
            case Skip() | Assign() | Noise() | Uniform() | Tick():
                pass
            case _:
                assert_never(statement)
        return self._add(statement, [after])

    def absorb_marks(self) -> None:
        """A mark takes no step, so it becomes a dearer copy of what follows it, which was made before it."""
        for mark in self._instructions:
            if isinstance(mark.statement, Mark):
                (after,) = mark.successors
                mark.statement, mark.successors, mark.gate = after.statement, after.successors, after.gate
                mark.cost += after.cost

    def _in_source_order(self) -> list[Instruction]:
        order, pending = [], [(self.entry, self.end)]
        while pending:
            step, stop = pending.pop()
            if step is not stop:
                order.append(step)
                pending.append((step.join or step.successors[0], stop))
                if isinstance(step.statement, While):
                    pending.append((step.successors[1], step))
                elif step.join:
                    pending += [(branch, step.join) for branch in step.successors]
        return order

    def _find_live(self, observed: int) -> None:
        """A variable that only feeds dead ones, such as a counter that nothing reads, is dead too."""
        self.end.live = observed
        steps = self._in_source_order()[::-1]
        predecessors: dict[Instruction, list[int]] = {}
        for rank, step in enumerate(steps):
            for successor in step.successors:
                predecessors.setdefault(successor, []).append(rank)
        # The last step comes first, so that a loop settles before what precedes it is looked at.
        heap, pending = list(range(len(steps))), [True] * len(steps)
        while heap:
            rank = heapq.heappop(heap)
            step, pending[rank] = steps[rank], False
            live = self._live_before(step.statement, reduce(or_, [own.live for own in step.successors]))
            if live != step.live:
                step.live = live
                for earlier in predecessors.get(step, ()):
                    if not pending[earlier]:
                        pending[earlier] = True
                        heapq.heappush(heap, earlier)

    def _live_before(self, statement: Statement | None, live: int) -> int:
        match statement:
            case Apply(qubits=qubits) | Noise(targets=qubits) if self._follows_qubits:
                touched = self.qubit_mask(qubits)
                return live | touched if live & touched else live
            case If(expr) | While(expr) | Tick(expr):
                return live | self._reads(expr)
            case Assign(target, expr) if live >> self.places[target] & 1:
                return live ^ 1 << self.places[target] | self._reads(expr)
            case Measure(target, qubit) if self._follows_qubits and live >> self.places[target] & 1:
                return live ^ 1 << self.places[target] | self.qubit_mask([qubit])
            case Measure(target) | Coin(target) | Uniform(target):
                return live & ~(1 << self.places[target])
            case Sample(target):
                return live & ~(1 << self.places[target]) | self._mask(effects(statement).reads)
            case Reset(qubit) if self._follows_qubits:
                return live & ~self.qubit_mask([qubit])
            case None | Skip() | Mark() | Assign() | Apply() | Noise() | Reset() | Choose():
                pass
            case _:
                assert_never(statement)
        return live

    def _reads(self, expr: Expr) -> int:
        if id(expr) not in self._read_masks:
            self._read_masks[id(expr)] = self._mask(variables_of(expr))
        return self._read_masks[id(expr)]
