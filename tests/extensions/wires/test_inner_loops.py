"""A closed loop is solved once for each shape, and only if it ends."""

import json
from fractions import Fraction

import pytest

import qcompile
from qcompile.extensions.wires.wiring import Wires
from qcompile.kernel.check.question import Query, Question
from qcompile.kernel.check.writing import dumps
from qcompile.language.limits import DEFAULT_LIMITS
from tests.extensions.wires.test_wires import assert_agrees
from tests.kernel.model.programs import solved

FACTORY = """
qubit low, high, c[4], d[4];
proc fan(from, to, k) { for j in range(4) { if div(k, 2^j) % 2 == 1 { from[j], to *= CNOT; } } }
proc check(q, again) { q *= H; again := false; for j in range(4) { x := meas q[j]; again := again or x; } }
outer := true;
while outer {
  high := |+>; d := |+>;
  for n in range(1, 16) {
    inner := true;
    while inner {
      tries := tries + 1; low := |+>; c := |+>;
      for k in range(1, 16) { fan(c, low, k); low *= T; low *= Z_ERROR(1/20); fan(c, low, k); }
      check(c, inner);
    }
    fan(d, high, n); high, low *= CNOT; x := meas low; if x { high *= Sdg; } fan(d, high, n);
  }
  check(d, outer);
}
high *= Tdg; high *= H; wrong := meas high;
"""
TWICE = "qubit a, b, c, d; bool u, x; proc go(q, more) {{ more := true; while more {{ {} }} }} {}"


def solutions(text, **query):
    problem = Question(qcompile.load(text)._tree, Query(**query), DEFAULT_LIMITS).problem
    return len(Wires().apply(problem).lowered.space.keywords["loops"])


def distilled(p):
    r = 1 - 2 * p
    return (1 - 15 * r**7 + 15 * r**8 - r**15) / (2 + 30 * r**8)


def test_two_levels_of_distillation_compose():
    assert solutions(FACTORY, post="[wrong]") == 1
    assert Fraction(solved(FACTORY, post="[wrong]")[1].conclusion.bound) == distilled(
        distilled(Fraction(1, 20))
    )


@pytest.mark.parametrize(
    ("body", "calls", "count"),
    [
        ("tick 1; q *= H; more := meas q; q *= Z_ERROR(1/3);", "go(a, u); go(b, x);", 0),  # The cost varies.
        ("tick 1; c := |+>; c, q *= CNOT; q *= T; more := meas c;", "go(a, u); a, b *= CZ; go(b, x);", 1),
        ("tick 1; c := |+>; c, q *= CNOT; more := meas c; d *= S;", "go(a, u); go(d, x);", 2),
        ("tick k; q *= RY(pi/4); more := coin();", "k := 1; go(a, u); k := 3; go(b, x);", 2),
        ("tick k; q *= RY(pi/4); more := coin();", "k := uniform(1, 2); go(a, u); go(b, x);", 0),
    ],
)
def test_loops_share_a_solution_only_if_they_are_the_same(body, calls, count):
    text = TWICE.format(body, calls)
    assert solutions(text, cost="ticks") == count
    assert_agrees(text, {"cost": "ticks"})
    assert_agrees(text, {"post": "<X a, Z b> + 3*<Y a> + 9*<X d> + 27*[u]"})


def test_a_loop_that_may_not_end_is_left_to_the_other_rules(tmp_path):
    ending = TWICE.format("q *= H; more := meas q;", "go(a, u); go(b, x);")
    stuck = ending.replace("q *= H;", "q *= Z;")
    assert (solutions(ending, post="1"), solutions(stuck, post="1")) == (1, 0)
    document = json.loads(dumps(*solved(ending, post="1")))
    document["program"]["text"], document["elaborated"] = stuck, None
    (tmp_path / "proof.json").write_text(json.dumps(document))
    with pytest.raises(qcompile.CertificateError):
        qcompile.check(tmp_path / "proof.json")


def test_a_parameter_at_which_an_inner_loop_never_ends_is_decided_apart():
    text = "param p in [0, 1]; for j in range(12) { x := false; while not x { x := coin(p); } }"
    assert solutions(text, post="1") == 1
    assert qcompile.solve(text, post="1").bound in ("[p > 0]", "[p != 0]", "1 - [p == 0]")
    # The search lists this program's concrete states first, so ask the wires too.
    assert solved(text, post="1")[1].exclusions.unproved
