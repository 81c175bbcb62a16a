"""With parameters, channels and uniform draws, `sat` still implies the claim on the whole range."""

import re

import pytest

import qcompile
from qcompile.answers.explain import stage_of
from qcompile.answers.questions import question_of
from qcompile.kernel.check.question import Query
from tests.encode.test_emit import SAT, UNSAT, answer, pinned, verdict

RETRY = "param p in [0, 1]; ok := false; while not ok { tick 1; ok := coin(p); }"
QUEUE = "param p in (0, 1]; while n > 0 { tick 1; sent := coin(p); if sent { n := n - 1; } }"
DECAY = "param g in (0, 1]; qubit q; x := true; while x { tick 1; q *= AMPLITUDE_DAMP(g); x := meas q; }"
TURN = "param t; qubit q; q *= RY(t);"
DAMP = "param g in [0, 1]; qubit q; q *= AMPLITUDE_DAMP(g);"
ODDS = "param p in [0, 1]; x := coin(p/(1 + p)); y := coin(1 - p);"
NOISY = """qubit q; channel K = [[[1, 0], [0, 3/5]], [[0, 4/5], [0, 0]]];
k := uniform(1, 3); q *= H; q *= DEPOLARIZE1(1/10); q *= S; q *= K; q *= H;"""
REDUCED = ["forall", "exists", "verify"]
EVERY = [*REDUCED, "paper"]
# A program, a question, a bound that holds and one that fails somewhere, and the encodings that decide both
CLAIMS = [
    (RETRY, {"cost": "ticks", "where": "p > 0"}, "1/p", "1/p - 1/100", REDUCED),
    (RETRY, {"cost": "ticks", "where": "p >= 1/4"}, "4", "3.99", REDUCED),
    (QUEUE, {"cost": "ticks"}, "n/p", "100*n", REDUCED),
    (DECAY, {"cost": "ticks"}, "1/g", "1/(2*g)", REDUCED),
    (TURN, {"post": "1 + <Z q>", "at": ""}, "1 + cos(t)", "1 + sin(t)", EVERY),
    (TURN, {"post": "2 + <X q>", "at": ""}, "3", "2 + sin(t)^2", EVERY),
    (TURN, {"post": "1 + <Z q>"}, "2", "1.99", ["forall", "paper", "verify"]),
    (DAMP, {"post": "1 + <X q>", "at": "q=|+>"}, "2 - g/2", "2 - g", ["forall", "paper", "verify"]),
    (DAMP, {"post": "1 - <X q>", "at": "q=|+>"}, "1", "g/2", EVERY),
    (TURN, {"post": "1 - <X q>", "at": ""}, "2", "1", EVERY),
    (RETRY.replace("coin(p)", "coin(1 - p)"), {"cost": "ticks", "where": "p <= 1/2"}, "2", "1.99", REDUCED),
    (ODDS, {"post": "[x and y]"}, "1/5", "0.17", REDUCED),
    ("tick 1;", {"cost": "ticks"}, "0.851 + sin(0.15)", "0.85 + sin(0.15)", EVERY),
    (NOISY, {"post": "k + <X q>", "at": "q=|+>"}, "2 + 119/125", "2 + 118/125", REDUCED),
]


@pytest.mark.parametrize(
    ("program", "query", "holding", "failing", "encoding"),
    [(*claim, encoding) for *claim, encodings in CLAIMS for encoding in encodings],
)
def test_a_claim_is_answered_for_the_whole_range(program, query, holding, failing, encoding):
    options = {**query, "degree": 1 if encoding == "paper" else None}
    proves, fails = (UNSAT, SAT) if encoding == "verify" else (SAT, UNSAT)
    assert answer(program, encoding, claim=f"<= {holding}", **options) is proves
    assert answer(program, encoding, claim=f"<= {failing}", **options) is fails


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("encoding", ["forall", "exists"])
def test_an_end_of_the_range_counts_unless_it_is_open(encoding, plain):
    """1 solves the equation for the chance of ending, and yet the loop never ends at p = 0."""
    assert answer(RETRY, encoding, ast=True, plain=plain) is UNSAT
    assert answer(RETRY, encoding, past=True, plain=plain) is UNSAT
    assert answer(RETRY, encoding, ast=True, plain=plain, where="p > 0") is SAT


@pytest.mark.parametrize("encoding", EVERY)
def test_a_model_over_a_range_is_confirmed(encoding):
    query = {"cost": "ticks", "claim": "<= 1/p", "where": "p > 0"}
    result = qcompile.prove(RETRY, encoding=encoding, degree=1, **query)
    assert qcompile.check(result.certificate).status == "proved"


def test_verify_looks_at_a_closed_end():
    text = qcompile.emit("param p in [0, 1); x := coin(p);", post="[x]", claim="<= 1/2", encoding="verify")
    for value, expected in (("1.0", UNSAT), ("0.9", SAT)):
        assert verdict(text.replace("(check-sat)", f"(assert (= param.p {value}))(check-sat)")) is expected
    text = qcompile.emit("param p in [0, 1]; x := coin(p);", post="[x]", claim="<= 1/2", encoding="verify")
    assert verdict(text.replace("(check-sat)", "(assert (= param.p 1.0))(check-sat)")) is SAT


def test_verify_names_the_value_of_the_parameter():
    result = qcompile.prove(RETRY, cost="ticks", claim="<= 3", where="p >= 1/4", encoding="verify")
    value = re.search(r"\bp=(\S+),", result.reason)[1]
    assert qcompile.prove(RETRY, cost="ticks", claim="<= 3", set={"p": value}).status == "refuted"


@pytest.mark.parametrize("encoding", EVERY)
@pytest.mark.parametrize(("claim", "message"), [("<= 1/p", "may be 0|is 0"), ("<= [p > 0]", "a guard on")])
def test_a_claim_that_is_no_one_function_on_the_range_is_refused(encoding, claim, message):
    with pytest.raises(qcompile.InputError, match=message):
        qcompile.emit(
            "param p in [0, 1]; x := coin(p); tick 1;", cost="ticks", claim=claim, encoding=encoding
        )


def test_the_formula_of_the_paper_follows_channels_and_draws():
    """From |+>, Z is 1 after H and 13/15 after the noise. K makes it 16/25 + 9/25 of that."""
    program = NOISY.replace("k := uniform(1, 3);", "")
    query = {"post": "1 + <X q>", "at": "q=|+>"}
    assert answer(program, "paper", claim="<= 1 + 119/125", **query) is SAT
    assert answer(program, "paper", claim="<= 1 + 118/125", **query) is UNSAT
    for bound, expected in (("2", SAT), ("1.99", UNSAT)):
        text = qcompile.emit("k := uniform(1, 3);", post="k", claim=f"<= {bound}", encoding="paper", degree=1)
        assert verdict(pinned(text, {})) is expected


def test_explain_shows_parameters_and_channels():
    question = question_of(DECAY, Query(cost="ticks"))
    assert "AMPLITUDE_DAMP" in str(stage_of(question, "terms", 1, latex=False).rows)
    stage = stage_of(question, "polynomial", 1, latex=False)
    assert "sqrt(1 - g)" in str(stage.rows)
    assert "each unknown is a function of the parameters" in stage.notes
