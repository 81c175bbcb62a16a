"""Operators as Pauli strings: only the strings that the quantity reaches backwards ever appear."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import cast

from qcompile.budget import TooLarge, checkpoint
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.clifford import conjugated
from qcompile.kernel.algebra.gates import Matrix
from qcompile.kernel.algebra.numbers import HALF, MINUS_ONE, ONE, Real
from qcompile.kernel.algebra.pauli import Paulis
from qcompile.kernel.algebra.sparse import add_entry, add_scaled, times
from qcompile.kernel.model.expectation import Expectation, Moment, Operator
from qcompile.kernel.model.graph import Caps, Edge, Graph, Node
from qcompile.kernel.model.moments import pull_moments
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.model.slowness import slowness_of
from qcompile.kernel.model.space import Arrow
from qcompile.kernel.terms.term import Action, Projection
from qcompile.language.tree import Apply, Noise

# The bits to flip in a string, each with its factor; the factors 1 and -1 are ONE and MINUS_ONE themselves.
Moves = list[tuple[int, Real]]
_Shape = tuple[Matrix, tuple[bool, ...]]


class PauliSpace:
    def __init__(self, problem: Problem, graph: Graph, caps: Caps) -> None:
        self._problem = problem
        self._caps = caps
        self._slowness = slowness_of(problem)
        self._rounded: set[Apply] = set()
        self._tables: dict[object, dict[int, Moves]] = {}
        self._steps: dict[Action, tuple[int, dict[int, Moves]]] = {}
        self.entry = graph.entry
        self.arrows: list[Arrow] = []
        seen, pending = {graph.entry}, [graph.entry]
        while pending:
            node = pending.pop()
            for edge in graph.edges(node):
                self.arrows.append(Arrow(node, edge.target, edge, partial(self._pull, node, edge)))
                if edge.target not in seen:
                    seen.add(edge.target)
                    pending.append(edge.target)

    def operator(self, node: Node, paulis: Operator) -> Operator:
        return paulis

    def at_entry(self, expectation: Expectation) -> Expectation:
        return self._problem.inputs.restrict(expectation)

    def entries(self) -> tuple[Real, ...]:
        return ()

    @contextmanager
    def watching(self) -> Iterator[set[Apply]]:
        before, self._rounded = self._rounded, set()
        try:
            yield self._rounded
        finally:
            before |= self._rounded
            self._rounded = before

    @property
    def rounded(self) -> set[Apply]:
        return set(self._rounded)

    def _pull(self, source: Node, edge: Edge, operator: Operator) -> Operator:
        if edge.actions:
            if any(type(key) is Moment for key in operator):
                operator = pull_moments(operator, partial(self.pull_back, edge.actions))
            else:
                operator = self.pull_back(edge.actions, operator)
            self._admit(len(operator))
        return operator if edge.weight is ONE else times(operator, edge.weight)

    def _admit(self, keys: int) -> None:
        if keys > self._caps.keys:
            raise TooLarge(f"an operator needs more than {self._caps.keys:.0f} Pauli strings")

    def pull_back(self, actions: tuple[Action, ...], operator: Paulis) -> Paulis:
        """The operator whose mean before the actions is that of the given one after them."""
        for action in reversed(actions):
            mask, table = self._steps.get(action) or self._step(action)
            result: Paulis = {}
            for string, value in operator.items():
                for flip, factor in table.get(string & mask) or self._moves(action, string & mask):
                    term = value if factor is ONE else -value if factor is MINUS_ONE else value * factor
                    if string ^ flip in result:
                        add_entry(result, string ^ flip, term)
                    else:
                        result[string ^ flip] = term
            mark = action.rounding if isinstance(action, Apply) else None
            if mark and (result != operator or (mark.is_channel and any(own & mask for own in operator))):
                self._rounded.add(cast(Apply, action))
            operator = result
            # Numbers are slow in a large field, and each rounded gate adds to their digits.
            if slowness := self._slowness * (1 + len(self._rounded) // 4) - 1:
                checkpoint(slowness * len(operator))
            if len(operator) > 8:
                checkpoint(len(operator) // 8)
                self._admit(len(operator))
        return operator

    def _step(self, action: Action) -> tuple[int, dict[int, Moves]]:
        if isinstance(action, Projection):
            z, signed = 2 << 2 * action.qubit, -HALF if action.outcome else HALF
            self._steps[action] = 3 << 2 * action.qubit, {local: [(0, HALF), (z, signed)] for local in (0, z)}
        else:
            assert isinstance(action, Apply | Noise)
            kind = action.channel if isinstance(action, Noise) else (action.gate, action.controls)
            table = self._tables.setdefault((kind, action.targets), {0: [(0, ONE)]})
            self._steps[action] = sum(3 << 2 * qubit for qubit in _qubits_of(action)), table
        return self._steps[action]

    def _moves(self, action: Action, local: int) -> Moves:
        if not isinstance(action, Apply | Noise):
            return []  # X and Y vanish between projectors.
        qubits = _qubits_of(action)
        packed = sum((local >> 2 * qubit & 3) << 2 * k for k, qubit in enumerate(qubits))
        moves: Moves = []
        for image, factor in self._image(action, packed).items():
            spread = sum((image >> 2 * k & 3) << 2 * qubit for k, qubit in enumerate(qubits))
            moves.append(
                (local ^ spread, next((unit for unit in (ONE, MINUS_ONE) if unit == factor), factor))
            )
        self._steps[action][1][local] = moves
        return moves

    def _image(self, action: Apply | Noise, string: int) -> Paulis:
        context = self._problem.context
        if isinstance(action, Apply):
            return self._conjugated((context.matrix(action), tuple(on for _, on in action.controls)), string)
        from qcompile.kernel.model.channels import PauliMixture

        channel = context.channels[action.channel]
        if isinstance(channel, PauliMixture):
            return times({string: ONE}, channel.damping(string))
        image: Paulis = {}
        for matrix in channel.operators:
            add_scaled(image, self._conjugated((matrix, ()), string))
        return image

    def _conjugated(self, shape: _Shape, string: int) -> Paulis:
        """U† P U, for a gate whose controls are the first qubits and whose targets follow."""
        known = self._problem.context.conjugates
        if (shape, string) not in known:
            known[shape, string] = self._conjugate(shape, string)
        return known[shape, string]

    def _conjugate(self, shape: _Shape, string: int) -> Paulis:
        matrix, controls = shape
        on_targets = string >> 2 * len(controls)
        spares_controls = not pauli.masks(string)[0] % (1 << len(controls))
        if controls and spares_controls and self._conjugated((matrix, ()), on_targets) == {on_targets: ONE}:
            return {string: ONE}
        if len(controls) > 2:
            self._admit(2 ** len(controls))
        return conjugated(string, matrix, controls)


def _qubits_of(action: Apply | Noise) -> tuple[int, ...]:
    return action.targets if isinstance(action, Noise) else action.qubits
