"""What makes times trustworthy: CPU limits, cores, repeats, and runs that were disturbed."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from qcompile.bench import cores
from qcompile.bench.scramble import scrambled
from qcompile.cli.main import main
from qcompile_backends.process import Limits
from tests.backends.fakes import QCOMPILE, lines_of, script, wait_until, wait_until_gone, write_config
from tests.bench.batches import bench, rows, run

CONFIG = Path("fakes.toml")


@pytest.fixture(autouse=True)
def one_file(in_scratch):
    Path("set/a.smt2").write_text(script(status="sat"))


def test_the_cpu_limit(capsys):
    write_config(CONFIG, busy="while :; do :; done", idle="sleep 0.2; echo sat")
    assert main(bench("busy,idle", "--cpu-timeout", "0.1", "--json")) == 0
    assert {row["solver"]: row["answer"] for row in rows()} == {"busy": "timeout", "idle": "sat"}
    assert json.loads(capsys.readouterr().out)["clock"] == "CPU"


@pytest.mark.skipif(sys.platform != "linux" or cores.usable_cores() < 2, reason="needs Linux and two cores")
def test_runs_at_once_have_a_core_each(tmp_path, monkeypatch):
    allowed = os.sched_getaffinity(0)
    monkeypatch.setattr(cores, "_CORES", tmp_path)
    for core in allowed:
        (tmp_path / f"cpu{core}").mkdir()
    meet = "grep Cpus.*list /proc/self/status >> seen; until [ $(wc -l < seen) != 1 ]; do sleep 0.01; done"
    write_config(CONFIG, p=f"{meet}; echo sat", q=f"{meet}; echo sat")
    run("p,q")
    seen = {int(line.split()[1]) for line in lines_of(Path("seen"))}
    assert seen == {row["core"] for row in rows()} and len(seen) == 2
    assert os.sched_getaffinity(0) == allowed
    with cores.own_core() as first:
        monkeypatch.setattr(cores, "_held", set())  # As another worker on this machine would see it
        with cores.own_core() as second:
            assert first != second
    run("p", pinned=False)
    assert [row["core"] for row in rows()] == [None]


def test_more_jobs_than_cores_are_reported(capsys):
    write_config(CONFIG, yes="echo sat")
    assert main(bench("yes", "--jobs", "5000")) == 0
    assert "5000 jobs share" in capsys.readouterr().err
    assert "5000 jobs share" in Path("out/report.html").read_text()


@pytest.mark.parametrize("death", ["kill -9 $$", "kill -TERM $$", "exit 137"])
def test_a_run_killed_from_outside_is_made_again(death):
    write_config(CONFIG, victim=f"[ -e once ] || {{ touch once; {death}; }}; echo sat")
    run("victim")
    assert [row["answer"] for row in rows()] == ["sat"]


def test_a_run_that_is_always_killed_is_an_error(monkeypatch):
    monkeypatch.setattr("qcompile.bench.jobs._SHUTDOWN_SECONDS", 0)
    write_config(CONFIG, victim="echo >> attempts; kill -9 $$")
    run("victim")
    assert ([row["answer"] for row in rows()], len(lines_of(Path("attempts")))) == (["error"], 3)


def test_a_suspended_batch_gives_no_solver_more_time():
    write_config(CONFIG, slow="echo $$ >> pids; sleep 0.9; echo sat")
    with subprocess.Popen([*QCOMPILE, *bench("slow", "--timeout", "0.3")], stdout=subprocess.PIPE) as batch:
        try:
            wait_until(lambda: lines_of(Path("pids")))
            batch.send_signal(signal.SIGSTOP)
            wait_until_gone(Path("pids"))
        finally:
            batch.send_signal(signal.SIGCONT)
        batch.communicate(timeout=120)
    assert [row["answer"] for row in rows()] == ["timeout"]


def test_repeats_extend_a_batch_and_differ_by_seed():
    Path("set/a.smt2").write_text(script(f"(and {' '.join(f'(> x {n}.0)' for n in range(9))})", status="sat"))
    write_config(CONFIG, shows="grep assert $1 >&2; echo sat")
    assert run("shows,z3,cvc5,yices") == (0, 4)
    assert run("shows,z3,cvc5,yices", seeds=(None, 1, 2)) == (4, 8)
    assert {row["answer"] for row in rows()} == {"sat"}
    assert len({Path("out", row["output"]).read_text() for row in rows() if row["solver"] == "shows"}) == 3


def test_scrambling_keeps_every_verdict():
    source = """(set-logic QF_LIA)(declare-const x Int)(declare-const |y ;| Int) ; (assert false)
        (assert (! (> x 3) :named big))(assert (or (not big) (= (- x |y ;| 1) (* 2 3))))(assert (< x 9))
        (set-info :status sat)(check-sat)(push 1)(assert (=> big (> |y ;| 1)))(assert true)
        (set-info :status unsat)(check-sat)(pop 1)(assert (= x 8))(set-info :status sat)(check-sat)"""
    assert scrambled(source, 1) == scrambled(source, 1) != scrambled(source, 2)
    Path("set/a.smt2").write_text(source)
    run("yices", Limits(60), seeds=range(12))
    assert {(row["answers"], row["wrong"]) for row in rows()} == {("sus", False)}


def test_a_sample_depends_on_its_seed_alone():
    write_config(CONFIG, yes="echo sat")
    for n in range(20):
        Path(f"set/f{n}.smt2").write_text(script())
    samples = []
    for seed in "112":
        assert main(bench("yes", "--sample", "3", "--seed", seed)) == 0
        samples.append({row["file"] for row in rows()})
    assert samples[0] == samples[1] != samples[2] and len(samples[2]) == 3
