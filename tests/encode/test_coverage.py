"""The encodings take `--given`, claims with poles and any degree, and say when nothing is left to decide."""

import subprocess
import sys

import pytest
from flint import fmpq

import qcompile
from qcompile.search.smt.regularity import seems_regular
from scripts.measure_encodings import own_claims
from tests.encode.test_emit import SAT, UNSAT, answer
from tests.expectations import CORPUS

PAIR = "param p in [0, 1/2]; x := coin(p); y := coin(p);"
TOSSES = "i := 0; x := true; while x { i := i + 1; x := coin(); }"
BY_INPUT = "if b { x := coin(1/4); } else { x := coin(1/2); } y := coin(); if x { y := coin(1/3); }"


@pytest.mark.parametrize("encoding", ["forall", "exists", "verify"])
@pytest.mark.parametrize(
    ("program", "post", "given", "holding", "failing"),
    [
        (PAIR, "[x]", "x == y", "p^2/(p^2 + (1 - p)^2)", "p^2"),
        (PAIR, "[y]", "x", "p", "p/2"),  # The guard has chance 0 at p = 0.
        (BY_INPUT, "[x]", "y", "[b]*2/11 + [not b]*2/5", "[b]*2/5 + [not b]*2/11"),
        ("x := coin(); y := coin();", "[x]", "x or y", "2/3", "0.66"),
    ],
)
def test_a_claim_is_about_the_runs_that_meet_the_guard(program, post, given, holding, failing, encoding):
    proves, fails = (UNSAT, SAT) if encoding == "verify" else (SAT, UNSAT)
    assert answer(program, encoding, post=post, given=given, claim=f"<= {holding}") is proves
    assert answer(program, encoding, post=post, given=given, claim=f"<= {failing}") is fails


@pytest.mark.parametrize("encoding", ["forall", "exists", "paper"])
def test_an_answer_with_a_guard_has_a_certificate(encoding):
    program = f"{TOSSES} y := coin(1/4);"
    query = {"post": "i", "given": "not y", "encoding": encoding}
    assert qcompile.check(qcompile.prove(program, claim="<= 3", **query).certificate).status == "proved"
    assert qcompile.prove(program, claim="<= 7/4", **query).status == "unknown"


def test_a_guard_whose_chance_is_not_known_on_the_whole_range_is_refused():
    """The chance is 1/2, but for p = 0, where the loop never ends."""
    program = "param p in [0, 1]; x := false; while not x { x := coin(p); } y := coin();"
    with pytest.raises(qcompile.InputError, match="not known where p is 0"):
        qcompile.emit(program, post="1", given="y", claim="<= 1")


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        ("== 2/(eta*(1 - cos(theta)))", SAT),
        ("<= 1/(eta*(1 - cos(theta)))", UNSAT),
        ("<= 9/cos(theta)", UNSAT),
    ],
)
def test_a_claim_may_have_the_poles_of_the_value(claim, expected):
    assert answer(CORPUS / "weak_pulse.qw", "forall", cost="ticks", claim=claim) is expected


@pytest.mark.parametrize(("claim", "expected"), [("<= 1/(p - 3/4)", UNSAT), ("<= 1/(p - 3/4)^2", SAT)])
def test_a_divisor_may_change_its_sign(claim, expected):
    program = "param p in [1/2, 1]; x := false; while not x { tick 1; x := coin(p); }"
    assert answer(program, "forall", cost="ticks", claim=claim) is expected
    assert "no meaning where" in qcompile.emit(program, cost="ticks", claim=claim)


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize(("step", "claim"), [(1, "<= 2"), (1, ">= 2"), (2, "<= 3")])
def test_the_default_degree_is_that_of_the_proof(step, claim, plain):
    program = f"k := geo(); while k > 0 {{ tick k; k := k - {step}; }}"
    query = {"cost": "ticks", "claim": claim, "plain": plain}
    assert answer(program, "exists", **query) is SAT
    assert answer(program, "exists", degree=1, **query) is UNSAT


@pytest.mark.parametrize("encoding", ["forall", "exists"])
@pytest.mark.parametrize(("claim", "expected"), [(None, SAT), ("== 1/4", SAT), ("< 1/4", UNSAT)])
def test_the_plain_form_keeps_what_would_be_settled(encoding, claim, expected):
    program, query = "x := coin(); y := coin();", {"post": "[x and y]", "claim": claim}
    assert "nothing is left to decide" in qcompile.emit(program, encoding=encoding, **query)
    kept = qcompile.emit(program, encoding=encoding, plain=True, **query)
    assert "nothing is left" not in kept
    assert "(declare-fun upper" in kept
    assert answer(program, encoding, plain=True, **query) is answer(program, encoding, **query) is expected


def test_a_settled_formula_is_reported_on_standard_error():
    command = [sys.executable, "-m", "qcompile", "emit", "-", "--post", "[x]"]
    run = subprocess.run(command, input="x := coin();", capture_output=True, text=True, check=True)
    assert "warning: nothing is left to decide" in run.stderr
    assert "nothing is left" not in qcompile.emit(TOSSES, post="i")


def test_a_singular_system_is_not_taken_for_a_regular_one():
    rows = [{1: fmpq(1, 3), 2: fmpq(1, 7), 0: fmpq(1)}, {1: fmpq(7, 10), 2: fmpq(3, 10)}]
    assert not seems_regular(rows)
    assert not seems_regular(rows[:1])
    assert seems_regular([rows[0], {1: fmpq(7, 10), 2: fmpq(1, 10)}])


@pytest.mark.parametrize("name", ["weak_pulse.qw", "syndrome_rounds.qw", "surface_code.stim"])
def test_the_answers_with_poles_and_guards_in_the_corpus_can_be_claimed(name):
    """`scripts.measure_encodings --corpus claims` emits those of every program."""
    claims = [own for own in own_claims(CORPUS / name) if "set" not in own]
    assert claims
    for options in claims:
        assert "(check-sat)" in qcompile.emit(CORPUS / name, **options)


def test_the_degree_of_the_paper_is_found_beside_a_listed_remainder():
    """The formula cannot state `%`, and must say so."""
    with pytest.raises(qcompile.InputError, match="`%`"):
        qcompile.emit(CORPUS / "two_bins.qw", cost="ticks", encoding="paper")
