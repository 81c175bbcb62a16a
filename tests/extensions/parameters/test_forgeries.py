"""Certificates with parameters, each changed so that it claims too much of their range."""

import json
from functools import cache

import pytest

import qcompile
from qcompile import CertificateError, InputError
from qcompile.answers.questions import Request
from qcompile.answers.solving import decide
from qcompile.kernel.check.question import Query
from tests.kernel.check.kinds import check

RETRY = "param p in [0, 1]; ok := false; while not ok { tick 1; ok := coin(p); }"
OPEN_RETRY = RETRY.replace("[0", "(0")
COIN = "param p in [0, 1]; x := coin(p);"
EITHER = """param p in (0, 1]; param q in [0, 1]; x := false;
while not x { tick 1; a := coin(p); b := coin(q); x := a or b; }"""
# At p = 1/2 the equations for the rounds have no solution, but the claim holds.
STALLING = "param p in [0, 1]; x := coin((2*p - 1)^2); while x { x := coin(4*p*(1 - p)); }"


@cache
def _certificate(program, **query):
    return decide(Request(program, Query(**query))).certificate


def proof_of(program, **query):
    return json.loads(_certificate(program, **query))


def moved(document, program):
    """The same proof, for another program."""
    document["program"]["text"] = program
    return document


def assert_rejected(document, reason):
    with pytest.raises(CertificateError, match=reason):
        check(document)


def test_a_value_that_solves_the_equations_is_not_claimed_where_the_rounds_have_a_pole():
    document = proof_of(OPEN_RETRY, post="1")
    assert (check(document).bound, check(document).excluded) == ("1", None)
    assert check(moved(document, RETRY)).excluded == "p"


@pytest.mark.parametrize("goal", ["ast", "past"])
def test_a_claim_needs_every_excluded_value(goal):
    assert_rejected(moved(proof_of(OPEN_RETRY, **{goal: True}), RETRY), "whole range")


def test_a_corner_of_a_box_is_not_passed_over():
    assert_rejected(moved(proof_of(EITHER, past=True), EITHER.replace("(0", "[0")), "whole range")


def test_a_claim_needs_its_sign_on_the_whole_range():
    document = proof_of(COIN.replace("1]", "1/2]"), post="x", claim="<= 1/2")
    assert_rejected(moved(document, COIN.replace("1]", "501/1000]")), "meets the claim")


def test_a_strict_claim_fails_where_its_margin_is_zero():
    document = proof_of(COIN.replace("[0", "(0"), post="x", claim="> 0")
    assert_rejected(moved(document, COIN), "whole range")


def test_a_guard_is_not_trusted_where_it_jumps():
    document = proof_of(COIN.replace("[0", "(0"), post="1", claim="<= [p > 0]")
    assert_rejected(moved(document, COIN), "whole range")
    document = proof_of(COIN, post="x") | {"bound": "p + [p == 1/3]"}
    assert check(document).excluded == "1 - 3*p"


def test_a_bound_is_not_claimed_where_it_divides_by_zero():
    assert check(proof_of(COIN, post="x") | {"bound": "p^2/p"}).excluded == "p"


def test_a_conditional_mean_is_not_claimed_where_the_guard_never_holds():
    assert check(proof_of(COIN, post="x", given="x")).excluded == "p"


def test_a_subspace_is_not_trusted_where_its_basis_has_a_pole():
    program = "param t; qubit q; q := |0>; q *= RY(t); x := true; while x { tick 1; x := coin(1/2); }"
    found = decide(Request(program, Query("(1 + <Z q>)/2")), without=frozenset({"pauli", "entries", "wires"}))
    document = json.loads(found.certificate)
    assert document["parts"][0]["model"]["basis"] == "span" and found.excluded is None
    # As an upper bound the value stands alone, and has no pole itself.
    (rule,) = document["parts"][0]["rules"]
    rule |= {"name": "upper", "invariant": rule["value"]}
    document["conclusion"] |= {"apart": [], "status": "upper_bound"}
    assert check(document | {"status": "upper_bound"}).excluded == "1 + cos(t)"


def test_a_value_decided_apart_counts_only_with_its_certificate():
    document = proof_of(STALLING, past=True)
    assert check(document).status == "proved"
    document["conclusion"]["apart"] = []
    assert_rejected(document, "whole range")


def test_a_value_decided_apart_must_be_the_one_that_was_fixed():
    document = proof_of(STALLING, past=True)
    document["conclusion"]["apart"][0]["certificate"] = proof_of(STALLING, past=True, at="p=1/3")
    assert_rejected(document, "another question")


def test_a_value_decided_apart_must_answer_the_same_query():
    document = moved(proof_of(OPEN_RETRY, past=True), RETRY)
    other = proof_of(RETRY, post="1", finite=True, at="p=0")
    document["conclusion"]["apart"] = [{"values": {"p": "0"}, "certificate": other}]
    assert_rejected(document, "another question")


def test_a_value_decided_apart_must_be_decided_the_same_way():
    document = moved(proof_of(OPEN_RETRY, past=True), RETRY)
    document["conclusion"]["apart"] = proof_of(RETRY, past=True)["conclusion"]["apart"]
    assert_rejected(document, "decided otherwise")
    assert_rejected(proof_of(RETRY, post="1") | {"bound": "1"}, "decided otherwise")


def test_a_value_decided_apart_must_hold_for_all_other_parameters():
    program = EITHER.replace("(0", "[0")
    document = proof_of(program, cost="ticks")
    other = proof_of(program, cost="ticks", at="p=0") | {"bound": document["bound"]}
    document["conclusion"]["apart"] = [{"values": {"p": "0"}, "certificate": other}]
    assert_rejected(document, "decided in part")


def test_a_witness_must_lie_in_the_range():
    document = moved(proof_of(RETRY, past=True), OPEN_RETRY)
    assert_rejected(document, "not in a parameter's range")


def test_a_witness_must_be_the_one_that_was_decided():
    assert_rejected(proof_of(RETRY, past=True) | {"witness": "p=1, ok=false"}, "not the one decided")


def test_where_a_claim_holds_is_derived_from_parts_about_the_quantity():
    document = proof_of(COIN, post="x", claim="<= 1/3")
    assert check(document).holds_for == [[0, pytest.approx(1 / 3)]]
    document["parts"][0]["post"] = "0"
    assert_rejected(document, "enclose the post")


def test_a_run_of_the_simulator_proves_nothing_about_a_range():
    document = proof_of(COIN, post="x", at="x=false") | {"bound": "1"}
    document["parts"] = [{"rules": [{"name": "run", "steps": 5, "value": "1"}], "facts": {}, "witnesses": {}}]
    assert_rejected(document, "no parameter")


@pytest.mark.parametrize("apart", [[3], [{"values": {"p": "pi"}, "certificate": {}}], [{"values": {}}]])
def test_a_malformed_value_is_bad_input(apart):
    document = proof_of(RETRY, past=True)
    document["conclusion"]["apart"] = apart
    with pytest.raises(InputError, match="not a well-formed certificate"):
        qcompile.check(json.dumps(document))
