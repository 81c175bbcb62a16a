import random

import pytest
from flint import fmpq, fmpq_mat

from qcompile.kernel.algebra.field import Field
from qcompile.kernel.algebra.polynomials import Polynomial, raised
from qcompile.kernel.algebra.tails import tail
from qcompile.language.limits import Limits
from qcompile.symbolic.roots import determinant, interpolated, real_roots


def test_determinants_agree_with_flint():
    chance = random.Random(1)
    for _ in range(50):
        matrix = [[fmpq(chance.choice([0, 0, 1, -2, 3])) for _ in range(4)] for _ in range(4)]
        assert (
            determinant([{k: c for k, c in enumerate(row) if c} for row in matrix]) == fmpq_mat(matrix).det()
        )


def test_roots_are_exact_up_to_a_square_root():
    field = Field([], Limits())
    two, five = field.sqrt(fmpq(2)), field.sqrt(fmpq(5))
    rational = real_roots(
        interpolated(lambda r: r * (r - 1) * (r * r - r - 1) * (r**3 - 2) * (r * r + 1), 9), field
    )
    assert set(rational.exact) == {(1 + five) / 2, (1 - five) / 2}
    assert rational.close == [pytest.approx(2 ** (1 / 3))]
    irrational = real_roots(
        interpolated(lambda r: (r - two) * (r - two) * (r - 1) * (r + 1) * (r - 3), 5), field
    )
    assert set(irrational.exact) == {two, fmpq(-1), fmpq(3)}


def test_exponentials_multiply_and_substitute_as_numbers_do():
    n, m = Polynomial.of("n"), Polynomial.of("m")
    term = raised(fmpq(-2, 3), n - m + 1) * raised(fmpq(3, 2), n) * n
    moved = term.substitute({"n": m + m + n - 2, "m": n})
    for a, b in [(0, 0), (3, 1), (-2, 5)]:
        new = 2 * b + a - 2
        assert moved.at({"n": a, "m": b}) == fmpq(-2, 3) ** (new - a + 1) * fmpq(3, 2) ** new * new


def test_a_tail_starts_at_its_order():
    for order in range(5):
        rest = tail(fmpq(5, 4), Polynomial.of("n") - 2, order)
        assert [rest.at({"n": k + 2}) > 0 for k in range(9)] == [k >= order for k in range(9)]
        assert not any(rest.at({"n": k + 2}) for k in range(order))
