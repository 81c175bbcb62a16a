"""The number tower, against 150-digit floating point."""

import operator
import random
from fractions import Fraction

import pytest
from flint import fmpq

from qcompile import InputError
from qcompile.kernel.algebra.coordinates import coordinates, subfield_basis
from qcompile.kernel.algebra.field import Field
from qcompile.kernel.algebra.numbers import (
    I_UNIT,
    ONE,
    ZERO,
    conjugate,
    enclose,
    sign,
    squared_modulus,
    to_float,
)
from qcompile.kernel.algebra.writing import to_formula
from qcompile.language.limits import DEFAULT_LIMITS, Limits
from tests.kernel.algebra.floats import mp, numbers, precise

TINY = mp.mpf(10) ** -100
each_order = pytest.mark.parametrize("order", [1, 5, 7, 8, 9, 20, 24])


def tower(order):
    """A field, and some of its numbers, each with its value found apart from the tower."""
    field = Field([Fraction(1, order)], DEFAULT_LIMITS)
    pairs = [(field.cos(Fraction(k, order)), mp.cos(k * mp.pi / order)) for k in (1, 2, 3)]
    pairs += [(field.sqrt(fmpq(n)), mp.sqrt(n)) for n in (2, 5)]
    pairs.append((field.sqrt(3 + pairs[0][0]), mp.sqrt(3 + pairs[0][1])))
    return field, pairs


def sample(rng, pairs, depth=3):
    if depth == 0:
        p, q = rng.randint(-4, 4), rng.randint(1, 4)
        return rng.choice([*pairs, (fmpq(p, q), mp.mpf(p) / q)])
    (a, x), (b, y) = sample(rng, pairs, depth - 1), sample(rng, pairs, depth - 1)
    combine = rng.choice([operator.add, operator.sub, operator.mul, *[operator.truediv] * bool(b)])
    return combine(a, b), combine(x, y)


@each_order
def test_arithmetic_signs_and_printing(order):
    field, pairs = tower(order)
    rng = random.Random(order)
    for _ in range(25):
        value, expected = sample(rng, pairs)
        assert abs(precise(value) - expected) < TINY
        assert sign(value) == (0 if abs(expected) < TINY else mp.sign(expected))
        assert to_float(value) == pytest.approx(float(expected), rel=1e-14, abs=1e-100)
        centre, radius = enclose(value, 20)
        assert abs(precise(centre) - expected) <= precise(radius) + TINY
        assert field.number(to_formula(value)) == value


@each_order
def test_equal_numbers_have_one_representation(order):
    _, pairs = tower(order)
    rng = random.Random(order)
    for _ in range(15):
        a, b, c = (sample(rng, pairs, 1)[0] for _ in range(3))
        assert a * (b + c) == a * b + c * a
        assert hash(a * (b + c)) == hash(a * b + c * a)
        assert isinstance((a + b) - b - a, fmpq)
        assert not b or (a / b) * b == a


@each_order
def test_the_root_of_a_square_is_found_inside_the_field(order):
    field, pairs = tower(order)
    rng, height = random.Random(order), len(field.roots)
    for _ in range(6):
        value, _ = sample(rng, pairs, 1)
        assert field.sqrt(value * value) == value * sign(value)
    assert len(field.roots) == height


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5, 6, 7, 12, 16, 30])
def test_cosines_around_the_circle(order):
    field = Field([Fraction(1, order)], DEFAULT_LIMITS)
    for k in range(-2 * order - 1, 2 * order + 2):
        assert abs(precise(field.cos(Fraction(k, order))) - mp.cos(k * mp.pi / order)) < TINY


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("sqrt(2)*sqrt(3)", "sqrt(6)"),
        ("sqrt(5 + 2*sqrt(6))", "sqrt(2) + sqrt(3)"),
        ("sqrt(3 - 2*sqrt(2))", "sqrt(2) - 1"),
        ("cos(pi/5)", "(1 + sqrt(5))/4"),
        ("cos(pi/8)", "sqrt(2 + sqrt(2))/2"),
        ("cos(pi/12)", "sqrt(2 + sqrt(3))/2"),
        ("cos(pi/7) - cos(2*pi/7) + cos(3*pi/7)", "1/2"),
        ("8*sin(pi/7)*sin(2*pi/7)*sin(3*pi/7)", "sqrt(7)"),
        ("sqrt(2*1009^2)", "1009*sqrt(2)"),
        ("exp(i*pi/5)^5", "-1"),
    ],
)
def test_known_identities_in_either_order(left, right):
    for texts in ((left, right), (right, left)):
        first, second = numbers(*texts)
        assert first == second


@pytest.mark.parametrize("text", ["sqrt(2)", "cos(pi/7)", "sqrt(1 + cos(pi/9)) + sqrt(3)"])
def test_signs_of_numbers_that_doubles_cannot_tell_from_zero(text):
    (value,) = numbers(text)
    below = int(mp.floor(precise(value) * 10**90))
    assert sign(value - fmpq(below, 10**90)) == 1
    assert sign(value - fmpq(below + 1, 10**90)) == -1


def test_complex_numbers():
    z, w = numbers("sqrt(2) + i*cos(pi/5)", "1/3 - i*sqrt(3)")
    assert abs(precise(z / w) - precise(z) / precise(w)) < TINY
    assert z * conjugate(z) == squared_modulus(z)
    assert I_UNIT * I_UNIT == -ONE


def test_coordinates_rebuild_a_number():
    (value,) = numbers("(1 + cos(pi/7)*sqrt(2))/(sqrt(3) - 5)")
    basis = {next(iter(coordinates(member))): member for member in subfield_basis([value])}
    assert len(basis) == 12
    assert sum((basis[key] * c for key, c in coordinates(value).items()), ZERO) == value


@pytest.mark.parametrize(
    ("text", "message"),
    [("sqrt(1 - sqrt(2))", "not negative"), ("sqrt(i)", "real"), ("1/(sqrt(8) - 2*sqrt(2))", "by zero")],
)
def test_undefined_constants_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        numbers(text)


def test_the_degree_limit_from_both_sides():
    field = Field([Fraction(1, 5)], Limits(field_degree=4))
    assert field.sqrt(fmpq(2)) * field.sqrt(fmpq(5)) == field.sqrt(fmpq(10))
    with pytest.raises(InputError, match="degree 8"):
        field.sqrt(fmpq(3))
    with pytest.raises(InputError, match="past the limit of 256"):
        Field([Fraction(1, 10**40 + 1)], DEFAULT_LIMITS)
