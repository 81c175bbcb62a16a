import math
from contextlib import suppress
from fractions import Fraction

import pytest
from flint import fmpz_poly
from hypothesis import given, settings
from hypothesis import strategies as st

from qcompile_backends import Approximation, Root, Verdict, ask
from qcompile_backends.judge import judge
from qcompile_backends.model import MAX_DEGREE, MAX_VALUE_LENGTH, ModelError, read_model
from qcompile_backends.process import Outcome
from qcompile_backends.script import scan
from tests.backends.fakes import fake, script

MODEL = "echo '((x 2))'"


@pytest.mark.parametrize(
    ("body", "verdict", "detail"),
    [
        (f"echo success; echo '; banner'; printf 'sat\\r\\n'; {MODEL}", "sat", ""),
        ("echo sat; echo '(model (define-fun x () Real 2.0))'", "sat", ""),
        ("echo unsat; echo '(error \"no model\")'; exit 1", "unsat", ""),
        ("echo unknown; echo '(error \"no model\")'; exit 1", "unknown", "unknown"),
        (f"echo '(error \"line 3\")'; echo sat; {MODEL}", "error", "line 3"),
        ("echo '(error \"line 3\")' >&2; echo unsat", "error", "line 3"),
        ("printf '(\\nerror \"split\")\\nunsat\\n'", "error", "split"),
        ("printf '(error \"it said\\nunsat\\n\")'", "error", "it said"),
        ("echo unsupported; echo unsat", "unsupported", "unsupported"),
        (f"echo sat; {MODEL}; kill -SEGV $$", "error", "signal 11"),
        ("echo unsat; echo '(error \"no model\")'; kill -ABRT $$", "error", "signal 6"),
        ("echo unsat; exit 1", "error", "code 1"),
        ("echo sat", "error", "missing"),
        ("echo sat; echo '((y 1))'", "error", "no value for x"),
        ("echo sat; echo '((x 1)'", "error", "cut short"),
        ("echo sat; echo '((x 1) (x 2))'", "error", "two values"),
        ("echo sat; echo '((x (/ 1 0)))'", "error", "zero"),
        ("echo sat; echo '(error \"no model\")'", "error", "no model"),
        (f"echo sat; {MODEL}; echo unsat", "error", "more than one"),
        ("echo 'error bound: 0.001' >&2; echo unsat; exit 20", "unsat", ""),
        ("echo unsat; exit 10", "error", "code 10"),
        ("echo 'unknown (INCOMPLETE)'", "unknown", "unknown"),
        ("echo 'unknown (TIMEOUT)'", "timeout", "own time limit"),
        ("echo 'cvc5 interrupted by timeout.' >&2; kill -ABRT $$", "timeout", "interrupted"),
        ("echo unsatisfied", "error", "no verdict"),
        ("printf '\\377\\033[2J'", "error", "no verdict"),
        ("true", "error", "no verdict"),
        ("echo '(error \"out of memory\")'; exit 101", "memout", "memory"),
        ("yes sat", "error", "64 MB"),
        ("yes >&2", "error", "64 MB"),
    ],
)
def test_what_a_reply_is_worth(body, verdict, detail):
    reply = ask([fake(body)], script(), timeout=60)
    assert reply.verdict.value == verdict
    assert detail in reply.detail
    assert reply.detail.isprintable()
    assert reply.values == ({"x": 2} if verdict == "sat" else {})


def test_without_a_query_no_late_error_is_excused():
    reply = ask([fake("echo unsat; echo '(error \"oops\")'")], script(), timeout=60, model=False)
    assert reply.verdict is Verdict.ERROR


def test_an_undecided_race_says_what_each_solver_did():
    reply = ask([fake("exit 3", "a"), fake("echo unknown", "b")], script(), timeout=60)
    assert reply.verdict is Verdict.UNKNOWN
    assert reply.detail == "a: exited with code 3; b: answered `unknown`"


def value_of(term, linear=False):
    return read_model(f"((x {term}))", ["x"], linear=linear)["x"]


def test_decimals():
    assert value_of("(- (/ 1.0 3.0))") == value_of("(/ (- 1) 3)") == value_of("-1/3") == Fraction(-1, 3)
    assert value_of("0.25") == value_of("0.250000", linear=True) == Fraction(1, 4)
    assert value_of("(- 2.000000)") == Approximation(Fraction(-2))
    assert value_of("0.33?", linear=True) == Approximation(Fraction(33, 100))


@pytest.mark.parametrize(
    ("term", "near"),
    [
        ("(root-obj (+ (^ x 4) (* (- 10) (^ x 2)) 1) 2)", 2**0.5 - 3**0.5),
        ("(- (root-obj (+ (^ x 3) (- 2)) 1))", -(2 ** (1 / 3))),
        ("(root-obj (+ (^ x 4) (* (- 4) (^ x 2)) 4) 2)", 2**0.5),
        ("(_ real_algebraic_number <1*x^2 + (-1*x) + (-1), (-1, -1/2)>)", (1 - 5**0.5) / 2),
    ],
)
def test_roots(term, near):
    assert float(value_of(term).approximate()) == pytest.approx(near, rel=1e-14)


