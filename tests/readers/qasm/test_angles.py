"""Which angles are exact, and how the others are rounded."""

import math
from dataclasses import replace
from fractions import Fraction

import pytest

import qcompile
from qcompile.language.limits import DEFAULT_LIMITS, Limits
from qcompile.language.tree import Builtin, Source, StandardGate
from qcompile.readers.angles import reals
from qcompile.readers.angles.rational_points import nearby_point, simplest_between
from qcompile.readers.qasm.reader import read_qasm
from tests.readers.qasm.running import gates_of, is_exactly, read, run


@pytest.mark.parametrize(
    ("angle", "cosine"),
    [
        ("pi / 3", "1/2"),
        ("τ / 5", "(sqrt(5) - 1)/4"),
        ("0.7853981633974483", "sqrt(2)/2"),
        ("2.35619449019234", "-sqrt(2)/2"),
        ("pi * -0.25", "sqrt(2)/2"),
        ("arccos(3 / 5)", "3/5"),
        ("pi - arccos(0.6)", "-3/5"),
        ("2 * arccos(1 / sqrt(3))", "-1/3"),
        ("2 * arcsin(sqrt(0.1))", "4/5"),
        ("arctan(2) + pi / 2", "-2/sqrt(5)"),
        ("arccos(1 / 3) / 2", "sqrt(2/3)"),
    ],
)
def test_exact_angle(angle, cosine):
    assert is_exactly(f"qubit q; ry({angle}) q;", cosine, "<Z q>")
    assert is_exactly(f"qubit[2] q; x q[0]; crx({angle}) q[0], q[1];", cosine, "<Z q[1]>")


@pytest.mark.parametrize(
    ("angle", "value"),
    [
        ("0.3", 0.3),
        ("1.5707963", 1.5707963),
        ("1e-20", 0),
        ("1e22", 1e22),
        ("sin(1) * euler", math.sin(1) * math.e),
    ],
)
def test_any_other_angle_is_rounded_and_says_so(angle, value):
    simulation = run(f"qubit q; rx({angle}) q;", "<Z q> - <Y q>")
    (apply,) = simulation.rounded
    assert 0 < apply.rounding.error <= 1e-12
    assert simulation.approximate() == pytest.approx(math.cos(value) + math.sin(value), abs=2e-12)


@pytest.mark.parametrize("precision", [1e-3, 1e-30])
def test_the_precision_can_be_chosen(precision):
    source = replace(Source("test.qasm", "qubit q; rx(1) q;", "qasm"), precision=precision)
    assert precision / 1e4 < gates_of(read_qasm(source, DEFAULT_LIMITS))[0].rounding.error <= precision


@pytest.mark.parametrize("angle", [reals.rational(Fraction(k, 7)) for k in range(-30, 30, 7)] + [reals.PI])
def test_a_rounded_point_is_on_the_circle_and_no_root_of_unity(angle):
    point = nearby_point(angle, Fraction(1, 10**12))
    assert point.cos**2 + point.sin**2 == 1 and point.cos * point.sin != 0


def test_the_simplest_fraction_in_an_interval():
    assert simplest_between(Fraction(314, 100), Fraction(315, 100)) == Fraction(22, 7)
    assert simplest_between(Fraction(2), Fraction(2)) == 2


def test_a_rounded_rotation_and_its_inverse_cancel():
    assert run("qubit q; rx(0.7) q; rx(-0.7) q;", "<Z q>").approximate() == 1


def test_a_phase_on_a_basis_state_is_dropped_but_counted():
    text = "qubit q; reset q; x q; rz(0.3) q; h q;"
    assert gates_of(text)[1].gate == StandardGate(Builtin.I)
    assert is_exactly(text, -1, "<X q>") and is_exactly(text, 1, cost="rz")


def test_a_rotation_of_a_fresh_qubit_matters_only_if_it_is_given_another_state():
    program = "OPENQASM 3; qubit q; rz(0.3) q; h q;"
    given = qcompile.solve(program, post="<Z q>", at="q=|+>")
    assert given.status == "approximate" and given.value == pytest.approx(math.cos(0.3))
    assert qcompile.check(given.certificate).bound == given.bound
    fresh = qcompile.solve(program, post="<X q>")
    assert (fresh.status, fresh.bound) == ("exact", "1")


def test_angles_past_the_limit_on_the_field_are_rounded_largest_first():
    program = read("qubit q; h q; p(pi/8) q; p(pi/64) q; p(pi/4) q;", Limits(field_degree=8))
    assert [gate.rounding and gate.rounding.angle for gate in gates_of(program)] == [
        None,
        None,
        "pi/64",
        None,
    ]
