"""Coins and uniform draws that read variables."""

from fractions import Fraction

import pytest

import qcompile
from qcompile.language.diagnostics import InputError
from qcompile.language.query import Input
from tests import reference
from tests.extensions.chains.programs import parsed

COUPONS = "k := 0; while k < 6 { tick 1; new := coin((6 - k)/6); if new { k := k + 1; } }"
VALUES = [
    (COUPONS, {"cost": "ticks"}, "147/10"),
    # Pólya's urn keeps its mean share.
    ("r := 1; for j in range(4) { b := coin(r/(j + 3)); r := r + [b]; }", {"post": "r"}, "7/3"),
    ("k := 5; while k > 0 { tick 1; k := uniform(0, k - 1); }", {"cost": "ticks"}, "137/60"),
    ("k := uniform(1, 3); b := coin(1/k);", {"post": "[b]"}, "11/18"),
    ("k := uniform(0, 2); b := coin(1 - (1/2)^k);", {"post": "[b]"}, "5/12"),
    ("int s; k := uniform(1, 2); s := uniform(-k, k);", {"post": "s^2"}, "4/3"),
    ("i := 2; b := coin(1/i); k := uniform(1, i);", {"cost": "steps"}, "3"),
    ("qubit q; q := |+>; x := meas q; b := coin((1 + [x])/4);", {"post": "[b]"}, "3/8"),
    # A counter stays symbolic beside the draw, and its residue must not be read from a stale shadow.
    (
        "n := 0; go := true; while go { k := uniform(1, 1 + n % 2); n := k; go := coin(); }",
        {"post": "n"},
        "6/5",
    ),
    # No run measures 1, so none divides by 0.
    ("qubit q; q := |0>; x := meas q; b := coin(1/(2 - 2*[x]));", {"post": "[b]"}, "1/2"),
]


@pytest.mark.parametrize(("text", "query", "value"), VALUES)
def test_the_compiler_the_simulator_and_the_reference_agree(text, query, value):
    result = qcompile.solve(text, **query)
    assert (result.status, result.bound) == ("exact", value)
    assert "simulator" in result.checked
    assert qcompile.check(result.certificate).bound == value
    estimate = reference.estimate(*parsed(text, **query), Input({}))
    assert estimate.value == pytest.approx(Fraction(value))


def test_a_bounded_input_is_listed():
    text = "nat n; requires 1 <= n <= 3; b := coin(1/n);"
    assert qcompile.prove(text, post="[b]", claim=">= 1/3").status == "proved"
    assert qcompile.prove(text, post="[b]", claim="> 1/3").status == "refuted"


def test_a_parameter_may_take_part():
    result = qcompile.solve("param p in [0, 1]; k := uniform(1, 2); b := coin(p^k);", post="2*[b] - p")
    assert (result.status, result.bound) == ("exact", "p^2")


def test_the_distribution_and_the_profile_follow_the_draw():
    text = "k := uniform(1, 2);\nm := uniform(1, k);\ntick m;"
    assert qcompile.distribution(text, cost="ticks").mean == "5/4"
    assert qcompile.profile(text, cost="ticks").lines["3"] == "5/4"


@pytest.mark.parametrize("start", ["", "qubit q; q := |+>; x := meas q;"])
@pytest.mark.parametrize("ask", [qcompile.solve, qcompile.simulate])
@pytest.mark.parametrize(
    ("draw", "message"),
    [
        ("b := coin(k/2);", "not between 0 and 1 when a run reaches it with k = 3"),
        ("b := coin((2 - k)/2);", "not between 0 and 1 when a run reaches it with k = 3"),
        ("b := coin(1/(3 - k));", "divides by 0 when a run reaches it with k = 3"),
        ("m := uniform(k, 2);", "the range from 3 to 2 is empty when a run reaches it with k = 3"),
    ],
)
def test_a_draw_that_cannot_be_made_is_an_error_even_if_nothing_reads_it(start, ask, draw, message):
    with pytest.raises(InputError, match=message) as caught:
        ask(f"{start} k := uniform(1, 3);\n{draw}", post="k")
    assert caught.value.span.line == 2


def test_a_variable_that_cannot_be_listed_is_named():
    result = qcompile.solve("nat n; b := coin(1/(n + 1));", post="[b]")
    assert result.status == "unknown"
    assert "the draw on line 1 depends on `n`, whose values cannot be listed" in result.reason


def test_a_probability_cannot_read_the_quantum_state():
    with pytest.raises(InputError, match="cannot read the quantum state"):
        qcompile.solve("qubit q; k := 1; b := coin(k*<Z q>);", post="[b]")
