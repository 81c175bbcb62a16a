"""Exit codes, streams and JSON of the commands."""

import json
import shlex
import subprocess

import pytest

from qcompile.cli.main import main
from tests.backends.fakes import QCOMPILE
from tests.expectations import CORPUS

KEYS = {"format", "status", "bound", "value", "solver", "checked"}


@pytest.fixture
def command(capsys, monkeypatch):
    monkeypatch.chdir(CORPUS)

    def run(line, *more):
        return main([*shlex.split(line), *map(str, more)]), *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("line", "code", "status", "bound", "value"),
    [
        ("solve cointoss.qw --post i", 0, "exact", "2 - <X q>", None),
        ("solve cointoss.qw --post -i --at q=|+>", 0, "exact", "-1", -1),
        ("solve rus.qw --cost tcount", 0, "exact", "8/3", 8 / 3),
        ("solve matchboxes.qw --cost ticks", 0, "upper_bound", "[b <= a and b > 0]*2*b + [a < b]*2*a", None),
        ("solve tripling.qw --post n", 0, "infinite", None, None),
        ("simulate cointoss.qw --cost steps --steps 5", 0, "lower_bound", "5", 5),
        ("prove cointoss.qw --ast", 0, "proved", None, None),
        ("prove stuck.qw --past", 1, "refuted", None, None),
        ("prove rounded_herald.qasm --cost measure --claim '<= 17'", 0, "proved", None, None),
        ("solve given_invariant.qw --cost steps", 3, "unknown", None, None),
    ],
)
def test_each_status_has_its_exit_code_and_json(command, line, code, status, bound, value):
    exit_code, out, err = command(line, "--json")
    answer = json.loads(out)
    assert (exit_code, err) == (code, "")
    assert answer.keys() >= KEYS
    assert [answer[key] for key in ("format", "status", "bound", "value")] == [1, status, bound, value]
    assert bool(answer["checked"]) == (status != "unknown")
    exit_code, out, _ = command(line)
    assert exit_code == code
    assert out.startswith(bound or status)


@pytest.mark.parametrize("solver", ["z3", "cvc5", "yices"])
def test_the_chosen_solver_is_the_one_used(command, solver):
    answer = json.loads(command("solve cointoss.qw --cost steps --json --solver", solver)[1])
    assert (answer["bound"], answer["solver"]) == ("11 - 4*<X q>", solver)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve missing.qw --post 1", "missing.qw"),
        ("solve cointoss.qw --post 'i +'", "^"),
        ("solve cointoss.qw", "hint:"),
        ("prove cointoss.qw --post i", "nothing to prove"),
        ("prove cointoss.qw --ast --past", "only one of"),
        ("prove cointoss.qw --post i --claim 3", "--claim:1:1"),
        ("emit cointoss.qw --post i --encoding lisp", "choose from"),
        ("emit cointoss.qw --post i -o no/such/folder.smt2", "cannot write"),
        ("check cointoss.qw", "not JSON"),
        ("check missing.json", "cannot read"),
    ],
)
def test_bad_input_exits_with_2(command, line, message):
    code, out, err = command(line)
    assert (code, out) == (2, "")
    assert message in err


def test_a_certificate_from_prove_to_check(command, tmp_path):
    path = tmp_path / "proof.json"
    assert command("prove cointoss.qw --post i --claim '< 3' --certificate", path)[0] == 1
    code, out, _ = command("check --json", path)
    assert (code, json.loads(out)["status"]) == (0, "refuted")
    path.write_text(path.read_text().replace('"claim": "< 3"', '"claim": "< 4"'))
    code, out, err = command("check", path)
    assert (code, out) == (4, "")
    assert "is rejected" in err


def test_unknown_leaves_an_old_certificate_alone(command, tmp_path):
    (path := tmp_path / "proof.json").write_text("old")
    code, _, err = command("solve given_invariant.qw --cost steps --certificate", path)
    assert (code, path.read_text()) == (3, "old")
    assert "was not written" in err


@pytest.mark.parametrize("line", ["solve --cost steps --certificate", "emit --cost steps -o"])
def test_an_output_never_replaces_the_program(command, line, tmp_path):
    (path := tmp_path / "p.qw").write_text("skip;")
    assert command(line, path, path)[0] == 2
    assert path.read_text() == "skip;"


def test_emit_writes_the_same_script_everywhere(command, tmp_path):
    line, path = "emit rus.qw --post i --encoding exists", tmp_path / "out.smt2"
    assert command(line, "-o", path) == (0, "", "")
    assert command(line)[1] == json.loads(command(line, "--json")[1])["smtlib"] == path.read_text()


def test_warnings_go_to_standard_error(command, tmp_path):
    (path := tmp_path / "p.qw").write_text("a, b, c *= CCX; a *= T;")
    code, out, err = command("solve --cost tcount", path)
    assert (code, out.splitlines()[0]) == (0, "1")
    assert "ccx=7" in err


@pytest.mark.parametrize("options", ["", "--json"])
def test_a_stored_value_longer_than_python_prints(command, options, tmp_path):
    (path := tmp_path / "p.qw").write_text(f"n := {'9' * 5000};")
    code, out, _ = command(f"simulate --post 1 {options}", path)
    assert code == 0
    assert "9" * 5000 in out


def test_running_out_of_memory_is_unknown(tmp_path):
    """In a process of its own, since this one may hold freed memory enough."""
    (path := tmp_path / "p.qw").write_text("qubit r[22]; r *= H; r *= T; r *= H;")
    post = "<" + ", ".join(f"Z r[{k}]" for k in range(22)) + ">"
    done = subprocess.run(
        [*QCOMPILE, "solve", path, "--post", post, "--memory", "5", "--json"], capture_output=True
    )
    answer = json.loads(done.stdout)
    assert (done.returncode, answer["status"], done.stderr) == (3, "unknown", b"")
    assert "memory limit of 5 MB" in answer["reason"]
