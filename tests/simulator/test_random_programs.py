"""Seeded random programs, against a plain density-matrix run that merges and forgets nothing."""

import random
from fractions import Fraction
from functools import reduce

import numpy as np
import pytest

from qcompile.language import formulas as f
from qcompile.language import tree as t
from qcompile.language.diagnostics import Span
from qcompile.language.expressions import Const, Op, Operation, Type, Var
from qcompile.language.query import Cost, GroupState, Input, Post
from qcompile.simulator import simulation
from qcompile.simulator.machine import evaluate
from qcompile.simulator.simulation import Simulation

POINT = {"p": Fraction(1, 5), "theta": Fraction(1, 2)}
SPAN = Span("test", 1, 1)
QUBITS = 4
VARIABLES = {"x": Type.BOOL, "y": Type.BOOL, "n": Type.NAT, "m": Type.NAT}
WEIGHTS = {"steps": 1, "ticks": 3, "measure": 5, "reset": 7, "gates": 11, "h": 13, "user": Fraction(1, 2)}
PAULIS = {"I": np.eye(2), "X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]])}
PAULIS["Z"] = np.diag([1, -1])
SX = np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2
FIXED = {
    **PAULIS,
    "H": np.array([[1, 1], [1, -1]]) / 2**0.5,
    "S": np.diag([1, 1j]),
    "Sdg": np.diag([1, -1j]),
    "T": np.diag([1, 1j**0.5]),
    "Tdg": np.diag([1, 1j**-0.5]),
    "SX": SX,
    "SXdg": SX.conj(),
    "SWAP": np.eye(4)[[0, 2, 1, 3]],
}


def number(numerator, denominator=1):
    return f.Number(Fraction(numerator, denominator))


def classical(expr, store):
    if not isinstance(expr, Operation):
        return store[expr.name] if isinstance(expr, Var) else expr.value
    a, b = (classical(operand, store) for operand in (expr.operands * 2)[:2])
    return int({Op.ADD: a + b, Op.MONUS: max(a - b, 0), Op.LT: a < b, Op.NOT: not a, Op.OR: a or b}[expr.op])


def numeric(formula, store=None, rho=None):
    match formula:
        case f.Number(value):
            return float(value)
        case f.ImaginaryUnit():
            return 1j
        case f.Sqrt(radicand):
            return numeric(radicand) ** 0.5
        case f.Cos(multiple):
            return np.cos(np.pi * float(multiple))
        case f.Parameter(name):
            return float(POINT[name])
        case f.Trig(sine, multiple, radians, turns):
            return (np.sin if sine else np.cos)(angle_of(multiple, turns) + float(radians))
        case f.SignGuard(inner, signs):
            return int(np.sign(numeric(inner)) in signs)
        case f.Exponential(base, exponent):
            return numeric(base) ** classical(exponent, store)
        case f.Sum(terms):
            return sum(numeric(term, store, rho) for term in terms)
        case f.Product(factors):
            return np.prod([numeric(factor, store, rho) for factor in factors])
        case f.Power(base, exponent):
            return numeric(base, store, rho) ** exponent
        case f.Classical(expr):
            return classical(expr, store)
        case f.PauliMean(factors):
            return np.trace(
                reduce(np.kron, [PAULIS[dict(factors).get(q, "I")] for q in range(QUBITS)]) @ rho
            ).real
        case f.Entry(imaginary, row, column):
            return rho[row, column].imag if imaginary else rho[row, column].real


def angle_of(multiple, turns):
    return np.pi * float(multiple + sum(share * POINT[name] for name, share in turns))


def array_of(rows):
    return np.array([[numeric(entry) for entry in row] for row in rows])


def kraus_of(channel):
    if isinstance(channel, t.KrausChannel):
        return [(numeric(weight), array_of(rows)) for weight, rows in channel.operators]
    errors = [
        (numeric(p), reduce(np.kron, [PAULIS[letter] for letter in text])) for text, p in channel.errors
    ]
    return [*errors, (1 - sum(weight for weight, _ in errors), np.eye(len(errors[0][1])))]


def matrix_of(gate):
    if isinstance(gate, t.MatrixGate):
        return array_of(gate.rows)
    name, angle = gate.kind.value, angle_of(gate.angle, gate.turns)
    if name in FIXED:
        return FIXED[name]
    if name == "P":
        return np.diag([1, np.exp(1j * angle)])
    return np.cos(angle / 2) * np.eye(2) - 1j * np.sin(angle / 2) * PAULIS[name[1]]


def embedded(matrix, targets, controls=()):
    for _, wanted in reversed(controls):
        matrix = np.kron(np.diag([1 - wanted, wanted]), matrix) + np.kron(
            np.diag([wanted, 1 - wanted]), np.eye(len(matrix))
        )
    order = [qubit for qubit, _ in controls] + list(targets)
    matrix = np.kron(matrix, np.eye(2 ** (QUBITS - len(order))))
    axes = np.argsort(order + [qubit for qubit in range(QUBITS) if qubit not in order])
    return matrix.reshape([2] * 2 * QUBITS).transpose([*axes, *axes + QUBITS]).reshape(matrix.shape)


def density(start):
    rho = np.eye(2**QUBITS)
    for qubit in set(range(QUBITS)).difference(*(group.qubits for group in start.groups)):
        rho = rho @ embedded(np.diag([1, 0]), [qubit])
    for group in start.groups:
        local = 0
        for probability, amplitudes in group.mixture:
            vector = np.array(
                [numeric(dict(amplitudes).get(k, f.ZERO)) for k in range(2 ** len(group.qubits))]
            )
            local = local + numeric(probability) * np.outer(vector, vector.conj())
        rho = rho @ embedded(local, group.qubits)
    return rho


def reductions(statement, store, rho):
    """Each successor: its probability, the statements put in front, the store and the state."""
    match statement:
        case t.Assign(target, value):
            yield 1, (), {**store, target: classical(value, store)}, rho
        case t.Apply(gate, targets, controls):
            unitary = embedded(matrix_of(gate), targets, controls)
            yield 1, (), store, unitary @ rho @ unitary.conj().T
        case t.Measure(qubit=qubit) | t.Reset(qubit):
            for value in (0, 1):
                projector = embedded(np.diag([1 - value, value]), [qubit])
                chance = np.trace(projector @ rho).real
                if chance > 1e-11:
                    after = projector @ rho @ projector / chance
                    if isinstance(statement, t.Measure):
                        yield chance, (), {**store, statement.target: value}, after
                    else:
                        flip = t.Apply(t.StandardGate(t.Builtin.X), (qubit,), (), None, SPAN)
                        yield chance, (t.If(Const(value), (flip,), (t.Skip(SPAN),), SPAN),), store, after
        case t.Coin(target, probability):
            for value, chance in enumerate((1 - numeric(probability), numeric(probability))):
                if chance:
                    yield chance, (), {**store, target: value}, rho
        case t.Noise(channel, targets):
            operators = [(weight, embedded(matrix, targets)) for weight, matrix in kraus_of(channel)]
            yield 1, (), store, sum(weight * matrix @ rho @ matrix.conj().T for weight, matrix in operators)
        case t.Uniform(target, low, high):
            for value in range(low, high + 1):
                yield 1 / (high - low + 1), (), {**store, target: value}, rho
        case t.If(guard, then, otherwise):
            yield 1, then if classical(guard, store) else otherwise, store, rho
        case t.While(guard, body):
            yield 1, (*body, statement) if classical(guard, store) else (), store, rho
        case _:
            yield 1, (), store, rho


def price(statement, store):
    match statement:
        case t.Apply(name=str(name)):
            return WEIGHTS["gates"] + WEIGHTS.get(name, 0)
        case t.Tick(amount):
            return WEIGHTS["ticks"] * classical(amount, store)
    return WEIGHTS.get(type(statement).__name__.lower(), 0)


def reference(program, start, steps):
    """The terminal configurations and the cost."""
    pending = [(1.0, program.body, {**dict.fromkeys(VARIABLES, 0), **start.values}, density(start), steps)]
    ended, cost = [], 0
    while pending:
        chance, rest, store, rho, left = pending.pop()
        if rest and isinstance(rest[0], t.Mark) and (left or all(isinstance(s, t.Mark) for s in rest)):
            cost += chance * WEIGHTS["user"]
            pending.append((chance, rest[1:], store, rho, left))
        elif not rest:
            ended.append((chance, store, rho))
        elif left:
            cost += chance * (WEIGHTS["steps"] + price(rest[0], store))
            for odds, front, *after in reductions(rest[0], store, rho):
                pending.append((chance * odds, front + rest[1:], *after, left - 1))
    return ended, cost


class Maker:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.angle = self.pick(
            [Fraction(1, 2), Fraction(1, 4), Fraction(2, 3), Fraction(2, 5), Fraction(4, 7)]
        )
        nested = f.Product((f.Sum((number(2), f.Sqrt(number(2)))), number(1, 4)))
        self.chance = self.pick([number(9, 25), number(1, 2), number(1, 3), number(4, 5), nested])
        self.other = f.Sum((f.ONE, f.negated(self.chance)))
        self.cos, self.sin = f.Sqrt(self.chance), f.Product((f.ImaginaryUnit(), f.Sqrt(self.other)))

    def guard(self):
        x, y = Var("x"), Var("y")
        less = Operation(Op.LT, (Var("n"), Const(2)))
        return self.pick([x, y, Operation(Op.NOT, (x,)), Operation(Op.OR, (x, y)), less])

    def natural(self):
        return Operation(
            self.pick([Op.ADD, Op.MONUS]), (Var(self.pick("nm")), self.pick([Const(1), Var("m")]))
        )

    def gate(self):
        kind = self.pick([*t.Builtin, *[t.Builtin.H, t.Builtin.X] * 5, None, None, None])
        if kind is None:
            c, s = self.cos, self.sin
            gate = t.MatrixGate("g", self.pick([((c, s), (s, c)), self.wide()]), SPAN)
        else:
            gate = t.StandardGate(kind, self.angle * self.pick([-1, 1, 2]), self.pick([(), (("theta", -1),)]))
        width = len(matrix_of(gate)) // 2
        qubits = self.random.sample(range(QUBITS), width + self.pick([0, 0, 1, 1, 2]))
        controls = tuple((qubit, self.random.random() < 0.6) for qubit in qubits[width:])
        return t.Apply(gate, tuple(qubits[:width]), controls, kind and kind.value.lower(), SPAN)

    def noise(self):
        p, o, one = f.Parameter("p"), f.ZERO, f.ONE
        width = self.pick([1, 1, 2])
        strings = ["".join(self.random.choices("IXYZ", k=width)) for _ in range(self.pick([1, 3]))]
        pauli = t.PauliChannel("e", tuple((text, self.pick([p, number(1, 4)])) for text in strings))
        damping = (one, ((one, o), (o, self.cos))), (self.other, ((o, f.ImaginaryUnit()), (o, o)))
        erasure = (one, ((one, o), (o, o))), (one, ((o, one), (o, o)))
        wide = (self.chance, self.wide()), (self.other, tuple(reversed(self.wide())))
        kraus = t.KrausChannel("k", wide if width == 2 else self.pick([damping, damping, erasure]), SPAN)
        return t.Noise(self.pick([pauli, kraus]), tuple(self.random.sample(range(QUBITS), width)), SPAN)

    def wide(self):
        c, s, o = self.cos, self.sin, f.ZERO
        return ((o, f.ONE, o, o), (c, o, s, o), (s, o, c, o), (o, o, o, f.phase(self.angle)))

    def statement(self, depth):
        if self.random.random() < 0.6:
            return self.gate()
        qubit, flag = self.random.randrange(QUBITS), self.pick("xy")
        simple = [
            t.Skip(SPAN),
            t.Mark("user", SPAN),
            t.Assign(self.pick("nm"), self.natural(), SPAN),
            t.Assign(flag, self.guard(), SPAN),
            t.Tick(self.natural(), SPAN),
            t.Reset(qubit, SPAN),
            self.noise(),
            t.Uniform(self.pick("nm"), 1, 3, SPAN),
            t.Coin(flag, self.pick([self.chance, f.Parameter("p"), f.ONE]), SPAN),
            t.Measure(flag, qubit, SPAN),
        ]
        if depth == 2 or self.random.random() < 0.7:
            return self.pick(simple)
        if self.random.random() < 0.5:
            return t.If(self.guard(), self.block(depth + 1), self.block(depth + 1), SPAN)
        return t.While(Var(flag), (*self.block(depth + 1), self.pick(simple[-2:])), SPAN)

    def block(self, depth):
        return tuple(self.statement(depth) for _ in range(self.random.randrange(4 if depth else 20)))

    def group(self, qubits):
        def vector():
            return tuple(
                zip(self.random.sample(range(2 ** len(qubits)), 2), (self.cos, self.sin), strict=True)
            )

        mixed = ((self.chance, vector()), (self.other, vector()))
        return GroupState(tuple(qubits), self.pick([((f.ONE, vector()),), mixed]))

    def start(self):
        qubits = self.random.sample(range(QUBITS), QUBITS)
        groups = (self.group(qubits[: self.pick([1, 2, 3])]), self.group(qubits[3:]))
        return Input(
            {"x": self.pick([0, 1]), "y": 1, "m": self.pick([0, 2])}, groups[: self.pick([0, 1, 2, 2])]
        )

    def post(self):
        def mean():
            qubits = sorted(self.random.sample(range(QUBITS), self.pick([1, 1, 2])))
            return f.PauliMean(tuple((qubit, self.pick("XYZ")) for qubit in qubits))

        entries = [f.Entry(k % 2 == 0, *self.random.choices(range(2**QUBITS), k=2)) for k in range(40)]
        counted = f.Product((f.Classical(self.natural()), f.Classical(self.guard())))
        above = f.SignGuard(f.Sum((f.Parameter("p"), number(-1, self.pick([4, 5, 6])))), frozenset({0, 1}))
        wave = f.Trig(self.pick([False, True]), Fraction(1, 4), Fraction(0), (("theta", Fraction(3, 2)),))
        decaying = f.Product((above, wave, f.Exponential(number(2, 3), self.natural())))
        return f.Sum((counted, decaying, mean(), mean(), f.Power(f.Sum((mean(), mean(), *entries)), 2)))


@pytest.mark.parametrize("seed", range(120))
def test_random_program_agrees_with_numpy(seed, monkeypatch):
    if seed % 3 == 0:
        monkeypatch.setattr(simulation, "SPARE_BYTES", 0)
    maker = Maker(seed)
    program = t.Program(t.Source("test", "", "qw"), maker.block(0), tuple("abcd"), VARIABLES)
    start, post, steps = maker.start(), maker.post(), maker.pick([8, 20, 28])
    ended, cost = reference(program, start, steps)

    costed = Simulation(
        program, Cost({k: Fraction(v) for k, v in WEIGHTS.items()}), start, point=POINT, keep_outcomes=False
    )
    assert costed.advance(steps)
    assert numeric(costed.value()) == pytest.approx(cost, abs=1e-7)

    run = Simulation(program, Post(post), start, point=POINT, keep_outcomes=seed % 2 == 0)
    work = 50
    while not run.advance(steps - run.steps, work=work):  # An interrupted step must leave no trace.
        work += work // 4
    expected = sum(chance * numeric(post, store, rho) for chance, store, rho in ended)
    assert run.approximate() == pytest.approx(expected, abs=1e-8)
    assert numeric(run.value()) == pytest.approx(expected, abs=1e-8)
    assert numeric(run.running()) == pytest.approx(1 - sum(chance for chance, _, _ in ended), abs=1e-8)
    assert run.ended == (run.running() == f.ZERO)
    assert run.compare(run.value()) == 0
    at_input = numeric(post, {"n": 0, "m": 0, **start.values}, density(start))
    assert evaluate(post, program, start, POINT) == pytest.approx(at_input, abs=1e-8)

    outcomes = run.outcomes()
    for outcome in outcomes:
        mine = sum(other.approximate for other in outcomes if other.values == outcome.values)
        theirs = sum(chance for chance, store, _ in ended if outcome.values.items() <= store.items())
        assert mine == pytest.approx(theirs, abs=1e-8)
