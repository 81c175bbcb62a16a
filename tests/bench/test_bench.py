import hashlib
import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from qcompile.bench.inputs.benchmarks import find_benchmarks
from qcompile.bench.inputs.manifests import Manifests, Origin
from qcompile.cli.main import main
from qcompile_backends.process import Limits
from tests.backends.fakes import QCOMPILE, lines_of, script, wait_until, wait_until_gone, write_config
from tests.bench.batches import RESULTS, bench, rows, run


@pytest.fixture(autouse=True)
def files(in_scratch):
    for n in range(4):
        Path(f"set/f{n}.smt2").write_text(script(f"(> x {n}.0)", status="sat"))
    write_config(Path("fakes.toml"), yes="echo sat", no="echo unsat")


def batch(solver="yes", timeout=60, memory=2048):
    return run(solver, Limits(timeout, memory))


def test_the_three_solvers(capsys):
    for n in (2, 3):
        Path(f"set/f{n}.smt2").unlink()
    saved = script("(< x x)", status="unsat").replace("(exit)", "(get-model)")
    Path("set/f0.smt2").write_text(saved, encoding="utf-8-sig", newline="\r\n")
    Path("set/f1.smt2").write_text(script("(forall ((y Real)) (> (* y y) x))", "NRA"), encoding="utf-16")
    assert main(bench("z3,cvc5,yices", "--json")) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["format"], summary["status"], summary["made"]) == (1, "ok", 6)
    assert {(row["file"], row["solver"], row["expected"], row["answer"]) for row in rows()} == {
        *(("set/f0.smt2", solver, "unsat", "unsat") for solver in ("z3", "cvc5", "yices")),
        *(("set/f1.smt2", solver, "unknown", "sat") for solver in ("z3", "cvc5")),
        ("set/f1.smt2", "yices", "unknown", "unsupported"),
    }
    assert all(row["sha256"] == hashlib.sha256(Path(row["file"]).read_bytes()).hexdigest() for row in rows())
    [start] = json.loads(Path("out/run.json").read_text())["starts"]
    assert {s["version"] for s in start["solvers"]} == {row["version"] for row in rows()}
    assert start["machines"][0]["host"] == rows()[0]["host"]
    assert len(lines_of(Path("out/results.csv"))) == 7
    assert Path("out/report.html").exists()


def test_a_real_solver_that_contradicts_the_status_is_wrong_and_not_an_error(capsys):
    for n in range(4):
        Path(f"set/f{n}.smt2").rename(f"set/{'abcd'[n]}.smt2")
    Path("set/a.smt2").write_text(script(status="unsat"))
    assert main(bench("z3")) == 1
    assert "wrong answer: z3 says sat on set/a.smt2, which is unsat" in capsys.readouterr().out
    assert [row["file"] for row in rows() if row["wrong"]] == ["set/a.smt2"]


def test_limits_and_odd_files_become_rows(monkeypatch):
    monkeypatch.setattr("qcompile.bench.jobs.MAX_CHECKS", 2)
    write_config(Path("fakes.toml"), slow="sleep 300")
    Path("set/f0.smt2").write_text("(check-sat)" * 3)
    batch("slow", timeout=0.05)
    assert sorted(row["answer"] for row in rows()) == ["timeout", "timeout", "timeout", "unsupported"]


@pytest.mark.parametrize("cut", [1, 30])
def test_a_torn_last_line_is_mended(cut):
    assert batch() == (0, 4)
    RESULTS.write_bytes(RESULTS.read_bytes()[:-cut])
    Path("set/new.smt2").write_text(script())
    assert batch() == ((4, 1) if cut == 1 else (3, 2))
    assert len(rows()) == len({row["file"] for row in rows()}) == 5


def test_results_for_other_files_or_settings_are_set_aside_and_come_back():
    batch()
    original = RESULTS.read_bytes()
    assert batch() == (4, 0)
    assert batch(timeout=30) == batch(memory=100) == batch("no") == (0, 4)
    assert {row["solver"] for row in rows()} == {"no"}
    assert batch() == (4, 0)
    assert RESULTS.read_bytes() == original
    Path("set/f0.smt2").write_text(script("true"))
    assert batch() == (3, 1)
    write_config(Path("fakes.toml"), yes="echo  sat")
    assert batch() == (0, 4)
    assert len(rows()) == 4


