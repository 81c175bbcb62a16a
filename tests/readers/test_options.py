"""Expectations, claims, costs, inputs and settings."""

import math
from fractions import Fraction

import pytest

from qcompile.language.printing import format_formula, format_input, latex_formula, latex_program
from qcompile.readers.options import (
    parse_claim,
    parse_constant,
    parse_cost,
    parse_expectation,
    parse_input,
    parse_settings,
)
from tests.readers.qw.texts import error_of, read
from tests.reference import value_at

PROGRAM = read("const N = 3; qubit q, a, r[2]; nat n, m, i; bool x, y; gate G = [[0, 1], [1, 0]]; q *= G")


@pytest.mark.parametrize(
    ("text", "at", "value"),
    [
        ("n - m", "n=1, m=3", -2),
        ("[n - m < 0]", "n=1, m=3", 1),
        ("max(n - m, 0)", "n=1, m=3", 0),
        ("-n^2 + 2^3^2/N/2", "n=3", 512 / 6 - 9),
        ("i*i + 1e-1", "i=3", 9.1),
        ("[x and not y]*(n + 1) + [y]*5 + x", "x=true, n=2", 4),
        ("sqrt(2)*cos(pi/8) - sin(pi/5)", "", math.sqrt(2) * math.cos(math.pi / 8) - math.sin(math.pi / 5)),
        ("2 - <X q>", "q=(sqrt(1/3), sqrt(2/3))", 2 - 2 * math.sqrt(2) / 3),
        ("⟨Z a, Z r[1]⟩ + 2*<Z r[0]>", "r=|01>", 1),
        ("<Y q>", "q=(3/5, 4*i/5)", 24 / 25),
        ("<Y q, Y a>", "(q, a)=(|00> + |11>)/sqrt(2)", -1),
        ("<Z a> - <Z q>", "(a, q)=(0, 1, 0, 0)", 2),
        ("<X r[0]> + 2*<X r[1]>", "r=|+->", -1),
        ("<X q> + <Z q>^2", "q=mix(1/4: |0>, 3/4: |+>)", 3 / 4 + 1 / 16),
        ("re(rho[1,2]) + 2*im(rho[2,1])", "r[1]=|i>", 1),
    ],
)
def test_an_expectation_at_an_input_and_both_printed(text, at, value):
    formula, start = parse_expectation(text, PROGRAM), parse_input(at, PROGRAM)
    assert value_at(formula, PROGRAM, start) == pytest.approx(value)
    again = parse_expectation(format_formula(formula, PROGRAM), PROGRAM)
    assert value_at(again, PROGRAM, parse_input(format_input(start, PROGRAM), PROGRAM)) == pytest.approx(
        value
    )


@pytest.mark.parametrize(
    "text",
    ["2 - <X q>", "8/3*n", "[n > 0]*(2*n - 1) + [x]", "4 - 2*sqrt(2)", "<Z a, Z r[1]>", "im(rho[1,2])"],
)
def test_the_usual_spelling_prints_unchanged(text):
    assert format_formula(parse_expectation(text, PROGRAM), PROGRAM) == text


def test_latex():
    formula = parse_expectation("[n <= 1]*<X q>/sqrt(2)", PROGRAM)
    assert (
        latex_formula(formula, PROGRAM)
        == r"\frac{\left[n \leq 1\right] \cdot \langle X_{q} \rangle}{\sqrt{2}}"
    )
    assert r"\mathit{a\_b}\ \leftarrow\ \lvert {+} \rangle;" in latex_program(read("a_b := |+>"))


def test_i_is_the_imaginary_unit_only_in_a_constant():
    assert format_formula(parse_constant("exp(i*pi/2)", "entry"), None) == "i"
    assert "unknown name" in error_of(parse_expectation, "i", read("skip")).message


@pytest.mark.parametrize(
    ("text", "relation", "bound"),
    [
        ("<= 2*n", "<=", "2*n"),
        ("<<X q>", "<", "<X q>"),
        ("=1", "==", "1"),
        (" ≥ n", ">=", "n"),
        (">-1", ">", "-1"),
    ],
)
def test_claims(text, relation, bound):
    claim = parse_claim(text, PROGRAM)
    assert (claim.relation.value, format_formula(claim.formula, PROGRAM)) == (relation, bound)


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("steps", {"steps": 1}),
        ("t,tdg,ccx=7,measure,reset", {"t": 1, "tdg": 1, "ccx": 7, "measure": 1, "reset": 1}),
        ("tcount=2, T=1/2", {"t": Fraction(1, 2), "tdg": 2}),
        ("CNOT, cx, G=0", {"cx": 1, "g": 0}),
    ],
)
def test_costs(text, weights):
    assert parse_cost(text, PROGRAM).weights == weights


def test_settings():
    assert parse_settings(["N=5, M = max(1, 2)", "K=1"]) == {"N": "5", "M": "max(1, 2)", "K": "1"}
    assert "NAME=VALUE" in error_of(parse_settings, ["N"]).message
    assert "two values" in error_of(parse_settings, ["N=1", "N=2"]).message


@pytest.mark.parametrize(
    ("parse", "text", "place", "words"),
    [
        (parse_expectation, "", "--post:1:1", "missing"),
        (parse_expectation, "2*nn", "--post:1:3", "did you mean `n`?"),
        (parse_expectation, "1/n", "--post:1:3", "not a constant"),
        (parse_expectation, "n^n", "--post:1:3", "not a constant"),
        (parse_expectation, "0,5", "--post:1:3", "write 0.5"),
        (parse_expectation, "pi", "--post:1:1", "not an algebraic"),
        (parse_expectation, "q", "--post:1:1", "<Z q>"),
        (parse_expectation, "<Z r>", "--post:1:4", "not one qubit"),
        (parse_expectation, "<X q, Z q>", "--post:1:9", "twice"),
        (parse_expectation, "re(rho[0,1])", "--post:1:8", "from 1 to 16"),
        (parse_expectation, "re(rho[1,17])", "--post:1:10", "from 1 to 16"),
        (parse_expectation, "__import__('os')", "--post:1:12", "unexpected character"),
        (parse_claim, "<X q>", "--claim:1:1", "relation"),
        (parse_claim, "<= k", "--claim:1:4", "unknown name"),
        (parse_cost, "tikcs", "--cost:1:1", "`ticks`"),
        (parse_cost, "t=-1", "--cost:1:3", "0 or more"),
        (parse_cost, "cx=1,cnot=2", "--cost:1:6", "two weights"),
        (parse_input, "n=-1", "--at:1:3", "natural"),
        (parse_input, "x=2", "--at:1:3", "true or false"),
        (parse_input, "N=4", "--at:1:1", "--set"),
        (parse_input, "n=1, n=1", "--at:1:6", "twice"),
        (parse_input, "r=|0>, r[0]=|1>", "--at:1:8", "twice"),
        (parse_input, "q=|01>", "--at:1:3", "2 letters"),
        (parse_input, "r=(1, 0)", "--at:1:3", "4 amplitudes"),
        (parse_input, "q=0", "--at:1:3", "|+>"),
    ],
)
def test_errors(parse, text, place, words):
    error = error_of(parse, text, PROGRAM)
    assert str(error.span) == place
    assert words in f"{error.message} {error.hint}"
