"""What the real solvers make of each encoding."""

import os
import re
import subprocess
import sys

import pytest

import qcompile
from qcompile_backends import Verdict, ask, find_solver
from tests.expectations import CORPUS

SAT, UNSAT = Verdict.SAT, Verdict.UNSAT
COIN, RUS = CORPUS / "cointoss.qw", CORPUS / "rus.qw"
each_reduced = pytest.mark.parametrize("encoding", ["forall", "exists"])
WALK = (
    "while n > 0 invariant {} {{ tick 1; up := coin(1/4); if up {{ n := n + 1; }} else {{ n := n - 1; }} }}"
)
TOSS = "qubit q; x := true; i := 0; while x invariant {} {{ i := i + 1; q *= H; x := meas q; }}"


def verdict(text, solver="z3"):
    return ask([find_solver(solver)], text, timeout=20, model=False).verdict


def answer(program, encoding, solver="z3", **query):
    return verdict(qcompile.emit(program, encoding=encoding, **query), solver)


@pytest.mark.parametrize(("program", "bound"), [(COIN, "2 - <X q>"), (RUS, "8/3")], ids=["coin", "rus"])
@pytest.mark.parametrize(
    ("encoding", "solver"),
    [("forall", "z3"), ("forall", "cvc5"), ("exists", "z3"), ("exists", "cvc5"), ("exists", "yices")],
)
def test_the_true_bound_is_sat_and_a_lower_one_unsat(program, bound, encoding, solver):
    assert answer(program, encoding, solver, post="i", claim=f"<= {bound}") is SAT
    assert answer(program, encoding, solver, post="i", claim=f"<= {bound} - 1/10") is UNSAT


@each_reduced
@pytest.mark.parametrize(
    ("relation", "signs"), [("<", [1]), ("<=", [0, 1]), ("==", [0]), (">=", [-1, 0]), (">", [-1])]
)
def test_each_relation(encoding, relation, signs):
    for sign in (-1, 0, 1):
        claim = f"{relation} 8/3 + ({sign})/10"
        assert answer(RUS, encoding, cost="tcount", claim=claim) is (SAT if sign in signs else UNSAT), claim


@each_reduced
@pytest.mark.parametrize(
    ("name", "query"),
    [
        ("runaway.qw", {"cost": "ticks"}),
        ("runaway.qw", {"post": "1", "claim": ">= 1", "degree": 0}),
        ("tripling.qw", {"post": "n"}),
        ("stuck.qw", {"post": "1", "claim": ">= 1"}),
        ("photon_wait.qw", {"post": "1", "claim": ">= 1"}),
        ("stuck.qw", {"post": "-1", "claim": "<= -1"}),
        ("fair_walk.qw", {"cost": "steps", "degree": 1}),
    ],
)
@pytest.mark.parametrize("plain", [False, True], ids=["default", "plain"])
def test_a_solution_of_the_loop_equation_alone_proves_nothing(encoding, name, query, plain):
    assert answer(CORPUS / name, encoding, plain=plain, **query) is UNSAT


def test_the_default_form_has_equations_where_the_plain_one_has_quantifiers():
    default, plain = (
        qcompile.emit(CORPUS / "walk.qw", cost="ticks", claim="<= 3", plain=p) for p in (False, True)
    )
    assert "(set-logic QF_LRA)" in default and "as equations" in default
    assert "(forall" in plain and "as equations" not in plain


@each_reduced
@pytest.mark.parametrize(
    ("gates", "bound"),
    [("q *= H; q *= T; q *= H;", "4 + 2*sqrt(2)"), ("q *= RY(2*pi/7);", "1/sin(pi/7)^2")],
    ids=["root", "cosine"],
)
def test_irrational_gates_mean_this_root_and_no_conjugate(encoding, gates, bound):
    program = f"x := false; while not x {{ tick 1; q := |0>; {gates} x := meas q; }}"
    assert answer(program, encoding, cost="ticks", claim=f"<= {bound}") is SAT
    assert answer(program, encoding, cost="ticks", claim=f"<= {bound} - 1/1000") is UNSAT
    # A conjugate of the field would meet this claim, and the two above as well.
    assert answer(program, encoding, cost="ticks", claim="<= 3") is UNSAT


@each_reduced
@pytest.mark.parametrize(
    ("claim", "expected"), [(">= 3", SAT), (">= 31/10", UNSAT), ("<= 100", UNSAT), ("<= 2*n - 3", SAT)]
)
def test_a_counter_ranges_from_its_least_value_upwards(encoding, claim, expected):
    assert answer("requires n >= 3; tick n;", encoding, cost="ticks", claim=claim) is expected


