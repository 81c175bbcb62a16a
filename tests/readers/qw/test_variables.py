"""Arrays, parities, signed integers and uniform draws."""

import pytest

from qcompile.language.expressions import Op, subexpressions
from qcompile.language.query import Input, Post
from qcompile.readers.options import parse_expectation, parse_input
from tests.readers.qw.texts import error_of, listed, read
from tests.reference import estimate


@pytest.mark.parametrize(
    ("text", "at", "post", "value"),
    [
        ("int k; k := n - 3 + 1", "n=1", "k", -1),
        ("int k; n := n - 3 + [k < -1]", "k=-2, n=1", "n", 1),
        ("int k; x := k - 1 < 0 and n - 1 == 0", "k=0", "x", 1),
        ("int k; n := max(0, k) + k*k + k % 4 + max(-k, 0)", "k=-3", "n", 13),
        ("const LOW = -2; int k; proc f(a) { k := a + LOW } f(n)", "n=1", "k", -1),
        ("nat a[3]; for j in range(1, 3) { a[j] := a[j - 1] + j }", "a[0]=4", "a[-1]", 7),
        ("bool m[3]; qubit r[3]; m := meas r", "r=|110>", "m", 3),
        ("bool m[3]; proc f(a, b) { b := xor(a) } f(m, m[0])", "m=6", "m", 6),
        ("bool a, b; x := xor(a, true, b, n > 0)", "a=true, n=2", "x", 1),
        ("k := xor(n, m)", "n=6, m=3", "k", 5),
    ],
)
def test_values(text, at, post, value):
    for program in (read(text), read(listed(text))):
        start: Input = parse_input(at, program)
        assert estimate(program, Post(parse_expectation(post, program)), start).value == pytest.approx(value)


def test_a_long_parity_is_not_deep():
    (statement,) = read("bool m[5000]; x := xor(m)").body
    assert {node.op for node in subexpressions(statement.value) if hasattr(node, "op")} == {Op.NE}
    assert hash(statement.value)  # Recursive


def test_uniform():
    (draw,) = read("const N = 3; int k; k := uniform(-N, N + 1)").body
    assert (draw.target, draw.low, draw.high) == ("k", -3, 4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("int k; n := k", "may be negative"),
        ("int k; nat n; n := n + k", "may be negative"),
        ("int k[2]; proc f(a) { tick a } f(k[0] - 1)", "may be negative"),
        ("nat k; int k", "both"),
        ("n := uniform(-1, 1)", "cannot be negative"),
        ("n := uniform(2, 1)", "empty"),
        ("n := uniform(1, m)", "compile time"),
        ("bool m[2]; m[2] := true", "outside `m`"),
        ("bool m[2]; x := m[n]", "compile time"),
        ("bool m[2]; qubit r[3]; m := meas r", "array of 3 Booleans"),
        ("nat m[2]; tick m", "is an array"),
        ("bool x; y := xor(x, 2)", "is a Boolean"),
    ],
)
def test_errors(text, cause):
    assert cause in error_of(read, text).message


@pytest.mark.parametrize(
    "argument", ["n + 0", "1*n", "+n", "n^1", "(n + K)", "x and true", "not not x", "[x]"]
)
def test_an_argument_that_folds_to_a_variable_is_no_reference(argument):
    start = "const K = 0; nat n; bool x;"
    assert "changes" in error_of(read, f"{start} proc f(a) {{ n := 1; x := true }} f({argument})").message
    assert "variable is needed" in error_of(read, f"{start} proc f(a) {{ a := a }} f({argument})").message


def test_an_empty_range_is_a_warning_unless_it_depends_on_the_round():
    assert "empty" in read("for j in range(3, 0) { skip }").warnings[0].message
    assert not read("for k in range(3) { for j in range(k) { skip } }").warnings


def test_a_span_names_the_procedures_around_it():
    body = read("proc f() { skip } proc g() { f() } f(); g(); skip").body
    assert [statement.span.within for statement in body] == [("f",), ("g", "f"), ()]
