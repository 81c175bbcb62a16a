"""The probabilities of a loop on a few noisy qubits, from its states in floating point, round by round.

A state is the vector of its Pauli means, so the magnitudes of an error's entries add up to a bound on its
trace norm. No later step makes that grow. A rounded gate or channel moves the runs that reach it by at most
its own error. What the runs that are still going will add is at most what the table lacks.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction

from flint import arb

from qcompile.answers.distribution.balls import ball
from qcompile.answers.distribution.stepping import Value, as_value
from qcompile.answers.distribution.table import whole_table
from qcompile.answers.distribution.task import Found, Task
from qcompile.answers.distribution.values import VALUE
from qcompile.budget import TooLarge
from qcompile.extensions.dense.rule import dense_model
from qcompile.extensions.dense.space import UNIT, DenseSpace, Vector
from qcompile.kernel.algebra.numbers import ONE, to_float
from qcompile.kernel.model.graph import Edge, Node
from qcompile.kernel.model.model import Model
from qcompile.kernel.rules.judge import Rejected
from qcompile.language.query import Cost
from qcompile.language.tree import Apply
from qcompile.search.models.reductions import LARGE_PAULI, Reductions

_MOST_ROUNDS = 5000
_NEGLIGIBLE = 1e-14
Store = tuple[tuple[str, int], ...]


class _Runs:
    def __init__(self, model: Model, scale: int) -> None:
        assert isinstance(model.space, DenseSpace)
        inputs, self._space, self._model, self._scale = model.problem.inputs, model.space, model, scale
        assert inputs.state is not None
        self._edges: dict[Node, list[Edge]] = defaultdict(list)
        for arrow in model.space.arrows:
            self._edges[arrow.source].append(arrow.edge)
        start = self._space.vector({string: inputs.state.mean(string) for string in self._space.strings})
        self._space.lose(3 * UNIT, start)
        self.pending: dict[Node, dict[tuple[Store, Value], Vector]] = defaultdict(dict)
        self.pending[model.entry][tuple(inputs.values.items()), 0] = start
        self.chances: dict[Value, list[float]] = defaultdict(list)
        self.rounded: set[Apply] = set()
        self._drift = 0.0

    @property
    def error(self) -> float:
        return 1.01 * (self._drift + self._space.losses[-1]) + _NEGLIGIBLE

    def round(self) -> None:
        for node in reversed(self._model.order):
            for (values, paid), state in self.pending.pop(node, {}).items():
                store = dict(values)
                if node in self._model.exits:
                    is_cost = isinstance(self._model.problem.quantity, Cost)
                    value = Fraction(paid) if is_cost else Fraction(store[VALUE], self._scale)
                    self.chances[int(value) if value.denominator == 1 else value].append(float(state[0]))
                for edge in self._edges[node]:
                    if all(atom.holds_at(store) for atom in edge.guard):
                        self._follow(edge, store, paid + as_value(edge.cost.at(store)), state)

    def _follow(self, edge: Edge, store: dict[str, int], paid: Value, state: Vector) -> None:
        space, written = self._space, edge.substitution
        marks = [(own, own.rounding.error) for own in edge.actions if isinstance(own, Apply) and own.rounding]
        self.rounded.update(own for own, _ in marks)
        self._drift += 2 * math.fsum(error for _, error in marks) * (abs(state[0]) + space.losses[-1])
        state = space.moved(edge.actions, state, counted=True, forwards=True)
        space.lose(4 * UNIT, state)
        names = self._model.symbolic_at(edge.target)
        values = tuple((n, int(as_value(written[n].at(store))) if n in written else store[n]) for n in names)
        waiting = self.pending[edge.target]
        waiting[values, paid] = total = waiting.get((values, paid), 0) + to_float(edge.weight) * state
        space.lose(UNIT, total)


def by_dense_states(task: Task) -> Found | None:
    reductions, is_cost = Reductions(task.problem), isinstance(task.problem.quantity, Cost)
    listing = replace(reductions.listings[0], symbolic=reductions.listings[0].symbolic | {VALUE})
    if (valued := ONE if is_cost else task.accepted) is None:
        return None
    try:
        runs = _Runs(dense_model(reductions.model(listing, LARGE_PAULI)), task.counted.scale)
    except Rejected:
        return None
    task.answers.request.report("running the loops in floating point")
    for _ in range(_MOST_ROUNDS):
        runs.round()
        entries = {value: math.fsum(parts) for value, parts in runs.chances.items()}
        if math.fsum(entries.values()) + runs.error >= float(ball(valued).lower()):
            break
    else:
        raise TooLarge(f"too many runs are still going after {_MOST_ROUNDS} rounds")
    kept = {value: arb(chance) for value, chance in entries.items() if chance > _NEGLIGIBLE}
    lacking = abs(ball(valued) - sum(kept.values()))
    table = whole_table(kept.items(), task.threshold, (lacking + 2 * arb(runs.error)).upper())
    table = replace(table, is_from_below=False)
    return Found(table, task.accepted, runs.rounded, task.compared(table, true_angles=True))
