"""Operators as matrices on the states that are reached forwards.

Each node has a frame: a basis B of a subspace that holds every state reaching it. An operator O is
written B† O B. A branch M from frame B to frame B' has a small matrix K with M B = B' K, and moves an
operator back to K† O K. The basis is the subspace's reduced row echelon one, indexed by its pivots.
A channel is a choice among its Kraus operators, each a branch of its own.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial

from qcompile.budget import TooLarge, checkpoint
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.gates import PlacedGate, Vector
from qcompile.kernel.algebra.hermitian import Hermitian, add_pair, congruence, mean
from qcompile.kernel.algebra.numbers import HALF, ONE, ZERO, Real, Scalar, conjugate, parts
from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.algebra.sparse import Span, add_entry, add_scaled, times
from qcompile.kernel.model import moments
from qcompile.kernel.model.expectation import Expectation, Operator, add_term, is_linear
from qcompile.kernel.model.graph import Caps, Edge, Graph, Node
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.model.slowness import slowness_of
from qcompile.kernel.model.space import Arrow, Basis
from qcompile.kernel.terms.term import Projection
from qcompile.language import tree
from qcompile.language.effects import effects
from qcompile.language.tree import Apply, Noise

_Link = tuple[Node, Edge, Node]


class FrameSpace:
    def __init__(
        self, problem: Problem, graph: Graph, caps: Caps, basis: Basis, *, generic: bool = False
    ) -> None:
        """With `generic`, frames and arrows are those of every angle that a rounded gate may stand for."""
        self._generic = generic
        self._problem = problem
        self._caps = caps
        self._basis = basis
        self._gates: dict[object, PlacedGate] = {}
        self._identities: dict[Node, Operator] = {}
        self.frames: dict[Node, Span[int]] = {}
        self.entry = graph.entry
        self._graph = graph
        self._branches: dict[Node, list[Edge]] = {}
        self._kraus: dict[Edge, PlacedGate] = {}
        linear = is_linear(problem.post)
        if not linear and basis is not Basis.RAYS:
            raise TooLarge("the post is not linear in the state")
        cone = problem.light_cone(resets_erase=linear)
        self._input_qubits = [] if _starts_afresh(problem.context.program) else cone.inputs
        self._rounded = cone.rounded
        self._mixture = problem.inputs.state.mixture(caps.amplitudes) if problem.inputs.state else None
        links = self._list_rays() if basis is Basis.RAYS else self._close()
        self.arrows = [arrow for link in links if (arrow := self._arrow(*link))]

    def _start(self) -> list[Vector]:
        if self._mixture is not None:
            return [vector for _, vector in self._mixture]
        # The other qubits are reset before they matter, so any one state of theirs will do.
        self._admit(2 ** min(len(self._input_qubits), 64))
        return [{index: ONE} for index in pauli.basis_states(self._input_qubits)]

    def _admit(self, dimension: int) -> None:
        if dimension > min(self._caps.dimension, self._caps.amplitudes):
            raise TooLarge(f"the reachable states span more than {dimension - 1} dimensions")

    def _edges(self, node: Node) -> list[Edge]:
        if node not in self._branches:
            self._branches[node] = [
                part for edge in self._graph.edges(node) for part in self._split(node, edge)
            ]
        return self._branches[node]

    def _split(self, source: Node, edge: Edge) -> list[Edge]:
        """Put a node before and after each channel, and an edge between them for each Kraus operator."""
        end = len(edge.actions)
        for place, noise in reversed(list(enumerate(edge.actions))):
            if not isinstance(noise, Noise):
                continue
            if not is_linear(self._problem.post):
                raise TooLarge("noise leaves a mixed state, and the post is not linear in it")
            before, after = (replace(source, is_cut=False) for _ in range(2))
            self._branches[after] = [replace(edge, actions=edge.actions[place + 1 : end])]
            self._branches[before] = []
            for matrix in self._problem.context.channels[noise.channel].operators:
                branch = Edge(after, edge.guard, {}, Polynomial({}), matrix.weight, (noise,))
                self._kraus[branch] = PlacedGate(matrix, noise.targets, ())
                self._branches[before].append(branch)
            edge, end = Edge(before, edge.guard, {}, Polynomial({}), ONE, edge.actions), place
        return [edge if end == len(edge.actions) else replace(edge, actions=edge.actions[:end])]

    def _close(self) -> list[_Link]:
        pending = [(self.entry, vector) for vector in reversed(self._start())]
        while pending:
            node, vector = pending.pop()
            frame = self.frames.setdefault(node, Span())
            for direction in ({index: ONE} for index in vector) if self._basis is Basis.ENTRIES else [vector]:
                if (new := frame.add(direction)) is not None:
                    self._admit(len(frame.basis))
                    pending += [
                        (e.target, image) for e in self._edges(node) for image in self._images(e, new)
                    ]
        return [
            (n, edge, edge.target)
            for n in self.frames
            for edge in self._edges(n)
            if edge.target in self.frames
        ]

    def _list_rays(self) -> list[_Link]:
        """Give each pure state that reaches a node its own copy of the node."""
        start = self._start()
        if len(start) > 1:
            raise TooLarge("the input is not one pure state")
        self.frames[self.entry] = Span()
        self.frames[self.entry].add(start[0])
        copies: dict[Node, dict[frozenset[tuple[int, Scalar]], Node]] = {}
        links, pending = [], [(self.entry, self.entry, start[0])]
        while pending:
            original, node, vector = pending.pop()
            for edge in self._edges(original):
                frame: Span[int] = Span()
                if (ray := frame.add(self._push(edge, vector))) is None:
                    continue
                known, key = copies.setdefault(edge.target, {}), frozenset(ray.items())
                if key not in known:
                    self._admit(len(known) + 1)
                    known[key] = replace(edge.target, suffix=f"{edge.target.suffix}#{len(known)}")
                    self.frames[known[key]] = frame
                    pending.append((edge.target, known[key], ray))
                links.append((node, edge, known[key]))
        return links

    def _images(self, edge: Edge, vector: Vector) -> list[Vector]:
        """A rotation M has at most three eigenvalues, so 1, M and M² span all those about its axis."""
        vectors, start = [vector], 0
        for place, action in enumerate(edge.actions if self._generic else ()):
            if isinstance(action, Apply) and action.rounding:
                if action.rounding.is_channel:
                    raise TooLarge("a rounded channel may lead out of any subspace")
                span: Span[int] = Span()
                for image in (self._push(edge, own, slice(start, place)) for own in vectors):
                    for _ in range(3):
                        span.add(image)
                        image = self._gate(action)(image)
                self._admit(len(span.basis))
                vectors, start = list(span.basis.values()), place + 1
        return [image for own in vectors if (image := self._push(edge, own, slice(start, None)))]

    def _push(self, edge: Edge, vector: Vector, part: slice = slice(None)) -> Vector:
        slowness = slowness_of(self._problem)
        for action in edge.actions[part]:
            if isinstance(action, Projection):
                vector = {i: value for i, value in vector.items() if i >> action.qubit & 1 == action.outcome}
            else:
                vector = (self._gate(action) if isinstance(action, Apply) else self._kraus[edge])(vector)
            if not vector:
                break
            checkpoint(len(vector) * slowness // 2)
            if len(vector) > self._caps.amplitudes:
                raise TooLarge(f"a state has more than {self._caps.amplitudes} amplitudes")
        return vector

    def _gate(self, gate: Apply) -> PlacedGate:
        key = (gate.gate, gate.targets, gate.controls)
        if key not in self._gates:
            self._gates[key] = PlacedGate(self._problem.context.matrix(gate), gate.targets, gate.controls)
        return self._gates[key]

    def _arrow(self, source: Node, edge: Edge, target: Node) -> Arrow | None:
        pivots = self.frames[target].basis
        rows: dict[int, list[tuple[int, Scalar, Scalar]]] = {}
        for column, vector in self.frames[source].basis.items():
            for row, value in self._push(edge, vector).items():
                if row in pivots:
                    rows.setdefault(row, []).append((column, value, conjugate(value)))
        weight = edge.weight
        for action in edge.actions:
            if isinstance(action, Apply):
                weight = weight * self._gate(action).weight
        if not rows and not (
            self._generic and any(self._images(edge, v) for v in self.frames[source].basis.values())
        ):
            return None
        return Arrow(source, target, edge, partial(congruence, rows=rows, weight=weight))

    def operator(self, node: Node, paulis: Operator) -> Operator:
        if node not in self._identities:
            self._identities[node] = self._compress(node, lambda vector: vector)
        identity = self._identities[node]
        if paulis.keys() <= {0}:
            return times(identity, paulis.get(0, ZERO))
        if self._basis is Basis.RAYS:
            ((vector,), (norm,)) = self.frames[node].basis.values(), identity.values()
            return times(
                identity, moments.evaluate(paulis, lambda string: pauli.string_mean(string, vector) / norm)
            )
        if not all(isinstance(key, int) for key in paulis):
            raise TooLarge("an invariant is not linear in the state")
        return self._compress(node, partial(_act, paulis.items()))

    def _compress(self, node: Node, operator: Callable[[Vector], Vector]) -> Hermitian:
        basis = self.frames[node].basis
        users: dict[int, list[tuple[int, Scalar]]] = {}
        for row, vector in basis.items():
            for index, value in vector.items():
                users.setdefault(index, []).append((row, conjugate(value)))
        matrix: Hermitian = {}
        for column, vector in basis.items():
            entries: Vector = {}
            for index, value in operator(vector).items():
                checkpoint()
                for row, left in users.get(index, ()):
                    add_entry(entries, row, left * value)
            for row, value in entries.items():
                add_pair(matrix, row, column, value * HALF)
        return matrix

    def at_entry(self, expectation: Expectation) -> Expectation:
        result: Expectation = {}
        for tag, operator in expectation.items():
            if self._mixture is None:
                add_term(result, tag, pauli.from_matrix(operator, self._input_qubits))
            else:
                add_term(result, tag, {0: ONE}, sum((p * mean(operator, v) for p, v in self._mixture), ZERO))
        return result

    def entries(self) -> tuple[Real, ...]:
        rows = (row for frame in self.frames.values() for row in frame.basis.values())
        return tuple(own for row in rows for c in row.values() for own in parts(c))

    def watching(self) -> AbstractContextManager[set[Apply]]:
        """The frames themselves hang on these gates, whatever is pulled back."""
        return nullcontext(self.rounded)

    @property
    def rounded(self) -> set[Apply]:
        applied = (action for arrow in self.arrows for action in arrow.edge.actions)
        return self._rounded.intersection(applied) if self._rounded else set()


def _act(paulis: Iterable[tuple[int, Real]], vector: Vector) -> Vector:
    image: Vector = {}
    for string, coefficient in paulis:
        checkpoint()
        add_scaled(image, pauli.act(string, vector), coefficient)
    return image


def _starts_afresh(program: tree.Program) -> bool:
    """Whether every qubit is reset before any branch, and before anything else is done to it."""
    fresh: set[int] = set()
    for statement in program.body:
        own = effects(statement)
        if isinstance(statement, tree.Reset):
            fresh.add(statement.qubit)
        elif own.blocks or not fresh.issuperset(own.qubits):
            break
    return len(fresh) == len(program.qubits)
