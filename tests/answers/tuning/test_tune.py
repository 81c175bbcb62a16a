"""`tune` against optima that are known in closed form, and what it does with bad input."""

import json
import math
import subprocess
from fractions import Fraction

import pytest

import qcompile
from qcompile import InputError
from qcompile.budget import OutOfBudget
from qcompile.cli.main import main
from qcompile_backends import find_solver
from tests.expectations import CORPUS

HERALD = {
    "program": CORPUS / "tuned_herald.qw",
    "free": "bright",
    "cost": "ticks",
    "require": "[good] >= 9/10",
}
TURN = {"program": CORPUS / "tuned_turn.qw", "free": "theta", "cost": "ticks"}
# 4p(1 - p) + 4rp + 4(1 - r)^2 is greatest at p = (1 + r)/2, and then least at r = 3/5.
MOVING = """param r in [0, 1]; param p in [0, 1];
a := coin(p*(1 - p)); b := coin(r*p); c := coin((1 - r)^2);
if a { tick 4; } if b { tick 4; } if c { tick 4; }"""
COUNTER = """param r in (0, 1); nat n; requires n <= 20;
while n > 0 { tick 1; x := coin(r); if x { n := n - 1; y := coin(r); if y { tick 5; } } }"""
PAIR = "param r in [0, 1]; param s in [0, 1]; a := coin(r); b := coin(s);"
FILTER = """param k in [0, 1]; param e in [0, 1/10]; gate W = [[sqrt(1-k), -sqrt(k)], [sqrt(k), sqrt(1-k)]];
qubit q; q := |0>; q *= W; good := meas q; bad := coin(e); ok := good or bad;"""
QASM = "OPENQASM 3; include 'stdgates.inc'; input float t; qubit q; bit c; ry(t) q; rx(0.3) q; c = measure q;"
# The closed form excludes the angle at which no run ends, and the best one too.
TRAP = """param a; gate Turn = [[24/25, -7/25], [7/25, 24/25]]; qubit q; x := false;
while not x { tick 1; q := |0>; q *= Turn; q *= RY(a); x := meas q; }"""
STEPS = (
    "const N = 1; x := false; for k in range(N) { y := coin(1/2); x := x or y; tick 1; } if not x { tick 9; }"
)

OPTIMA = {
    "a worst case that moves": ({"program": MOVING, "free": "r", "cost": "ticks"}, 16 / 5),
    "a counter that steers": ({"program": COUNTER, "free": "r", "cost": "ticks"}, 40 * math.sqrt(5)),
    "an entangled input": (
        {
            "program": "param t; qubit a, b; a *= RZ(t);",
            "free": "t",
            "post": "<X a, X b> + <Z a, Z b> + cos(t)/4",
        },
        7 / 4,
    ),
    "two names": (
        {
            "program": PAIR,
            "free": ["r", "s"],
            "post": "[a] + 4*[b]",
            "require": "1/8 <= [a and b]",
            "gap": 1e-2,
        },
        math.sqrt(2),
    ),
    "given": (
        {
            "program": FILTER,
            "free": "k",
            "post": "good",
            "given": "ok",
            "maximize": True,
            "require": "[ok] <= 11/20",
        },
        10 / 11,
    ),
    "a rounded angle and noise": (
        {
            "program": QASM,
            "free": "t",
            "post": "c",
            "maximize": True,
            "noise": "ry=X_ERROR(p)",
            "where": "p <= 1/10",
        },
        (1 + 0.8 * math.cos(0.3)) / 2,
    ),
    "an input that matters only at some values": (
        {
            "program": "param t; qubit q; q *= RY(t);",
            "free": "t",
            "post": "1 + sin(t)^2*(1 + <Z q>) + cos(t)/2",
        },
        1 / 2,
    ),
    "an excluded angle": ({"program": TRAP, "free": "a", "cost": "ticks"}, 1),
    "a narrowed range and a cost": (
        {
            "program": COUNTER,
            "free": "r=1/2..1",
            "post": "[y]",
            "at": "n=1",
            "maximize": True,
            "require": "ticks <= 5",
        },
        (5 + math.sqrt(5)) / 10,
    ),
}


def z3_on(script):
    command = [find_solver("z3").command[0], "-in"]
    return subprocess.run(command, input=script, capture_output=True, text=True, timeout=60).stdout


def verdict_on(**options):
    return z3_on(qcompile.emit(**options, encoding="exists")).strip()


