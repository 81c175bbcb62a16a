"""The bounded rule: a forged certificate for each side condition, and errors against closed forms."""

import json
import math
from fractions import Fraction

import pytest

import qcompile
from qcompile import CertificateError
from qcompile.answers.questions import Request
from qcompile.answers.solving import decide
from qcompile.kernel.check.question import Query
from qcompile.search.schedule import NAMES
from tests.kernel.check.kinds import check, document_of
from tests.kernel.check.test_forgeries import RISING, TICKS, assert_rejected, forged, part

RETRY = "x := true; while x { tick 1; x := coin(); }"
LOOP = "w1 x=1"


def test_two_identities_prove_the_value():
    assert check(forged(RETRY, TICKS, "exact", part(LOOP, value={"1": 2}, rounds={"1": 2}), bound="2"))


@pytest.mark.parametrize("value", [1, 3])
def test_the_value_must_solve_its_equation(value):
    proof = part(LOOP, value={"1": value}, rounds={"1": 2})
    assert_rejected(forged(RETRY, TICKS, "exact", proof, bound=f"1 + {value}/2"), "meets the claim")


@pytest.mark.parametrize("rounds", [{"1": 0}, {"1": 100}, {"1": -100}])
def test_the_rounds_must_fall(rounds):
    text = "qubit q; x := meas q; while x { x := meas q; }"
    proof = part(LOOP, value={"1": 1}, rounds=rounds)
    assert_rejected(forged(text, {"post": "1"}, "exact", proof, bound="1"), "does not fall")


def test_the_rounds_must_be_bounded():
    # R = -n falls by 1 a round, for ever.
    text = "while n > 0 { n := n + 1; }"
    proof = part(value={"1": 1}, rounds={"n": -1})
    assert_rejected(forged(text, {"post": "1"}, "exact", proof, bound="1"), "not bounded")


def test_the_value_must_not_outgrow_the_rounds():
    # U = -3n solves U = (3n + T U)/2 for the tripling, whose true mean is infinite.
    text = "x := true; while x { n := 3*n; x := coin(); }"
    proof = part(LOOP, value={"n": -3}, rounds={"1": 2})
    assert_rejected(forged(text, {"post": "n"}, "exact", proof, bound="-3*n"), "grow faster")


def test_a_post_whose_halves_cancel_has_no_mean():
    text = "int n; n := 1; x := true; while x { n := 3*n; x := coin(); } y := coin(); if y { n := 0 - n; }"
    proof = part(LOOP, value={}, rounds={"1": 2})
    assert_rejected(forged(text, {"post": "n"}, "exact", proof, bound="0"), "grow faster")


def test_a_loop_that_gathers_nothing_has_no_value_of_its_own():
    proof = part(value={"1": 1}, rounds={})
    assert_rejected(forged(RISING, {"post": "1"}, "exact", proof, bound="1"), "nothing is left")


def close(bound, error, value):
    document = forged(
        RETRY, TICKS, "approximate", part(LOOP, value={"1": value}, rounds={"1": 2}), bound=bound
    )
    migrated = json.loads(
        check(
            forged(RETRY, TICKS, "exact", part(LOOP, value={"1": 2}, rounds={"1": 2}), bound="2")
        ).certificate
    )
    migrated["parts"][0]["rules"][0] |= document["parts"][0]["invariants"]
    migrated["conclusion"] |= {"status": "approximate", "error": error}
    return migrated | {"status": "approximate", "bound": bound}


def test_a_residual_counts_once_for_each_round():
    assert check(close("2.001", "1/100", "2002/1000")).details["error"] == pytest.approx(1 / 100)
    assert_rejected(close("2.001", "1/2000", "2002/1000"), "meets the claim")


@pytest.mark.parametrize("error", ["0", "-1"])
def test_an_approximate_answer_states_an_error(error):
    assert_rejected(close("2", error, "2"), "error is missing")


def test_a_loop_that_recurs_cannot_be_unrolled():
    document = document_of("bounded")
    document["parts"][0]["model"]["unrolled"] = True
    document["parts"][0]["rules"] = [{"name": "direct"}]
    assert_rejected(document, "recurs")


def test_a_frame_of_the_rounded_gates_proves_nothing_of_the_true_ones():
    document = document_of("angles")
    document["parts"][0]["model"]["generic"] = False
    assert check(document).details["error"] is None


def test_coarse_angles_widen_the_error():
    program = qcompile.load(
        "OPENQASM 3; qubit q; bit c; while (!c) { ry(0.3) q; c = measure q; }", precision=1e-3
    )
    result = qcompile.prove(program, cost="measure", claim="<= 60")
    document = json.loads(result.certificate)
    assert result.status == "proved" and document["program"]["precision"] == 1e-3
    document["query"]["claim"] = "<= 44.9"  # True, and true of the rounded program, but inside the error
    assert_rejected(document, "meets the claim")


def test_only_the_bounded_rule_may_leave_out_wrapping():
    document = document_of("wrapping")
    document["query"]["post"] = "n^2"
    document["parts"][0]["rules"] = [{"name": "unrolling", "depth": 0}]
    assert_rejected(document, "wrap-around")


@pytest.mark.parametrize(("old", "new"), [("n = 0", "n = 2147483646"), ("while (b)", "while (b && n != -5)")])
def test_a_counter_that_soon_wraps_or_steers_is_not_left_unwrapped(old, new):
    document = document_of("wrapping")
    document["program"]["text"] = document["program"]["text"].replace(old, new)
    with pytest.raises(CertificateError):
        check(document)


