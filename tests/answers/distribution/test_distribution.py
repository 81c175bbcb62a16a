"""Distributions against closed forms."""

import math
from dataclasses import replace
from fractions import Fraction
from importlib import import_module

import pytest

import qcompile
from qcompile import InputError, SolverError
from qcompile.answers.distribution import stepping, table
from qcompile.answers.forward import chain
from tests.expectations import CORPUS

COIN, STUCK = CORPUS / "cointoss.qw", CORPUS / "stuck.qw"
FREE_INNER_LOOP = """qubit q; again := true;
while again { tick 1; x := true; while x { q *= H; x := meas q; } again := coin(1/3); }"""
# Half of the runs stay in the loop for ever, at no charge.
TRAP = "qubit q; tick 1; q := |+>; x := true; while x { x := meas q; } tick 2;"
# The qubit is never measured, so its Pauli means turn and change sign from round to round.
TURNING = """qubit q, a; x := true;
while x { tick 1; q *= RY(pi/3); q, a *= CRY(pi/3); x := meas a; x := not x; }"""
TURN = "qubit q; x := false; while not x {{ tick 1; q *= RY({}); x := meas q; }}"
WALK = "n := 1; while n > 0 { tick 1; up := coin(1/3); if up { n := n + 1; } else { n := n - 1; } }"


@pytest.fixture(autouse=True)
def few_states_count_as_endless(monkeypatch):
    monkeypatch.setattr(chain, "_MOST_STATES", 500)


def chances(result):
    return {Fraction(entry["value"]): Fraction(entry["probability"]) for entry in result.probabilities}


def test_repeat_until_success():
    result = qcompile.distribution(CORPUS / "rus.qw", cost="tcount", tail=20)
    assert (result.status, result.bound, result.checked) == ("exact", "8/3", ("certificate", "simulator"))
    assert (result.mean, result.variance, result.never_ends) == ("8/3", "16/9", "0")
    assert Fraction(result.tail) == Fraction(1, 4**10)
    assert result.quantiles == {"0.5": 2, "0.9": 4, "0.99": 8, "0.999": 10}
    assert chances(result) == {2 * k: Fraction(3, 4**k) for k in range(1, 11)}


@pytest.mark.parametrize(
    ("post", "value", "mean", "variance"),
    [
        ("i", lambda i: i, "2", "2"),
        ("i/2 - 3", lambda i: Fraction(i, 2) - 3, "-2", "1/2"),
        ("i^2 + [x]", lambda i: i * i, "6", "114"),
    ],
)
def test_a_counter_is_exact_far_out(post, value, mean, variance):
    result = qcompile.distribution(COIN, post=post, tail=str(value(1000)))
    assert (result.status, result.mean, result.variance) == ("exact", mean, variance)
    assert Fraction(result.tail) == Fraction(1, 2**1000)
    assert chances(result) == {value(i): Fraction(1, 2**i) for i in range(1, 1001)}
    assert Fraction(result.quantiles["0.5"]) == value(1), "a tie is decided exactly"


def test_a_result_that_falls_has_a_proved_error():
    result = qcompile.distribution(COIN, post="-i", tail=-3)
    assert result.status == "approximate" and 0 < result.error < 1e-14
    assert abs(Fraction(result.tail) - Fraction(3, 4)) <= result.error
    assert all(abs(p - Fraction(1, 2 ** int(-k))) <= result.error for k, p in chances(result).items())
    assert result.quantiles["0.5"] is None and "50%" in result.reason, "a tie lies within any error"


def test_a_counter_of_fixed_width():
    loop = "qubit q; {} n = {}; bit b = 1; while (b) {{ h q; b = measure q; n += 1; }}"
    program = 'OPENQASM 3; include "stdgates.inc"; ' + loop
    result = qcompile.distribution(program.format("int[32]", 0), post="n", tail=3)
    assert result.status == "approximate" and list(result.quantiles.values()) == [1, 4, 7, 10]
    assert abs(Fraction(result.tail) - Fraction(1, 8)) <= result.details["errors"]["tail"] < 1e-14
    result = qcompile.distribution(program.format("uint[2]", 0), post="n")
    assert chances(result) == {1: Fraction(8, 15), 2: Fraction(4, 15), 3: Fraction(2, 15), 0: Fraction(1, 15)}
    result = qcompile.distribution(program.format("uint[13]", 2**13 - 2), post="n", tail=2**13 - 1)
    assert result.tail in (None, "0"), "no value lies past the wrap-around"


