import random
from fractions import Fraction

import pytest
from flint import fmpq

from qcompile import Limits
from qcompile.kernel.algebra.field import Field
from qcompile.kernel.algebra.numbers import to_float
from qcompile.search.equations.refinement import IllConditioned, Refinement, SquareSystem
from qcompile.symbolic.elimination import solution_of


def system(seed, unit, size=12):
    chance = random.Random(seed)
    return [
        {k: unit * fmpq(chance.randint(1, 9), 97) + fmpq(1, 50) for k in chance.sample(range(size + 1), 4)}
        | {row: fmpq(-1)}
        for row in range(1, size + 1)
    ]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "unit",
    [fmpq(1), Field([], Limits()).sqrt(fmpq(2)), Field([Fraction(1, 5)], Limits()).cos(Fraction(1, 5))],
)
def test_it_agrees_with_elimination(seed, unit):
    equations = system(seed, unit)
    expected = solution_of(equations)
    assert Refinement(SquareSystem(equations), 0).exactly(4096) == expected
    near = Refinement(SquareSystem(equations), 0).nearly(200)
    assert all(abs(to_float(near.get(k, fmpq(0)) - value)) < 2**-190 for k, value in expected.items())


def test_a_long_solution_is_not_mistaken_for_a_short_one():
    assert Refinement(SquareSystem([{1: fmpq(-1), 0: fmpq(1, 3) + fmpq(1, 7**90)}]), 0).exactly(128) is None


@pytest.mark.parametrize("gap", [0, fmpq(1, 10**30)])
def test_a_system_that_floats_cannot_solve_says_so(gap):
    one = fmpq(1)
    with pytest.raises(IllConditioned):
        Refinement(SquareSystem([{1: one, 2: one, 0: one}, {1: one, 2: one + gap}]), 0).nearly(100)
