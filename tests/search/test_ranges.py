"""Answers and claims over the range of the parameters. Every certificate is checked on its own."""

import math

import pytest

import qcompile

RETRY = "param p in [0, 1]; ok := false; while not ok { tick 1; ok := coin(p); }"
QUEUE = "param p in (0, 1]; while n > 0 { tick 1; x := coin(p); if x { n := n - 1; } }"
WALK = "param p in [0, 1]; while n > 0 { tick 1; x := coin(p); if x { n := n - 1; } else { n := n + 1; } }"
COUNT = "param p in [0, 1]; k := 0; x := false; while not x { k := k + 1; x := coin(p); }"
TURN = "param t; qubit q; x := false; while not x { tick 1; q *= RY(t); x := meas q; }"
DECAY = "param g in (0, 1]; qubit q; x := true; while x { tick 1; q *= AMPLITUDE_DAMP(g); x := meas q; }"
STEERED = """param p in [0, 1]; qubit q;
while n > 0 { tick 1; q *= H; q *= X_ERROR(p); x := meas q; if x { n := n - 1; } }"""
COINS = "param p in [0, 1]; param q in [0, 1]; a := coin(p); b := coin(q);"
COIN = "param p in [0, 1]; x := coin(p);"
ROUNDED = "param p in [0, 1/2]; qubit a; a := |0>; a *= RY(0.3); a *= X_ERROR(p); x := meas a;"
TICKS = {"cost": "ticks"}


def checked(result):
    again = qcompile.check(result.certificate)
    for name in ("status", "bound", "excluded", "series", "witness", "holds_for"):
        assert getattr(again, name) == getattr(result, name)
    return result


@pytest.mark.parametrize(
    ("program", "query", "bound", "excluded"),
    [
        (RETRY, TICKS, "1/p", "p"),
        (RETRY, {**TICKS, "where": "p > 0"}, "1/p", None),
        (RETRY, {**TICKS, "where": "p == 1/4"}, "4", None),
        (RETRY, {**TICKS, "at": "p=1/3"}, "3", None),
        (RETRY, {"post": "1"}, "[p > 0]", None),
        (QUEUE, TICKS, "n/p", None),
        (COIN + "nat n, m;", {"post": "p^(n - m)"}, "p^(n - m)", "p"),
        (RETRY + "y := false; while not y { y := coin(1/2); }", {"post": "y"}, "[p > 0]", None),
        (WALK, {**TICKS, "where": "p >= 1/2"}, "n/(2*p - 1)", "2*p - 1"),
        (COUNT, {"post": "k^2"}, "(2 - p)/p^2", "p"),
        (COUNT, {"post": "k", "given": "k <= 2"}, "(3 - 2*p)/(2 - p)", "p"),
        (TURN, {**TICKS, "at": "q=|0>"}, "2/(1 - cos(t))", "1 - cos(t)"),
        (TURN, {"post": "1", "at": "q=|1>"}, "1", None),
        (DECAY, TICKS, "(1 + g - (1 - g)*<Z q>)/(2*g)", None),
        (STEERED, TICKS, "[n > 0]*(2*n + (1 - 2*p)*<X q>)", None),
        (COIN + "while x { skip; }", {"post": "1"}, "1 - p", None),
        ("param t; qubit a, b; a := |+>; b := |0>; a, b *= CRY(t);", {"post": "<X a>"}, "cos(t/2)", None),
    ],
)
def test_the_value_is_a_function_with_what_it_excludes(program, query, bound, excluded):
    result = checked(qcompile.solve(program, **query))
    assert (result.status, result.bound, result.excluded) == ("exact", bound, excluded)
    assert "simulator" in result.checked


@pytest.mark.parametrize(
    ("program", "query", "series"),
    [
        (COUNT, {"post": "k^2"}, "2/p^2 - 1/p"),
        (COIN + "y := coin(p);", {"post": "x", "given": "x or y"}, "1/2 + p/4 + p^2/8"),
        ("param g in [0, 1]; a := |+>; a *= AMPLITUDE_DAMP(g);", {"post": "<X a>"}, "1 - g/2 - g^2/8"),
        (RETRY, {**TICKS, "where": "p >= 1/2"}, None),
        (COINS, {"post": "a"}, None),
    ],
)
def test_the_series_is_around_zero(program, query, series):
    assert qcompile.solve(program, **query).series == series


def test_an_infinite_value_names_the_parameter():
    result = checked(qcompile.solve(COIN + "while x { tick 1; }", **TICKS))
    assert (result.status, result.witness) == ("infinite", "p=1, x=false")


