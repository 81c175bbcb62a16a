"""`emit` has no certificate, so this holds it to the program at single values of its parameters."""

import random
from collections import Counter

import pytest

import qcompile
from qcompile import InputError, Status
from qcompile_backends import ask, find_solver
from tests.encode.test_emit import SAT, UNSAT

ENCODINGS = ["forall", "exists", "paper", "verify"]
GUARDED = {
    "coin": "x := coin([p > 0]);",
    "inner point": "x := coin([p != 1/2]);",
    "channel": "q := |0>; q *= X_ERROR([p > 0]); x := meas q;",
    "gate": "q := |0>; q *= G; x := meas q;",
}
RANGES = {"[0, 1]": ["0", "1", "1/2"], "(0, 1]": ["1", "1/2"], "[0, 1/2]": ["0", "1/2"], "[1/4, 1)": ["1/2"]}
CHANCES = ["p", "1 - p", "[p > 0]", "[p < 1]/2", "(2*p - 1)^2", "p*(1 - p)", "[p != 1/2]", "(1 + p)/2", "1/2"]
TURNS = ["t", "t/2", "0.74*t", "pi*t", "t + pi/2"]
ANGLES = ["0", "pi", "-pi/2"]


def loop(body, values="[0, 1]"):
    gate = "gate G = [[1 - [p > 0], [p > 0]], [[p > 0], 1 - [p > 0]]];" * ("G" in body)
    return f"param p in {values}; qubit q; {gate} x := false; while not x {{ tick 1; {body} }}"


def confirms(program, encoding, **goal):
    """None if the encoding is refused."""
    try:
        script = qcompile.emit(program, encoding=encoding, degree=0 if encoding == "paper" else None, **goal)
    except InputError:
        return None
    verdict = ask([find_solver("z3")], script, timeout=1, model=False).verdict
    return verdict is (UNSAT if encoding == "verify" else SAT)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("place", GUARDED)
def test_a_guard_that_changes_is_refused_anywhere(place, encoding):
    with pytest.raises(InputError, match="a guard on the parameters may change"):
        qcompile.emit(loop(GUARDED[place]), past=True, encoding=encoding)


def test_a_guard_that_is_constant_on_the_range_is_encoded():
    assert confirms(loop(GUARDED["coin"]), "forall", ast=True, where="p > 0")


def random_program(rng):
    """With the values at which it is most likely to behave otherwise."""
    if rng.random() < 0.3:
        body = f"q := |0>; q *= RY({rng.choice(TURNS)}); q *= RX({rng.choice(['0', *TURNS])}); x := meas q;"
        return f"param t; qubit q; x := false; while not x {{ tick 1; {body} }}", "t", ANGLES
    values, first, second = rng.choice(list(RANGES)), rng.choice(CHANCES), rng.choice(CHANCES)
    body = rng.choice(
        [
            f"x := coin({first});",
            f"y := coin({first}); if y {{ x := coin({second}); }}",
            f"y := false; while not y {{ y := coin({first}); }} x := coin({second});",
            f"q := |1>; q *= AMPLITUDE_DAMP({first}); y := meas q; x := not y;",
        ]
    )
    return loop(body, values), "p", RANGES[values]


def test_no_formula_confirms_a_goal_that_fails_at_one_value():
    rng, seen = random.Random(21), Counter()
    goals = [
        {"ast": True},
        {"past": True},
        {"post": "[x]", "claim": "== 1"},
        {"post": "-1", "claim": "< 0"},
        *({"cost": "ticks", "claim": claim} for claim in ("<= 2", "< 2", ">= 2", "> 1")),
    ]
    for _ in range(20):
        (program, name, values), goal = random_program(rng), rng.choice(goals)
        verdicts = (qcompile.prove(program, set={name: value}, **goal).status for value in values)
        is_false = Status.REFUTED in verdicts
        for encoding in ENCODINGS:
            confirmed = confirms(program, encoding, **goal)
            assert not (is_false and confirmed), (program, goal, encoding)
            seen[is_false, confirmed] += 1
    assert min(seen[True, False], seen[True, None], seen[False, True]) >= 3
