"""Each line's cost: against closed forms, and the one solution against a checked answer for each stretch."""

import math
from fractions import Fraction
from importlib import import_module

import pytest

import qcompile
from qcompile import InputError, SolverError
from qcompile.answers.profile import visits
from tests.expectations import CORPUS

MODULE = import_module("qcompile.answers.profile.answer")
PROCEDURES = """qubit q;
proc inner(a) { a *= T; }
proc outer(a) {
  a *= H;
  inner(a);
}
x := true;
while x { outer(q); x := coin(1/2); }
inner(q);
"""
GATES = """OPENQASM 3;
include "stdgates.inc";
gate twice a { t a; t a; }
qubit q;
twice q;
t q;
"""


def test_the_coin_toss_on_every_input():
    program = "qubit q;\nx := true;\nwhile x {\nq *= H;\nx := meas q; }"
    result = qcompile.profile(program, cost="steps")
    assert (result.status, result.bound) == ("exact", "8 - 3*<X q>")
    assert result.lines == {"2": "1", "3": "3 - <X q>", "4": "2 - <X q>", "5": "2 - <X q>"}


def test_procedures_and_gates():
    result = qcompile.profile(PROCEDURES, cost="t=3,h")
    assert (result.bound, result.lines) == ("11", {"2": "9", "4": "2"})
    assert result.procedures == {"outer": "8", "inner": "9"}
    assert qcompile.profile(GATES, cost="tcount").procedures == {"twice": "2"}


def test_ticks_that_vary():
    result = qcompile.profile(
        "k := uniform(1, 6);\ntick k;\nk := 2*k; tick k;\nif k > 6 {\ntick 1; }", cost="ticks"
    )
    assert result.lines == {"2": "7/2", "3": "7", "5": "1/2"}


@pytest.mark.parametrize("name", ["pattern.qw", "rus_budget.qw", "teleport.qw", "wrapping_counter.qasm"])
def test_one_solution_agrees_with_a_proof_for_each_stretch(monkeypatch, name):
    with monkeypatch.context() as patch:
        patch.setattr(MODULE, "_one_by_one", None)
        at_once = qcompile.profile(CORPUS / name, cost="steps,gates=2,measure=1/3", at="")
    monkeypatch.setattr(MODULE, "amounts_paid", lambda *_: None)
    assert qcompile.profile(CORPUS / name, cost="steps,gates=2,measure=1/3", at="").lines == at_once.lines


def test_many_loops_take_one_search():
    stages = []
    loop = "x := true;\nwhile x {\ntick 1; x := coin(1/3); }\n"
    result = qcompile.profile(loop * 100, cost="ticks", progress=stages.append)
    assert list(result.lines.values()) == ["3/2"] * 100 and len(stages) == 2


def test_a_free_input_and_a_parameter():
    result = qcompile.profile("while n > 0 {\nn := n - 1; }", cost="steps")
    assert (result.status, result.lines) == ("exact", {"1": "n + 1", "2": "n"})
    result = qcompile.profile("param p in [0, 1]; x := false;\nwhile not x {\nx := coin(p); }", cost="steps")
    assert (result.lines["3"], result.excluded) == ("1/p", "p")


def test_a_loop_that_may_not_end():
    program = "qubit q; x := meas q;\nwhile x {\nskip; }\nskip;"
    result = qcompile.profile(program, cost="steps", at="q=|+>")
    assert (result.status, result.lines) == (
        "infinite",
        {"1": "1", "2": "infinite", "3": "infinite", "4": "1/2"},
    )
    assert qcompile.profile(program, cost="steps", at="q=|0>").lines == {
        "1": "1",
        "2": "1",
        "3": "0",
        "4": "1",
    }


def test_a_rounded_angle():
    result = qcompile.profile(
        "qubit q; x := false;\nwhile not x {\nq *= RY(0.3);\nx := meas q; }", cost="gates", at=""
    )
    assert result.status == "approximate"
    assert abs(Fraction(result.lines["3"]) - 1 / math.sin(0.15) ** 2) <= result.error + 1e-13 < 1e-9


def test_shares_that_miss_the_total_are_caught(monkeypatch):
    monkeypatch.setattr(MODULE, "amounts_paid", lambda *given: {0: visits.amounts_paid(*given)[0]})
    with pytest.raises(SolverError, match="add up"):
        qcompile.profile(CORPUS / "cointoss.qw", cost="steps")


def test_a_profile_needs_a_cost():
    with pytest.raises(InputError, match="needs a cost"):
        qcompile.profile("skip;")


def test_an_error_that_no_float_holds_is_not_given():
    text = f"qubit q; x := true; while x {{ tick {10**400}; q *= RY(0.3); x := meas q; }}"
    result = qcompile.profile(text, cost="ticks")
    assert (result.status, result.error) == ("approximate", None)


@pytest.mark.parametrize(
    ("program", "at", "lines"),
    [
        ("tick n;\ntick 10 - n;", "n=3", {"1": "3", "2": "7"}),
        ("tick n;", "n=3", {"1": "3"}),
        # The amounts cancel in the numbered sum, or give the same sum on two edges.
        ("n := uniform(0, 2);\ntick 2*n;\ntick 2 - n;", "", {"2": "2", "3": "1"}),
        ("x := coin(1/3);\ntick 2*[x];\ntick [not x];", "", {"2": "2/3", "3": "2/3"}),
        ("while n > 0 {\ntick n*m; n := n - 1;\ntick m; }", "n=3, m=2", {"2": "12", "3": "6"}),
    ],
)
def test_amounts_that_read_variables_go_to_their_own_lines(monkeypatch, program, at, lines):
    monkeypatch.setattr(MODULE, "_one_by_one", None)
    assert qcompile.profile(program, cost="ticks", at=at).lines == lines


def test_many_loops_with_a_parameter_take_one_search():
    stages = []
    program = "param p in [0, 1];\n" + "x := false;\nwhile not x {\ntick 1; x := coin(p); }\n" * 30
    result = qcompile.profile(program, cost="ticks", progress=stages.append)
    assert (list(result.lines.values()), result.excluded, len(stages)) == (["1/p"] * 30, "p", 2)


def test_a_guard_on_a_parameter_is_kept_in_each_line():
    program = "param p in [0, 1]; x := coin([p > 0]);\nif x { tick 1; }\nif not x { tick 1; }"
    result = qcompile.profile(program, cost="ticks")
    assert result.bound == "1"
    assert result.excluded == "p" or "[" in result.lines["2"], "at p = 0 the lines trade their costs"
