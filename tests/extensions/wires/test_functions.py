"""Functions of the wires have the truth tables of the expressions that they come from."""

import itertools
import random

import pytest

from qcompile.extensions.wires import functions as fn
from qcompile.extensions.wires.values import Evaluator
from qcompile.kernel.algebra.regions import Domain
from qcompile.kernel.model.concrete import Evaluators
from qcompile.language.expressions import Const, Op, Operation, Type, Var

NAMES = "abcde"


def boolean(rng, depth):
    if depth == 0:
        return Var(rng.choice(NAMES))
    op = rng.choice([Op.NOT, Op.AND, Op.OR, Op.NE, Op.EQ, Op.LE, Op.LT, Op.BIT_XOR])
    make = number if op in (Op.LE, Op.LT) or (op in (Op.EQ, Op.NE) and rng.random() < 0.5) else boolean
    return Operation(op, tuple(make(rng, depth - 1) for _ in range(1 if op is Op.NOT else 2)))


def number(rng, depth):
    terms = [
        Operation(Op.MUL, (Const(rng.randint(-2, 3)), boolean(rng, rng.randint(0, depth)))) for _ in "123"
    ]
    total = Operation(Op.ADD, (*terms, Const(rng.randint(-2, 2))))
    return rng.choice([total, total, Operation(rng.choice([Op.MOD, Op.MONUS, Op.SUB]), (total, Const(2)))])


def function_of(expr, names):
    values = {name: fn.of_wire(wire) for wire, name in enumerate(names)}
    return Evaluator(Domain(dict.fromkeys(names, Type.BOOL)), values, lift=None, named=lambda own: own)(expr)


def value_at(function, bits):
    ones = sum(fn.z_on(wire) for wire, bit in enumerate(bits) if bit)
    holding = (all((own >> 1 & ones).bit_count() % 2 == own % 2 for own in cube) for cube in function)
    return sum(weight * holds for weight, holds in zip(function.values(), holding, strict=True))


@pytest.mark.parametrize("seed", range(60))
def test_a_random_expression(seed):
    rng = random.Random(seed)
    guard, then, otherwise = boolean(rng, 2), number(rng, 0), rng.choice([number, boolean])(rng, 1)
    functions = [function_of(expr, NAMES) for expr in (guard, then, otherwise)]
    chosen, evaluators = fn.choice(*functions), Evaluators()
    for bits in itertools.product((0, 1), repeat=len(NAMES)):
        values = [evaluators[expr](dict(zip(NAMES, bits, strict=True))) for expr in (guard, then, otherwise)]
        assert [value_at(function, bits) for function in functions] == values
        assert value_at(chosen, bits) == values[1 if values[0] else 2]


@pytest.mark.parametrize(
    ("op", "bound", "cubes"), [(Op.EQ, 0, 1), (Op.NE, 0, 2), (Op.LT, 1, 1), (Op.LE, 1, 101)]
)
def test_a_count_of_many_bits_near_zero_is_short(op, bound, cubes):
    names = [f"d{k}" for k in range(100)]
    count = Operation(Op.ADD, tuple(map(Var, names)))
    assert len(function_of(Operation(op, (count, Const(bound))), names)) <= cubes