def test_every_value_of_a_finite_result_is_listed():
    result = qcompile.distribution("j := uniform(1, 6); k := uniform(1, 6);", post="j - k", tail="1/2")
    assert chances(result) == {d: Fraction(6 - abs(d), 36) for d in range(-5, 6)}
    assert (result.status, result.tail, result.details["unlisted"]) == ("exact", "5/12", 0)


def test_weights_and_ticks_that_vary():
    program = "qubit q; k := uniform(1, 2); tick k; q *= H; x := meas q; if x { q *= T; }"
    result = qcompile.distribution(program, cost="ticks=1/2,t=1/3")
    halves = [Fraction(1, 2), Fraction(5, 6), 1, Fraction(4, 3)]
    assert chances(result) == dict.fromkeys(halves, Fraction(1, 4))
    assert Fraction(result.variance) == Fraction(1, 16) + Fraction(1, 36)


def test_a_loop_that_costs_nothing():
    result = qcompile.distribution(FREE_INNER_LOOP, cost="ticks", tail=5)
    assert (result.status, result.tail) == ("exact", "1/243")
    assert chances(result)[2] == Fraction(2, 9)


def test_a_run_that_never_ends_keeps_what_it_has_paid():
    result = qcompile.distribution(TRAP, cost="ticks", tail=1)
    assert chances(result) == {1: Fraction(1, 2), 3: Fraction(1, 2)}
    assert (result.mean, result.variance, result.tail, result.never_ends) == ("2", "1", "1/2", "1/2")


def test_a_run_that_never_ends_has_an_infinite_cost_and_no_result():
    cost = qcompile.distribution(STUCK, cost="steps", at="q=|+>", tail=100)
    assert (cost.status, cost.mean, cost.tail, cost.never_ends) == ("infinite", "infinite", "1/2", "1/2")
    assert list(cost.quantiles.values()) == [2, "infinite", "infinite", "infinite"]
    program = "s := coin(1/4); i := 0; x := true; while x { i := i + 1; x := coin(1/2); x := x or s; }"
    post = qcompile.distribution(program, post="i", tail=3)
    assert (post.status, post.mean, post.tail, post.never_ends) == ("exact", "3/2", "3/32", "1/4")


def test_given():
    result = qcompile.distribution(COIN, post="i", given="i > 2", tail=5)
    assert (result.mean, result.variance, result.tail, result.quantiles["0.5"]) == ("4", "2", "1/8", 3)
    with pytest.raises(InputError, match="probability 0"):
        qcompile.distribution(COIN, post="i", given="i == 0")


def test_a_counter_that_steers_gives_catalan_numbers(monkeypatch):
    monkeypatch.setattr(table, "_MOST_WORK", 20_000)
    found = chances(qcompile.distribution(WALK, cost="ticks", tail=30))
    for k in range(15):
        assert found[2 * k + 1] == math.comb(2 * k, k) // (k + 1) * Fraction(2 ** (k + 1), 3 ** (2 * k + 1))


def test_a_free_loop_with_endless_states():
    program = WALK.replace("tick 1;", "") + "last := coin(1/5); if last { tick 1; }"
    result = qcompile.distribution(program, cost="ticks", tail=0)
    assert (
        result.status == "approximate" and abs(Fraction(result.tail) - Fraction(1, 5)) <= result.error < 1e-14
    )


def test_balls_hold_the_exact_figures_and_stay_narrow(monkeypatch):
    exact = qcompile.distribution(TURNING, cost="ticks", tail=400)
    monkeypatch.setattr(stepping, "_MOST_EXACT_WORK", 0)
    near = qcompile.distribution(TURNING, cost="ticks", tail=400)
    assert (exact.status, near.status, near.quantiles) == ("exact", "approximate", exact.quantiles)
    assert near.details["decimals"]["tail"] == pytest.approx(
        exact.details["decimals"]["tail"], rel=1e-14, abs=0
    )
    assert near.details["errors"]["tail"] < 1e-14 * exact.details["decimals"]["tail"]