def test_a_rebuilt_solver_with_the_same_version_runs_again():
    Path("fakes.toml").write_text("[solvers.yes]\ncommand = 'sh solver.sh'")
    for answer in ("sat", "unknown"):
        Path("solver.sh").write_text(f"echo {answer}")
        assert batch() == (0, 4)


@pytest.mark.parametrize("death", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_batch_resumes_with_no_run_missing_or_repeated(death, capsys):
    hang = "if grep -q 'x 2' $1 && [ ! -e pids ]; then echo $$ > pids; sleep 300; fi"
    write_config(Path("fakes.toml"), yes=f"{hang}; grep assert $1 >> finished; echo sat")
    with subprocess.Popen([*QCOMPILE, *bench("yes", "--jobs", "1")], stderr=subprocess.PIPE) as first:
        try:
            wait_until(lambda: lines_of(Path("pids")))
            assert len(rows()) == 2
            assert main(bench("yes")) == 2
            assert "another `qcompile bench`" in capsys.readouterr().err
        finally:
            first.send_signal(death)
        assert b"Traceback" not in first.stderr.read()
    wait_until_gone(Path("pids"))
    assert batch() == (2, 2)
    assert sorted(row["file"] for row in rows()) == [f"set/f{n}.smt2" for n in range(4)]
    assert len(lines_of(Path("finished"))) == 4


def test_a_solver_that_cannot_start_stops_the_batch_and_leaves_no_row(capsys):
    Path("broken").write_bytes(b"\0")
    Path("broken").chmod(0o755)
    Path("fakes.toml").write_text("[solvers.broken]\ncommand = './broken'")
    assert main(bench("broken")) == 2
    assert "broken did not start" in capsys.readouterr().err
    assert rows() == []


def test_cpu_time_and_memory_cover_the_whole_tree():
    for n in (1, 2, 3):
        Path(f"set/f{n}.smt2").unlink()
    code = 'import time\nx = b"x" * (80 << 20)\nwhile time.process_time() < 0.3: pass'
    write_config(Path("fakes.toml"), busy=f"{sys.executable} -S -c '{code}' & wait; echo sat")
    batch("busy")
    [row] = rows()
    assert row["answer"] == "sat"
    assert row["memory"] >= 80
    assert min(row["cpu"], row["wall"]) >= 0.29


def test_each_file_is_found_once():
    Path("set/loop").symlink_to(Path("set").absolute())
    Path("set/._f0.smt2").write_bytes(b"\0")
    found = find_benchmarks([Path("set"), Path("set/f1.smt2").absolute()])
    assert found == [f"set/f{n}.smt2" for n in range(4)]


def test_families_come_from_a_manifest_or_else_from_names():
    entry = {"path": "set/f0.smt2", "family": "walk", "size": 32, "encoding": "exists"}
    Path("manifest.json").write_text(json.dumps({"format": 1, "files": [entry, 7]}))
    Path("set/manifest.json").write_text("not ours")
    assert Manifests().origin("set/f0.smt2") == Origin("walk", 32, "exists")
    assert Manifests().origin("set/f3.smt2") == Origin("set", 3)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["absent", "--out", "out"], "cannot read absent"),
        (["empty", "--out", "out"], "no .smt2 file"),
        (["set", "--out", "fakes.toml"], "cannot write"),
        (["set", "--out", "out", "--solvers", "z4"], "no solver named"),
        (["set", "--out", "out", "--solvers", ","], "no solver is chosen"),
        (["set", "--out", "out", "--scheduler", ""], "cannot reach"),
    ],
)
def test_bad_input(words, message, capsys):
    Path("empty").mkdir()
    assert main(["bench", *words]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    "option", ["--timeout=nan", "--timeout=inf", "--timeout=0", "--jobs=0", "--memory=1.5"]
)
def test_bad_numbers(option):
    with pytest.raises(SystemExit, match="2"):
        main(bench("yes", option))
