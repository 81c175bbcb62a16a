"""Density matrices whose entries are linear in real variables, as in the paper's appendix."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.gates import PlacedGate, Vector
from qcompile.kernel.algebra.hermitian import Hermitian, Rows, add_pair, congruence
from qcompile.kernel.algebra.numbers import HALF, I_UNIT, ONE, Real, Scalar, conjugate
from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.algebra.sparse import add_scaled
from qcompile.kernel.model.problem import Context
from qcompile.kernel.terms.term import Action, Projection
from qcompile.language.tree import Apply, Noise


class Density:
    """The variables `A[j,k]` (j <= k) and `B[j,k]` (j < k) are the parts of rho[j,k].

    The last diagonal entry is 1 less the others, so the trace is 1 by construction.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self.qubits = range(len(context.program.qubits))
        self.dimension = 2 ** len(self.qubits)
        # Qubit 0 is the lowest bit of our indices, and the highest of the paper's.
        self.indices = [int(f"{j:0{len(self.qubits)}b}"[::-1], 2) for j in range(self.dimension)]
        self._entries: dict[tuple[int, int], Polynomial] = {}
        self.observables: dict[str, Hermitian] = {}
        self.places: dict[
            str, tuple[int, int, bool]
        ] = {}  # Row, column, and whether it is the imaginary part
        last = Polynomial.of()
        for j, row in enumerate(self.indices, 1):
            for k, column in enumerate(self.indices[j - 1 :], j):
                if j < k:
                    self._variable(f"A[{j},{k}]", row, column, HALF)
                    self._variable(f"B[{j},{k}]", row, column, I_UNIT * HALF)
                elif j < self.dimension:
                    last -= self._variable(f"A[{j},{k}]", row, column, HALF)
        self._entries[self.indices[-1], self.indices[-1]] = last

    def _variable(self, name: str, row: int, column: int, weight: Scalar) -> Polynomial:
        self.places[name] = row, column, weight != HALF
        observable = self.observables[name] = {}
        add_pair(observable, row, column, weight)
        ((key, value),) = observable.items()
        self._entries[key] = Polynomial.of(name).scaled(ONE / value)
        return Polynomial.of(name)

    def mean(self, observable: Hermitian) -> Polynomial:
        """tr(O rho)."""
        return sum((self._entries[key].scaled(value) for key, value in observable.items()), Polynomial({}))

    def part(self, row: int, column: int, *, imaginary: bool) -> Polynomial:
        observable: Hermitian = {}
        add_pair(observable, row, column, I_UNIT * HALF if imaginary else HALF)
        return self.mean(observable)

    def after(self, actions: Iterable[Action]) -> Branch:
        stages: list[list[_Map]] = []
        current = identity = _Map({index: {index: ONE} for index in self.indices}, ONE)
        for action in actions:
            if isinstance(action, Projection):
                kept = {j: _kept(vector, action) for j, vector in current.columns.items()}
                current = current._replace(columns=kept)
            elif isinstance(action, Noise):
                matrices = self._context.channels[action.channel].operators
                stages.append([current.then(PlacedGate(matrix, action.targets, ())) for matrix in matrices])
                current = identity
            else:
                assert isinstance(action, Apply), "the paper's terms keep no bit as a wire"
                current = current.then(
                    PlacedGate(self._context.matrix(action), action.targets, action.controls)
                )
        return Branch(self, [*stages, [current]])


class _Map(NamedTuple):
    """rho -> weight · M rho M†."""

    columns: dict[int, Vector]
    weight: Real

    def then(self, gate: PlacedGate) -> _Map:
        return _Map({j: gate(vector) for j, vector in self.columns.items()}, self.weight * gate.weight)

    @property
    def rows(self) -> Rows:
        rows: dict[int, list[tuple[int, Scalar, Scalar]]] = {}
        for column, vector in self.columns.items():
            for row, value in vector.items():
                rows.setdefault(row, []).append((column, value, conjugate(value)))
        return rows


def _kept(vector: Vector, projection: Projection) -> Vector:
    return {i: value for i, value in vector.items() if i >> projection.qubit & 1 == projection.outcome}


class Branch:
    """The state after some stages, each of which is a sum of maps. It is not normalised."""

    def __init__(self, density: Density, stages: list[list[_Map]]) -> None:
        self._density = density
        self._stages = [[(own.rows, own.weight) for own in stage] for stage in stages]
        self._strings: dict[int, Polynomial] = {}

    def mean(self, observable: Hermitian) -> Polynomial:
        for stage in reversed(self._stages):
            later, observable = observable, {}
            for rows, weight in stage:
                add_scaled(observable, congruence(later, rows, weight))
        return self._density.mean(observable)

    def string_mean(self, string: int) -> Polynomial:
        if string not in self._strings:
            self._strings[string] = self.mean(pauli.to_matrix({string: ONE}, self._density.qubits))
        return self._strings[string]

    def outcome(self, qubit: int, value: int) -> Polynomial:
        return self.mean({(j, j): ONE for j in self._density.indices if j >> qubit & 1 == value})

    @property
    def trace(self) -> Polynomial:
        return self.string_mean(0)

    @cached_property
    def entries(self) -> dict[str, Polynomial]:
        return {name: self.mean(observable) for name, observable in self._density.observables.items()}
