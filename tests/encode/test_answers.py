"""`--encoding` on `solve` and `prove`: one formula, a solver, and then the checker."""

import json
import re
import sys

import pytest

import qcompile
from tests.encode.test_emit import COIN, RUS, TOSS, WALK
from tests.expectations import CORPUS

each_reduced = pytest.mark.parametrize("encoding", ["forall", "exists"])
each_form = pytest.mark.parametrize("plain", [False, True], ids=["default", "plain"])


@each_form
@pytest.mark.parametrize("solver", ["z3", "cvc5", "yices"])
def test_each_solver_proves_the_true_bound_and_no_lower_one(solver, plain):
    options = {"post": "i", "encoding": "forall", "solver": solver, "plain": plain}
    result = qcompile.prove(COIN, claim="<= 2 - <X q>", **options)
    assert (result.status, result.checked, result.solver) == ("proved", ("certificate", "simulator"), solver)
    result = qcompile.prove(COIN, claim="<= 19/10 - <X q>", **options)
    assert result.status == "unknown"
    assert f"{solver} answered `unsat`" in result.reason


@each_reduced
@pytest.mark.parametrize(
    ("name", "query"),
    [
        ("ruin.qw", {"cost": "ticks", "claim": "<= n*(m - n)"}),
        ("walk.qw", {"cost": "ticks", "claim": "== 3"}),
        ("rus.qw", {"cost": "tcount", "claim": "< 2.667"}),
        ("rus.qw", {"cost": "tcount", "claim": "> 2.666"}),
        ("rus.qw", {"post": "<Z q1>", "claim": "<= 1"}),
        ("rus.qw", {"post": "<Z q1>", "finite": True}),
        ("cointoss.qw", {"ast": True}),
        ("cointoss.qw", {"past": True}),
        ("t_coin.qw", {"cost": "steps", "claim": "<= 100"}),
    ],
)
def test_each_kind_of_goal_ends_in_a_certificate(name, query, encoding):
    result = qcompile.prove(CORPUS / name, encoding=encoding, **query)
    assert qcompile.check(result.certificate).status == "proved"


@each_reduced
@pytest.mark.parametrize(
    ("name", "query"),
    [
        ("stuck.qw", {"ast": True}),
        ("stuck.qw", {"past": True}),
        ("runaway.qw", {"ast": True}),
        ("tripling.qw", {"post": "n", "finite": True}),
        ("rus.qw", {"cost": "tcount", "claim": "< 8/3"}),
    ],
)
def test_a_false_goal_is_unknown(name, query, encoding):
    result = qcompile.prove(CORPUS / name, encoding=encoding, **query)
    assert result.status == "unknown"
    assert "`unsat`" in result.reason


def test_solve_gives_the_bound_of_the_model():
    result = qcompile.solve(CORPUS / "ruin.qw", cost="ticks", encoding="forall")
    assert result.status == "upper_bound"
    assert qcompile.prove(CORPUS / "ruin.qw", cost="ticks", claim=f"== {result.bound}").status == "proved"
    assert "not for the least" in result.reason


def stand_in(tmp_path, code):
    config = tmp_path / "solvers.toml"
    config.write_text(f"[solvers.mine]\ncommand = {json.dumps([sys.executable, '-c', code])}\n")
    return {"solver": "mine", "solver_config": config}


@pytest.mark.parametrize("encoding", ["forall", "exists", "paper", "verify"])
def test_the_solver_gets_what_emit_writes_and_nothing_else_is_tried(encoding, tmp_path):
    query = {"post": "i", "claim": "<= 3", "encoding": encoding}
    code = f"import sys; open({str(tmp_path / 'seen')!r}, 'a').write(sys.stdin.read()); print('unknown')"
    assert qcompile.prove(COIN, **query, **stand_in(tmp_path, code)).status == "unknown"
    seen = (tmp_path / "seen").read_text()
    commands = re.compile(r"(?m)^\((?:set-logic|declare|assert).*")
    assert commands.findall(seen) == commands.findall(qcompile.emit(COIN, **query))
    assert seen.count("(check-sat)") == 1


def test_a_solver_that_lies_is_caught(tmp_path):
    code = """import re, sys
names = re.findall(r"declare-fun (\\S+)", sys.stdin.read())
print("sat\\n(" + "".join(f"({name} 0)" for name in names) + ")")"""
    with pytest.raises(qcompile.SolverError, match="mine answered `sat`, but the model breaks"):
        qcompile.prove(RUS, cost="tcount", claim="<= 1", encoding="forall", **stand_in(tmp_path, code))


def test_a_time_out_is_unknown(tmp_path):
    solver = stand_in(tmp_path, "import time; time.sleep(60)")
    result = qcompile.prove(COIN, post="i", claim="<= 3", encoding="forall", timeout=0.3, **solver)
    assert result.status == "unknown"
    assert "--timeout" in result.hint


def test_yices_solves_the_formula_of_the_paper_for_a_classical_program():
    query = {"cost": "ticks", "claim": "<= 2", "encoding": "paper", "solver": "yices"}
    result = qcompile.prove("while x { tick 1; x := coin(); }", **query)
    assert (result.status, result.solver) == ("proved", "yices")


@pytest.mark.parametrize(
    ("program", "query", "words"),
    [
        (WALK.format("19*n/10"), {"cost": "ticks", "finite": True}, "is broken at n="),
        (WALK.format("2*n"), {"cost": "ticks", "claim": "<= n"}, "miss the claim at n="),
        (TOSS.format("i + [x]*(2 - <Y q>)"), {"post": "i", "finite": True}, "x=true"),
        (TOSS.format("i + [x]*(2 - <X q>^2)"), {"post": "i", "finite": True}, "<X q>="),
    ],
)
def test_verify_names_the_broken_condition_and_its_state(program, query, words):
    result = qcompile.prove(program, encoding="verify", **query)
    assert result.status == "unknown"
    assert words in result.reason
    assert "it is false that" in result.reason
    assert result.details["broken_at"] in result.reason


def test_the_state_that_misses_a_claim_refutes_it():
    query = {"post": "i", "claim": "<= 5/2"}
    state = qcompile.prove(COIN, encoding="verify", **query).details["broken_at"]
    assert qcompile.prove(COIN, at=state, **query).status == "refuted"


def test_verify_tells_a_fraction_from_a_state():
    result = qcompile.prove("tick n;", cost="ticks", claim="<= n*n", encoding="verify")
    assert (result.status, result.details.get("broken_at")) == ("unknown", None)
    assert "any real values" in result.reason


def test_verify_proves_with_written_and_with_inferred_invariants():
    assert qcompile.solve(WALK.format("3*n + 1"), cost="ticks", encoding="verify").bound == "3*n + 1"
    assert qcompile.prove(COIN, post="i", claim="<= 3", encoding="verify").status == "proved"


@pytest.mark.parametrize("encoding", ["forall", "exists", "paper", "verify"])
def test_a_file_from_rounded_angles_says_so(encoding):
    text = qcompile.emit(CORPUS / "rounded_herald.qasm", cost="measure", encoding=encoding, degree=1)
    verdict = "unsat" if encoding == "verify" else "sat"
    assert f"`{verdict}` speaks of the rounded program" in text.partition("(declare-fun")[0]
