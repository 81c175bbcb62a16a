"""A floating-point density-matrix interpreter. It shares only the program tree with the product."""

import operator
from collections import Counter
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from qcompile.language import formulas as f
from qcompile.language import tree
from qcompile.language.expressions import Const, Op, Var
from qcompile.language.query import Post

# A branch less likely than this is dropped, and counts as still running.
NEGLIGIBLE = 1e-13

_PAULIS = {"X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}
_PHASES = {"I": 0, "S": 1 / 2, "Sdg": -1 / 2, "T": 1 / 4, "Tdg": -1 / 4}
_ROOT_X = np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2
_FIXED = {
    **_PAULIS,
    "H": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "SX": _ROOT_X,
    "SXdg": _ROOT_X.conj(),
    "SWAP": np.eye(4)[[0, 2, 1, 3]],
}
_OPERATORS = {
    Op.ADD: operator.add,
    Op.MUL: operator.mul,
    Op.SUB: operator.sub,
    Op.MONUS: lambda left, right: np.maximum(left - right, 0),
    Op.DIV: operator.floordiv,
    Op.MOD: operator.mod,
    Op.BIT_AND: operator.and_,
    Op.BIT_OR: operator.or_,
    Op.BIT_XOR: operator.xor,
    Op.EQ: operator.eq,
    Op.NE: operator.ne,
    Op.LT: operator.lt,
    Op.LE: operator.le,
    Op.AND: operator.and_,
    Op.OR: operator.or_,
}


class Estimate(NamedTuple):
    """The value over the runs that were followed, and the probability of those that were cut short."""

    value: float
    running: float


class Branches(NamedTuple):
    """Row k of `stores`, of Python integers, goes with `states[k]`, whose trace is its probability."""

    stores: np.ndarray
    states: np.ndarray

    def chances(self):
        return np.einsum("kii->k", self.states).real

    def where(self, chosen):
        return Branches(self.stores[chosen], self.states[chosen])


def estimate(program, quantity, start, rounds=1000, point=None):
    """The quantity at an input, with each entry of a loop followed for at most `rounds` rounds.

    Where `running` is negligible and the tails are light, the value is good to about 1e-7. Otherwise it
    is a lower estimate, for a quantity that cannot be negative. `point` gives the parameters' values, an
    angle's as a multiple of pi.
    """
    linear = not isinstance(quantity, Post) or is_linear(quantity.formula)
    return Run(program, start, rounds, linear, point).estimate(quantity)


def value_at(formula, program, start, point=None):
    """An expectation at an input."""
    return _Machine(program, point).mean(formula, _initial(program, start))


def sampled_values(program, columns, post, given):
    """A classical post on the distinct samples that meet a guard, and how often each occurs."""
    samples, counts = np.unique(np.array(list(columns.values())).T, axis=0, return_counts=True)
    machine, stores = _Machine(program, None), np.zeros((len(samples), len(program.variables)), object)
    stores[:, [machine.columns[name] for name in columns]] = samples.astype(int)
    chosen = machine.values(given or Const(1), stores).astype(bool)
    values = _evaluate(post.formula, None, lambda node: machine.values(node.expr, stores).astype(float))
    return values[chosen], counts[chosen]


def is_linear(formula):
    return _quantum_degree(formula) <= 1


def _quantum_degree(formula):
    match formula:
        case f.Sum(terms):
            return max(map(_quantum_degree, terms), default=0)
        case f.Product(factors):
            return sum(map(_quantum_degree, factors))
        case f.Power(base, exponent):
            return _quantum_degree(base) * exponent
    return int(isinstance(formula, f.PauliMean | f.Entry))


def _evaluate(formula, point, observe=None):
    """`observe` gives the value of whatever depends on the state."""
    inner = partial(_evaluate, point=point, observe=observe)
    match formula:
        case f.Number(value):
            return float(value)
        case f.ImaginaryUnit():
            return 1j
        case f.Parameter(name):
            return float(point[name])
        case f.Sqrt(radicand):
            return np.sqrt(complex(inner(radicand)))
        case f.Cos(multiple):
            return np.cos(np.pi * float(multiple % 2))
        case f.Trig(sine, multiple, radians, turns):
            return (np.sin if sine else np.cos)(_radians(multiple, turns, point) + float(radians))
        case f.SignGuard(argument, signs):
            return int(np.sign(round(complex(inner(argument)).real, 12)) in signs)
        case f.Sum(terms):
            return sum(map(inner, terms))
        case f.Product(factors):
            return reduce(operator.mul, map(inner, factors), 1)
        case f.Power(base, exponent):
            return inner(base) ** exponent
        case f.Exponential(base, exponent):
            return inner(base) ** observe(f.Classical(exponent))
    return observe(formula)


def _radians(multiple, turns, point):
    return np.pi * float(multiple + sum(share * point[name] for name, share in turns))


def _array(rows, point):
    return np.array([[_evaluate(entry, point) for entry in row] for row in rows])


def _gate_matrix(gate, point):
    if isinstance(gate, tree.MatrixGate):
        return _array(gate.rows, point)
    name = gate.kind.value
    if name in _FIXED:
        return _FIXED[name]
    angle = np.pi * _PHASES[name] if name in _PHASES else _radians(gate.angle, gate.turns, point)
    if name.startswith("R"):
        return np.cos(angle / 2) * np.eye(2) - 1j * np.sin(angle / 2) * _PAULIS[name[1]]
    return np.diag([1, np.exp(1j * angle)])


def _weighted_operators(channel, point):
    if isinstance(channel, tree.KrausChannel):
        return [(_evaluate(weight, point), _array(rows, point)) for weight, rows in channel.operators]
    letters = {"I": np.eye(2), **_PAULIS}
    errors = [
        (_evaluate(chance, point), reduce(np.kron, map(letters.get, string)))
        for string, chance in channel.errors
    ]
    return [*errors, (1 - sum(chance for chance, _ in errors), None)]


def _embedded(matrix, qubits, width):
    """A matrix on some qubits, with the identity on the others."""
    order = [*qubits, *(qubit for qubit in range(width) if qubit not in qubits)]
    full = np.kron(matrix, np.eye(1 << width - len(qubits))).astype(complex)
    axes = np.argsort(order)
    return full.reshape([2] * 2 * width).transpose([*axes, *(axes + width)]).reshape(full.shape)


def _unitary(statement, width, point):
    matrix = _gate_matrix(statement.gate, point)
    for _, value in reversed(statement.controls):
        active = np.diag([int(not value), int(value)])
        matrix = np.kron(active, matrix) + np.kron(np.eye(2) - active, np.eye(len(matrix)))
    return _embedded(matrix, statement.qubits, width)


def _initial(program, start):
    width = len(program.qubits)
    state, named = np.eye(1 << width, dtype=complex), set()
    for group in start.groups:
        local = np.zeros((1 << len(group.qubits),) * 2, complex)
        for chance, amplitudes in group.mixture:
            vector = np.zeros(len(local), complex)
            for index, amplitude in amplitudes:
                vector[index] = _evaluate(amplitude, None)
            local += _evaluate(chance, None) * np.outer(vector, vector.conj())
        state = state @ _embedded(local, group.qubits, width)
        named.update(group.qubits)
    for qubit in set(range(width)) - named:
        state = state @ _embedded(np.diag([1, 0]), [qubit], width)
    store = [int(start.values.get(name, 0)) for name in program.variables]
    return Branches(np.array([store], object), state[None])


class _Machine:
    """Reads values off branches."""

    def __init__(self, program, point):
        self.point = point
        self.width = len(program.qubits)
        self.columns = {name: column for column, name in enumerate(program.variables)}

    def values(self, expr, stores):
        if isinstance(expr, Var):
            return stores[:, self.columns[expr.name]]
        if isinstance(expr, Const):
            return np.full(len(stores), int(expr.value), object)
        operands = [self.values(operand, stores) for operand in expr.operands]
        result = 1 - operands[0] if expr.op is Op.NOT else reduce(_OPERATORS[expr.op], operands)
        return result.astype(int).astype(object) if result.dtype == bool else result

    def mean(self, formula, branches):
        chances = branches.chances()

        def observe(node):
            if isinstance(node, f.Classical):
                return self.values(node.expr, branches.stores).astype(float)
            if isinstance(node, f.Entry):
                entries = branches.states[:, node.row, node.column]
                return (entries.imag if node.imaginary else entries.real) / chances
            local = reduce(np.kron, (_PAULIS[letter] for _, letter in node.factors), np.eye(1))
            pauli = _embedded(local, [qubit for qubit, _ in node.factors], self.width)
            return np.einsum("ij,kji->k", pauli, branches.states).real / chances

        return float(np.sum(chances * _evaluate(formula, self.point, observe)).real)


class Run(_Machine):
    """One run from an input, which answers for every quantity.

    With `linear`, branches with equal stores are added up, which only a linear post cannot see.
    """

    def __init__(self, program, start, rounds=1000, linear=True, point=None):
        super().__init__(program, point)
        self._rounds = rounds
        self._linear = linear
        self._unitaries, self._operators = {}, {}
        self._counts = Counter()
        self._final = self._block(program.body, _initial(program, start))

    def estimate(self, quantity):
        running = max(0.0, 1 - float(self._final.chances().sum()))
        if isinstance(quantity, Post):
            return Estimate(self.mean(quantity.formula, self._final), running)
        return Estimate(sum(float(w) * self._counts[name] for name, w in quantity.weights.items()), running)

    def estimate_given(self, post, guard):
        """The mean over the runs that end where the guard holds; not a number if there are next to none."""
        chosen = self._final.where(self.values(guard, self._final.stores).astype(bool))
        chance = float(chosen.chances().sum())
        if chance < 1e-9:
            return Estimate(float("nan"), 1.0)
        return Estimate(self.mean(post.formula, chosen) / chance, self.estimate(post).running / chance)

    def _block(self, block, branches):
        for statement in block:
            if len(branches.stores):
                branches = self._statement(statement, branches)
        return branches

    def _count(self, branches, steps, *names, times=1):
        chance = float(branches.chances().sum())
        self._counts["steps"] += steps * chance
        for name in names:
            self._counts[name] += times * chance

    def _statement(self, statement, branches):
        stores, states = branches
        match statement:
            case tree.Skip():
                self._count(branches, 1)
            case tree.Mark(name):
                self._count(branches, 0, name, times=statement.times)
            case tree.Tick(amount):
                self._count(branches, 1)
                self._counts["ticks"] += self.mean(f.Classical(amount), branches)
            case tree.Assign(target, value):
                self._count(branches, 1)
                return Branches(self._assigned(stores, target, self.values(value, stores)), states)
            case tree.Apply(name=name):
                self._count(branches, 1, *((name, "gates") if name else ()), times=statement.times)
                if statement not in self._unitaries:
                    self._unitaries[statement] = _unitary(statement, self.width, self.point)
                unitary = self._unitaries[statement]
                return Branches(stores, unitary @ states @ unitary.conj().T)
            case tree.Noise(channel, targets):
                self._count(branches, 1)
                return Branches(stores, self._disturbed(states, channel, targets))
            case tree.Uniform(target, low, high):
                self._count(branches, 1)
                share, values = states / (high - low + 1), range(low, high + 1)
                return self._joined(*(Branches(self._assigned(stores, target, v), share) for v in values))
            case tree.Coin(target, probability):
                self._count(branches, 1)
                heads = complex(_evaluate(probability, self.point)).real
                return self._outcomes(stores, target, (1 - heads) * states, heads * states)
            case tree.Sample():
                self._count(branches, 1)
                each = (self._sampled(statement, branches.where([k])) for k in range(len(stores)))
                return self._joined(branches.where([]), *(part for parts in each for part in parts))
            case tree.Measure(target, qubit):
                self._count(branches, 1, "measure")
                return self._outcomes(stores, target, *self._projections(states, qubit))
            case tree.Reset(qubit):
                self._count(branches, 3, "reset")
                zero, one = self._projections(states, qubit)
                flipped = np.arange(1 << self.width) ^ 1 << self.width - 1 - qubit
                return self._joined(Branches(stores, zero), Branches(stores, one[:, flipped][:, :, flipped]))
            case tree.If(guard, then, otherwise):
                passed, failed = self._test(guard, branches)
                return self._joined(self._block(then, passed), self._block(otherwise, failed))
            case tree.While(guard, body):
                exits = []
                for _ in range(self._rounds):
                    passed, failed = self._test(guard, branches)
                    exits.append(failed)
                    branches = self._block(body, passed)
                    if not len(branches.stores):
                        break
                return self._joined(*exits)
        return branches

    def _disturbed(self, states, channel, targets):
        if (channel, targets) not in self._operators:
            self._operators[channel, targets] = [
                (
                    weight,
                    np.eye(1 << self.width) if matrix is None else _embedded(matrix, targets, self.width),
                )
                for weight, matrix in _weighted_operators(channel, self.point)
            ]
        return sum(weight * m @ states @ m.conj().T for weight, m in self._operators[channel, targets])

    def _test(self, guard, branches):
        self._count(branches, 1)
        holds = self.values(guard, branches.stores).astype(bool)
        return branches.where(holds), branches.where(~holds)

    def _sampled(self, statement, branch):
        stores, states = branch
        if isinstance(law := statement.law, tree.Between):
            low, high = (self.values(end, stores)[0] for end in (law.low, law.high))
            odds = dict.fromkeys(range(low, high + 1), 1 / (high - low + 1))
        else:
            heads = complex(_evaluate(law, self.point, lambda node: self.values(node.expr, stores)[0])).real
            odds = {0: 1 - heads, 1: heads}
        return [Branches(self._assigned(stores, statement.target, v), p * states) for v, p in odds.items()]

    def _assigned(self, stores, target, values):
        stores = stores.copy()
        stores[:, self.columns[target]] = values
        return stores

    def _projections(self, states, qubit):
        bits = np.arange(1 << self.width) >> self.width - 1 - qubit & 1
        return [states * np.outer(bits == outcome, bits == outcome) for outcome in (0, 1)]

    def _outcomes(self, stores, target, *states):
        return self._joined(*(Branches(self._assigned(stores, target, k), states[k]) for k in (0, 1)))

    def _joined(self, *parts):
        whole = Branches(*map(np.concatenate, zip(*parts, strict=True)))
        whole = whole.where(whole.chances() > NEGLIGIBLE)
        keys = list(map(tuple, whole.stores.tolist()))
        if not self._linear:
            normalised = (whole.states / whole.chances()[:, None, None]).round(10) + 0
            keys = [(key, state.tobytes()) for key, state in zip(keys, normalised, strict=True)]
        first = {}
        leaders = np.array([first.setdefault(key, row) for row, key in enumerate(keys)], int)
        order = np.argsort(leaders, kind="stable")
        kept = list(first.values())
        if len(kept) == len(keys):
            return whole
        starts = np.searchsorted(leaders[order], kept)
        return Branches(whole.stores[kept], np.add.reduceat(whole.states[order], starts))
