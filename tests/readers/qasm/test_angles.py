"""Which angles are exact, and how the others are rounded."""

import math
from dataclasses import replace
from fractions import Fraction

import pytest
from flint import acb, arb, ctx, fmpq

import qcompile
from qcompile.language.limits import DEFAULT_LIMITS, Limits
from qcompile.language.tree import Builtin, Source, StandardGate
from qcompile.readers.angles import reals
from qcompile.readers.angles.rational_points import nearby_point, simplest_between
from qcompile.readers.qasm.reader import read_qasm
from tests.readers.qasm.running import gates_of, is_exactly, read, refusal, run


@pytest.mark.parametrize(
    ("angle", "cosine"),
    [
        ("pi / 3", "1/2"),
        ("τ / 5", "(sqrt(5) - 1)/4"),
        ("0.7853981633974483", "sqrt(2)/2"),
        ("1.5707963267948957", "0"),
        ("1.570796326794896619231321691640", "0"),
        ("1.57079632679489655800", "0"),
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
        ("1e-400", 0),
        ("1.57079632679489600001", math.pi / 2),
        ("1e22", 1e22),
        ("sin(1) * euler", math.sin(1) * math.e),
    ],
)
def test_any_other_angle_is_rounded_and_says_so(angle, value):
    simulation = run(f"qubit q; rx({angle}) q;", "<Z q> - <Y q>")
    (apply,) = simulation.rounded
    assert 0 < apply.rounding.error <= 1e-12
    assert simulation.approximate() == pytest.approx(math.cos(value) + math.sin(value), abs=2e-12)


@pytest.mark.parametrize("precision", [1e-3, 1e-30, 1e-300])
def test_the_precision_can_be_chosen(precision):
    source = replace(Source("test.qasm", "qubit q; rx(1) q;", "qasm"), precision=precision)
    assert precision / 1e4 < gates_of(read_qasm(source, DEFAULT_LIMITS))[0].rounding.error <= precision


@pytest.mark.parametrize("angle", [reals.rational(Fraction(k, 7)) for k in range(-30, 30, 7)] + [reals.PI])
def test_a_rounded_point_is_on_the_circle_and_no_root_of_unity(angle):
    point = nearby_point(angle, Fraction(1, 10**12))
    assert point.cos**2 + point.sin**2 == 1 and point.cos * point.sin != 0


def _ball(formula):
    match type(formula).__name__:
        case "Number":
            return acb(fmpq(*formula.value.as_integer_ratio()))
        case "Sum":
            return sum(map(_ball, formula.terms))
        case "Product":
            return math.prod(map(_ball, formula.factors))
    return acb(0, 1)


@pytest.mark.parametrize("precision", [0.5, 1e-12, 1e-100, 1e-300])
def test_the_stated_error_bounds_how_far_each_angle_moved(precision):
    with ctx.workprec(4000):
        angles = {"0.3": arb(3) / 10, "0.6": arb(6) / 10, "-0.15": arb(-15) / 100, "1e300": arb(10) ** 300}
        angles |= {"1e-400": arb(10) ** -400, "pi / 2**30": arb.pi() / 2**30, "log(7)": arb(7).log()}
        calls = [(gate, text) for text in angles for gate in ("h q; p({}) q[0];", "h q; crz({}) q[0], q[1];")]
        program = "qubit[2] q;" + "".join(gate.format(text) for gate, text in calls)
        read_finely = read_qasm(Source("test.qasm", program, "qasm", precision=precision), DEFAULT_LIMITS)
        rounded = [gate for gate in gates_of(read_finely) if gate.rounding]
        for gate, (_, text) in zip(rounded, calls, strict=True):
            parts = 2 if gate.controls else 1
            moved = parts * (_ball(gate.gate.rows[1][1]) / acb(0, angles[text] / parts).exp()).arg()
            assert abs(moved) < gate.rounding.error <= precision
            stated = arb(fmpq(*gate.rounding.true[1].as_integer_ratio()))
            assert abs(((stated - angles[text]) / 4).sin()) < arb(2) ** -102


def test_a_decimal_is_read_from_its_digits():
    assert is_exactly("float a = 0.30000000000000001; bit c = a > 0.3;", 1, "c")
    assert is_exactly("bit c = 1e-400 > 0 && 1_0.5e-0_1 > 1 && 0e99999999999999999999 < 1;", 1, "c")
    assert "digits" in refusal("float a = 1e-99999999999999999999;").message


def test_rotations_that_cancel_are_merged_and_still_count():
    text = "qubit[2] q; h q[1]; ry(0.1) q[0]; t q[1]; ry(0.2) q[0]; ry(pi - 0.3) q[0];"
    assert is_exactly(text, -1, "<Z q[0]>") and is_exactly(text, 3, cost="ry")
    for old in ({"edition": 1}, {"noise": "ry=X_ERROR(1/2)"}):
        program = read_qasm(Source("test.qasm", text, "qasm", **old), DEFAULT_LIMITS)
        assert sum(bool(gate.rounding) for gate in gates_of(program)) == 3


@pytest.mark.parametrize(
    "between",
    ["cx q[1], q[0];", "cx q[0], q[1];", "rx(1) q[0];", "c = measure q[0];", "if (c) end;", "reset q[0];"],
)
def test_rotations_with_something_between_them_are_not_merged(between):
    text = f"qubit[2] q; h q; bit c = measure q[1]; h q[1]; ry(0.1) q[0]; {between} ry(-0.1) q[0];"
    assert sum(gate.name == "ry" and bool(gate.rounding) for gate in gates_of(text)) == 2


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