@pytest.mark.parametrize(("options", "optimum"), OPTIMA.values(), ids=OPTIMA)
def test_both_sides_enclose_the_optimum(options, optimum):
    result = qcompile.tune(**options)
    low, high = (
        float(Fraction(own)) for own in (result.at_least or result.bound, result.at_most or result.bound)
    )
    assert result.at_least or result.at_most
    assert low - 1e-12 <= optimum <= high + 1e-12 and high - low <= options.get("gap", 1e-3) * high
    assert (result.reason, result.checked) == (None, ("certificate", "simulator"))
    checked = qcompile.check(result.certificate)
    assert all(
        getattr(checked, key) == getattr(result, key) for key in ("bound", "values", "at_least", "at_most")
    )


def test_a_constant_is_found_exactly():
    values = {n: Fraction(qcompile.solve(STEPS, cost="ticks", set={"N": n}).bound) for n in range(1, 7)}
    result = qcompile.tune(STEPS, free="N=1..6", cost="ticks")
    assert (result.status, Fraction(result.bound)) == ("exact", min(values.values()))
    assert values[int(result.values["N"])] == min(values.values())


@pytest.mark.parametrize(("claim", "status"), [("<= 9/2*n", "proved"), ("<= 22/5*n", "refuted")])
def test_a_claim_on_every_input(claim, status):
    program = COUNTER.replace("requires n <= 20;", "")
    result = qcompile.tune(program, free="r", cost="ticks", claim=claim)
    assert (result.status, bool(result)) == (status, status == "proved")
    assert not result or qcompile.prove(program, cost="ticks", claim=claim, set=result.values)


def test_a_worst_case_with_no_bound_names_the_input():
    result = qcompile.tune(COUNTER.replace("requires n <= 20;", ""), free="r", cost="ticks")
    assert result.status == "unknown" and "without end with the input `n`" in result.reason


@pytest.mark.parametrize("stop", [KeyboardInterrupt(), OutOfBudget("the time ran out")])
def test_the_best_values_are_kept_when_it_is_stopped(stop):
    def progress(stage):
        if stage.startswith("best") and "checking" not in stage:
            raise stop

    result = qcompile.tune(MOVING, free="r", cost="ticks", progress=progress)
    assert (
        result.status == "upper_bound" and result.value > 3.21 and "better values may exist" in result.reason
    )
    assert result.details["interrupted"] == isinstance(stop, KeyboardInterrupt)
    assert qcompile.check(result.certificate).bound == result.bound


def test_the_plot_and_the_table(tmp_path, capsys):
    program, plot, table = tmp_path / "steps.qw", tmp_path / "a.svg", tmp_path / "a.csv"
    program.write_text(STEPS)
    words = ["--free", "N=1..3", "--cost", "ticks", "--require", "[x] >= 4/5", "--json"]
    assert main(["tune", str(program), *words, "--plot", str(plot), "--csv", str(table)]) == 0
    heading, *rows = (line.split(",") for line in table.read_text().splitlines())
    assert heading == ["N", "worst_case", "meets_requirements"] and [row[0] for row in rows] == [
        "1",
        "2",
        "3",
    ]
    best = min(float(worst) for _, worst, is_met in rows if is_met == "true")
    assert json.loads(capsys.readouterr().out)["value"] == best and rows[0][2] == "false"
    assert "breaks a requirement" in plot.read_text()
    table.write_text("kept")
    assert main(["tune", str(program), *words, "--claim", "< 0", "--csv", str(table)]) == 1
    assert table.read_text() == "kept" and "no values were found" in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["forall", "exists"])
@pytest.mark.parametrize(
    ("options", "true", "false"),
    [
        (HERALD, "<= 135", "<= 125"),
        (TURN, "<= 5/2", "<= 19/10"),
        ({"program": STEPS, "free": "N=1..4", "cost": "ticks", "require": "[x] <= 9/10"}, "<= 9/2", "<= 4"),
    ],
    ids=["rate", "angle", "constant"],
)
def test_a_solver_finds_values_just_if_there_are_some(options, true, false, encoding):
    def output(claim):
        script = qcompile.emit(**options, claim=claim, encoding=encoding, get_model=True)
        assert ("(forall" in script) <= (encoding == "forall") and "(declare-fun free." in script
        return z3_on(script)

    result = qcompile.tune(**options, claim=true, encoding=encoding, model=output(true))
    assert result.status == qcompile.check(result.certificate).status == "proved"
    assert output(false).startswith("unsat")


def test_a_formula_does_not_choose_the_value_that_the_question_divides_by():
    options = {
        "program": PAIR,
        "free": "r",
        "post": "b",
        "given": "a",
        "where": "s <= 1/2",
        "claim": ">= 1/4",
    }
    assert "unsat" in qcompile.tune(**options, encoding="forall", solver="z3").reason


