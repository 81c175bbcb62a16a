"""On random programs with no loop, the compiled expectation equals the simulator's value exactly."""

import random

import pytest

from qcompile.answers.questions import question_of
from qcompile.budget import TooLarge
from qcompile.kernel.algebra.writing import to_formula
from qcompile.kernel.check.conclusions import value_at
from qcompile.kernel.check.question import Query
from qcompile.kernel.model.flow import Flow
from qcompile.kernel.model.graph import Caps
from qcompile.kernel.model.model import Model, Reduction
from qcompile.kernel.model.problem import Inputs, Problem
from qcompile.kernel.model.space import Basis
from qcompile.kernel.rules.cuts import Cuts
from qcompile.kernel.rules.unrolling import unrolled
from qcompile.search.models.splitting import splitting_for
from qcompile.simulator.simulation import Simulation

HEADER = "qubit a, b, c; nat n, m; bool x, y; gate G = [[3/5, 4*i/5], [4/5, -3*i/5]];\n"
GATES = ["H", "H", "X", "Y", "Z", "S", "T", "Tdg", "G", "RX(pi/3)", "RY(pi/2)", "RZ(pi/6)", "P(2*pi/3)"]
GUARDS = ["x", "not y", "n < m", "n == 1", "x and m > 0", "y or n - 1 != m"]
NUMBERS = ["n + 1", "n - 2", "m - n", "n * m", "2", "m + [x]"]
STATES = [
    "a=|0>",
    "a=|1>, b=|->, c=|+>",
    "(a, c)=(|00> + i*|11>)/sqrt(2), b=(3/5, 4/5)",
    "(a, b, c)=(|001> + 2*|010> - 2*i*|111>)/3",
    "b=mix(1/4: |0>, 3/4: |+>), (c, a)=(|01> - |10>)/sqrt(2)",
]
LINEAR = ["n - m*<Z a>", "[x]*<X a, Y b> + <Z c>", "<Y a> + n*n*[y]", "im(rho[2,7]) + [n < m]", "<X b, X c>"]
NONLINEAR = ["<Z a>^2", "<X a>*<Z b> + n", "[x]*<Y c>^2 - <Z b, Z c>^2", "<X b>^3"]
COSTS = ["steps", "ticks", "gates", "t,tdg,cx=3,measure=1/2,reset=7"]


def some_statement(rng, depth):
    p, q, r = rng.sample("abc", 3)
    simple = [
        *[f"{p} *= {rng.choice(GATES)};"] * 4,
        *[f"{p}, {q} *= {rng.choice(['CNOT', 'CZ', 'SWAP'])};"] * 3,
        f"{p}, {q}, {r} *= CCX;",
        *[f"{rng.choice('xy')} := meas {p};"] * 2,
        f"{p} := |{rng.choice('01+')}>;",
        f"{rng.choice('xy')} := coin({rng.choice(['1/3', '0', '1', '1/2'])});",
        *[f"{rng.choice('nm')} := {rng.choice(NUMBERS)};"] * 2,
        f"{rng.choice('xy')} := {rng.choice(GUARDS)};",
        f"tick {rng.choice(NUMBERS)};",
    ]
    if depth and rng.random() < 0.2:
        then, otherwise = (some_block(rng, rng.randint(1, 2), depth - 1) for _ in range(2))
        return f"if {rng.choice(GUARDS)} {{ {then} }} else {{ {otherwise} }}"
    return rng.choice(simple)


def some_block(rng, length, depth=2):
    return " ".join(some_statement(rng, depth) for _ in range(length))


def compiled_values(program, quantity, at, symbolic):
    """The value at an input by each basis that applies, compiled for that input and for all inputs."""
    question = question_of(program, Query(at=at, **quantity))
    problem = question.problem
    simulation = Simulation(question.program, problem.quantity, problem.inputs.at)
    assert simulation.advance(10_000) and simulation.ended
    everywhere = Problem(question.context, problem.quantity, Inputs(question.context, None))
    for flow in map(Flow, (problem, everywhere)):
        for basis in Basis:
            try:
                model = Model(flow, Reduction(basis, splitting_for(flow, symbolic)), Caps())
            except TooLarge:
                continue
            value = value_at(unrolled(Cuts(model, {}), 0), problem.inputs)
            assert simulation.compare(to_formula(value)) == 0, (basis, program, quantity, at)
            yield basis, value


@pytest.mark.parametrize(
    ("option", "texts", "bases"),
    [
        ("post", LINEAR, set(Basis)),
        ("cost", COSTS, set(Basis)),
        ("post", NONLINEAR, {Basis.PAULI, Basis.RAYS}),
    ],
    ids=["linear", "cost", "nonlinear"],
)
def test_every_basis_gives_the_simulated_value(option, texts, bases):
    rng, used = random.Random(texts[0]), set()
    for _ in range(30):
        program = HEADER + some_block(rng, rng.randint(3, 8))
        at = f"{rng.choice(STATES)}, n={rng.randrange(4)}, m={rng.randrange(3)}"
        at += rng.choice(["", ", x=true"])
        symbolic = frozenset(rng.sample("nmxy", rng.randrange(5)))
        used |= dict(compiled_values(program, {option: rng.choice(texts)}, at, symbolic)).keys()
    assert used == bases


def test_subtraction_stops_at_zero():
    values = compiled_values(HEADER + "n := n - 2; m := m - n;", {"post": "n + m"}, "n=1", frozenset("nm"))
    assert {value for _, value in values} == {0}


def test_the_hidden_outcome_of_a_reset_shows_in_a_nonlinear_post():
    program = HEADER + "a := |0>; a *= H; a, b *= CZ; b *= H; b := |0>;"
    assert {value for _, value in compiled_values(program, {"post": "<Z a>^2"}, "b=|+>", frozenset())} == {1}
