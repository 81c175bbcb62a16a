"""Termination, divergence and closed forms on textbook programs. Each certificate is checked again."""

import pytest

import qcompile
from qcompile.answers.questions import Request
from qcompile.answers.solving import decide
from qcompile.kernel.check.question import Query
from qcompile.search.schedule import NAMES


def walk(chance, up=1, down=1, name="n", first="tick 1;"):
    steps = f"if x {{ {name} := {name} + {up}; }} else {{ {name} := {name} - {down}; }}"
    return f"while {name} > 0 {{ {first} x := coin({chance}); {steps} }}"


COUNTED = walk("1/2", first="m := m + 1;")
DEBT = "int d; d := -1; x := true; while x { d := 2*d; x := coin(); }"
TOSSES = "k := 0; x := true; while x { k := k + 1; x := coin(); }"
TRIES = "ok := false; while n > 0 and not ok { tick 1; n := n - 1; ok := coin(p); }"


def confirmed(result):
    assert qcompile.check(result.certificate).status == result.status
    return result


@pytest.mark.parametrize(
    ("text", "query", "status"),
    [
        (walk("1/2", up=3), {"ast": True}, "refuted"),
        (walk("2/3", up=2, down=3), {"ast": True}, "refuted"),
        (walk("3/4"), {"post": "1", "claim": "> 0"}, "proved"),
        (COUNTED + walk("1/2", name="m"), {"ast": True}, "proved"),
        (f"while k > 0 {{ k := k - 1; n := 3; {walk('1/2')} }}", {"ast": True}, "proved"),
        (f"while k > 0 {{ k := k - 1; n := 3; {walk('1/2')} }}", {"past": True}, "refuted"),
        ("while a > b { x := coin(); if x { a := a + 1; } else { b := b + 1; } }", {"ast": True}, "proved"),
        (COUNTED, {"post": "m", "finite": True}, "refuted"),
        (DEBT, {"post": "d", "finite": True}, "refuted"),
        (TOSSES, {"post": "3^k", "finite": True}, "refuted"),
        (TOSSES, {"post": "(3/2)^k", "finite": True}, "proved"),
    ],
)
def test_claims(text, query, status):
    assert confirmed(qcompile.prove(text, **query)).status == status


@pytest.mark.parametrize(
    ("text", "query", "bound"),
    [
        (walk("1/2", up=2), {"post": "1"}, "(-1/2 + sqrt(5)/2)^n"),
        (f"param p in [0, 1]; {TRIES}", {"cost": "ticks"}, "(1 - (1 - p)^n)/p"),
        (
            f"while k > 0 {{ k := k - 1; x := coin(); if x {{ n := n + 1; }} }} {walk('3/4')}",
            {"post": "1"},
            "(1/3)^n*(2/3)^k",
        ),
        (TOSSES, {"post": "[k % 2 == 0]"}, "1/3"),
    ],
)
def test_closed_forms(text, query, bound):
    result = confirmed(qcompile.solve(text, **query))
    assert (result.status, str(result.bound)) == ("exact", bound)


def test_a_witness_is_found_among_large_inputs():
    text = "while n > 0 { x := coin(); if x { n := n - 3; } y := coin(1/20); if y { tick 1; } }"
    result = confirmed(qcompile.prove(text, cost="ticks", claim="<= 3"))
    assert result.status == "refuted"
    assert int(result.witness.removeprefix("n=")) > 87


def test_a_long_bound_gives_way_to_a_short_one():
    text = """while x + 3 <= n {
        tick 1;
        if y < m { r := uniform(0, 1); y := y + r; } else { r := uniform(0, 3); x := x + r; }
    }"""
    result = confirmed(qcompile.solve(text, cost="ticks"))
    assert result.status == "upper_bound"
    assert str(result.bound).count("[") == 2


def test_a_bound_on_the_last_loop_passes_through_an_earlier_one():
    text = """p := 0; while n > 0 { n := n - 1; p := p + m*m; }
        while p > 0 { tick 1; x := coin(); if x { p := p - 3; } }"""
    others = frozenset(NAMES) - {"least solution", "bounds loop by loop"}
    result = confirmed(decide(Request(text, Query(cost="ticks")), without=others))
    assert result.status == "upper_bound"
    assert qcompile.prove(text, cost="ticks", at="n=2, m=3", claim=f"<= {result.bound}").status == "proved"


@pytest.mark.parametrize(
    ("text", "query", "strategy"),
    [
        ("while a { a := coin(2/3); n := 3*n + 1; }", Query("2^n"), "growth"),
        ("k := 0;" + walk("1/2", first=f"k := k + {10**400};"), Query("k"), "growth"),
        # A root of the walk is within 1e-19 of 1.
        (
            walk(f"{10**20 + 1}/{4 * 10**20}", up=3),
            Query("1", claim=">= (1/2)^n"),
            "lower bounds loop by loop",
        ),
    ],
    ids=["a tower", "a huge step", "a tiny drift"],
)
def test_a_guess_gives_up_on_numbers_that_no_float_holds(text, query, strategy):
    result = decide(Request(text, query), without=frozenset(NAMES) - {strategy}, rounds=1)
    assert result.status == "unknown"
