"""Forged certificates for exponentials, for proofs one loop at a time, and for what rests on those."""

import pytest

from qcompile import InputError
from tests.kernel.check.kinds import check
from tests.kernel.check.test_forgeries import (
    COUNTDOWN,
    RISING,
    TICKS,
    WALK,
    assert_rejected,
    expectation,
    forged,
    multiplier,
    part,
    polynomial,
)

ENDS = {"post": "1"}
ONE = {"1": 1}
LOOP_FREE = part() | {"invariants": {}}
FAIR = WALK.format("1/2")
COUNTED = FAIR.replace("tick 1;", "m := m + 1;")
DOUBLING = "while n > 0 { tick 1; m := 2*m; x := coin(); if x { n := 0; } }"


def stage(argument, settled=("w1",), ranks=None, **values):
    named = {
        key: {cut: expectation(e) for cut, e in values.get(key, {}).items()} for key in ("visits", "extent")
    }
    ranks = {cut: polynomial(rank) for cut, rank in (ranks or {}).items()}
    return {"argument": argument, "settled": list(settled), "ranks": ranks, **named}


def staged(*stages, fields=None, **roles):
    invariants = {role: {cut: expectation(e) for cut, e in values.items()} for role, values in roles.items()}
    return part() | {"invariants": invariants, "stages": list(stages)} | (fields or {})


def at_least(text, query, bound, *stages, lower):
    return forged(text, query, "lower_bound", staged(*stages, lower=lower), bound=bound, upper=None)


def claim(post, text, witness=(), **conclusion):
    witnesses = {"at least 1, case 1": list(witness)}
    return forged(
        "n := n; int z; z := z;",
        {"post": post, "claim": text},
        "proved",
        LOOP_FREE,
        witnesses=witnesses,
        **conclusion,
    )


def test_true_proofs_in_this_style_are_accepted():
    value = {"w1": {"n": 1}}
    countdown = staged(stage("countdown", ranks={"w1": {"n": 1}}), upper=value, lower=value)
    assert check(forged(COUNTDOWN, TICKS, "exact", countdown, bound="n")).status == "exact"
    visits = stage("visits", visits={"w1": {"(1/3)^n*n": 2}})
    assert check(at_least(WALK.format("3/4"), ENDS, "(1/3)^n", visits, lower={"w1": {"(1/3)^n": 1}}))
    assert check(claim("2^n", ">= n + 1", [multiplier(hypotheses=[{"(2)^n": 1, "n": -1, "1": -1}])]))
    assert check(claim("(1/2)^n", "> 0", margin="1", decay="(1/2)^n"))


@pytest.mark.parametrize(
    ("post", "text", "hypothesis"),
    [
        ("(-1)^n", ">= 0", None),
        ("(-2)^n", ">= 0", {"(-2)^n": 1}),
        ("(1/2)^n", ">= 1", {"(1/2)^n": 1, "1": -1}),
        ("2^z", ">= 1", {"(2)^z": 1, "1": -1}),
        ("2^n", ">= 2*n + 1", {"(2)^n": 1, "n": -2, "1": -1}),
        ("1 + (-2)^n", ">= 0", {"(-2)^n": 1, "1": 1}),
    ],
)
def test_only_true_facts_about_exponentials_count(post, text, hypothesis):
    witness = [multiplier(hypotheses=[hypothesis])] if hypothesis else []
    assert_rejected(claim(post, text, witness), "meets the claim")


@pytest.mark.parametrize(("post", "decay"), [("n", "n"), ("(-1)^n", "(-1)^n")])
def test_a_margin_decays_only_by_positive_factors(post, decay):
    assert_rejected(claim(post, "> 0", margin="1", decay=decay), "decay")


@pytest.mark.parametrize("monomial", ["(0)^n", "(2)^n*(3)^n", "(2)^k", "(2*n"])
def test_a_malformed_exponential_is_refused(monomial):
    with pytest.raises(InputError, match=r"well-formed|missing"):
        check(forged(COUNTDOWN, TICKS, "upper_bound", part(upper={monomial: 1}), bound="n"))


