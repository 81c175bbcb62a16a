"""Random terms, and their values by the paper's definitions, on normalised density matrices in numpy."""

from fractions import Fraction

import numpy as np

from qcompile.kernel.terms import term as t
from qcompile.language import formulas as f
from qcompile.language import tree
from qcompile.language.expressions import Const, Op, Operation, Var
from tests.simulator.test_random_programs import SPAN, classical, matrix_of

QUBITS = 2
SIZE = 2**QUBITS
NEVER = 1e-12
_ONE_QUBIT = [tree.Builtin(name) for name in ("H", "S", "T", "X", "SX")]


def on_qubit(matrix, qubit):
    """Qubit 0 is the leftmost factor, as in the paper."""
    return np.kron(np.kron(np.eye(2**qubit), matrix), np.eye(SIZE >> qubit + 1))


def kraus(action):
    if isinstance(action, t.Projection):
        return on_qubit(np.diag([1 - action.outcome, action.outcome]), action.qubit)
    gate = on_qubit(matrix_of(action.gate), *action.targets)
    for qubit, wanted in action.controls:
        chosen = kraus(t.Projection(qubit, int(wanted)))
        gate = chosen @ gate + np.eye(SIZE) - chosen
    return gate


def after(actions, rho):
    """None where an outcome has probability 0."""
    for action in actions or ():
        rho = kraus(action) @ rho @ kraus(action).conj().T
        if (trace := np.trace(rho).real) < NEVER:
            return None
        rho = rho / trace
    return rho


def chance_of(qubit, outcome, rho):
    return np.trace(kraus(t.Projection(qubit, outcome)) @ rho).real


def value(term, meaning, store, rho):
    """`meaning(variable, store, rho)` interprets the variables. Where no state is left, it is NaN."""
    if rho is None:
        return np.nan
    match term:
        case t.Transform(body, actions):
            return value(body, meaning, store, after(actions, rho))
        case t.Update(body, steps):
            paid = 0
            for step in steps:
                if isinstance(step, t.Charge):
                    paid += float(step.weight) * classical(step.amount, store)
                else:
                    store = {**store, step.target: classical(step.value, store)}
            return paid + value(body, meaning, store, rho)
        case t.Mix(left, probability, right):
            if isinstance(probability, t.Chance):
                p = float(probability.value.value)
            elif (measured := after(probability.after, rho)) is None:
                return np.nan
            else:
                p = chance_of(probability.qubit, 0, measured)
            sides = ((p, left), (1 - p, right))
            return sum(w * value(side, meaning, store, rho) for w, side in sides if w > NEVER)
    return meaning(term, store, rho)


def some_state(rng):
    """Basis states make outcomes of probability 0; the others are entangled, and pure or mixed."""
    if rng.random() < 0.4:
        return np.diag(np.eye(SIZE)[rng.randrange(SIZE)]).astype(complex)
    rank = rng.choice([1, SIZE])
    root = np.array([[complex(rng.gauss(0, 1), rng.gauss(0, 1)) for _ in range(rank)] for _ in range(SIZE)])
    return root @ root.conj().T / np.sum(abs(root) ** 2)


def some_gate(rng):
    target = rng.randrange(QUBITS)
    controls = ((1 - target, rng.random() < 0.7),) if rng.random() < 0.35 else ()
    return tree.Apply(tree.StandardGate(rng.choice(_ONE_QUBIT)), (target,), controls, None, SPAN)


def some_step(rng):
    operands = (Var(rng.choice("nm")), rng.choice([Var("n"), Var("m"), Const(1), Const(2)]))
    expr = Operation(rng.choice([Op.ADD, Op.MONUS]), operands)
    if rng.random() < 0.5:
        return t.Assignment(rng.choice("nm"), expr)
    return t.Charge(Fraction(rng.randint(1, 5), 2), rng.choice([expr, Const(1), Const(2), Const(3)]))


def chain(first, *others):
    return t.Chain(first, chain(*others) if others else None)


def some_term(rng, variables, depth):
    if depth == 0:
        return rng.choice(variables)
    body, kind, length = some_term(rng, variables, depth - 1), rng.randrange(6), rng.randint(1, 2)
    if kind < 2:
        return t.Update(body, chain(*(some_step(rng) for _ in range(length))))
    if kind < 4:
        return t.Transform(body, chain(*(some_gate(rng) for _ in range(length))))
    other = some_term(rng, variables, rng.randrange(depth))
    if kind == 4:
        return t.Mix(body, t.Chance(f.Number(Fraction(1, 3))), other)
    qubit = rng.randrange(QUBITS)
    zero, one = (t.Transform(side, chain(t.Projection(qubit, k))) for k, side in enumerate((body, other)))
    return t.Mix(zero, t.ZeroOutcome(qubit), one)
