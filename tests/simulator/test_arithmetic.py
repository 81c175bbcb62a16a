"""The simulator's numbers, against sympy."""

import random
from fractions import Fraction

import pytest
import sympy

from qcompile.language import formulas as f
from qcompile.language.diagnostics import InputError
from qcompile.simulator.evaluation import Evaluator
from qcompile.simulator.meter import Meter
from qcompile.simulator.reals import as_formula, estimate, real_part, sign


def number(*ratio):
    return f.Number(Fraction(*ratio))


def cos(*ratio):
    return f.Cos(Fraction(*ratio))


def add(*terms):
    return f.Sum(tuple(number(term) if isinstance(term, int) else term for term in terms))


def times(*factors):
    return f.Product(add(*factors).terms)


def root(*terms):
    return f.Sqrt(add(*terms))


def values(*formulas):
    evaluator = Evaluator(formulas, Meter())
    return [evaluator.value(formula) for formula in formulas]


def symbolic(formula):
    match formula:
        case f.Number(value):
            return sympy.Rational(value)
        case f.ImaginaryUnit():
            return sympy.I
        case f.Cos(multiple):
            return sympy.cos(sympy.pi * sympy.Rational(multiple))
        case f.Sqrt(radicand):
            return sympy.sqrt(symbolic(radicand))
        case f.Sum(terms):
            return sympy.Add(*map(symbolic, terms))
        case f.Product(factors):
            return sympy.Mul(*map(symbolic, factors))
        case f.Power(base, exponent):
            return symbolic(base) ** exponent


def random_real(rng, denominator, depth):
    if depth == 0:
        return rng.choice([number(rng.randint(-9, 9), 4), cos(rng.randint(-40, 40), denominator), root(3)])
    left, right = (random_real(rng, denominator, depth - 1) for _ in range(2))
    positive = add(f.Power(left, 2), 1)
    return rng.choice(
        [add(left, right), times(left, right), add(f.Sqrt(positive), right), f.Power(positive, -1)]
    )


@pytest.mark.parametrize("seed", range(40))
def test_random_constants_agree_with_sympy(seed):
    rng = random.Random(seed)
    formula = random_real(rng, rng.choice([4, 5, 7, 8, 9, 12, 15]), 3)
    (value,) = values(formula)
    expected = symbolic(formula).evalf(60)
    assert abs(symbolic(as_formula(value)).evalf(60) - expected) < 1e-45
    assert abs(sympy.Rational(estimate(value)) - expected) <= abs(expected) / 2**63 + 1e-55
    written, original = values(as_formula(value), formula)
    assert written == original


@pytest.mark.parametrize("seed", range(25))
def test_the_root_of_a_square_is_found_in_the_field(seed):
    rng = random.Random(seed)
    formula = add(random_real(rng, rng.choice([4, 5, 7, 8, 9]), 2), root(7))
    value, absolute = values(formula, f.Sqrt(f.Power(formula, 2)))
    assert absolute == (value if symbolic(formula).evalf(30) > 0 else -value)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (root(2, root(2)), times(2, cos(1, 8))),
        (root(2, root(3)), times(number(1, 2), add(root(2), root(6)))),
        (root(3, times(2, root(2))), add(1, root(2))),
        (root(5), add(times(4, cos(1, 5)), -1)),
        (root(7), times(8, cos(1, 14), cos(3, 14), cos(5, 14))),
        (times(root(6), root(10)), times(2, root(15))),
        (root(number(1, 2), times(number(1, 2), cos(2, 7))), cos(1, 7)),
        (times(root(2, root(2)), root(2, times(-1, root(2)))), root(2)),
        (add(cos(1, 7), cos(3, 7), cos(5, 7)), number(1, 2)),
        (times(cos(1, 9), cos(2, 9), cos(4, 9)), number(1, 8)),
        (f.Power(f.phase(Fraction(2, 105)), 105), f.ONE),
        (times(add(3, cos(1, 64)), f.Power(add(3, cos(1, 64)), -1)), f.ONE),
    ],
)
def test_equal_numbers_have_one_form(left, right):
    first, second = values(left, right)
    assert first == second


@pytest.mark.parametrize(
    ("formula", "written"),
    [
        (times(root(2), root(8)), "4"),
        (root(number(4, 5)), "2*sqrt(5)/5"),
        (add(1, times(3, cos(3, 4))), "1 - 3*sqrt(2)/2"),
        (add(root(6), cos(1, 3)), "1/2 + sqrt(6)"),
        (cos(-6, 7), "-cos(pi/7)"),
    ],
)
def test_written_forms_are_tidy(formula, written):
    result = as_formula(*values(formula))
    assert str(symbolic(result)) == written
    assert len(f.subformulas(result)) <= 6


def test_a_rational_is_written_as_a_plain_number():
    assert as_formula(*values(add(cos(1, 5), cos(3, 5)))) == number(1, 2)
    assert as_formula(*values(cos(1, 2))) == f.ZERO


@pytest.mark.parametrize(
    "small", [add(1, times(-1, root(2))), cos(4, 7), add(1, times(-1, root(1, root(3))))]
)
def test_sign_survives_cancellation(small):
    odd, even = values(f.Power(small, 801), f.Power(small, 802))
    assert (sign(odd), sign(even), sign(odd - odd)) == (-1, 1, 0)


def test_real_and_imaginary_parts():
    turn, cosine, sine = values(f.phase(Fraction(2, 9)), cos(2, 9), f.sine(Fraction(2, 9)))
    assert (real_part(turn), real_part(turn, imaginary=True)) == (cosine, sine)


@pytest.mark.parametrize(
    "formula", [root(1, times(-1, root(2))), root(f.ImaginaryUnit()), f.Power(cos(1, 2), -1)]
)
def test_undefined_constants_are_refused(formula):
    with pytest.raises(InputError, match=r"sqrt of a negative|division by zero"):
        values(formula)