@each_reduced
@pytest.mark.parametrize(
    ("post", "bound"),
    [
        ("<X a> + <Y a> + <Z a>", "sqrt(3)"),
        ("<X a>^2", "1"),
        ("[x]*n - n", "0"),
        ("<Z a> + <Z b> - <Z a, Z b>", "1"),
    ],
)
def test_the_states_are_exactly_the_admissible_ones(encoding, post, bound):
    program = "qubit a, b; bool x; nat n; skip;"
    assert answer(program, encoding, post=post, claim=f"<= {bound}") is SAT
    assert answer(program, encoding, post=post, claim=f"<= {bound} - 1/10") is UNSAT


# X_w = i + x (2 − (β + γ)) and X_m = i + 2 − 2α
PAPER_SOLUTION = {"w.i": 1, "w.x": 2, "w.A_1_2.x": -2, "m.i": 1, "m.1": 2, "m.A_1_1": -2}


def pinned(text, values):
    pins = []
    for name in re.findall(r"\(declare-fun (c\.\S+)", text):
        number = values.get(re.sub(r"^c\.(\w)\d+", r"\1", name), 0)
        pins.append(f"(assert (= {name} (- {max(number, 0):.1f} {max(-number, 0):.1f})))\n")
    return text.replace("(check-sat)", "".join(pins) + "(check-sat)")


@pytest.mark.parametrize("solver", ["z3", "cvc5"])
def test_the_formula_of_the_paper_accepts_its_solution(solver):
    text = qcompile.emit(COIN, post="i", claim="<= 2 - <X q>", encoding="paper")
    assert text.count("(declare-fun ") == 42
    assert "(set-logic NRA)" in text
    assert verdict(pinned(text, PAPER_SOLUTION), solver) is SAT


@pytest.mark.parametrize("name", PAPER_SOLUTION)
def test_the_formula_of_the_paper_rejects_a_lowered_coefficient(name):
    text = qcompile.emit(COIN, post="i", encoding="paper")
    assert verdict(pinned(text, PAPER_SOLUTION | {name: PAPER_SOLUTION[name] - 0.1})) is UNSAT


@pytest.mark.parametrize(
    ("claim", "at", "expected"),
    [("< 2 - <X q>", None, UNSAT), ("<= 1", "q=|+>", SAT), ("<= 1", "q=|0>", UNSAT)],
)
def test_the_formula_of_the_paper_states_the_claim(claim, at, expected):
    text = qcompile.emit(COIN, post="i", claim=claim, at=at, encoding="paper")
    assert verdict(pinned(text, PAPER_SOLUTION)) is expected


def test_the_formula_of_the_paper_needs_a_solution_that_is_not_negative():
    text = qcompile.emit("while true { tick 1; n := n + 1; }", cost="ticks", encoding="paper", degree=1)
    assert verdict(pinned(text, {"w.n": -1})) is UNSAT


@pytest.mark.parametrize(
    ("program", "query", "expected"),
    [
        (WALK.format("2*n"), {"cost": "ticks"}, UNSAT),
        (WALK.format("3*n + 1"), {"cost": "ticks"}, UNSAT),
        (WALK.format("19*n/10"), {"cost": "ticks"}, SAT),
        (WALK.format("2*n"), {"cost": "ticks", "claim": "<= n"}, SAT),
        (WALK.replace("1/4", "3/4").format("-2*n"), {"cost": "ticks"}, SAT),
        (TOSS.format("i + [x]*(2 - <X q>)"), {"post": "i", "claim": "<= 3"}, UNSAT),
        (TOSS.format("i + [x]*(2 - <Y q>)"), {"post": "i"}, SAT),
        (COIN, {"post": "i", "claim": "<= 2 - <X q>"}, UNSAT),
    ],
)
def test_verify_finds_a_state_just_where_the_invariant_or_the_claim_fails(program, query, expected):
    text = qcompile.emit(program, encoding="verify", **query)
    assert "(set-logic QF_" in text
    assert {verdict(text, solver) for solver in ("z3", "yices")} == {expected}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"encoding": "paper", "claim": ">= 1"}, "upper bounds only"),
        ({"encoding": "verify", "claim": "== 1"}, "only claims with `<=`"),
        ({"encoding": "smt"}, "encoding"),
        ({"degree": -1}, "--degree"),
        ({"encoding": "paper", "degree": 200}, "too many terms"),
    ],
)
def test_what_cannot_be_written_is_refused(options, message):
    with pytest.raises(qcompile.InputError, match=message):
        qcompile.emit(COIN, post="i", **options)


def test_the_bytes_do_not_depend_on_the_hash_seed():
    code = """if True:
        import qcompile
        costs = {"cointoss.qw": "steps", "nested.qw": "ticks", "ruin.qw": "ticks", "rus.qw": "gates"}
        for name, cost in costs.items():
            for encoding in ("forall", "exists", "verify"):
                print(qcompile.emit(name, cost=cost, encoding=encoding))
            print(qcompile.emit(name, cost=cost, encoding="paper", degree=1))
    """
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", code], cwd=CORPUS, env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in ("1", "2")
    }
    assert len(outputs) == 1
    assert outputs.pop().count(b"(check-sat)") == 16
