"""The comparison with the simulator confirms right answers, stops wrong ones, and says when it cannot."""

from fractions import Fraction

import pytest

import qcompile
from qcompile.errors import SolverError
from qcompile.language.query import Input, Post
from qcompile.language.tree import Range
from qcompile.readers.options import parse_cost, parse_expectation
from qcompile.search.questions.crosscheck import Statement, compare, sample_points
from qcompile.simulator.enclosure import Setting
from tests.expectations import CORPUS
from tests.simulator.test_enclosure import TURN
from tests.simulator.test_simulation import COIN_TOSS, read

EQUAL, AT_MOST = frozenset({0}), frozenset({-1, 0})
RETRY = "param p in [0, 1]; x := false; while !x { x := coin(p); tick 1; }"
ROTATE = "param theta; qubit q; q *= RY(theta); x := meas q;"
STUCK = "x := coin(); while x { tick 1; }"


def compared(text, quantity, bound=None, signs=EQUAL, excluded=None, **options):
    program = read(text)
    asked = (
        parse_cost(quantity, program) if quantity == "ticks" else Post(parse_expectation(quantity, program))
    )
    bound, excluded = (given and parse_expectation(given, program) for given in (bound, excluded))
    settings = (Setting(program, asked, Input({}), point) for point in sample_points(program.parameters))
    return compare(Statement(bound, signs, excluded=excluded, **options), settings)


@pytest.mark.parametrize(
    ("text", "quantity", "right", "wrong"),
    [
        (COIN_TOSS, "<Z q>", "1", "1 - 1/10^30"),
        (COIN_TOSS, "[i == 1] - [i == 2]", "1/4", "0.2501"),
        (COIN_TOSS, "i", "2", "1.999"),
        (RETRY, "ticks", "1/p", "5"),
        (ROTATE, "[x]", "sin(theta/2)^2", "cos(theta)^2"),
        (TURN, "ticks", "1/sin(0.15)^2", "44.7"),
    ],
)
def test_a_right_answer_is_confirmed_and_a_wrong_one_is_stopped(text, quantity, right, wrong):
    assert compared(text, quantity, right) == "simulator"
    with pytest.raises(SolverError, match="failed its own check"):
        compared(text, quantity, wrong)


def test_an_upper_bound_may_be_too_high_but_not_too_low():
    assert compared(RETRY, "ticks", "2/p", AT_MOST) == "simulator"
    with pytest.raises(SolverError, match="at p=1/5, "):
        compared(RETRY, "ticks", "1/p - p", AT_MOST)


def test_excluded_and_undefined_points_are_passed_over():
    assert compared(RETRY, "ticks", "1/p + [p == 1/5]", excluded="p - 1/5") == "simulator"
    assert compared(RETRY, "ticks", "(p - 1/5)/(p^2 - p/5)") == "simulator"


def test_an_approximate_answer_must_lie_within_its_error():
    assert compared(TURN, "ticks", "44.7", error=0.1) == "simulator"
    with pytest.raises(SolverError):
        compared(TURN, "ticks", "44.7", error=0.01)


def test_finite_and_infinite_are_told_apart():
    assert compared(STUCK, "ticks", is_infinite=True) == compared(RETRY, "ticks") == "simulator"
    for text, is_infinite in ((STUCK, False), (RETRY, True)):
        with pytest.raises(SolverError):
            compared(text, "ticks", is_infinite=is_infinite)


@pytest.mark.parametrize(
    ("text", "quantity", "bound", "reason"),
    [
        (COIN_TOSS, "i * <Z q>", "2", "put no bound"),
        (COIN_TOSS, "i", None, "finiteness"),
        ("qubit r[40]; r *= H; r *= MCZ;", "<X r[0]>", "1", "within its budget"),
    ],
)
def test_a_skipped_comparison_says_why(text, quantity, bound, reason):
    said = compared(text, quantity, bound)
    assert said.startswith("simulator skipped: ") and reason in said


@pytest.mark.parametrize(
    "span",
    [
        Range(None, None),
        Range(Fraction(7), None),
        Range(None, Fraction(-3)),
        Range(0, Fraction(1, 99), True, True),
    ],
)
def test_samples_differ_and_lie_inside_the_range(span):
    values = [point["p"] for point in sample_points({"p": span})]
    assert len(set(values)) > 2 and all(value in span for value in values)


def test_a_noisy_round_is_within_reach():
    assert "simulator" in qcompile.solve(CORPUS / "distill15.qw", post="[wrong]").checked
