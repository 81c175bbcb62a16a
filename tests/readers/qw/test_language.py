"""Each form of the .qw language, its meaning and its errors."""

import re
from fractions import Fraction

import pytest

from qcompile.language.expressions import Type
from qcompile.language.query import Post
from qcompile.language.tree import Apply, Builtin, StandardGate
from qcompile.readers.expressions.parser import TABLES
from qcompile.readers.options import parse_cost, parse_expectation, parse_input
from scripts import grammar_tables
from tests.expectations import CORPUS
from tests.readers.qw.texts import error_of, listed, read, without_places
from tests.reference import estimate

PAPER_RUS = """
i^N <- 0; x^B <- tt;
while x do {
  q2 <- |0⟩; q2 <* H; q2 <* T; i <- i + 1;
  q2, q1 <* CNOT; q2 <* H; q2, q1 <* CNOT; q2 <* T; i <- i + 1; q2 <* H;
  x <- meas(q2)
}"""


def test_the_papers_program_reads_as_the_corpus_one():
    clean = read((CORPUS / "rus.qw").read_text())
    assert without_places(read("qubit q1, q2;" + PAPER_RUS).body) == without_places(clean.body)


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("n = 1; m ← 2", "n := 1; m := 2;"),
        ("x^B <- meas(q^Q); q^Q <* h", "x := meas q; q *= H;"),
        ("x := ¬ y ∧ tt ∨ ff ∨ n ≤ 2 × m", "x := not y or n <= 2*m;"),
        ("x := !y && z || w", "x := (not y and z) or w;"),
        ("if n = 0 then { skip } else { n = 1 }", "if n == 0 { skip; } else { n := 1; }"),
        ("if x then q <* X else skip; tick 1", "if x { q *= X; } tick 1;"),
        ("if a {} else if b { tick 1 }", "if a { skip; } else { if b { tick 1; } }"),
        ("x := 1 <= n < m", "x := 1 <= n and n < m;"),
        ("skip; // one\n# two\nskip", "skip; skip;"),
        ("a, b *= cnot; a *= tDG; a *= T†", "a, b *= CX; a *= Tdg; a *= Tdg;"),
        ("qubit r[2]; r *= H", "qubit r[2]; r[0] *= H; r[1] *= H;"),
        ("qubit r[3]; r[::-1] *= CCX; r[-1] *= X", "qubit r[3]; r[2], r[1], r[0] *= CCX; r[2] *= X;"),
        ("qubit r[2]; r[0:0], r[1] *= MCX", "qubit r[2]; r[1] *= MCX;"),
        ("qubit r[2]; r := |1->", "qubit r[2]; r[0] := |1>; r[1] := |−⟩;"),
        ("for j in range(3, 0, -2) { tick j }", "tick 3; tick 1;"),
        ("for j in range(2) { const k = 2*j; tick k }", "tick 0; tick 2;"),
        ("for i in range(1, 2) { q *= P(i*pi/4) }", "q *= P(0.25*π);"),
        ("proc f(a, k) { a *= H; k := k + 1 } f(q, n)", "q *= H; n := n + 1;"),
        ("f(H, pi/4); proc f(g, t) { q *= g; q *= RZ(t) }", "q *= H; q *= RZ(pi/4);"),
        ("proc f(n) { g() } proc g() { n := 1 } f(m)", "n := 1;"),
        ("const p = 1/4; x := coin(1 - p); y := coin()", "x := coin(3/4); y := coin(0.5);"),
    ],
)
def test_sugar_reads_as_the_plain_form(text, plain):
    assert without_places(read(text).body) == without_places(read(plain).body)


@pytest.mark.parametrize(
    ("text", "at", "post", "value"),
    [
        ("n := n - 5 + 2", "n=3", "n", 2),
        ("n := n + 2 - 4 - m", "n=7, m=1", "n", 4),
        ("n := n - (m - 4)", "n=3, m=1", "n", 3),
        ("n := 2 + 3*n^2 % 5 + div(n, 2)", "n=3", "n", 5),
        ("k := 10*min(n, m) + max(n, m)", "n=3, m=1", "k", 13),
        ("x := not n > m or n == 2 and m != 1", "n=2, m=1", "[x]", 0),
        ("n := [x] + 2*[x == y]", "x=true, y=true", "n", 3),
        ("k := geo()", "k=9", "[k == 2]", 1 / 8),
        ("q := |->", "q=|1>", "<X q>", -1),
        ("q := |i>", "", "<Y q>", 1),
        ("q *= RX(pi/2)", "", "<Y q>", -1),
        ("qubit a, b; a *= X", "", "re(rho[3,3])", 1),
        ("a, b *= CNOT", "a=|1>", "<Z b>", -1),
        ("gate G = [[1, 1], [1, -1]] / sqrt(2); q *= G", "", "<X q>", 1),
        ("gate G = [[1, 0], [0, exp(i*pi/3)]]; q *= g", "q=|+>", "<Y q>", 3**0.5 / 2),
        ("gate G = [[cos(pi/5), -sin(pi/5)], [sin(pi/5), cos(pi/5)]]; q *= G", "", "<Z q>", (5**0.5 - 1) / 4),
    ],
)
def test_meaning(text, at, post, value):
    program = read(text)
    found = estimate(program, Post(parse_expectation(post, program)), parse_input(at, program))
    assert found.value == pytest.approx(value)


