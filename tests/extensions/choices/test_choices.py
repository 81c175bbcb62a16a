"""The best chooser, every chooser, and the commands that follow a policy."""

import json
from dataclasses import replace
from fractions import Fraction

import pytest

import qcompile
from qcompile import InputError, SolverError
from qcompile.answers.questions import question_of
from qcompile.kernel.check.checker import check_certificate
from qcompile.kernel.check.question import Query
from qcompile.language.formulas import Number
from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.language.printing import format_formula, format_program
from qcompile.search.choices.crosscheck import cross_check
from qcompile.simulator.choosers import best_of_short_runs
from qcompile.simulator.enclosure import Setting
from qcompile.simulator.meter import Meter
from scripts.campaign import choices
from scripts.campaign.subject import Session
from tests.extensions.choices import programs as p

X, TICKS = {"post": "[x]"}, {"cost": "ticks"}
TRAPS = [(p.HIDDEN, "1/4", "3/4"), (p.FORGOTTEN, "0", "1"), (p.ERASED, "1/2", "1/2"), (p.UNREAD, "0", "1")]


@pytest.mark.parametrize(
    ("text", "asked", "least", "greatest"),
    [
        *((text, X, *ends) for text, *ends in TRAPS),
        (p.DAWDLE, X, "0", "1/2"),
        (p.DAWDLE, {"post": "-[x]"}, "-1/2", "0"),
        (p.PAYING, TICKS, "2", None),
        (p.IDLING, TICKS, "0", "2"),
        (p.STEER, TICKS | {"at": "q=(3/5, 4/5)"}, "51/50", "43/25"),
        (p.LINKS, TICKS, "2*n", "3*n"),
        (f"param p in [1/2, 1]; {p.LINKS.replace('1/2', 'p')}", TICKS, "n/p", "3*n"),
        (f"param p in [1/2, 1]; n := 2; {p.LINKS.replace('1/2', 'p')}", TICKS, "2/p", "6"),
        (p.COUNTING, {"post": "i"}, "2", "3"),
        (
            "choose { skip; } or { skip; skip; } or { skip; skip; skip; } n := n + 1;",
            {"cost": "steps"},
            "3",
            "5",
        ),
        ("choose { skip; } or { n := n + 1; } or { n := n + 2; }", {"post": "n"}, "n", "n + 2"),
    ],
)
def test_optima(text, asked, least, greatest):
    for sense, value in (("min", least), ("max", greatest)):
        result = qcompile.solve(text, choices=sense, **asked)
        assert (result.status, result.bound) == ("exact" if value else "infinite", value), result.reason
        checked = qcompile.check(result.certificate)
        assert (checked.bound, checked.details["policy"]) == (value, result.details["policy"])


def test_a_chooser_with_memory_is_found_among_endless_states_and_followed():
    result = qcompile.profile(p.BLIND, choices="min", **TICKS)
    assert (result.status, result.bound, result.reason) == ("exact", "12288/3721", None)
    assert all("<Z q>" in row["when"] for row in result.details["policy"])


def test_the_policy_depends_on_a_counter():
    result = qcompile.solve("choose { tick n; } or { tick 3; }", choices="min", at="n=2", **TICKS)
    assert result.details["policy"] == [{"line": 1, "when": "true", "take": 1}]
    text = "requires n <= 5; for j in range(2) { choose { tick n; } or { tick 3; } }"
    rows = qcompile.solve(text, choices="max", **TICKS).details["policy"]
    assert [(row["copy"], row["take"]) for row in rows] == [(1, 1), (1, 2), (2, 1), (2, 2)]
    assert rows[0]["when"] in ("n >= 3", "n >= 4")


def test_a_bound_that_is_not_exact_says_so():
    result = qcompile.solve(p.STEER, choices="max", **TICKS)
    assert result.status == "upper_bound" and "--at" in result.hint and result.details["policy"]


def test_a_value_where_a_chance_is_0_is_not_passed_off_as_the_others():
    result = qcompile.solve(p.BIASED, post="1", choices="min")
    assert (result.bound, result.excluded) in (("1", "p"), ("[p > 0]", None), ("[p != 0]", None))


def test_no_answer_is_exact_where_the_best_policy_changes_with_a_parameter():
    text = "param p in [0, 1]; choose { x := coin(p); } or { x := coin(1/2); }"
    result = qcompile.solve(text, choices="max", **X)
    assert result.status != "exact" and "--where" in result.hint
    assert qcompile.solve(text, choices="max", where="p >= 1/2", **X).bound == "p"


