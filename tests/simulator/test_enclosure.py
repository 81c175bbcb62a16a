"""What `enclose` says of a value holds, and is exact wherever the loops repeat."""

import math
from fractions import Fraction

import pytest

from qcompile.language import formulas as f
from qcompile.language import tree as t
from qcompile.language.query import Cost, Post
from qcompile.readers.options import parse_cost, parse_expectation, parse_guard, parse_input
from qcompile.simulator.enclosure import ANY_SIGN, Setting, enclose
from qcompile.simulator.meter import Exhausted, Meter
from tests.reference import Run, is_linear
from tests.simulator.test_random_programs import POINT, VARIABLES, WEIGHTS, Maker
from tests.simulator.test_simulation import COIN_TOSS, read

WALK = "nat n; while n > 0 && n < 5 { x := coin(1/3); if x { n := n + 1; } else { n := n - 1; } }"
TURN = "qubit q; x := false; while !x { q := |0>; q *= RY(0.3); x := meas q; tick 1; }"


class Enclosed:
    def __init__(self, text, *, post=None, cost=None, at="", given=None, work=600_000, **point):
        self.program = program = read(text)
        quantity = parse_cost(cost, program) if cost else Post(parse_expectation(post, program))
        guard = given and parse_guard(given, program)
        meter = Meter()
        with meter.limited(work, None):
            self.found = enclose(Setting(program, quantity, parse_input(at, program), point, guard), meter)

    def signs(self, text, **options):
        return set(self.found.signs(parse_expectation(text, self.program), **options))


@pytest.mark.parametrize("seed", range(1000, 1080))
def test_a_random_program_agrees_with_the_reference(seed):
    maker = Maker(seed)
    program = t.Program(t.Source("test", "", "qw"), maker.block(0), tuple("abcd"), VARIABLES)
    start, terms = maker.start(), maker.post().terms
    post = f.Sum(terms if seed % 4 == 0 else terms[: maker.pick([1, 3, 4])])
    weights = {name: Fraction(weight) for name, weight in WEIGHTS.items()}
    coarse, fine = (
        Run(program, start, rounds if is_linear(post) else rounds // 8, is_linear(post), POINT)
        for rounds in (16, 32)
    )
    for quantity in (Post(post), Cost(weights)):
        found = enclose(Setting(program, quantity, start, POINT), Meter())
        value, moved = (
            fine.estimate(quantity).value,
            fine.estimate(quantity).value - coarse.estimate(quantity).value,
        )
        if found is None:
            assert fine.estimate(quantity).running > 0
        elif found.is_infinite or moved > 1:  # The cost grows with the rounds.
            assert moved > 1e-6 and 1 in found.signs(f.Number(Fraction(value)))
        else:
            unsettled = coarse.estimate(quantity).running - fine.estimate(quantity).running
            assert 0 in found.signs(f.Number(Fraction(value)), error=1e-7 + 10 * (abs(moved) + unsettled))


@pytest.mark.parametrize(
    ("text", "question", "value"),
    [
        (COIN_TOSS, {"cost": "steps", "at": "q=|0>"}, "11"),
        (COIN_TOSS, {"post": "<Z q>", "at": "q=|i>"}, "1"),
        (WALK, {"post": "[n == 5]", "at": "n=0"}, "0"),
        ("x := coin(1/4); while x { skip; }", {"post": "-1"}, "-3/4"),
        ("qubit q; x := true; while x { q *= X; x := coin(); }", {"post": "<Z q>"}, "-1/3"),
        (
            "param p in [0, 1]; x := true; while x { x := coin(p); tick 1; }",
            {"cost": "ticks", "p": Fraction(1, 5)},
            "1/(1 - p)",
        ),
        ("k := uniform(1, 6);", {"post": "k", "given": "k > 3"}, "5"),
        ("qubit q; q *= H; q := |0>;", {"cost": "steps,h=10"}, "14"),
        ("qubit a, b; a *= H; a, b *= CX; a := |0>;", {"post": "<Z b>^2"}, "1"),
        ("qubit q; q *= X_ERROR(1/2);", {"post": "<Z q>^2"}, "0"),
    ],
)
def test_repeating_loops_are_summed_exactly(text, question, value):
    enclosed = Enclosed(text, **question)
    assert [enclosed.signs(f"{value} {shift}") for shift in ("- 1/10^99", "", "+ 1/10^99")] == [
        {1},
        {0},
        {-1},
    ]


@pytest.mark.parametrize(
    ("post", "given", "value"),
    [("[i == 2] - [i == 1]", None, "-1/4"), ("(1/2)^i", None, "1/3"), ("[i == 2]", "i > 1", "1/2")],
)
def test_a_bounded_post_is_enclosed_from_both_sides(post, given, value):
    enclosed = Enclosed(COIN_TOSS, post=post, given=given)
    assert [enclosed.signs(f"{value} {shift}") for shift in ("- 1/10^5", "+ 1/10^5")] == [{1}, {-1}]
    assert 0 in enclosed.signs(value)


def test_an_unbounded_post_is_enclosed_from_one_side_or_none():
    assert (Enclosed(COIN_TOSS, post="i").signs("1.99"), Enclosed(COIN_TOSS, post="i").signs("99")) == (
        {1},
        ANY_SIGN,
    )
    assert Enclosed(COIN_TOSS, post="3 - i^2").signs("-2.9") == {-1}
    assert Enclosed(COIN_TOSS, post="i * <Z q>").found is None


@pytest.mark.parametrize(
    ("update", "post", "extent"),
    [
        ("n := n - 1;", "n", (0, 3)),
        ("n := (n + 1) % 7;", "2 - n * <Z q>", (-4, 8)),
        ("n := n + 1;", "(n - 5)^2 + [x]", (0, math.inf)),
        ("n := uniform(2, 9);", "2^n - <X q>^2", (-1, 512)),
        ("m := n; n := xor(m, 4);", "-n", (-math.inf, 0)),
    ],
)
def test_the_extent_of_a_post(update, post, extent):
    assert Enclosed(f"qubit q; nat n; x := coin(); {update}", post=post, at="n=3").found.extent == extent


def test_a_cost_that_recurs_for_ever_is_infinite():
    text = "x := coin(); while x { y := !y; tick 1; }"
    assert Enclosed(text, cost="ticks").signs("10^99") == {1}
    assert Enclosed(text, cost="measure").found.is_finite


def test_rounding_and_a_stated_error_widen_the_comparison():
    enclosed, value = Enclosed(TURN, cost="ticks"), "1/sin(0.15)^2"
    assert 0 not in enclosed.signs(value)
    assert 0 in enclosed.signs(value, true_angles=True) & enclosed.signs(f"{value} + 1", error=1.01)
    assert enclosed.signs(f"{value} + 1", error=0.9, true_angles=True) == {-1}


def test_noisy_branches_merge_into_one_state():
    noisy = "for j in range(40) { x := coin(1/3); if x { a *= T; } else { a *= H; skip; } a, b *= CX; }"
    assert Enclosed(f"qubit a, b; {noisy}", post="<Z a>").found.is_exact


def test_a_cost_so_far_outlasts_the_budget():
    enclosed = Enclosed(
        "qubit r[30]; r *= H; r *= MCZ; x := meas r[0]; tick [x];", cost="h,ticks", work=20_000
    )
    assert (enclosed.signs("29"), enclosed.signs("31")) == ({1}, ANY_SIGN)


def test_work_is_limited_before_a_long_program_is_prepared():
    with pytest.raises(Exhausted, match="work"):
        Enclosed("qubit q; for j in range(2000) { q *= H; }", post="1", work=40_000)