def test_a_preparation_counts_only_as_a_reset():
    program = read("q := |->")
    costs = [parse_cost(name, program) for name in ("reset", "gates,measure,x,h", "steps")]
    assert [estimate(program, cost, parse_input("", program)).value for cost in costs] == [1, 0, 5]


def test_qubits_are_ordered_by_declaration_then_first_use():
    assert read("z *= H; qubit r[2], a; b, z *= CX").qubits == ("r[0]", "r[1]", "a", "z", "b")


def test_controls_come_first():
    (gate,) = read("a, b, c *= MCZ").body
    assert isinstance(gate, Apply)
    assert (gate.controls, gate.targets, gate.name) == (((0, True), (1, True)), (2,), "mcz")
    assert read("q *= rz(-3*pi/8)").body[0].gate == StandardGate(Builtin.RZ, Fraction(-3, 8))


def test_types_are_inferred_through_later_uses():
    variables = read("a := b; b := c; if c == d { u := v }; d := meas q").variables
    assert variables == dict.fromkeys("abcd", Type.BOOL) | dict.fromkeys("uv", Type.NAT)


def test_the_variable_behind_geo_is_fresh():
    assert set(read("k := geo(); _geo1 := 1").variables) == {"k", "_geo1", "_geo2"}


def test_set_overrides_a_constant_and_those_made_from_it():
    assert listed("const N = 1; const M = N + 1; tick M", N="2^3") == "tick 9;"


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"N": "-1"}, "natural"), ({"N": "2-3"}, "natural"), ({"N": "true"}, "number"), ({"n": "1"}, "`N`")],
)
def test_bad_settings(settings, words):
    assert words in str(error_of(read, "const N = 1;", **settings))


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("x := true;\nx := x + 1;", "2:6", "is a Boolean (since line 1)"),
        ("qubit q;\nq *= H\nx := meas q;", "2:7", "expected `;`"),
        ("qubit q;\nq, q *= CNOT;", "2:4", "named twice"),
        ("qubit q;\nq *= CNTO;", "2:6", "did you mean `CNOT`?"),
        ("qubit q;\nfor j in range(1000000000000) { q *= T; }", "2:1", "limit"),
        ("while x {\n  skip;", "1:9", "never closed"),
        ("q *= RX(2*i)", "1:9", "complex"),
        ("q *= RX(2pi)", "1:10", "2*pi"),
        ("a, b *= CCX", "1:1", "3 qubits, not 2"),
        ("qubit r[2]; r[2] *= H", "1:13", "size 2"),
        ("qubit r[2]; for j in range(2) { r[j - 1] *= H }", "1:35", "is -1 here"),
        ("qubit r[2]; x := meas r", "1:23", "one qubit"),
        ("qubit q; if q {}", "1:13", "measure it first"),
        ("gate G = [[1, 0], [0]];", "1:19", "square"),
        ("proc f() { g() } proc g() { f() } f()", "1:29", "f → g → f"),
        ("proc f(a) { n := 0; tick a } f(n + 1)", "1:30", "changes `n`"),
        ("for j in range(n) {}", "1:16", "not known at compile time"),
        ("const N = 2; N := 3", "1:14", "is a constant"),
        ("x := coin(3/2)", "1:11", "between 0 and 1"),
        ("x := coin", "1:6", "coin()"),
        ("n := n / 2", "1:6", "div(a, b)"),
        ("n := n % 0", "1:6", "division by zero"),
        ("pi := 3", "1:1", "cannot be a variable"),
        ("while x invariant y {}", "1:19", "unknown name `y`"),
        ("n += 1;", "1:3", "n := n + 1"),
        ("/* note */ skip;", "1:1", "comment"),
        ("qubit[2] q;", "1:6", "qubit r[4]"),
        ("nat n = 3;", "1:7", "declare it"),
        ("while meas q {}", "1:7", "measure first"),
        ("while x { break; }", "1:11", "guard"),
        ("while x do n := 1", "1:12", "braces"),
        ("if x then skip; else skip;", "1:17", "follows its `if`"),
        ("n := 1 ? 2", "1:8", "unexpected character `?`"),
    ],
)
def test_errors_have_a_place_a_cause_and_a_hint(text, place, words):
    error = error_of(read, text)
    assert str(error).startswith(f"a.qw:{place}: error: ")
    assert words in f"{error.message} {error.hint}"
    assert error.hint
    assert str(error).splitlines()[2].index("^") == error.span.column + 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("n := 1 - 2", "cut off at 0"),
        ("qubit r[2]; r[0:3] *= H", "past the end"),
        ("gate H = [[0, 1], [1, 0]]", "replaces"),
    ],
)
def test_warnings(text, words):
    (warning,) = read(text).warnings
    assert words in warning.message


def test_the_manuals_programs_are_read():
    manual = (CORPUS.parent / "docs" / "language.md").read_text(encoding="utf-8")
    examples = re.findall(r"```qw\n(.*?)```", manual, re.S)
    assert examples
    assert not any(read(example).warnings for example in examples)


def test_the_stored_tables_are_those_of_the_grammar():
    assert TABLES.read_text() == grammar_tables.serialised(grammar_tables.build())