@pytest.mark.parametrize(
    ("program", "query"),
    [
        (QUEUE, {"ast": True}),
        (QUEUE, {**TICKS, "claim": "<= 3*n", "where": "p >= 1/3"}),
        (RETRY, {**TICKS, "claim": "> 1", "where": "0 < p < 1"}),
        (RETRY, {"post": "1", "claim": "== [p > 0]"}),
        (DECAY, {**TICKS, "claim": "<= 1/g"}),
        (TURN + "param e in (0, 1];", {"post": "1", "claim": "<= 1 + e"}),
        (COINS, {"post": "[a and b]", "claim": "<= p^2 + q^2"}),
        (COINS, {"post": "[a != b]", "claim": "< 1", "where": "0 < p < 1"}),
        (ROUNDED, {"post": "x", "claim": ">= 0.0223"}),
    ],
)
def test_a_claim_is_proved_on_the_whole_range(program, query):
    result = checked(qcompile.prove(program, **query))
    assert (result.status, result.excluded) == ("proved", None)


@pytest.mark.parametrize(
    ("program", "query", "witness", "holds_for"),
    [
        (RETRY, {"past": True}, "p=0", [[0, 1]]),
        (RETRY, {**TICKS, "claim": "<= 4"}, "p=1/5", [[0.25, 1]]),
        (RETRY, {**TICKS, "claim": "> 1", "where": "p > 0"}, "p=1", [[0, 1]]),
        (QUEUE, {**TICKS, "claim": "<= 3*n"}, "p=1/4, n=1", [[1 / 3, 1]]),
        (DECAY, {**TICKS, "claim": "<= 3"}, "g=1/4, q=|1>", [[1 / 3, 1]]),
        (TURN, {"ast": True}, "t=0", [[0, 2 * math.pi]]),
        (TURN, {**TICKS, "claim": "<= 4", "at": "q=|0>"}, "t=pi/4", [[math.pi / 3, 5 * math.pi / 3]]),
        (COIN, {"post": "x", "claim": "== p^2"}, "p=1/2", [[0, 0], [1, 1]]),
        (COIN, {"post": "x", "claim": "<= 2*p^3"}, "p=1/2", [[0, 0], [0.5**0.5, 1]]),
        (COIN, {"post": "x", "claim": "< p + (2*p - 1)^2"}, "p=1/2", [[0, 0.5], [0.5, 1]]),
        (QUEUE, {**TICKS, "claim": "<= 2*n^2"}, "p=1/3, n=1", None),
        (WALK, {"past": True}, "p=0", None),
        (COINS, {"post": "a", "claim": "<= p + (p - 1/3)^2 + (q - 2/7)^2 - 1/10^6"}, "p=1/3, q=2/7", None),
        (ROUNDED, {"post": "x", "claim": ">= 0.0224"}, "p=0", None),
    ],
)
def test_a_refutation_names_the_parameter_and_where_the_claim_holds(program, query, witness, holds_for):
    result = checked(qcompile.prove(program, **query))
    assert result.status == "refuted" and result.witness.startswith(witness)
    assert result.holds_for == (holds_for and [pytest.approx(interval) for interval in holds_for])
    ask = {name: value for name, value in query.items() if name != "at"}
    assert qcompile.prove(program, **ask, at=result.witness).status == "refuted"


def test_a_claim_says_nothing_where_it_divides_by_zero():
    result = checked(qcompile.prove(RETRY, **TICKS, claim="<= 1/p"))
    assert (result.status, result.excluded) == ("proved", "p")


def test_an_irrational_value_that_is_excluded_leaves_a_claim_open():
    result = qcompile.prove(COIN, post="x", claim="< p + (2*p^2 - 1)^2")
    assert result.status == "unknown" and "1 - 2*p^2 = 0" in result.reason


def test_a_strict_claim_that_touches_at_an_end_of_the_cosine_is_refuted():
    assert qcompile.prove("param t; bool a;", post="a", claim="< a + sin(t)^2/10").status == "refuted"


def test_a_rounded_angle_gets_an_error_on_the_whole_range():
    result = checked(qcompile.solve(ROUNDED, post="x"))
    assert result.status == "approximate" and result.error < 1e-11
    for p in (0, 0.5):
        true = math.sin(0.15) ** 2 + p * math.cos(0.3)
        assert abs(float(result.expression.subs("p", p)) - true) <= result.error + 1e-15


def test_a_bound_beside_the_answer_holds_on_the_whole_range():
    result = qcompile.prove(RETRY, post="1", claim=">= 1 - [2*p^2 == 1]/2 - [p == 0] + [2*p^2 == 1]")
    assert result.status == "unknown" and "at_least" not in result.details
