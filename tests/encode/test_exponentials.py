"""Claims, posts and invariants with terms such as (2/3)^n, in every encoding."""

import pytest

import qcompile
from tests.encode.test_emit import SAT, UNSAT, answer, pinned, verdict

TRIES = "ok := false; while n > 0 and not ok { tick 1; n := n - 1; ok := coin(1/3); }"
AWAY = "while n > 0 {} {{ up := coin(3/4); if up {{ n := n + 1; }} else {{ n := n - 1; }} }}"
TOSSES = "x := true; while x { i := i + 1; x := coin(); }"
FADING = "qubit q; while n > 0 { n := n - 1; q *= DEPOLARIZE1(1/4); }"
REDUCED = ["forall", "exists"]
EVERY = [*REDUCED, "paper", "verify"]
# A program, a question, a claim that holds and one that fails, and the encodings that decide both
CLAIMS = [
    (TRIES, {"cost": "ticks"}, "== 3 - 3*(2/3)^n", "<= 3 - 3.01*(2/3)^n", REDUCED),
    (AWAY.format(""), {"post": "1"}, "<= (1/3)^n", "<= 0.99*(1/3)^n", REDUCED),
    (AWAY.format(""), {"post": "1"}, ">= (1/3)^n", "<= (1/4)^n", ["exists"]),
    (AWAY.format(""), {"post": "1"}, "<= (1/2)^n", "<= 0.99*(1/2)^n", REDUCED),
    (AWAY.format("invariant (1/3)^n"), {"post": "1"}, "<= (1/2)^n", "<= (1/4)^n", ["verify"]),
    (TOSSES, {"post": "(3/2)^i"}, "<= 3*(3/2)^i", "<= 2.99*(3/2)^i", [*REDUCED, "verify"]),
    (FADING, {"post": "1 + <Z q>"}, "<= 1 + (2/3)^n*<Z q>", "<= 1 + (1/2)^n*<Z q>", ["exists"]),
    ("tick n;", {"cost": "ticks"}, "<= 2^n - 1", "<= 2^n - 1.01", EVERY),
    ("nat n; skip;", {"post": "1 - (-1/2)^n"}, "<= 2", "<= 1.49", EVERY),
    ("nat n; skip;", {"post": "(1/2)^n", "at": "n=2"}, "<= 1/4", "<= 0.24", EVERY),
    ("requires n <= m; skip;", {"post": "(1/2)^(m - n)"}, "<= 1", "<= 0.99", EVERY),
    ("int k; tick 0;", {"post": "(1/2)^k"}, "<= 2*(1/2)^k", "<= 1000", EVERY),
]


@pytest.mark.parametrize(
    ("program", "query", "holding", "failing", "encoding"),
    [(*claim, encoding) for *claim, encodings in CLAIMS for encoding in encodings],
)
def test_a_true_claim_is_confirmed_and_a_false_one_has_no_solution(
    program, query, holding, failing, encoding
):
    result = qcompile.prove(program, claim=holding, encoding=encoding, solver="z3", **query)
    assert result.status == "proved"
    assert answer(program, encoding, claim=failing, **query) is (SAT if encoding == "verify" else UNSAT)


@pytest.mark.parametrize("encoding", REDUCED)
def test_the_bounded_rule_is_not_used_for_a_post_that_outgrows_the_rounds(encoding):
    """The mean of 3^i is infinite, and -3 * 3^i solves its equation."""
    assert answer(TOSSES, encoding, post="3^i", claim="<= 100*3^i") is UNSAT


def test_a_base_may_hold_a_parameter():
    program = "param p in [1/4, 1/2]; " + TRIES.replace("1/3", "p")
    assert answer(program, "forall", cost="ticks", claim="<= (1 - (1 - p)^n)/p") is SAT
    assert answer(program, "forall", cost="ticks", claim="<= (1 - 2*(1 - p)^n)/p") is UNSAT


def test_the_templates_of_the_paper_have_the_exponentials_of_the_claim():
    text = qcompile.emit(AWAY.format(""), post="1", claim="<= (1/3)^n", encoding="paper", degree=1)
    solution = {"w.1_3_to_n": 1, "c.1_3_to_n": 3, "c.1_3_to_n.up": -2.5}
    assert verdict(pinned(text, solution)) is UNSAT
    text = qcompile.emit(AWAY.format(""), post="1", claim="<= (1/2)^n", encoding="paper", degree=1)
    solution = {"w.1_2_to_n": 1, "c.1_2_to_n": 2, "c.1_2_to_n.up": -1.5}
    assert verdict(pinned(text, solution)) is SAT
