"""Tables of answers over a parameter, a constant or an input."""

import csv
import math
import time
from fractions import Fraction
from importlib import import_module

import pytest

import qcompile
from qcompile import InputError, budget
from qcompile.readers.sweeps import sweep_stops

RETRY = "param p in [0, 1]; const K = 1; ok := false; while not ok { tick K; ok := coin(p); }"


def column(result, key):
    return [row[key] for row in result.rows]


@pytest.mark.parametrize(
    ("text", "points", "is_real", "expected"),
    [
        ("N=1..4", None, False, "1 2 3 4"),
        ("N = 3..1, 8", None, False, "3 2 1 8"),
        ("N=1..1000", 4, False, "1 10 100 1000"),
        ("p=0..1", 5, True, "0 0.25 0.5 0.75 1"),
        ("p=0..1/2", 4, False, "0 1/6 1/3 0.5"),
        ("p=1e-4..1e-2", 5, True, "0.0001 0.00032 0.001 0.0032 0.01"),
        ("t=-pi/2..2*pi", 3, True, "-pi/2 3*pi/4 2*pi"),
    ],
)
def test_the_values(text, points, is_real, expected):
    assert [stop.text for stop in sweep_stops(text, points, is_real=is_real)] == expected.split()


def test_a_parameter_is_solved_once_and_an_excluded_point_apart(monkeypatch):
    module, calls = import_module("qcompile.answers.sweeping"), []
    decide = module.decide
    monkeypatch.setattr(module, "decide", lambda *a, **k: calls.append(1) or decide(*a, **k))
    result = qcompile.solve(RETRY, cost="ticks", sweep="p=0..1", points=5)
    assert (column(result, "bound"), result.status, len(calls)) == ([None, "4", "2", "4/3", "1"], "exact", 2)


def test_rows_equal_the_answers_at_fixed_values():
    program = "param theta; qubit q; x := false; while not x { tick 1; q *= RY(theta); x := meas q; }"
    result = qcompile.solve(program, cost="ticks", at="q=|0>", sweep="theta=0..pi, 1/2", points=4)
    assert column(result, "status") == ["infinite", *["exact"] * 4]
    assert column(result, "bound")[:4] == [None, "4", "4/3", "1"]
    assert result.rows[4]["value"] == pytest.approx(1 / math.sin(0.25) ** 2, rel=1e-12)


def test_a_constant_and_an_input():
    result = qcompile.solve(RETRY, cost="ticks", sweep="K=1..3")
    assert (column(result, "bound"), column(result, "excluded")) == (["1/p", "2/p", "3/p"], ["p"] * 3)
    result = qcompile.solve("while n > 0 { n := n - 1; tick n; }", cost="ticks", sweep="n=2,4")
    assert column(result, "value") == [1, 6]


def test_finished_rows_survive_an_interrupt(tmp_path):
    def progress(stage):
        if stage.startswith("2/5"):
            raise KeyboardInterrupt

    path = tmp_path / "rows.csv"
    result = qcompile.solve(RETRY, post="-K", set={"p": 1}, sweep="K=1..5", csv=path, progress=progress)
    assert (result.status, column(result, "value")) == ("unknown", [-1, -2])
    assert "2 of 5" in result.reason
    assert list(csv.reader(path.read_text().splitlines()))[1] == ["1", "-1.0", "exact", "", "'-1"]


def test_a_geometric_range_is_exact_at_each_point():
    result = qcompile.solve(RETRY, cost="ticks", sweep="p=1e-4..1e-2")
    assert (result.bound, len(result.rows)) == ("1/p", 21)
    assert all(Fraction(row["bound"]) * Fraction(row["setting"]) == 1 for row in result.rows)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sweep": "p"}, "NAME=LOW..HIGH"),
        ({"sweep": "p=0..2"}, "outside its range"),
        ({"sweep": "p=1..pi"}, "multiples of pi"),
        ({"sweep": "p=0...1"}, "cannot read"),
        ({"sweep": "K=1..10^9"}, "more than 10000"),
        ({"sweep": "M=1..2"}, "M"),
        ({"sweep": "K=1..2", "set": {"K": 1}}, "both set and swept"),
        ({"sweep": "p=0..1", "at": "p=1"}, "both set and swept"),
        ({"sweep": "K=1..2", "points": 1}, "--points"),
        ({"sweep": "K=1..2", "plot": "k.jpg"}, ".svg"),
        ({"sweep": "K=1..2", "csv": "no/such/folder.csv"}, "cannot write"),
        ({"plot": "k.svg"}, "need --sweep"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError) as refusal:
        qcompile.solve(RETRY, cost="ticks", **options)
    assert words in str(refusal.value)


def test_a_guard_of_chance_0_costs_one_row():
    program = "param p in [0, 1]; x := coin(p); y := coin(1/3);"
    result = qcompile.solve(program, post="[y]", given="x", sweep="p=0..1", points=3)
    assert column(result, "bound") == [None, "1/3", "1/3"]
    assert "probability 0" in result.rows[0]["reason"]


def test_a_slow_formula_leaves_time_for_the_rows(monkeypatch):
    module = import_module("qcompile.answers.sweeping")
    decide = module.decide

    def slow_with_a_parameter(request, **options):
        if request.program.parameters:
            time.sleep(budget.remaining())
        return decide(request, **options)

    monkeypatch.setattr(module, "decide", slow_with_a_parameter)
    monkeypatch.setattr(module, "_FIRST_SHARE", 0.001)
    result = qcompile.solve(RETRY, cost="ticks", sweep="p=1/4,1/2")
    assert (result.status, result.bound, column(result, "bound")) == ("exact", None, ["4", "2"])


def test_no_formula_is_given_for_values_past_its_range():
    options = {"post": "[x]", "noise": "measure=PAULI_CHANNEL_1(a, 0, b)"}
    result = qcompile.solve("qubit q; x := meas q;", at="", sweep="a=1/4,9/10", **options)
    assert (result.bound, column(result, "bound")) == (None, ["1/4", "9/10"])


def test_a_sweep_with_no_value_keeps_the_old_table(tmp_path):
    (path := tmp_path / "rows.csv").write_text("kept")
    program = "param p in [0, 1]; x := coin(p);"
    assert qcompile.solve(program, post="1", given="x", sweep="p=0", csv=path).status == "unknown"
    assert path.read_text() == "kept"
