"""The loop over instances answers from the formula alone."""

import pytest

import qcompile
from qcompile.answers.emitting import script_for
from qcompile.answers.questions import question_of
from qcompile.budget import MEMORY_MB, TooLarge
from qcompile.kernel.check.question import Query
from qcompile.search import schedule
from qcompile.search.smt import instances, racing
from qcompile.search.smt.counterexamples import counterexamples
from qcompile.search.smt.formulas import Encoding
from qcompile.search.smt.solvers import Solvers
from qcompile.search.state import Search, Tuning
from qcompile_backends import Reply, Verdict
from tests.encode.test_emit import COIN, RUS
from tests.expectations import CORPUS

PAPER = {"encoding": "paper", "solver": "yices"}


@pytest.fixture(autouse=True)
def no_search(monkeypatch):
    monkeypatch.setattr(schedule.Row, "run", lambda *_: pytest.fail("the search was asked"))


@pytest.mark.parametrize(
    ("program", "quantity", "bound"),
    [
        (COIN, {"post": "i"}, "2 - <X q>"),
        (COIN, {"post": "i*i"}, "6 - 5*<X q>"),  # Needs degree 3
        (COIN, {"post": "i", "at": "q=(sqrt(1/3), sqrt(2/3))"}, "2 - 2*sqrt(2)/3"),
        (RUS, {"post": "i"}, "8/3"),
        (CORPUS / "t_coin.qw", {"cost": "ticks"}, "4 - 2*sqrt(2)"),
    ],
)
def test_the_least_slack_gives_the_value(program, quantity, bound):
    result = qcompile.solve(program, encoding="paper", **quantity)
    assert result.bound == bound
    assert qcompile.check(result.certificate).bound == bound


@pytest.mark.parametrize(
    ("claim", "status"),
    [("<= 3", "proved"), ("< 3.01", "proved"), ("<= 2.99", "unknown"), ("< 3", "unknown")],
)
def test_a_false_claim_is_unsat(claim, status):
    result = qcompile.prove(COIN, post="i", claim=claim, **PAPER)
    assert result.status == status
    assert status == "proved" or "`unsat`" in result.reason


def test_terms_that_are_not_linear_in_the_state_join_when_needed():
    program = "qubit q; while x { q *= H; x := coin(); }"
    assert qcompile.prove(program, post="<Y q>^2", claim="<= <Y q>^2", **PAPER).status == "proved"


def coin_formula():
    question = question_of(COIN, Query(post="i", claim="<= 2 - <X q>"))
    return script_for(question, Encoding("paper"), None), Search(
        question, Solvers("z3", None, MEMORY_MB), Tuning()
    )


def test_the_solution_for_the_coin_meets_every_assertion():
    """With no time limit, a solver must refute the negation of each ∀."""
    script, search = coin_formula()
    solution = instances.by_instances(script, search)
    assert not list(counterexamples(script, solution.values, search, racing.Runner(search.solvers)))
    assert list(counterexamples(script, {}, search, racing.Runner(search.solvers)))


def test_the_plain_form_takes_the_loop():
    result = qcompile.solve(CORPUS / "ruin.qw", cost="ticks", encoding="forall", plain=True, solver="yices")
    assert result.details["strategy"] == "instances"
    assert result.bound in ("n*(m - n)", "m*n - n^2")


def linear_formula():
    question = question_of("while n > 0 { tick 1; n := n - 1; }", Query(cost="ticks", claim="<= n"))
    return script_for(question, Encoding("forall", plain=True), None), Solvers("auto", None, MEMORY_MB)


def test_the_solvers_answer_if_the_loop_gives_up():
    def loop(_):
        raise TooLarge("no")

    assert racing.raced(*linear_formula(), loop).verdict is Verdict.SAT


def test_the_solvers_end_a_loop_that_is_slower(monkeypatch):
    monkeypatch.setattr(racing, "_HEAD_START_SECONDS", 0)

    def loop(runner):
        while True:
            runner.pause()

    assert racing.raced(*linear_formula(), loop).verdict is Verdict.SAT


def test_a_loop_that_decides_ends_the_race():
    reply = Reply("loop", Verdict.UNSAT)
    assert racing.raced(*linear_formula(), lambda _: reply) is reply
