"""Numbers that vary with parameters, against floating point."""

import itertools
import math
import random
from fractions import Fraction

import pytest
from flint import fmpq, fmpq_poly

import qcompile
from qcompile.extensions.parameters.numbers.axes import ball_at
from qcompile.extensions.parameters.numbers.isolation import real_roots, simplest_between
from qcompile.kernel.algebra.field import field_for
from qcompile.kernel.algebra.numbers import ONE, Undecided, generic_sign, ring_of, sign, to_float
from qcompile.kernel.algebra.writing import to_formula
from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.language.printing import format_formula
from qcompile.language.tree import Source
from qcompile.readers.options import parse_expectation
from qcompile.readers.sources import read_program
from qcompile.search.equations.packing import solve_packed
from qcompile.symbolic.elimination import eliminate

HEADER = "param p in [0, 1]; param q in (0, 1/2]; param t; skip;"
ATOMS = ["p", "q", "cos(t)", "sin(t/2)", "sqrt(1 - p)", "sqrt(2)", "cos(pi/7)", "3", "sin(0.3)"]


def numbers(*texts):
    program = read_program(Source("test", HEADER, "qw"), DEFAULT_LIMITS)
    formulas = [parse_expectation(text, program, "test", DEFAULT_LIMITS) for text in texts]
    field = field_for(formulas, program, DEFAULT_LIMITS)
    return field, [field.number(formula) for formula in formulas], program


def number(text):
    return numbers(text)[1][0]


def random_text(rng, atoms, depth):
    if depth == 0:
        return rng.choice(atoms)
    left, right = (random_text(rng, atoms, depth - 1) for _ in range(2))
    return rng.choice(
        [f"({left} + {right})", f"({left} - {right})", f"{left}*{right}", f"{left}/(30 + {right})"]
    )


@pytest.mark.parametrize("seed", range(40))
def test_arithmetic_and_printing_agree_with_floats(seed):
    rng = random.Random(seed)
    text = random_text(rng, rng.sample(ATOMS, 3), 2)
    field, (value,), program = numbers(text)
    point = {"p": fmpq(2, 7), "q": fmpq(1, 3), "t": fmpq(13, 5)}
    found = ball_at(
        value, field.ring.axes, {k: point.get(a.name, 0) for k, a in enumerate(field.ring.axes)}, bool
    )
    assert float(found) == pytest.approx(
        eval(text, {**vars(math), "p": 2 / 7, "q": 1 / 3, "t": 2.6 * math.pi})
    )
    printed = format_formula(to_formula(value), program)
    again = field.number(parse_expectation(printed, program, "test", DEFAULT_LIMITS))
    assert again == value and hash(again) == hash(value)
    assert not value or value / value == ONE


@pytest.mark.parametrize(
    "text",
    [
        "cos(t)^2 + sin(t)^2",
        "2*cos(t/2)^2 - cos(t)",
        "sqrt(4 - 4*p)^2/4 + p",
        "(p + cos(pi/7)) - p - cos(pi/7) + 1",
    ],
)
def test_a_constant_falls_back_to_a_rational(text):
    assert type(number(text)) is fmpq and number(text) == 1


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        ("1/(2*sin(t/2)^2)", "1/(1 - cos(t))"),
        ("2*sin(t/2)*cos(t/2)", "sin(t)"),
        ("(p^2 - p^4)/(2 - 4*q)", "p^2*(1 + p)*(1 - p)/(2*(1 - 2*q))"),
        ("sin(t/2)", "sin(t/2)"),
    ],
)
def test_a_function_is_printed_in_factors_and_whole_angles(text, printed):
    assert format_formula(to_formula(number(text)), None) == printed


@pytest.mark.parametrize(
    ("text", "generic", "strict"),
    [
        ("p", 1, None),
        ("q", 1, 1),
        ("2/(p + q)", 1, 1),
        ("p - 1/2", None, None),
        ("-(p^2 - 1/2)^2", -1, None),
        ("p + sqrt(2)*p^2 + 1/1000", 1, 1),
        ("(p + sqrt(2)/2)/q", 1, 1),
        ("p - sqrt(2)/2", None, None),
        ("1 - sqrt(1 - p)", 1, None),
        ("sqrt(1 - p) - 1/1000", None, None),
        ("(10*p - 1)*(5*p - 1)", None, None),
        ("sin(t)", None, None),
        ("sin(t/2) + 9/10", None, None),
        ("p + q*sin(t)/10^6 + 1/10^7", None, None),
        ("1 + sin(t)", 1, None),
        ("3/2 + sin(t) - cos(t)", 1, 1),
        ("7/5 + sin(t) - cos(t)", None, None),
        ("1 - p*(1 - q)", 1, 1),
        ("1 - p*(1 - q)*2", None, None),
        ("1 - 2*p*q", 1, None),
        ("(p - q)^2", 1, None),
        ("(p - q)^2 + 1/50", 1, 1),
        ("1 - p*sin(t)", 1, None),
        ("1 - q*sin(t)", 1, 1),
        ("q*sin(t)", None, None),
        ("q + sqrt(1 - p)", 1, 1),
        ("sin(0.15) - 0.1494", 1, 1),
        ("p*sin(0.15) - 0.1495", -1, -1),
        ("p*sin(0.15) - 0.1494", None, None),
    ],
)
def test_a_sign_holds_on_the_whole_range_or_is_not_given(text, generic, strict):
    for decide, expected in ((generic_sign, generic), (sign, strict)):
        if expected is None:
            with pytest.raises(Undecided):
                decide(number(text))
        else:
            assert decide(number(text)) == expected