@pytest.mark.parametrize(
    "term",
    [
        "1e999999999",
        "٣",
        "(root-obj (+ (^ x 2) 1) 1)",
        "(root-obj (+ (^ x 2) (- 2)) 0)",
        "(root-obj 0 1)",
        f"(root-obj (+ (^ x {MAX_DEGREE + 1}) (- 2)) 1)",
        "(root-obj (^ x 99999999999999) 1)",
        "(_ real_algebraic_number <1*x^2 + (-2), (2, 3)>)",
        pytest.param(f"(root-obj (+ (^ x 200) (* {'9' * 20_000} x) 1) 1)", id="huge polynomial"),
        pytest.param("(- " * 100_000 + "1" + ")" * 100_000, id="deep"),
        pytest.param("9" * (MAX_VALUE_LENGTH + 1), id="long"),
        pytest.param(f"(/ {'9' * MAX_VALUE_LENGTH} 7)", id="long in all"),
        pytest.param(f"(_ real_algebraic_number <1*x^255 + (-2), (1/{'9' * 9999}, 2)>)", id="fine interval"),
        pytest.param(f"(_ real_algebraic_number <1*x^2 + (-2), (1, {'9' * 9999})>)", id="wide interval"),
    ],
)
def test_unreadable_values(term):
    with pytest.raises(ModelError):
        value_of(term)


def test_the_longest_number():
    assert value_of("9" * MAX_VALUE_LENGTH) == 10**MAX_VALUE_LENGTH - 1


def test_roots_that_are_too_close_to_separate_in_time():
    a = 10**40  # x^256 - 2(ax - 1)² has two roots within a^-128 of each other.
    term = f"(root-obj (+ (^ x 256) (* (- {2 * a * a}) (^ x 2)) (* {4 * a} x) (- 2)) 2)"
    with pytest.raises(ModelError, match="time ran out"):
        read_model(f"((x {term}))", ["x"], linear=False, seconds=0.05)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.integers(0, 30), min_size=1, max_size=4), st.integers(-3, 3).filter(bool))
def test_each_root_is_found_in_order(squares, factor):
    polynomial = math.prod(fmpz_poly([-square, 0, 4]) for square in squares) * factor
    monomials = " ".join(f"(* {c} (^ x {power}))" for power, c in enumerate(polynomial.coeffs()))
    roots = sorted({sign * math.sqrt(square) / 2 for square in squares for sign in (-1, 1)})
    for index, root in enumerate(roots, 1):
        value = value_of(f"(root-obj (+ {monomials}) {index})")
        assert float(value.approximate(40) if isinstance(value, Root) else value) == pytest.approx(root)
    with pytest.raises(ModelError, match="no such root"):
        value_of(f"(root-obj (+ {monomials}) {len(roots) + 1})")


REPLY_PARTS = ["sat", "unsat", "unknown", "\n", "\n", "\r", " ", "(", ")", '"', "(error ", "success", ";"]


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.sampled_from(REPLY_PARTS)).map("".join), st.sampled_from([0, 0, 1, -11]), st.booleans())
def test_a_decision_needs_one_verdict_and_no_error_before_it(output, exit_code, has_queries):
    verdict, _ = judge(Outcome(exit_code, output=output), has_queries=has_queries)
    if verdict.decided:
        lines = [line.strip() for line in output.split("\n")]
        assert exit_code >= 0
        assert lines.count(verdict.value) >= 1
        assert not any(line.startswith('(error "') for line in lines[: lines.index(verdict.value)])


ATOMS = ["x", "0", "1", "2", "-3", "1.5", "1.414214", "1/0", "true", "<1*x^2", "+", "(-2),", "2>", "|", '"']
HEADS = ["-", "/", "+", "*", "^", "^ x", "root-obj", "_ real_algebraic_number", "to_real", ""]
terms = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: st.builds(
        lambda head, parts: f"({head} {' '.join(parts)})", st.sampled_from(HEADS), st.lists(inner, max_size=4)
    ),
    max_leaves=10,
)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(terms | terms.map(lambda term: f"(root-obj {term} 1)") | st.text())
def test_any_term_is_a_value_or_a_model_error(term):
    with suppress(ModelError):
        assert isinstance(value_of(term), Fraction | Root | Approximation)


def test_scanning_sees_through_comments_strings_and_quoted_symbols():
    source = (
        '(set-info :notes "a ""(exit)"" b")( set-logic ; (set-logic NO)\r\n QF_NRA )(set-info :status\nsat)'
        "(declare-fun f (Real) Real)(declare-fun |;| ( ) Int)(check-sat)(exit)(check-sat)"
    )
    found = scan(source)
    assert (found.logic, found.statuses, found.constants) == ("QF_NRA", ("sat",), ("|;|",))
    assert ":status" not in found.text
    assert found.text.count("\n") == source.count("\n")
