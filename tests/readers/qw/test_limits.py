"""Each limit from both sides, and small texts that stand for something enormous."""

import pytest

from qcompile.language.limits import Limits
from qcompile.language.printing import format_program
from qcompile.readers.options import parse_expectation, parse_input
from qcompile.readers.qw import reader
from qcompile.readers.sources import read_source
from tests.readers.qw.texts import error_of, listed, read


def procedures(first, next_one, levels=60):
    """`next_one` is the body of each further procedure, with `P` for the one before."""
    bodies = [first, *(next_one.replace("P", f"p{level}") for level in range(levels))]
    return "".join(f"proc p{level}(a) {{ {body} }}\n" for level, body in enumerate(bodies))


@pytest.mark.parametrize(
    ("text", "limit", "words"),
    [
        (lambda n: "#" * n, 10_000_000, "bytes of source"),
        (lambda n: f"for j in range({n}) {{ q *= H; }}", 1_000_000, "statements"),
        (lambda n: "while x {" * n + "}" * n, 200, "nesting"),
        (lambda n: "if x {} else " * (n - 1) + "if x {}", 200, "nesting"),
        (lambda n: procedures("skip", "P(a)", n - 1) + f"p{n - 1}(0)", 200, "nesting"),
        (lambda n: "n := " + "(1 + " * n + "n" + ")" * n, 200, "nesting"),
        (lambda n: "n := " + "9" * n, 10_000, "digits"),
        (lambda n: f"n := 10^{n - 1}", 10_000, "digits"),
        (lambda n: f"x := coin(1e-{n - 1})", 10_000, "digits"),
        (lambda n: f"n := n^{n}", 256, "degree"),
        (lambda n: "if x {" + "".join(f"const c{k} = 1;" for k in range(n)) + "}", 1_000, "local names"),
    ],
)
def test_a_limit_from_both_sides(text, limit, words):
    assert read(text(limit)).body
    message = error_of(read, text(limit + 1)).message
    assert f"{limit:,}" in message
    assert words in message


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("skip;" * 40, 40),
        ("qubit r[10]; r *= H; r := |->", 40),
        ("for j in range(10) { for k in range(j + 1) { tick k } }", 55),
        ("for j in range(20) { if j < 5 { tick 1; tick 2 } }", 45),
        ("for j in range(10) { if x { skip } else { skip } while x { skip } }", 50),
        ("for j in range(20) { k := geo() }", 60),
        ("for j in range(5) { const m = 4 - j; for k in range(m) { tick k } }", 16),
        ("qubit r[4]; proc f(s) { s *= H } for j in range(4) { f(r[j:]) }", 10),
        ("proc f(a, b) { for k in range(b) { tick a } } for j in range(4) { f(9, 4 - j) }", 10),
        (procedures("tick a", "P(2*a); P(2*a + 1)", 6) + "p6(1)", 64),
        (procedures("skip", "if a > 0 { P(a - 1); P(a - 1) }", 9) + "p9(4)", 47),
    ],
)
@pytest.mark.parametrize("patience", [-(10**9), 10**9], ids=["rehearsed", "at once"])
def test_the_size_that_is_foreseen_is_the_size_that_is_unrolled(text, size, patience, monkeypatch):
    monkeypatch.setattr(reader, "_PATIENCE", patience)
    assert read(text, Limits(statements=size)).body
    assert "statements" in error_of(read, text, Limits(statements=size - 1)).message


def test_a_file_is_measured_in_bytes(tmp_path):
    (path := tmp_path / "a.qw").write_text("#ü", encoding="utf-8")
    assert read_source(path, limits=Limits(source_bytes=3)).text == "#ü"
    assert "--max-source-bytes" in error_of(read_source, path, limits=Limits(source_bytes=2)).hint


def test_what_is_at_a_limit_is_printed_and_read_back():
    for text in ("while x {" * 200 + "}" * 200, "n := " + "9" * 10_000):
        assert listed(format_program(read(text))) == listed(text)


def test_a_raised_limit_meets_no_limit_of_python():
    program = read("while x {" * 3000 + "}" * 3000, Limits(nesting=3000))
    assert format_program(program).count("while") == 3000


def test_a_deep_constant_can_be_passed_twice():
    deep = "1/(2 + 3*sqrt(" * 90 + "2" + "))" * 90
    assert len(read(f"proc f(p) {{ x := coin(p) }} f({deep}); f({deep})").body) == 2


ENORMOUS = {
    "tower": "n := 9^9^9^9",
    "exponent": "x := coin(1e-999999999999)",
    "register": "qubit r[10^12];",
    "long range": "for j in range(10^100) {}",
    "doubling": procedures("q *= H", "P(a); P(a)") + "p60(0)",
    "doubling nothing": procedures("", "P(a); P(a)") + "p60(0)",
    "doubling with numbers": procedures("if a > 3 { tick a }", "P(2*a); P(2*a + 1)") + "p60(1)",
    "doubling under a guard": procedures("skip", "if a > 0 { P(2*a); P(2*a + 1) }") + "p60(1)",
    "doubling argument": procedures("tick a", "P(a + a)") + "p60(n)",
    "squaring argument": procedures("tick a", "P(a*a)") + "p60(n)",
    "doubling constant": "const c0 = sqrt(2);" + "".join(f"const c{k + 1} = c{k} + c{k};" for k in range(60)),
    "squaring constant": "const c0 = 2;" + "".join(f"const c{k + 1} = c{k}*c{k};" for k in range(60)),
    "minimum": "n := " + "min(" * 60 + "n" + ", m)" * 60,
    "chained comparison": "n := " + "[0 < " * 60 + "n" + " < m]" * 60,
    "powers of guards": "n := " + "[(" * 20 + "n" + ")^200 > 3]" * 20,
    "triangle": "for j in range(2000) { for k in range(j) { tick k } }",
    "all pairs": "for j in range(2000) { for k in range(2000) { if j != k { tick 1 } } }",
    "guarded loops": "".join(f"for j{k} in range(2) {{ if j{k} < 5 {{" for k in range(30)) + "}}" * 30,
    "long statement in a loop": "for j in range(100000) { n := j" + " + 1" * 1000 + "}",
    "wide gates": "qubit r[10000]; for j in range(10000) { r *= MCX }",
    "alternating signs": "n := n" + " - m + 1" * 1000,
    "semicolons": "gated *= H;" * 900_000 + ";" * 100_001,
}


@pytest.mark.parametrize("name", ENORMOUS)
def test_an_enormous_program_is_refused(name):
    assert "limit" in error_of(read, ENORMOUS[name]).message


@pytest.mark.parametrize(
    ("parse", "text"),
    [
        (parse_expectation, "9^9^9^9"),
        (parse_expectation, "((1 + sqrt(2))^9999)^9999"),
        (parse_expectation, "(n + m + <X q> + <Y q> + <Z q>)^200"),
        (parse_expectation, "(" * 201 + "n" + ")" * 201),
        (parse_input, "n=9^9^9^9"),
        (parse_input, "r=|+> + |->"),
    ],
    ids=range(6),
)
def test_an_enormous_option_is_refused(parse, text):
    assert "limit" in error_of(parse, text, read("qubit q, r[30]; nat n, m;")).message
