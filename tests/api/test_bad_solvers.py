"""A solver that lies, hangs or crashes never yields a bound."""

import json
import shlex

import pytest

import qcompile
from qcompile.cli.main import main
from qcompile_backends import find_solver
from tests.backends.fakes import wait_until_gone, write_config
from tests.expectations import CORPUS

COIN = CORPUS / "cointoss.qw"
Z3 = shlex.quote(find_solver("z3").command[0])


def constant_model(value):
    return f"""echo sat; echo '('; sed -n 's/^(declare-fun \\([^ ]*\\) .*/(\\1 {value})/p' "$1"; echo ')'"""


FAILING = {
    "zeros": (constant_model("0.0"), "breaks the formula"),
    "ones": (constant_model("1.0"), "breaks the formula"),
    "another_formula": (f"""sed 's/(assert (= (+ /&0.001 /' "$1" | {Z3} -in""", "breaks the formula"),
    "no_model": ("echo sat", "model"),
    "error_first": (f"""echo '(error "line 3")'; {Z3} "$1" """, "line 3"),
    "crash": ("kill -SEGV $$", "signal 11"),
    "crash_after_answering": (f'{Z3} "$1"; exit 9', "code 9"),
    "silence": ("true", "no verdict"),
}


def run(words, body, tmp_path, capsys):
    config = write_config(tmp_path / "solvers.toml", fake=body)
    options = [
        "--solver",
        "fake",
        "--solver-config",
        config,
        "--certificate",
        tmp_path / "proof.json",
        "--json",
    ]
    return main([words[0], str(COIN), *words[1:], *map(str, options)]), *capsys.readouterr()


def test_an_honest_solver_behind_the_same_door_gives_the_bound(tmp_path, capsys):
    code, out, _ = run(["solve", "--post", "i"], f'{Z3} "$1"', tmp_path, capsys)
    assert (code, json.loads(out)["bound"], json.loads(out)["solver"]) == (0, "2 - <X q>", "fake")


@pytest.mark.parametrize("name", FAILING)
@pytest.mark.parametrize(
    "words", [["solve", "--post", "i"], ["prove", "--post", "i", "--claim", "<= 3"]], ids=["solve", "prove"]
)
def test_a_failure_or_a_lie_exits_with_4(name, words, tmp_path, capsys):
    body, reason = FAILING[name]
    code, out, err = run(words, body, tmp_path, capsys)
    assert (code, out) == (4, "")
    assert "fake" in err and reason in err
    assert not (tmp_path / "proof.json").exists()


@pytest.mark.parametrize("word", ["unsat", "unknown"])
def test_a_solver_that_finds_nothing_gives_no_bound(word, tmp_path, capsys):
    code, out, _ = run(["solve", "--post", "i", "--timeout", "2"], f"echo {word}", tmp_path, capsys)
    assert (code, json.loads(out)["status"], json.loads(out)["bound"]) == (3, "unknown", None)


@pytest.mark.parametrize(("claim", "wrong"), [("<= 3", "refuted"), ("<= 2", "proved")])
def test_unsat_decides_no_claim(claim, wrong, tmp_path):
    config = write_config(tmp_path / "solvers.toml", fake="echo unsat")
    assert (
        qcompile.prove(COIN, post="i", claim=claim, solver="fake", solver_config=config, timeout=1).status
        != wrong
    )


@pytest.mark.parametrize("quantity", [["--post", "i"], ["--cost", "steps"]])
def test_a_solver_that_hangs_is_ended(quantity, tmp_path, capsys):
    pids = tmp_path / "pids"
    body = f"echo $$ >> {shlex.quote(str(pids))}; echo sat; exec sleep 300"
    code, out, _ = run(["solve", *quantity, "--timeout", "1.5"], body, tmp_path, capsys)
    assert (code, json.loads(out)["status"], json.loads(out)["bound"]) == (3, "unknown", None)
    wait_until_gone(pids)


def test_the_simulator_catches_a_fault_that_the_checker_shares(monkeypatch):
    monkeypatch.setattr("qcompile.kernel.terms.qinf._RESET_STEPS", 2)
    with pytest.raises(qcompile.SolverError, match="failed its own check"):
        qcompile.solve("q := |0>;", cost="steps")