def test_a_rising_exponential_is_neither_bounded_nor_linear():
    falling = WALK.format("1/4")
    drift = part(growth={"(3)^n": 1, "1": -1}, slack={}, fields={"toll": "1"})
    assert_rejected(forged(falling, TICKS, "infinite", drift, witness="n=1"), "faster than the rounds")
    slack = part(growth=ONE, slack={"(3)^n": 1})
    assert_rejected(forged(falling, TICKS, "infinite", slack, witness="n=1"), "slack is not bounded")
    recurrence = stage("recurrence", visits={"w1": {"(3)^n*n": -2}}, extent={"w1": {"n": 1}})
    assert_rejected(at_least(falling, ENDS, "3^n", recurrence, lower={"w1": {"(3)^n": 1}}), "not bounded")


def test_every_loop_needs_a_stage():
    assert_rejected(at_least(RISING, ENDS, "1", lower={"w1": ONE}), "no stage")
    nest = "while m > 0 { m := m - 1;\n" + WALK.format("3/4") + "}"
    outer = stage("countdown", ranks={"w1": {"m": 1}, "w2": {"m": 1}})
    assert_rejected(at_least(nest, ENDS, "1", outer, lower={"w1": ONE, "w2": ONE}), "no stage")


def test_a_stage_speaks_of_one_loop():
    text, ones = f"{COUNTDOWN}\n{RISING}", {"w1": ONE, "w2": ONE}
    both = stage("countdown", ("w1", "w2"), {"w1": {"n": 1}})
    assert_rejected(at_least(text, ENDS, "1", both, lower=ones), "not on one loop")
    outside = stage("visits", visits={"w2": ONE})
    assert_rejected(at_least(text, ENDS, "1", outside, lower=ones), "outside its loop")


@pytest.mark.parametrize(
    ("rank", "reason"), [({"n": -1}, "may be negative"), ({"n": 1}, "does not fall"), ({}, "does not fall")]
)
def test_a_rank_is_natural_and_falls(rank, reason):
    assert_rejected(
        at_least(RISING, ENDS, "1", stage("countdown", ranks={"w1": rank}), lower={"w1": ONE}), reason
    )


def test_an_inner_loop_may_not_raise_the_rank():
    nest = "while m > 0 { m := m - 1; n := 1;\n while n > 0 { n := n - 1; m := m + 1; } }"
    outer = stage("countdown", ranks={"w1": {"m": 1}, "w2 n=1": {"m": 1}})
    proof = staged(outer, lower={"w1": ONE, "w2 n=1": ONE}, fields={"symbolic": ["m"]})
    assert_rejected(forged(nest, ENDS, "lower_bound", proof, bound="1", upper=None), "does not fall from w2")


def test_a_rank_has_no_stray_variable():
    countdown = stage("countdown", ranks={"w1": {"(1/2)^n": 8}})
    assert_rejected(at_least(RISING, ENDS, "1", countdown, lower={"w1": ONE}), "stray")


def test_geometric_rounds_are_bounded_and_fall():
    unbounded, flat = (stage("geometric", visits={"w1": rounds}) for rounds in ({"n": -1}, ONE))
    assert_rejected(at_least(RISING, ENDS, "1", unbounded, lower={"w1": ONE}), "rounds is not bounded")
    assert_rejected(at_least(RISING, ENDS, "1", flat, lower={"w1": ONE}), "rounds falls")


@pytest.mark.parametrize(("step", "term"), [("2*m", "m"), ("m + 1", "(2)^m")])
def test_geometric_rounds_do_not_outweigh_an_exponential(step, term):
    text = f"while n > 0 {{ m := {step}; x := coin(); if x {{ n := 0; }} }}"
    geometric = stage("geometric", visits={"w1": {"1": 2}})
    document = at_least(text, {"post": "[m == 0]"}, "0", geometric, lower={"w1": {term: 1}})
    assert_rejected(document, "may grow faster")


@pytest.mark.parametrize("argument", ["geometric", "floor"])
def test_some_stages_settle_a_whole_loop(argument):
    nest = "while m > 0 { m := m - 1;\n while n > 0 { n := n - 1; } }"
    assert_rejected(at_least(nest, ENDS, "1", stage(argument), lower={"w1": ONE, "w2": ONE}), "whole loop")