@pytest.mark.parametrize("precision", [1e-3, 1e-12])
def test_the_error_covers_a_rounded_angle(precision):
    """At the coarse precision the search reads the program again, which must keep the variance's counter."""
    result = qcompile.distribution(TURN.format(0.3), cost="ticks", tail=40, precision=precision)
    p, errors = math.sin(0.15) ** 2, result.details["errors"]
    truth = {"mean": 1 / p, "variance": (1 - p) / p**2, "tail": (1 - p) ** 40}
    assert result.status == "approximate" and errors["tail"] < 50 * precision and errors["variance"] < 1e-6
    for name, value in truth.items():
        assert abs(float(result.details[name]) - value) <= errors[name] + 1e-14 * value
    for k, chance in chances(result).items():
        assert abs(chance - p * (1 - p) ** (k - 1)) <= errors["probabilities"] + 1e-16


def test_a_written_invariant_is_no_obstacle():
    result = qcompile.distribution(CORPUS / "given_invariant.qw", cost="steps")
    assert (result.status, result.never_ends) == ("exact", "0")


def test_a_parameter_needs_a_value():
    program = "param p in [0, 1]; ok := false; while not ok { tick 1; ok := coin(p); }"
    with pytest.raises(InputError, match="needs a value for p"):
        qcompile.distribution(program, cost="ticks")
    assert qcompile.distribution(program, cost="ticks", at="p=1/4", tail=2).tail == "9/16"
    assert qcompile.distribution(program, cost="ticks", set={"p": 0}, tail=2).tail == "1"


@pytest.mark.parametrize(
    ("options", "words"),
    [({"post": "<Z q>"}, "polynomial in the variables"), ({"cost": "steps", "tail": "sqrt(2)"}, "rational")],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        qcompile.distribution(COIN, **options)


@pytest.mark.parametrize("wrong", ["entries", "tail"])
def test_the_simulator_catches_a_wrong_table(monkeypatch, wrong):
    def tabulate(*arguments):
        right = table.tabulate(*arguments)
        (first, p), (second, q), *rest = right.entries
        swapped = {"entries": [(first, q), (second, p), *rest], "tail": 2 * right.tail}
        return replace(right, **{wrong: swapped[wrong]})

    monkeypatch.setattr(import_module("qcompile.answers.distribution.task"), "tabulate", tabulate)
    with pytest.raises(SolverError, match="its own check"):
        qcompile.distribution(COIN, post="i", tail=3)


def test_a_run_that_never_ends_may_stop_paying():
    program = "n := 10; while n > 0 { tick n - 1; if n > 1 { n := n - 1; } }"
    assert set(qcompile.distribution(program, cost="ticks").quantiles.values()) == {45}
    # With a counter that is not listed, the charge is the polynomial n - 1.
    result = qcompile.distribution(program.replace("10", "400"), cost="ticks")
    assert (result.never_ends, set(result.quantiles.values())) == ("1", {79800})


def test_a_guard_behind_a_rounded_angle():
    program = "qubit a; a *= RY(0.9); y := meas a; k := 1;"
    result = qcompile.distribution(program, post="k", given="y", tail=0)
    assert abs(Fraction(result.tail) - 1) <= result.error < 1e-9
    result = qcompile.distribution(TURN.format(0.9) + " y := coin(1/3);", post="[y]", given="y", tail=0)
    assert abs(Fraction(result.tail) - 1) <= result.error < 1e-9


def test_a_tail_below_every_float_has_an_error_of_its_size(monkeypatch):
    monkeypatch.setattr(stepping, "_MOST_EXACT_WORK", 0)
    result = qcompile.distribution(COIN, post="i", tail=1488)
    tail, error = map(Fraction, result._shown("tail", brief=True).split(" ± "))
    assert abs(tail - Fraction(1, 2**1488)) <= error < tail / 10**15
