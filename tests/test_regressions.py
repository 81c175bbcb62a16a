"""Small programs that once got a wrong answer, or none where one is due."""

import pytest

import qcompile
from qcompile import Status

# Resetting c collapses a, unless c starts in a basis state.
HIDDEN_MEASUREMENT = """
qubit a, c, d;
a := |+>; a, c *= CZ; c *= H; c := |0>;
d := |0>; x := true;
while x { d *= H; x := meas d; }
"""


@pytest.mark.parametrize(("at", "value"), [("c=|0>", 0), ("c=|+>", 1)])
def test_a_reset_shows_in_a_nonlinear_post(at, value):
    result = qcompile.solve(HIDDEN_MEASUREMENT, post="<Z a>^2", at=at)
    assert (result.status, result.value) == (Status.EXACT, value)


def test_a_qubit_that_is_reset_last_is_still_an_input():
    assert qcompile.prove(HIDDEN_MEASUREMENT, post="<Z a>^2", claim="<= 0").status is Status.REFUTED


def test_a_wide_range_of_inputs_is_listed_where_division_needs_it():
    program = "requires n <= 300; while n > 0 { n := div(n, 2); tick 1; }"
    result = qcompile.solve(program, cost="ticks")
    assert result.status is Status.EXACT
    assert [result.expression.subs("n", n) for n in (0, 1, 255, 256, 300)] == [0, 1, 8, 9, 9]


def test_a_quotient_of_means_has_an_upper_bound():
    result = qcompile.solve("qubit q, r; x := meas q;", post="<Z r>^2")
    assert (result.status, result.value) == (Status.UPPER_BOUND, 1)


def test_a_claim_from_below_may_need_both_the_finite_part_and_the_growth():
    program = "x := meas q; while x { skip; }"
    assert qcompile.prove(program, cost="steps", claim=">= 2 + 1000*(1 - <Z q>)").status is Status.PROVED


def test_a_listed_counter_stops_at_an_input_that_bounds_it():
    program = "requires n <= 3 and m <= 3; while m < n { m := m + 1; } m := m % 3;"
    result = qcompile.solve(program, post="m")
    assert result.status is Status.EXACT
    values = {(n, m): result.expression.subs({"n": n, "m": m}) for n in range(4) for m in range(4)}
    assert values == {(n, m): max(n, m) % 3 for n, m in values}


def test_a_bound_with_a_power_of_a_parameter_reads_back_where_that_is_0():
    walk = (
        "param p in [0, 1]; while n > 0 { x := coin(p/(1 + p)); if x { n := n - 1; } else { n := n + 1; } }"
    )
    bound = qcompile.solve(walk, post="1").bound
    assert bound == "p^n"
    assert qcompile.solve("param p in [0, 1]; nat n;", post=bound, set={"p": "0"}).bound == "[n == 0]"
    assert qcompile.prove(walk, post="1", claim=f"<= {bound}", at="p=0, n=1").status == "proved"


def test_a_rare_run_that_is_very_long_counts():
    # With p = 1.8e-12 the first round fails, and then 1/p rounds follow on average.
    program = "qubit q; q := |1>; b := false; while not b { tick 1; q *= Y; q *= RX(3.14159); b := meas q; }"
    result = qcompile.solve(program, cost="ticks")
    assert result.error < 1e-9 and result.value == pytest.approx(2, abs=1e-9)


def test_an_invariant_that_is_not_linear_is_shown_after_a_pass():
    program = "qubit q; k := 0; x := true; while x { k := k + 1; x := coin(); } if k % 2 == 0 { q *= H; }"
    result = qcompile.solve(program, post="<Z q>^2")
    assert result.bound == "(<X q>^2 + 2*<Z q>^2)/3" and result.details["invariants"]
