"""Where features meet: distributions, profiles and sweeps at their edges, and forged choices of wires."""

import json

import pytest

import qcompile
from qcompile.answers.distribution import table
from qcompile.kernel.check.writing import dumps
from tests.kernel.model.programs import solved

POWER = """OPENQASM 3.0; include "stdgates.inc"; qubit q; bit b;
h q; b = measure q;
if (b) { pow(100001) @ t q; }
"""


def test_a_collapsed_power_counts_in_full_in_the_variance():
    assert qcompile.distribution(POWER, cost="tcount").variance == f"{100001**2}/4"


def test_a_collapsed_power_counts_in_full_on_its_line():
    assert qcompile.profile(POWER, cost="tcount").lines == {"3": "100001/2"}


def test_runs_that_are_still_going_may_hold_the_median(monkeypatch):
    monkeypatch.setattr(table, "_MOST_WORK", 10_000)
    text = "x := coin(); n := 0; if x { while n < 1000000000 { n := n + 1; } }"
    assert qcompile.distribution(text, post="-n").quantiles["0.5"] in (None, -(10**9))


def wired_certificate(text, **query):
    return json.loads(dumps(*solved(text, **query)))


@pytest.mark.parametrize("precision", [1, -1, 10**30])
def test_a_precision_out_of_range_is_rejected(precision):
    text = "qubit q; bool m[6]; for j in range(6) { q *= H; q *= DEPOLARIZE1(1/7); m[j] := meas q; }"
    document = wired_certificate(text, post="[m == 0]")
    document["parts"][0]["model"]["passes"][0]["precision"] = precision
    with pytest.raises(qcompile.CertificateError, match="out of range"):
        qcompile.check(json.dumps(document))


def test_a_nonlinear_invariant_on_wires_is_rejected():
    text = "qubit q, r; x := true; while x { tick 1; q *= H; x := meas q; if x { r *= X; } }"
    document = wired_certificate(text, cost="ticks")
    (terms,) = document["parts"][0]["rules"][0]["value"].values()
    terms.append({"where": [], "times": "1", "operator": {"Z0*Z1": "1/9"}})
    with pytest.raises(qcompile.CertificateError, match="linear in the state"):
        qcompile.check(json.dumps(document))


STUCK_AT_1 = "param p in [0, 1]; param r in [0, 1];\nx := true; while x { x := coin(r); }\ny := coin(p);\n"


def value_where(bound, **settings):
    return qcompile.solve("param p in [0, 1]; param r in [0, 1]; skip;", post=bound, set=settings).bound


def test_a_line_costs_nothing_at_a_value_where_no_run_reaches_it():
    line = qcompile.profile(STUCK_AT_1 + "if y { tick 2; } tick 1;", cost="ticks").lines["4"]
    assert [value_where(line, p="1/2", r=r) for r in ("1/2", "1")] == ["2", "0"]


def test_a_sweep_keeps_the_special_values_of_another_parameter():
    (row,) = qcompile.solve(STUCK_AT_1, post="[y]", sweep="p=1/2").rows
    assert [value_where(row["bound"], r=r) for r in ("1/2", "1")] == ["1/2", "0"]