def test_the_divisor_must_be_the_chance_of_the_guard():
    document = document_of("given")
    document["conclusion"]["given"] = 0
    assert_rejected(document | {"bound": "1"}, "not the chance")
    document["conclusion"]["given"] = None
    assert_rejected(document | {"bound": "1"}, "missing")


def qasm(body):
    return f"OPENQASM 3; qubit q; bit c; int n = 0; {body}"


@pytest.mark.parametrize(
    ("program", "query", "value"),
    [
        (qasm("while (!c) { ry(0.3) q; c = measure q; }"), {"cost": "measure"}, math.sin(0.15) ** -2),
        (qasm("while (!c) { ry(0.001) q; c = measure q; }"), {"cost": "ry"}, math.sin(0.0005) ** -2),
        (qasm("while (!c) { ry(0.3) q; c = measure q; n += 1; }"), {"post": "n"}, math.sin(0.15) ** -2),
        (
            qasm("while (!c) { ry(1) q; c = measure q; n += 1; }"),
            {"post": "n*n"},
            (2 - math.sin(0.5) ** 2) / math.sin(0.5) ** 4,
        ),
        ("qubit q; q := |0>; q *= RX(0.3);", {"post": "<Z q>"}, math.cos(0.3)),
        (qasm("int[32] k = 0; while (!c) { h q; c = measure q; k -= 3; }"), {"post": "k"}, -6),
        (
            qasm("int[32] k = 0; uint[2] m = 0; while (!c) { h q; c = measure q; k += 1; m += 1; }"),
            {"post": "k + m"},
            2 + 22 / 15,
        ),
    ],
)
def test_the_error_holds_the_true_value(program, query, value):
    result = qcompile.solve(program, **query)
    assert result.status == qcompile.check(result.certificate).status == "approximate"
    assert result.details["error"] < 1e-9 * abs(value)
    assert abs(result.value - value) <= result.details["error"] + 1e-15 * abs(value)


def test_an_approximate_bound_keeps_its_dependence_on_the_input():
    result = qcompile.solve("qubit q; q *= RY(0.3);", post="<Z q>")
    assert result.status == "approximate" and result.details["error"] < 1e-11
    assert (
        qcompile.prove("qubit q; q *= RY(0.3);", post="<Z q>", claim=f"<= {result.bound} + 1/10^9").status
        == "proved"
    )


@pytest.mark.parametrize(
    "turns", ["ry(0.1) q; h q; h q; ry(0.2) q; x q; x q; ry(-0.3) q;", "ry(0.1) q; h q; h q; ry(-0.1) q;"]
)
def test_rotations_that_cancel_give_no_answer_from_their_rounding(turns):
    result = qcompile.solve(qasm(f"while (!c) {{ {turns} c = measure q; }}"), post="1")
    assert (result.status, result.bound) in (("exact", "0"), ("unknown", None))


def test_rotations_that_nearly_cancel_are_rounded_more_finely():
    program = qasm("while (!c) { ry(0.1) q; h q; h q; ry(-0.100001) q; c = measure q; }")
    assert qcompile.prove(program, ast=True).status == "proved"


def test_where_some_runs_never_end_no_error_is_claimed():
    result = qcompile.solve(qasm("qubit r; h r; while (!c) { cry(0.7) r, q; c = measure q; }"), post="1")
    assert (result.status, result.bound, result.details["error"]) == ("approximate", "1/2", None)


def test_where_counters_steer_no_error_is_claimed():
    program = qasm("input int k; while (k > 0) { reset q; ry(0.3) q; c = measure q; if (c) k -= 1; }")
    result = qcompile.solve(program, cost="ry")
    assert (result.status, result.details["error"]) == ("approximate", None)


def test_a_counter_that_is_likely_to_wrap_gives_no_figure():
    program = qasm("uint[13] k = 0; while (!c) { ry(0.01) q; c = measure q; k += 1; }")
    result = qcompile.solve(program, post="k")
    assert result.status == "unknown" and "wraps around" in result.reason


def test_a_counter_that_wraps_at_once_is_not_taken_to_go_on():
    program = qasm("uint[32] k = 0; while (!c) { h q; c = measure q; k -= 1; }")
    others = frozenset(NAMES) - {"few Pauli strings", "no wrap-around"}
    result = decide(Request(program, Query("k")), without=others)
    assert result.status == "unknown"
    assert any("within a few rounds" in attempt for attempt in result.details["attempts"])


def test_a_conditional_mean():
    result = qcompile.solve("a := coin(1/3); b := coin(1/4);", post="[a]", given="a or b")
    assert (result.status, Fraction(result.bound)) == ("exact", Fraction(1, 3) / Fraction(1, 2))
    assert qcompile.check(result.certificate).bound == result.bound
    assert (
        qcompile.prove("a := coin(1/3); b := coin(1/4);", post="[a]", given="a or b", claim="< 2/3").status
        == "refuted"
    )


def test_a_guard_that_always_holds_has_a_certificate():
    result = qcompile.solve("a := coin();", post="[a]", given="1 <= 2")
    assert qcompile.check(result.certificate).bound == "1/2"


def test_a_guard_whose_chance_is_zero_or_varies():
    with pytest.raises(qcompile.InputError, match="probability 0"):
        qcompile.solve("a := coin();", post="1", given="a and not a")
    result = qcompile.solve("qubit q; a := meas q; b := coin();", post="[b]", given="a")
    assert result.status == "unknown" and "--at" in result.hint