def test_only_signless_stages_spare_an_upper_bound_its_sign():
    for stages in ([], [stage("visits")]):
        proof = staged(*stages, upper={"w1": {"n": -2}})
        assert_rejected(
            forged(WALK.format("3/4"), TICKS, "upper_bound", proof, bound="-2*n"), "bound is not negative"
        )


def test_visits_and_recurrence_keep_their_conditions_in_a_stage():
    falling = {"w1": {"n": -1}}
    assert_rejected(
        at_least(RISING, ENDS, "1", stage("visits", visits=falling), lower={"w1": ONE}), "not negative"
    )
    assert_rejected(
        at_least(RISING, ENDS, "1", stage("recurrence", visits=falling), lower={"w1": ONE}), "covers n"
    )


@pytest.mark.parametrize(
    ("text", "rank", "visits", "extent", "reason"),
    [
        (RISING, {"1": 1}, {"n": -1}, ONE, "square covers the visits"),
        (RISING, {"n": 1, "1": 1}, {"n": -1}, ONE, "extent covers the rank"),
        (RISING, {"n": -1, "1": -1}, {"n": -1}, ONE, "extent covers the rank"),
        (RISING, {"n": 1, "1": 1}, {"n": -1}, {"n": 1, "1": 1}, "extent does not grow"),
        (FAIR.replace("n + 1", "2*n").replace("n - 1", "0"), {"n": 1}, {"n*n": -1}, {"n": 1}, "not bounded"),
    ],
)
def test_each_condition_of_recurrence_along_a_rank_is_needed(text, rank, visits, extent, reason):
    along = stage("recurrence", ranks={"w1": rank}, visits={"w1": visits}, extent={"w1": extent})
    assert_rejected(at_least(text, ENDS, "1", along, lower={"w1": ONE}), reason)


def floor(rank, visits=None):
    ending = {"visits": {"w1": visits or {"n*n": -1, "1": 1}}, "extent": {"w1": {"n": 1}}}
    return stage("floor", ranks={"w1": rank}, **ending)


def test_a_floor_holds_where_a_counter_never_falls():
    assert check(at_least(COUNTED, {"post": "m"}, "m", floor({"m": 1}), lower={"w1": {"m": 1}}))


@pytest.mark.parametrize(
    ("text", "post", "rank", "lower", "reason"),
    [
        (FAIR, "n", {"n": 1}, {"n": 1}, "may fall"),
        (FAIR, "1", ONE, {"n": 1, "1": 1}, "covers the lower bound"),
        (COUNTED, "[m == 0]", {"m": 1}, {"m": 1}, "gather the floor"),
        (WALK.format("3/4"), "1", ONE, ONE, "extent does not grow"),
    ],
)
def test_each_condition_of_a_floor_is_needed(text, post, rank, lower, reason):
    assert_rejected(at_least(text, {"post": post}, "0", floor(rank), lower={"w1": lower}), reason)


def test_growth_stays_within_its_scope():
    proof = staged(growth={"w1": ONE}, fields={"scope": []})
    assert_rejected(forged(COUNTDOWN, TICKS, "infinite", proof, witness="n=1"), "leaves its scope")


def test_slack_adds_only_to_a_confirmed_lower_bound():
    proof = staged(growth={"w1": {"m": 1}}, lower={"w1": {"m": 9}}, fields={"scope": ["w1"]})
    assert_rejected(forged(DOUBLING, {"post": "[m == 0]"}, "infinite", proof, witness="n=1, m=1"), "no stage")


def falling_post(post, query, status="refuted", **added):
    text = DOUBLING.replace("tick 1; ", "")
    parts = [staged(**added) | {"post": post}, staged(growth={"w1": {"m": 1}}) | {"post": "m"}]
    return forged(
        text, query, status, *parts, witness="n=1, m=1", upper={"added": 0, "subtracted": 1}, lower=None
    )


def test_minus_infinity_needs_a_finite_rest_and_a_claim_from_below():
    assert check(falling_post("0", {"post": "-m", "finite": True}, upper={})).status == "refuted"
    assert_rejected(falling_post("m", {"post": "0", "finite": True}), "infinite at the witness")
    assert_rejected(falling_post("0", {"post": "-m", "claim": "<= 0"}, upper={}), "not shown to fail")
    assert_rejected(falling_post("0", {"post": "-m"}, "infinite", upper={}), "infinite at the witness")
