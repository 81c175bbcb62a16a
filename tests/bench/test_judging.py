"""Replies that are easy to misjudge, from real solvers and from the stand-ins of cases/."""

import json
import shutil
from pathlib import Path

import pytest

from qcompile.cli.main import main
from qcompile_backends.process import Limits
from tests.backends.fakes import script, write_config
from tests.bench.batches import bench, rows, run

CASES = Path(__file__).with_name("cases")
ALL = "z3,cvc5,yices"
STEPS = """(set-option :print-success true)(set-logic QF_LRA)(declare-const x Real)(declare-const b Bool)
(assert (=> b (< x 0.0)))(assert (> x 1.0))(set-info :status sat)(check-sat)
(push 1)(assert (< x 0.0))(set-info :status unsat)(check-sat)(get-value (x))(echo "sat")(pop 1)
(check-sat-assuming (b))(set-info :status {last})(check-sat)"""


@pytest.fixture(autouse=True)
def stand_ins(in_scratch):
    shutil.copy(CASES / "stand-ins.toml", "fakes.toml")


def use(*names):
    for name in names:
        shutil.copy(CASES / f"{name}.smt2", "set")


@pytest.mark.parametrize(
    ("name", "solvers", "answer"),
    [
        ("cvc5-unknown", "cvc5", "unknown"),
        ("echo-expected-after", ALL, "unsat"),
        ("name-check-sat", ALL, "sat"),
        ("pushpop-one", ALL, "sat"),
        ("nologic", ALL, "unsat"),
        ("v27", ALL, "unsat"),
        ("std-option", ALL, "unsat"),
        ("hard", "cvc5-tlimit", "timeout"),
        ("unsat", "noisy-stderr", "unsat"),
    ],
)
def test_the_answer(name, solvers, answer):
    use(name)
    run(solvers)
    assert [row["answer"] for row in rows()] == [answer] * len(solvers.split(","))
    assert not any(row["detail"].startswith("no answer") for row in rows())


@pytest.mark.parametrize(
    "prefix",
    [
        '(echo "sat")(echo "(error ""x"")")(echo "unsupported")',
        "(set-option :no-such-option 1)(get-info :no-such-flag)",
        '(set-option :regular-output-channel "verdict.txt")',
    ],
)
def test_what_has_no_bearing_on_the_verdict(prefix):
    Path("set/a.smt2").write_text(prefix + script("(< x x)"))
    run(ALL)
    assert {Path("out", row["output"]).read_text().count("unsat\n") for row in rows()} == {1}
    assert {row["answer"] for row in rows()} == {"unsat"}
    assert not Path("verdict.txt").exists()


def test_a_refused_option_excuses_no_other_refusal():
    Path("set/a.smt2").write_text("(set-option :no-such-option 1)(no-such-command)" + script("(< x x)"))
    run(ALL)
    assert {row["answer"] for row in rows()} <= {"error", "unsupported"}


@pytest.mark.parametrize("solver", ["sat-exit10", "sat-then-linger"])
def test_a_wrong_verdict_counts_however_the_run_ends(solver, capsys):
    use("unsat")
    assert main(bench(solver, "--timeout", "0.4")) == 1
    assert f"wrong answer: {solver} says sat on set/unsat.smt2, which is unsat" in capsys.readouterr().out


def test_a_verdict_before_a_crash_can_disagree_but_never_solves(capsys):
    use("nostatus")
    write_config(Path("fakes.toml"), crashes="echo sat; kill -SEGV $$")
    assert main(bench("crashes,z3", "--json")) == 1
    assert json.loads(capsys.readouterr().out)["disagreements"][0]["answers"] == {
        "crashes": "sat",
        "z3": "unsat",
    }
    assert {row["answer"] for row in rows()} == {"error", "unsat"}


def test_an_unsound_solver_costs_the_others_nothing(capsys):
    use("unsat", "nostatus")
    assert main(bench("always-sat,z3,yices", "--json")) == 1
    solved = {score["solver"]: score["solved"] for score in json.loads(capsys.readouterr().out)["ranking"]}
    assert solved == {"z3": 2, "yices": 2, "always-sat": 0, "virtual best": 2}


def test_the_cause_of_errors_is_printed(capsys):
    use("unsat")
    for _ in ("made", "resumed"):
        assert main(bench("yices-typo")) == 0
        assert "unknown delegate: nosuch" in capsys.readouterr().err


def test_each_check_sat_is_judged(capsys):
    Path("set/right.smt2").write_text(STEPS.format(last="sat"))
    Path("set/wrong.smt2").write_text(STEPS.format(last="unsat"))
    assert main(bench(ALL, "--json")) == 1
    assert {(row["file"], row["answers"], row["wrong"], row["detail"]) for row in rows()} == {
        ("set/right.smt2", "suus", False, ""),
        ("set/wrong.smt2", "suus", True, "check-sat 4 of 4"),
    }
    assert {score["checks"] for score in json.loads(capsys.readouterr().out)["ranking"]} == {4}


def test_incremental_runs_that_go_astray():
    Path("set/a.smt2").write_text(STEPS.format(last="sat"))
    bodies = {
        "stops": "echo sat; echo unsat",
        "hangs": "echo sat; sleep 300",
        "lies": "echo sat; echo sat; echo unsat; echo sat",
        "shrugs": "echo sat; echo unknown; echo unsat; echo sat",
        "fails": "echo sat; echo '(error \"no push\")'; echo sat; echo sat; echo sat",
    }
    write_config(Path("fakes.toml"), **bodies)
    run(",".join(bodies), Limits(1))
    assert {row["solver"]: (row["answer"], row["answers"], row["wrong"]) for row in rows()} == {
        "stops": ("error", "su", False),
        "hangs": ("timeout", "s", False),
        "lies": ("sat", "ssus", True),
        "shrugs": ("unknown", "s?us", False),
        "fails": ("error", "s", False),
    }


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_named(capsys):
    use("unsat")
    run("always-sat")
    Path("out/results.csv").symlink_to("/dev/full")
    assert main(["report", "out"]) == 2
    assert "hint: free some room" in capsys.readouterr().err