@pytest.mark.parametrize(
    ("text", "asked", "status"),
    [
        (p.DAWDLE, {"ast": True}, "refuted"),
        (p.DAWDLE, {"ast": True, "choices": "max"}, "proved"),
        (p.DAWDLE, {"past": True}, "refuted"),
        (p.LINKS, {"ast": True}, "proved"),
        (p.LINKS, {"past": True}, "proved"),
        (p.LINKS, TICKS | {"claim": ">= 2*n"}, "proved"),
        (p.LINKS, TICKS | {"claim": "== 3*n"}, "refuted"),
        (p.HIDDEN, X | {"claim": "== 1/4"}, "refuted"),
        (p.ERASED, X | {"claim": "== 1/2"}, "proved"),
        (p.STEER, TICKS | {"claim": "<= 2"}, "refuted"),
        (p.STEER, TICKS | {"claim": "<= 3"}, "proved"),
        *(
            (p.LINKS, TICKS | {"claim": "<= 3*n", "encoding": e}, "proved")
            for e in ("forall", "exists", "verify")
        ),
        (p.LINKS, TICKS | {"claim": "<= 5*n/2", "encoding": "forall"}, "unknown"),
        (p.LINKS, TICKS | {"claim": ">= 5*n/2", "encoding": "exists"}, "unknown"),
    ],
)
def test_a_claim_is_about_every_chooser(text, asked, status):
    result = qcompile.prove(text, **asked)
    assert result.status == status, result.reason
    assert status == "unknown" or qcompile.check(result.certificate).status == status
    assert ("policy" in result.details) == (status == "refuted" or "choices" in asked)


def test_distribution_and_simulate_follow_the_policy():
    spread = qcompile.distribution(p.STEER, choices="min", at="q=(3/5, 4/5)", **TICKS)
    assert (spread.bound, spread.details["variance"]) == ("51/50", "49/2500")
    assert qcompile.simulate(p.FORGOTTEN, choices="max", **X).bound == "1"


@pytest.mark.parametrize(
    ("command", "asked", "words"),
    [
        *((own, TICKS, "--choices") for own in ("solve", "distribution", "profile", "simulate")),
        ("solve", TICKS | {"choices": "best"}, "min or max"),
        ("solve", X | {"choices": "min", "given": "x"}, "--given"),
        ("solve", {"post": "<Z q>^2", "choices": "min"}, "linear"),
    ],
)
def test_what_has_no_meaning_is_refused(command, asked, words):
    with pytest.raises(InputError, match=words):
        getattr(qcompile, command)(p.STEER, **asked)


def test_choose_is_still_a_name_and_a_choice_is_printed_as_it_is_read():
    assert qcompile.solve("choose := true; n := 0; if choose { n := 2; }", post="n").bound == "2"
    printed = format_program(qcompile.load(p.FORGOTTEN)._tree)
    assert "} or {" in printed and format_program(qcompile.load(printed)._tree) == printed


@pytest.mark.parametrize(("text", "least", "greatest"), TRAPS)
def test_the_simulator_searches_every_chooser(text, least, greatest):
    question = question_of(text, Query(post="[x]", at=""))
    setting = Setting(question.program, question.asked, question.problem.inputs.at)
    found = [format_formula(next(best_of_short_runs(setting, side, Meter())), None) for side in (-1, 1)]
    assert found == [least, greatest]


def test_the_simulator_objects_to_a_value_that_a_chooser_beats():
    certificate = qcompile.solve(p.FORGOTTEN, choices="max", **X).certificate
    assert json.loads(certificate)["query"]["choices"] == "max"
    question, verdict = check_certificate(certificate, "proof", DEFAULT_LIMITS)
    with pytest.raises(SolverError, match="a chooser reaches 1"):
        cross_check(question, replace(verdict, formula=Number(Fraction(3, 4))), grows=True)


@pytest.mark.parametrize("seed", [3, 4])
def test_random_programs(seed):
    record = choices.run_case(choices.generate(seed), Session())
    assert (record.faults, record.status) == ([], "exact")


def test_a_policy_takes_no_steps_of_its_own():
    text = "requires n <= 2; choose { tick 9*n; } or { tick 10; } or { tick 11 - 5*n; }"
    asked = {"cost": "ticks,steps", "choices": "max"}
    for n, value in enumerate(("13", "12", "20")):
        assert qcompile.profile(text, at=f"n={n}", **asked).bound == value
    assert qcompile.simulate(p.FORGOTTEN, cost="steps", choices="max").bound == "10"
