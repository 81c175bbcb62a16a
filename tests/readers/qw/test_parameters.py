"""Parameters, angles and channels, in programs and in expectations."""

import math
from dataclasses import replace
from fractions import Fraction

import pytest

from qcompile.language import formulas as f
from qcompile.language.expressions import Var
from qcompile.language.printing import format_formula, latex_formula
from qcompile.language.query import Input, Post
from qcompile.language.tree import Builtin, Range, StandardGate
from qcompile.readers.options import (
    parse_expectation,
    parse_guard,
    parse_input,
    parse_settings,
    split_parameters,
)
from tests.readers.qw.texts import error_of, listed, read
from tests.reference import estimate

PROGRAM = read("param p, g in [0, 1]; param theta; qubit q; nat n, m; bool x;")
HALF = Fraction(1, 2)


def test_ranges():
    assert read("const N = 4; param a in (0, 1/N]; param b in [-1, 0.5); param t;").parameters == {
        "a": Range(0, Fraction(1, 4), low_open=True),
        "b": Range(-1, HALF, high_open=True),
        "t": Range(None, None, is_angle=True),
    }


def test_the_new_keywords_are_still_names():
    text = "nat int; param := 1; channel := param + int; uniform := 2; for int in range(1) do { tick int }"
    assert list(read(text).variables) == ["int", "param", "channel", "uniform"]
    assert "f" not in listed("proc param(channel) { if channel then skip } param(int)").replace("if", "")


@pytest.mark.parametrize("value", ["1/1000", "0.001", "1e-3"])
def test_a_fixed_parameter_is_a_constant_that_can_still_be_named(value):
    program = read("param p in [0, 1/2]; const r = 1 - p; x := coin(r)", p=value)
    assert (program.parameters, program.body[0].probability) == ({}, f.Number(Fraction(999, 1000)))
    assert parse_expectation("[p > 0]/p", program) == f.Number(1000)


def test_a_setting_keeps_every_digit():
    program = read("param p in [0, 1]; x := coin(p)", p="0.30000000000000001")
    assert parse_expectation("[p > 0.3]", program) == f.ONE
    assert read("q *= RX(1e-400)").body[0].rounding.error > 0


def test_a_rotation_takes_multiples_of_angles():
    (applied,) = read("param s, t; proc f(a) { q *= RY(a - pi/4) } f((t - 2*s)/2 + 0*t)").body
    assert applied.gate == StandardGate(Builtin.RY, Fraction(-1, 4), (("s", -1), ("t", HALF)))
    assert read("param t; q *= RY(t/2)", t="pi/3").body[0].gate == StandardGate(Builtin.RY, Fraction(1, 6))


@pytest.mark.parametrize(
    ("angle", "value"),
    [("0.3", 0.3), ("pi/2 - sqrt(2)", math.pi / 2 - 2**0.5), ("2*arccos(sqrt(1/3))", 2 * math.acos(3**-0.5))],
)
def test_any_real_angle(angle, value):
    for program in (read(f"q *= RY({angle})"), read("param t; q *= RY(t)", t=angle)):
        mean = estimate(program, Post(parse_expectation("<X q>", program)), Input({})).value
        assert mean == pytest.approx(math.sin(value), abs=1e-11)


@pytest.mark.parametrize("gate", ["RX", "RY", "RZ", "P", "CRX", "CRY", "CRZ", "CP"])
def test_an_angle_plus_a_decimal_is_one_gate(gate):
    qubits = "a, q" if gate[0] == "C" else "q"
    text = f"param t; a *= RY(pi/3); q *= RY(pi/4); q *= T; {qubits} *= {gate}(t + 0.3)"
    assert len(read(text).body) == 4
    # The listing spells out the matrix, with its cosines of t.
    programs = read(listed(text), t="pi/2"), read(text, t="pi/2")
    for post in ("<X q>", "<Y q, X a>", "<Z q> + <Y a>"):
        means = [estimate(p, Post(parse_expectation(post, p)), Input({})).value for p in programs]
        assert means[0] == pytest.approx(means[1], abs=1e-10)


def test_channels():
    text = "param p in [0, 1]; qubit r[2]; channel K = [sqrt(1 - p)*I, sqrt(p)*[[0, 1], [1, 0]]];"
    pair, first, second, kraus = read(text + "r *= DEPOLARIZE2(0.3); r *= Z_ERROR(p); r[1] *= K").body
    assert {p for _, p in pair.channel.errors} == {f.Number(Fraction(1, 50))}
    assert (len(pair.channel.errors), pair.targets, first.targets, second.targets) == (15, (0, 1), (0,), (1,))
    assert kraus.channel.operators[1] == (f.Parameter("p"), ((f.ZERO, f.ONE), (f.ONE, f.ZERO)))


