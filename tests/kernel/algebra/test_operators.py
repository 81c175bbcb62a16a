"""Hermitian matrices, Pauli strings and the semidefiniteness test, against numpy."""

import itertools
import random

import numpy as np
import pytest
from flint import fmpq

from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.hermitian import congruence, mean, negative_direction, null_direction, projector
from qcompile.kernel.algebra.numbers import ONE, complex_number, conjugate, sign
from qcompile.kernel.algebra.sparse import Span, add_scaled
from tests.kernel.algebra.floats import dense, dense_paulis, numbers, precise, string_matrix


def some_vector(rng, size):
    entries = {
        j: complex_number(fmpq(rng.randint(-2, 2)), fmpq(rng.choice([0, 0, 1, -1]))) for j in range(size)
    }
    return {j: value for j, value in entries.items() if value}


def column(vector, size):
    return np.array([complex(precise(vector[j])) if j in vector else 0 for j in range(size)])


def some_matrix(rng, size):
    """Often singular, and often on the edge of the cone."""
    matrix = {}
    for _ in range(rng.randint(1, size)):
        add_scaled(matrix, projector(some_vector(rng, size)))
    if rng.random() < 0.6:
        add_scaled(matrix, {(rng.randrange(size), rng.randrange(size)): fmpq(rng.choice([-1, 1]))})
    return matrix


def test_semidefiniteness_agrees_with_the_eigenvalues():
    rng, verdicts = random.Random(1), []
    for _ in range(500):
        size = rng.randint(1, 5)
        matrix = some_matrix(rng, size)
        direction = negative_direction(matrix)
        verdicts.append(direction is None)
        assert verdicts[-1] == (np.linalg.eigvalsh(dense(matrix, size))[0] > -1e-10)
        assert direction is None or sign(mean(matrix, direction)) < 0
    assert 100 < sum(verdicts) < 400


@pytest.mark.parametrize(
    "rows",
    [[[0, 0], [0, -1]], [[1, 1, 1], [1, 1, 1], [1, 1, 0]], [[0, 0, 1], [0, 0, 0], [1, 0, 5]]],
)
def test_leading_minors_that_are_not_negative_do_not_suffice(rows):
    size = len(rows)
    assert all(np.linalg.det(np.array(rows)[:k, :k]) > -1e-12 for k in range(1, size + 1))
    matrix = {(j, k): fmpq(rows[j][k]) for j in range(size) for k in range(j, size) if rows[j][k]}
    assert sign(mean(matrix, negative_direction(matrix))) < 0


def test_the_edge_of_the_cone_is_decided_exactly():
    root, hair = numbers("sqrt(2)", "1/10^60")
    assert pauli.is_semidefinite({0: root, 1: ONE, 2: ONE})
    assert not pauli.is_semidefinite({0: root - hair, 1: ONE, 2: ONE})
    assert not pauli.is_semidefinite({0: -hair})
    assert pauli.is_semidefinite({})


def test_pauli_operators_as_matrices():
    rng, verdicts = random.Random(2), set()
    for _ in range(120):
        operator = {rng.randrange(1, 64): fmpq(rng.choice([-2, -1, 1, 2])) for _ in range(rng.randint(1, 4))}
        operator[0] = fmpq(rng.randint(1, 5))
        matrix, expected = pauli.to_matrix(operator, range(3)), dense_paulis(operator, 3)
        assert np.allclose(dense(matrix, 8), expected)
        assert pauli.from_matrix(matrix, range(3)) == operator
        verdicts.add(verdict := pauli.is_semidefinite(operator))
        assert verdict == (np.linalg.eigvalsh(expected)[0] > -1e-10)
    assert verdicts == {True, False}


def test_strings_act_and_anticommute_as_their_matrices():
    vector = some_vector(random.Random(3), 4)
    for left, right in itertools.product(range(16), repeat=2):
        a, b = string_matrix(left, 2), string_matrix(right, 2)
        assert pauli.anticommute(left, right) == np.allclose(a @ b, -b @ a)
        assert np.allclose(column(pauli.act(left, pauli.act(right, vector)), 4), a @ b @ column(vector, 4))


def test_congruence_takes_the_adjoint_on_the_left():
    rng = random.Random(4)
    for _ in range(40):
        matrix, rows = some_matrix(rng, 3), [some_vector(rng, 2) for _ in range(3)]
        listed = {i: [(j, v, conjugate(v)) for j, v in row.items()] for i, row in enumerate(rows)}
        k = np.array([column(row, 2) for row in rows])
        expected = k.conj().T @ dense(matrix, 3) @ k / 2
        assert np.allclose(dense(congruence(matrix, listed, fmpq(1, 2)), 2), expected)


def test_null_directions():
    rng = random.Random(5)
    for _ in range(60):
        matrix = some_matrix(rng, 3)
        found = null_direction(matrix, [0, 1, 2])
        assert (found is None) == (np.linalg.matrix_rank(dense(matrix, 3)) == 3)
        assert found is None or np.allclose(dense(matrix, 3) @ column(found, 3), 0)


def test_a_span_has_one_basis_whatever_the_order():
    rng = random.Random(6)
    for _ in range(40):
        vectors = [some_vector(rng, 4) for _ in range(rng.randint(1, 4))]
        forwards, backwards = Span(), Span()
        for one, other in zip(vectors, reversed(vectors), strict=True):
            forwards.add(one)
            backwards.add(other)
        assert forwards.basis == backwards.basis
        assert len(forwards.basis) == np.linalg.matrix_rank([column(vector, 4) for vector in vectors])