@pytest.mark.parametrize(
    ("chance", "free"),
    [("a*r + b*(1 - r)", "a,b"), ("(1 + sin(t))/2", "t"), ("a/sqrt(2)", "a"), ("r*sqrt(a)", "a")],
)
def test_a_formula_does_not_choose_values_at_which_the_guard_never_holds(chance, free):
    program = "param t;" + "".join(f"param {name} in [0, 1];" for name in "abr")
    options = {
        "program": f"{program} g := coin({chance}); x := coin();",
        "free": free,
        "post": "x",
        "given": "g",
    }
    assert [verdict_on(**options, claim=claim) for claim in ("<= 1/4", "<= 1/2")] == ["unsat", "sat"]


@pytest.mark.parametrize(("post", "claim"), [("p^2/p", "<= 0"), ("p/sqrt(p)", "<= 0"), ("x", "<= p/p - 1")])
def test_a_formula_does_not_cancel_a_divisor(post, claim):
    assert verdict_on(program="param p in [0, 1]; x := coin(p);", free="p", post=post, claim=claim) == "unsat"


def test_values_that_fail_are_not_proved():
    script = qcompile.emit(**TURN, claim="<= 5/2")
    names = [line.split()[1] for line in script.splitlines() if line.startswith("(declare-fun")]
    model = "sat (" + "".join(f"(define-fun {name} () Real 0.0)" for name in names) + ")"
    result = qcompile.tune(**TURN, claim="<= 5/2", encoding="forall", model=model)
    assert result.status == "unknown" and "theta=0, could not be proved" in result.reason


def test_an_optimum_by_bisection():
    result = qcompile.tune(
        COUNTER, free="r", cost="ticks", at="n=1", encoding="exists", solver="z3", gap=0.05
    )
    assert result.status == "upper_bound" and 2 * math.sqrt(5) <= result.value <= 2.12 * math.sqrt(5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"free": "brigt"}, "no parameter `brigt`.*\n.*`bright`"),
        ({"free": "N=1..3"}, "no `const N`"),
        ({"free": "N=3..1"}, "`N` the empty range 3..1"),
        ({"free": "bright=2..3"}, "`bright` the empty range"),
        ({"free": "N=1..x"}, "cannot read `1..x`"),
        ({"free": "N=1..10^9"}, "more than 10000"),
        ({"free": "bright,bright"}, "twice"),
        ({"free": ""}, "nothing to tune|needs --free"),
        ({"set": {"bright": "1/2"}}, "both set and free"),
        ({"at": "bright=1/2"}, "both set and free"),
        ({"require": "[good]"}, "--require.*exactly one of"),
        ({"require": "1/2 <= [good] <= 1"}, "exactly one of"),
        ({"require": "[god] >= 1"}, "--require:1:2.*`god`"),
        ({"require": "[good] >= 1 + q"}, "--require:1:15.*`q`"),
        ({"require": 3}, "must be text"),
        ({"gap": 0}, "--gap"),
        ({"claim": "<= 1", "maximize": True}, "no --maximize"),
        ({"encoding": "paper"}, "takes no --free"),
    ],
)
def test_bad_input_is_named(options, words):
    with pytest.raises(InputError, match=words):
        qcompile.tune(**HERALD | options)


@pytest.mark.parametrize("angle", ["2*arctan(-8/17)", "pi/2 + 6*arctan(3)", "arccos(3/5) - 3*arcsin(5/13)"])
def test_an_angle_that_it_gives_may_stand_in_a_probability(angle):
    value = eval(angle.replace("arc", "a"), vars(math))
    result = qcompile.solve("param t; x := coin((1 + cos(t))/2);", post="x + sin(t)", set={"t": angle})
    assert result.status == "exact" and result.value == pytest.approx(
        (1 + math.cos(value)) / 2 + math.sin(value)
    )


def test_the_worst_case_is_over_every_chooser():
    program = "param r in (0, 1); choose { x := coin(r); } or { x := coin(1 - r); }"
    result = qcompile.check(qcompile.tune(program, free="r", post="x").certificate)
    assert (result.values, result.bound, result.at_least) == ({"r": "1/2"}, "1/2", "1/2")


def test_a_count_that_setting_an_angle_changes_has_no_limit():
    program = "OPENQASM 3; include 'stdgates.inc'; input float t; qubit q; rz(t) q; rz(t) q; U(t, t, 0) q;"
    assert qcompile.solve(program, cost="steps", set={"t": "pi/2"}).bound == "5"
    assert qcompile.solve(program, cost="steps").value < 5
    result = qcompile.tune(program, free="t", cost="steps", maximize=True)
    assert result.at_most is None and "once it is set" in result.reason
    for goal in ({"cost": "steps", "claim": "<= 4"}, {"post": "1", "claim": ">= 1", "require": "steps <= 4"}):
        with pytest.raises(qcompile.InputError, match="once it is set"):
            qcompile.emit(program, free="t", **goal)