@pytest.mark.parametrize(
    ("text", "settings", "place", "cause"),
    [
        ("param p in (1, 1]", {}, "1:12", "range (1, 1] is empty"),
        ("param p in [0, pi]", {}, "1:16", "must be rational"),
        ("param p in (0, 1]", {"p": "0"}, "1:3", "p = 0 is outside its range (0, 1]"),
        ("param p; x := coin(p)", {}, "1:20", "is an angle"),
        ("param p in [0, 1]; q *= RX(p)", {}, "1:28", "parameter with a range"),
        ("param p in [0, 1]; tick p", {}, "1:25", "not a whole number"),
        ("param t; q *= RX(t*t)", {}, "1:18", "not linear"),
        ("param t; q *= RX(pi*t*pi)", {}, "1:18", "cannot have this weight"),
        ("q *= X_ERROR(1.5)", {}, "1:14", "not between 0 and 1"),
        ("q *= PAULI_CHANNEL_1(1/2, 1/2, 1/4)", {}, "1:32", "add up to 5/4"),
        ("q *= DEPOLARIZE2(0)", {}, "1:1", "acts on 2 qubits"),
        ("channel K = [[1, 0], [0, 1]]", {}, "1:14", "list of Kraus matrices"),
    ],
)
def test_errors(text, settings, place, cause):
    error = error_of(read, text, **settings)
    assert (str(error.span).partition(":")[2], cause in error.message) == (place, True), error


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        ("35*p^3/((1 - p)^2*(1 + g))", None),
        ("[p > 1/10]/p - sqrt(1 - g)", None),
        ("[0 < p and n > 0]", "[-p < 0]*[n > 0]"),
        ("[not (p == g or x)]", "1 - (1 - (1 - [p - g == 0])*(1 - [x]))"),
        ("cos(theta/2 - pi/4)/sin(0.15)", "cos(theta/2 - pi/4)/sin(3/20)"),
        ("(2/3)^n*<Z q> + (1 - p)^(2*n - m)", None),
        ("n/2^n + (-1)^m", "n*(1/2)^n + (-1)^m"),
        ("tan(theta/2)^2", "(sin(theta/2)/cos(theta/2))^2"),
        ("1/(1 + n^0)", "1/2"),
    ],
)
def test_expectations_parse_back(text, printed):
    formula = parse_expectation(text, PROGRAM)
    assert format_formula(formula, PROGRAM) == (printed or text)
    assert parse_expectation(printed or text, PROGRAM) == formula


def test_latex():
    formula = parse_expectation("2^(n + 1)*cos(theta)", PROGRAM)
    assert latex_formula(formula, PROGRAM) == r"{2}^{n + 1} \cdot \operatorname{cos}\left({\theta}\right)"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("p/n", "divisor"),
        ("1/(1 + 2^n)", "divisor"),
        ("2^(n*m)", "not linear"),
        ("[n > p]", "compares the state"),
    ],
)
def test_what_an_expectation_cannot_be(text, cause):
    assert cause in error_of(parse_expectation, text, PROGRAM).message


def test_a_very_long_answer_parses_back():
    def polynomial(terms, size):
        powers = (f.Power(f.Parameter("p"), k) for k in range(2, terms))
        return f.Sum(
            tuple(f.Product((f.Number(Fraction(size + k)), power)) for k, power in enumerate(powers))
        )

    answer = f.Product((polynomial(3000, 10**30), f.Power(polynomial(5, 10**20_000), -1)))
    assert parse_expectation(format_formula(answer, PROGRAM), PROGRAM) == answer
    assert "digits" in error_of(parse_expectation, "10^20000", PROGRAM).message


def test_at_is_split_into_parameters_and_the_rest():
    settings, rest = split_parameters("p=0, n=max(1, 2), theta = pi/3, y=1", PROGRAM)
    assert settings == {"p": "0", "theta": "pi/3"}
    assert str(error_of(parse_input, rest, PROGRAM).span) == "--at:1:33"
    assert split_parameters("p=0", PROGRAM) == ({"p": "0"}, "")


def test_a_parameter_may_be_an_element():
    program = replace(PROGRAM, parameters={"th[1]": Range(None, None, is_angle=True)})
    assert format_formula(parse_expectation("[cos(th[1]/2) > 0]", program), program) == "[cos(th[1]/2) > 0]"
    assert split_parameters("th[1]=pi", program)[0] == parse_settings(["th[1]=pi"]) == {"th[1]": "pi"}


def test_a_guard_for_given():
    assert parse_guard("x == 1", PROGRAM) == Var("x")
    assert str(error_of(parse_guard, "x and y", PROGRAM).span) == "--given:1:7"
