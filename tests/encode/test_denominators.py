"""Clearing denominators keeps a term's value, at outcomes of probability 0 too."""

import math
import random
from functools import partial

import numpy as np
import pytest
from flint import fmpq

from qcompile.answers.questions import question_of
from qcompile.encode.denominators import PaperSystem, cleared
from qcompile.kernel.algebra.numbers import to_float
from qcompile.kernel.check.question import Query
from qcompile.kernel.model import moments
from qcompile.kernel.model.expectation import KNOWN
from qcompile.kernel.model.flow import Flow
from qcompile.kernel.model.graph import Caps, Splitting
from qcompile.kernel.model.model import Model, Reduction
from qcompile.kernel.model.space import Basis
from qcompile.kernel.model.states import State
from qcompile.kernel.terms import term as t
from qcompile.readers.options import parse_input
from tests.kernel.algebra.floats import LETTERS
from tests.kernel.terms import semantics
from tests.kernel.terms.semantics import NEVER, SIZE, chance_of, on_qubit, some_gate, some_state, some_term
from tests.simulator.test_random_programs import classical

LOOP = """
qubit a, b; nat n, m;
while m < n { a *= H; a, b *= CNOT; b *= T; x := meas b; a *= S; n := n - 2; y := meas a; m := m + 1; }
x := coin(1/3);
"""


def post(store, rho):
    x, z = (np.trace(on_qubit(LETTERS[letter], qubit) @ rho).real for qubit, letter in enumerate("XZ"))
    return store["n"] * x**2 * z + (store["m"] < 2) * rho[0, 3].imag


class Solution:
    """The loop's polynomial system, with a random number for each unknown."""

    def __init__(self, rng):
        question = question_of(LOOP, Query("n * <X a>^2 * <Z b> + [m < 2]*im(rho[1,4])"))
        self.system = PaperSystem(question, 2)
        self.values = {KNOWN: 1} | {number: rng.uniform(-1, 1) for number in self.system.unknowns.values()}

    def meaning(self, variable, store, rho):
        if variable is self.system.terms.post:
            return post(store, rho)
        point, unknowns = coordinates(store, rho), self.system.unknowns
        return sum(
            self.values[unknowns[variable, m]] * math.prod(map(point.get, m)) for m in self.system.monomials
        )

    def total(self, products, point):
        factors = {factor: at(factor, point) for factor in {key for p in products for key in p.powers}}
        return sum(
            to_float(p.coefficient)
            * self.values[p.unknown]
            * math.prod(factors[key] ** k for key, k in p.powers.items())
            for p in products
            if holds(p.region, point)
        )


def coordinates(store, rho):
    entries = [(f"[{j + 1},{k + 1}]", rho[j, k]) for j in range(SIZE) for k in range(SIZE)]
    return (
        store | {f"A{place}": z.real for place, z in entries} | {f"B{place}": z.imag for place, z in entries}
    )


def at(polynomial, point):
    return sum(to_float(c) * math.prod(map(point.get, monomial)) for monomial, c in polynomial.terms.items())


def holds(region, point):
    return all(atom.holds_at(point) for atom in region)


def some_store(rng):
    return {"n": rng.randrange(4), "m": rng.randrange(4), "x": rng.randrange(2), "y": rng.randrange(2)}


def test_a_cleared_term_is_the_term_times_its_divisors():
    rng, divided, vanished = random.Random(0), 0, 0
    solution = Solution(rng)
    for _ in range(40):
        term = some_term(rng, [solution.system.labels[0], solution.system.terms.post], 2)
        products, divisors = cleared(solution.system.value(term))
        assert all(power > 0 for product in products for power in product.powers.values())
        for _ in range(4):
            store, rho = some_store(rng), some_state(rng)
            point = coordinates(store, rho)
            scale = math.prod(at(divisor, point) ** power for divisor, power in divisors.items())
            expected = scale * semantics.value(term, solution.meaning, store, rho)
            if scale > NEVER:
                assert solution.total(products, point) == pytest.approx(expected, abs=1e-10)
            divided += bool(divisors) and scale > NEVER
            vanished += scale <= NEVER
            assert scale > -NEVER
    assert divided > 10 and vanished > 3


