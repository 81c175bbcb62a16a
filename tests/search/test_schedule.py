"""The schedule decides by counted work, and finite programs go to the equations."""

import itertools
from fractions import Fraction

import pytest

import qcompile
from qcompile import budget
from qcompile.search import schedule
from tests.expectations import CORPUS

STEP = "{{ tick 1; u := coin({}); if u {{ x := x + 1; }} else {{ x := x - 1; }} }}"
RUIN = "x := {}; while 0 < x and x < {} " + STEP


def test_a_slow_clock_changes_neither_the_answer_nor_the_attempts(monkeypatch):
    usual = qcompile.solve(CORPUS / "nested.qw", cost="ticks")
    ticks = itertools.count()
    monkeypatch.setattr(budget.time, "monotonic", lambda: next(ticks))
    monkeypatch.setattr(budget._Budget, "weigh", lambda _: None)
    slow = qcompile.solve(CORPUS / "nested.qw", cost="ticks", timeout=10**7)
    assert (slow.bound, slow.details["attempts"]) == (usual.bound, usual.details["attempts"])


def test_work_that_is_cut_short_goes_on_in_later_rounds(monkeypatch):
    monkeypatch.setattr(schedule, "WORK_A_SECOND", 3)
    result = qcompile.solve(CORPUS / "walk.qw", cost="ticks", set={"N": 3})
    assert (result.status, result.bound) == ("exact", "7")


def test_work_is_counted():
    with budget.allowing(10):
        budget.checkpoint(10)
        with pytest.raises(budget.OutOfWork):
            budget.checkpoint()
    budget.checkpoint()


@pytest.mark.parametrize(
    ("program", "query", "value"),
    [
        (RUIN.format(500_000, 10**6, "1/2"), {"cost": "ticks"}, 25 * 10**10),
        (RUIN.format(1, 400, "2/3"), {"post": "[x > 0]"}, Fraction(1, 2) / (1 - Fraction(1, 2**400))),
        (
            "n := 0; x := true; while x and n < 900 { n := n + 1; x := coin(9/10); }",
            {"post": "[x]"},
            Fraction(9, 10) ** 900,
        ),
        (
            "t := 0; x := true; while x { t := min(t + 1, 400); x := coin(); }",
            {"post": "[t > 399]"},
            Fraction(1, 2**399),
        ),
        ("i := 0; s := 0; x := true; while x { i := i + 1; s := s + i; x := coin(); }", {"post": "-s"}, -4),
    ],
)
def test_finite_programs_get_exact_values(program, query, value):
    result = qcompile.solve(program, **query)
    assert result.status == qcompile.check(result.certificate).status == "exact"
    assert result.expression == value


def test_a_bound_that_is_not_exact_says_why():
    result = qcompile.solve(CORPUS / "cluster.qw", cost="ticks")
    assert result.status == "upper_bound" and "may be less" in result.reason and "line" in result.reason
