import random

import pytest
from flint import fmpq, fmpq_mat

from qcompile.symbolic.elimination import TooDense, eliminate, solution_of


@pytest.mark.parametrize("seed", range(40))
def test_a_solution_is_found_just_if_the_ranks_allow_one(seed):
    chance = random.Random(seed)
    rows = [[chance.choice([0, 0, 0, 1, -1, 2]) for _ in range(6)] for _ in range(chance.randint(3, 7))]
    equations = [{key: fmpq(value) for key, value in enumerate(row) if value} for row in rows]
    values = solution_of(equations)
    assert (values is not None) == (fmpq_mat(rows).rank() == fmpq_mat([row[1:] for row in rows]).rank())
    for row in rows if values is not None else ():
        assert row[0] + sum(c * values.get(k, 0) for k, c in enumerate(row) if k) == 0


def test_each_constant_gets_its_own_solution():
    one = fmpq(1)
    assert eliminate([{1: one, 2: one, 0: -one}, {1: one, 2: -one, -1: -one}]) == {
        1: {0: one / 2, -1: one / 2},
        2: {0: one / 2, -1: -one / 2},
    }


def test_dense_equations_are_given_up():
    with pytest.raises(TooDense):
        eliminate([{k: fmpq(1, k + j + 1) for k in range(30)} for j in range(29)], most_work=100)