def premise_holds(premise, store, rho):
    match premise:
        case t.Certain(qubit, outcome):
            return chance_of(qubit, 1 - outcome, rho) < NEVER
        case t.Uncertain(qubit):
            return min(chance_of(qubit, outcome, rho) for outcome in (0, 1)) > NEVER
    return classical(premise, store)


def test_every_state_meets_one_constraint_of_a_label_and_its_divisors_are_positive():
    rng, met = random.Random(1), set()
    solution = Solution(rng)
    constraints = list(solution.system.conditions())
    for _ in range(20):
        store, rho = some_store(rng), some_state(rng)
        point = coordinates(store, rho)
        for label in solution.system.labels:
            own = (c for c in solution.system.terms.conditions if c.bound is label)
            (condition,) = (c for c in own if premise_holds(c.premise, store, rho))
            (constraint,) = (
                c
                for c in constraints
                if c.meaning.startswith(f"{label.name} ")
                and holds(c.region, point)
                and all(abs(at(zero, point)) < NEVER for zero in c.zeros)
                and all(abs(at(other, point)) > NEVER for other in c.non_zeros)
            )
            met.add(id(condition))
            scale = math.prod(at(divisor, point) ** power for divisor, power in constraint.divisors.items())
            slack = solution.meaning(label, store, rho) - semantics.value(
                condition.term, solution.meaning, store, rho
            )
            assert scale > 0
            assert solution.total(constraint.products, point) / scale == pytest.approx(slack, abs=1e-8)
    assert len(met) == len(solution.system.terms.conditions)


STATES = {
    "a=|0>": [[1, 0, 0, 0]],
    "a=|1>, b=|+>": [[0, 0, 0.5**0.5, 0.5**0.5]],
    "(a, b)=(3*|00> + 4*i*|11>)/5": [[0.6, 0, 0, 0.8j]],
    "(a, b)=(|00> + 2*|01> + 2*i*|10> - 4*|11>)/5": [[0.2, 0.4, 0.4j, -0.8]],
    "a=mix(1/4: |0>, 3/4: |+>), b=|1>": [[0, 0.5, 0, 0], [0, 0.375**0.5, 0, 0.375**0.5]],
}


def test_moments_move_back_over_branches_and_keep_their_value():
    question = question_of("qubit a, b; a *= T;", Query("1"))
    space = Model(Flow(question.problem), Reduction(Basis.PAULI, Splitting(frozenset())), Caps()).space
    states = [
        (
            State(parse_input(text, question.program).groups, question.context.field),
            sum(np.outer(vector, np.conj(vector)) for vector in vectors),
        )
        for text, vectors in STATES.items()
    ]
    rng, divided, impossible = random.Random(2), 0, 0
    for _ in range(100):
        monomials = [[rng.randrange(1, 16) for _ in range(degree)] for degree in (1, 2, rng.randint(2, 3))]
        operator = {moments.key_of(strings): fmpq(1) for strings in monomials}
        actions = []
        for _ in range(2):
            measured = t.Projection(rng.randrange(2), rng.randrange(2))
            branch = (some_gate(rng), *[measured] * (rng.random() < 0.7))
            operator = moments.pull_moments(operator, partial(space.pull_back, branch))
            actions[:0] = branch
        powers = moments.denominators([operator])
        divided += bool(powers)
        for state, rho in states:
            weight, expected = branch_value(actions, monomials, rho)
            impossible += weight < NEVER
            exact = moments.evaluate(operator, state.mean)
            assert to_float(exact) == pytest.approx(expected, abs=1e-10)
            means = {moments.mean_name(string): state.mean(string) for string in range(1, 16)}
            factors = [moments.linear_form(d).at(means) for d, power in powers.items() for _ in range(power)]
            assert moments.cleared(operator, powers).at(means) == math.prod(factors, start=exact)
    assert divided > 10 and impossible > 10


def branch_value(actions, monomials, rho):
    """The branch's probability, and that times the sum of the products of means after it."""
    for action in actions:
        rho = semantics.kraus(action) @ rho @ semantics.kraus(action).conj().T
    if (weight := np.trace(rho).real) < NEVER:
        return 0, 0
    codes = [np.eye(2), LETTERS["X"], LETTERS["Z"], LETTERS["Y"]]
    means = [np.trace(np.kron(codes[s & 3], codes[s >> 2]) @ rho).real / weight for s in range(16)]
    return weight, weight * sum(math.prod(means[s] for s in strings) for strings in monomials)