@pytest.mark.parametrize("seed", range(30))
def test_no_sample_contradicts_a_sign(seed):
    rng = random.Random(seed)
    text = random_text(rng, rng.sample(ATOMS[:6], 3), 2) + rng.choice(["", " + 1", " + 2"])
    value, grid = number(text), [k / 6 for k in range(7)]
    samples = [
        eval(text, {**vars(math), "p": p, "q": max(q / 2, 1e-6), "t": 4 * math.pi * (t + 0.01)})
        for p, q, t in itertools.product(grid, repeat=3)
    ]
    try:
        found = generic_sign(value)
    except Undecided:
        assert min(samples) < 0.3 and ring_of(value)
    else:
        assert all(sample * found > -1e-9 for sample in samples)


def test_only_a_constant_has_a_float():
    assert to_float(number("sin(0.15)^2 + cos(0.3)")) == pytest.approx(math.sin(0.15) ** 2 + math.cos(0.3))
    with pytest.raises(Undecided):
        to_float(number("p"))


def test_roots_are_isolated_however_close():
    x = fmpq_poly([0, 1])
    close = [x**2 - fmpq(1, 2), x**2 - fmpq(1, 2) - fmpq(1, 10**40), (3 * x - 1) ** 2 * (x - 2)]
    roots = real_roots(close, fmpq(0), fmpq(1))
    assert [float(root.low) for root in roots] == pytest.approx([0, 1 / 3, 0.5**0.5, 0.5**0.5, 1])
    assert roots[1].low == roots[1].high and roots[2].high < roots[3].low


def test_the_simplest_rational_is_strictly_inside():
    fractions = sorted({Fraction(a, b) for a in range(-6, 7) for b in range(1, 6)})
    for low, high in itertools.combinations(fractions, 2):
        found = simplest_between(*(fmpq(end.numerator, end.denominator) for end in (low, high)))
        assert low < Fraction(int(found.p), int(found.q)) < high
        assert not any(low < Fraction(math.floor(low * b) + 1, b) < high for b in range(1, int(found.q)))


@pytest.mark.parametrize(
    ("statement", "says"),
    [
        ("x := coin(2*p);", "between 0 and 1, which fails at p=1"),
        ("x := coin(p - q);", "fails at p=0, q=1/2"),
        ("x := coin(cos(t));", "fails at t=pi"),
        ("x := coin(p/p);", "is 0 at p=0"),
        ("x := coin((2*p^2 - 1)/(4*p^2 - 2));", "is 0 at about p=0.707106781"),
        ("a *= PAULI_CHANNEL_1(p, q, 0);", "at most 1, which fails at p=1, q=1/2"),
        ("a *= AMPLITUDE_DAMP(3*q);", "fails at q=1/2"),
    ],
)
def test_a_bad_probability_is_shown_with_its_place_and_a_value(statement, says):
    with pytest.raises(qcompile.InputError) as raised:
        qcompile.solve(qcompile.load(f"qubit a; {HEADER}\n{statement}"), cost="steps")
    assert says in raised.value.message and raised.value.span.line == 2


def test_a_zero_at_a_corner_is_looked_at_from_every_side():
    assert generic_sign(number("p^2 - p*q + q^2")) == 1
    # Negative only in a thin wedge, which touches no corner of a box that is tried.
    with pytest.raises(Undecided):
        generic_sign(number("(q^2 - 2*p^2)^2 - 3*p^4/10^12"))


def test_a_dense_system_is_solved_at_one_huge_value():
    _, values, _ = numbers("cos(t)/3", "sin(t)/5", "sqrt(2)*cos(t)^2/7", "1/(20 + cos(t))", "1/9")
    rng = random.Random(0)
    equations = [{key: rng.choice(values) for key in range(-1, 5)} | {k: -ONE} for k in range(1, 5)]
    assert solve_packed(equations) == eliminate(equations)
