"""Quantum states as products of factors, and what gates, measurements and posts do with them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import attrgetter

from qcompile.language.formulas import Entry, Formula, PauliMean
from qcompile.language.query import Amplitudes, GroupState, Input
from qcompile.language.tree import Apply, Builtin, Channel, Noise, StandardGate
from qcompile.simulator.evaluation import Evaluator
from qcompile.simulator.factors import Factor, Factors, Table
from qcompile.simulator.field import Lazy, Scalar, Terms, over_one_denominator
from qcompile.simulator.gates import Action, IntegerMatrix, Rows, rows_of, scatter
from qcompile.simulator.reals import real_part
from qcompile.simulator.tries import Trie, Tries

PAULIS = {name: rows_of(StandardGate(Builtin(name))) for name in "XYZ"}
_MEMO_BYTES = 300


def formulas_of(start: Input) -> Iterator[Formula]:
    """The constants that `States` needs for an input and for the means of Paulis."""
    for rows in PAULIS.values():
        for row in rows:
            yield from row
    for group in start.groups:
        for probability, amplitudes in group.mixture:
            yield probability
            yield from (amplitude for _, amplitude in amplitudes)


class Placement:
    """A gate on certain qubits. Statements that do the same share one, and so share their results."""

    __slots__ = ("controls", "rows", "targets")

    def __init__(self, rows: Rows, statement: Apply) -> None:
        self.rows = rows
        self.targets = statement.targets
        self.controls = statement.controls


class States:
    """A state is an array that holds each factor at the place of its first qubit, and omits |0>."""

    def __init__(self, qubits: int, evaluator: Evaluator) -> None:
        self.qubits = qubits
        self.field = evaluator.field
        self.factors = Factors(self.field)
        self._evaluator = evaluator
        self._meter = self.field.meter
        self.arrays = Tries[Factor](qubits, self._meter, attrgetter("support"))
        self._matrices: dict[tuple[int, bool], IntegerMatrix] = {}
        self.inverse_masses = Lazy[Factor, Scalar](self._inverse_mass)
        self._actions: dict[tuple[Placement, int, bool], Action] = {}
        self._applied: dict[tuple[Placement, Trie], Trie] = {}
        self._evolved: dict[tuple[Placement, int, tuple[Factor, ...]], list[Factor]] = {}
        self._channels = Lazy[tuple[Channel, tuple[int, ...]], Callable[[Terms], Terms]](self._channel)
        self._disturbed: dict[tuple[Callable[[Terms], Terms], tuple[Factor, ...]], list[Factor]] = {}
        self._measured: dict[tuple[int, Factor], list[tuple[int, Scalar, list[Factor]]]] = {}
        self._means: dict[tuple[Factor, tuple[tuple[int, str], ...]], Scalar] = {}

    def bit(self, qubit: int) -> int:
        return 1 << self.field.bits + 2 * qubit

    def bits(self, qubits: int) -> int:
        """The key bits of the qubits in a mask that has one bit for each."""
        self._meter.charge(2 + qubits.bit_length() // 32)
        return int("0".join(f"{qubits:b}"), 2) << self.field.bits

    def qubit(self, bits: int) -> int:
        """The first of some qubits."""
        return ((bits & -bits).bit_length() - 1 - self.field.bits) // 2

    def replace(self, state: Trie, old: Sequence[Factor], new: Sequence[Factor]) -> Trie:
        if len(old) != 1 or len(new) != 1 or old[0].support != new[0].support:
            for factor in old:
                state = self.arrays.put(state, self.qubit(factor.support), None)
        for factor in new:
            state = self.arrays.put(state, self.qubit(factor.support), factor)
        return state

    def prepare(self, groups: Iterable[GroupState]) -> Trie:
        state = self.arrays.empty
        for group in groups:
            bits = [self.bit(qubit) for qubit in group.qubits]
            mixed = len(group.mixture) > 1
            terms = self._density(group, bits) if mixed else self._vector(group.mixture[0][1], bits)[0]
            state = self.replace(state, (), self.factors.split(terms, sum(bits), mixed, sum(bits)))
        return state

    def _vector(self, amplitudes: Amplitudes, bits: list[int]) -> tuple[Terms, int]:
        entries = self._meter.each(amplitudes, 5 + len(bits) // 4)
        values = {scatter(index, bits): self._evaluator.value(amplitude) for index, amplitude in entries}
        parts, denominator = over_one_denominator(values)
        return {
            index | key: value for index, part in parts.items() for key, value in part.items()
        }, denominator

    def _density(self, group: GroupState, bits: list[int]) -> Terms:
        total = self.field.zero  # Adding and scaling work on any terms, not only on those of numbers.
        for probability, amplitudes in group.mixture:
            vector, denominator = self._vector(amplitudes, bits)
            pure = Scalar(self.field, self.factors.outer(vector), denominator**2)
            total += pure * self._evaluator.value(probability)
        return total.terms

    def _matrix(self, rows: Rows, *, up_to_scalar: bool) -> IntegerMatrix:
        if (id(rows), up_to_scalar) not in self._matrices:
            entries = {
                (row, column): value
                for row, formulas in enumerate(rows)
                for column, formula in enumerate(self._meter.each(formulas))
                if (value := self._evaluator.value(formula))
            }
            matrix = IntegerMatrix(entries)
            self._matrices[id(rows), up_to_scalar] = matrix.simplest_multiple() if up_to_scalar else matrix
        return self._matrices[id(rows), up_to_scalar]

    def apply(self, state: Trie, gate: Placement) -> Trie:
        result = self._applied.get((gate, state))
        if result is None:
            self._meter.store(_MEMO_BYTES)
            result = self._applied[gate, state] = self._apply(state, gate)
        return result

    def _apply(self, state: Trie, gate: Placement) -> Trie:
        self._meter.charge(5 + 2 * len(gate.controls))
        involved: dict[Factor, None] = {}
        controls = 0
        for qubit, wanted in gate.controls:
            bit = self.bit(qubit)
            factor = self.arrays.marked(state, bit)
            if factor is not None and len(factor.terms) > 1:
                involved[factor] = None
                controls |= bit
            elif (factor is not None) != wanted:  # A lone qubit in |0> or |1> is a classical control.
                return state
        for qubit in gate.targets:
            if factor := self.arrays.marked(state, self.bit(qubit)):
                involved[factor] = None
        old = tuple(involved)
        new = self._evolved.get((gate, controls, old))
        if new is None:
            self._meter.store(_MEMO_BYTES)
            new = self._evolved[gate, controls, old] = self._evolve(gate, controls, old)
        return self.replace(state, old, new)

    def _evolve(self, gate: Placement, controls: int, old: tuple[Factor, ...]) -> list[Factor]:
        mixed = any(factor.mixed for factor in old)
        terms = self._action(gate, controls, False)(self.factors.joint(old, mixed=mixed))
        if mixed:
            terms = self._action(gate, controls, True)(terms)
        touched = controls | sum(map(self.bit, gate.targets))
        support = touched | sum(factor.support for factor in old)
        # A gate on one qubit frees no qubit, and a larger gate frees only its own.
        return self.factors.split(terms, support, mixed, touched if touched & touched - 1 else 0)

    def _action(self, gate: Placement, controls: int, on_columns: bool) -> Action:
        if (gate, controls, on_columns) not in self._actions:
            matrix = self._matrix(gate.rows, up_to_scalar=not controls)
            wanted = controls & sum(self.bit(qubit) for qubit, value in gate.controls if value)
            self._actions[gate, controls, on_columns] = Action(
                self.field,
                matrix.conjugate() if on_columns else matrix,
                [self.bit(qubit) << on_columns for qubit in gate.targets],
                controls << on_columns,
                wanted << on_columns,
            )
        return self._actions[gate, controls, on_columns]

    def disturb(self, state: Trie, noise: Noise) -> Trie:
        """The state after a channel."""
        self._meter.charge(5 + 2 * len(noise.targets))
        bits = [self.bit(qubit) for qubit in noise.targets]
        old = tuple(dict.fromkeys(filter(None, (self.arrays.marked(state, bit) for bit in bits))))
        channel = self._channels[noise.channel, noise.targets]
        if (channel, old) not in self._disturbed:
            self._meter.store(_MEMO_BYTES)
            support = sum(bits) | sum(factor.support for factor in old)
            terms = channel(self.factors.joint(old, mixed=True))
            self._disturbed[channel, old] = self.factors.split(terms, support, True, support)
        return self.replace(state, old, self._disturbed[channel, old])

    def _channel(self, placed: tuple[Channel, tuple[int, ...]]) -> Callable[[Terms], Terms]:
        from qcompile.simulator.channels import channel_map

        channel, targets = placed
        return channel_map(channel, [self.bit(qubit) for qubit in targets], self._evaluator)

    def measure(self, state: Trie, qubit: int) -> list[tuple[int, Scalar, Trie]]:
        """Each outcome that can occur, with its probability and the state after it."""
        bit = self.bit(qubit)
        factor = self.arrays.marked(state, bit)
        if factor is None or len(factor.terms) == 1:
            return [(int(factor is not None), self.field.one, state)]
        if (qubit, factor) not in self._measured:
            self._measured[qubit, factor] = self._branches(factor, bit)
        branches = self._measured[qubit, factor]
        return [(value, chance, self.replace(state, (factor,), new)) for value, chance, new in branches]

    def _branches(self, factor: Factor, bit: int) -> list[tuple[int, Scalar, list[Factor]]]:
        support, mixed = factor.support, factor.mixed
        mask = bit * 3 if mixed else bit
        halves = [
            {key: value for key, value in self._meter.each(factor.terms.items()) if key & mask == wanted}
            for wanted in (0, mask)
        ]
        masses = [self.factors.mass(half, support, mixed) for half in halves]
        chance = masses[0] / (masses[0] + masses[1])
        self._meter.store(_MEMO_BYTES + 2 * chance.size)
        return [
            (value, probability, self.factors.split(halves[value], support, mixed, support))
            for value, probability in enumerate((chance, self.field.one - chance))
            if probability
        ]

    def _inverse_mass(self, factor: Factor) -> Scalar:
        inverse = self.factors.mass(factor.terms, factor.support, factor.mixed).inverse()
        self._meter.store(inverse.size)
        return inverse

    def mean(self, state: Trie, pauli: PauliMean) -> Scalar:
        groups: dict[Factor, list[tuple[int, str]]] = {}
        for qubit, name in self._meter.each(pauli.factors, 3):
            if factor := self.arrays.marked(state, self.bit(qubit)):
                groups.setdefault(factor, []).append((qubit, name))
            elif name != "Z":
                return self.field.zero
        product = self.field.one
        for factor, paulis in groups.items():
            key = factor, tuple(paulis)
            if key not in self._means:
                self._means[key] = self._factor_mean(factor, paulis)
                self._meter.store(_MEMO_BYTES + self._means[key].size)
            product *= self._means[key]
        return product

    def _factor_mean(self, factor: Factor, paulis: list[tuple[int, str]]) -> Scalar:
        terms = factor.terms
        for qubit, name in paulis:
            terms = Action(self.field, self._matrix(PAULIS[name], up_to_scalar=False), [self.bit(qubit)])(
                terms
            )
        if factor.mixed:
            return self.factors.trace(terms, factor.support) * self.inverse_masses[factor]
        return self.factors.inner(factor.terms, terms) * self.inverse_masses[factor]

    def entry(self, state: Trie, entry: Entry) -> Scalar:
        row, column = (self.bits(int(f"{i:0{self.qubits}b}"[::-1], 2)) for i in (entry.row, entry.column))
        if (row | column) & ~state.marks:
            return self.field.zero
        product = self.field.one
        scalar = self.factors.scalar
        for factor in self.arrays.leaves(state):
            left, right = row & factor.support, column & factor.support
            if factor.mixed:
                product *= scalar(factor, left | right << 1)
            else:
                product *= scalar(factor, left) * scalar(factor, right).conjugate()
            if not product:
                break
            product *= self.inverse_masses[factor]
        return real_part(product, imaginary=entry.imaginary)

    def keep_only(self, states: Iterable[Trie]) -> int:
        """Forget all other states and every remembered result. Returns the bytes still in use."""
        nodes, factors = self.arrays.reachable(states)
        table: Table = {}
        for factor in self._meter.each(factors):
            table.setdefault((factor.support, factor.fingerprint), []).append(factor)
        self.arrays.nodes, self.factors.table = nodes, table
        for memo in (
            self.inverse_masses,
            self._actions,
            self._applied,
            self._evolved,
            self._channels,
            self._disturbed,
            self._measured,
            self._means,
        ):
            memo.clear()
        return sum(node.size for node in nodes.values()) + sum(factor.size for factor in factors)
