import os
import signal
import subprocess
import sys

import psutil
import pytest

from qcompile_backends import Solver, Verdict, ask
from tests.backends.fakes import fake, forking, lines_of, script, wait_until, wait_until_gone


def test_a_timeout_kills_the_whole_tree(tmp_path):
    pids = tmp_path / "pids"
    reply = ask([fake("trap '' TERM; " + forking(pids) + "echo unsat; wait")], script(), timeout=1)
    assert reply.verdict is Verdict.TIMEOUT
    wait_until_gone(pids)


def test_children_neither_delay_nor_outlive_an_answer(tmp_path):
    pids = tmp_path / "pids"
    assert ask([fake(forking(pids) + "echo unsat")], script(), timeout=300).verdict is Verdict.UNSAT
    wait_until_gone(pids)


def test_the_losers_of_a_race_are_killed(tmp_path):
    pids, ready = tmp_path / "pids", tmp_path / "ready"
    loser = fake(forking(pids) + f"touch {ready}; wait")
    winner = fake(f"until [ -e {ready} ]; do sleep 0.01; done; echo unsat")
    assert ask([loser, winner], script(), timeout=300).verdict is Verdict.UNSAT
    wait_until_gone(pids)


def test_the_memory_limit_is_on_the_sum_over_processes():
    hog = f"{sys.executable} -S -c 'import time; x = b\"x\" * (60 << 20); time.sleep(300)' & "
    assert ask([fake(3 * hog + "wait")], script(), timeout=60, memory_mb=150).verdict is Verdict.MEMOUT


def test_memory_that_forks_share_counts_once():
    code = "import os, time; x = b'x' * (60 << 20); os.fork(); os.fork(); time.sleep(0.3)"
    reply = ask([fake(f'{sys.executable} -S -c "{code}"; echo unsat')], script(), timeout=60, memory_mb=150)
    assert reply.verdict is Verdict.UNSAT


def test_the_parents_memory_is_not_charged_to_the_solver():
    ballast = b"x" * (100 << 20)
    assert ask([fake("echo unsat")], script(), timeout=60, memory_mb=50).verdict is Verdict.UNSAT
    del ballast


@pytest.mark.parametrize("death", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_nothing_survives_the_parent(tmp_path, death):
    pids, scratch = tmp_path / "pids", tmp_path / "scratch"
    scratch.mkdir()
    code = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        f"from qcompile_backends import *; ask([{fake(forking(pids) + 'wait')!r}], '', timeout=300)"
    )
    environment = {**os.environ, "TMPDIR": str(scratch)}
    with subprocess.Popen([sys.executable, "-c", code], env=environment, stderr=subprocess.DEVNULL) as parent:
        try:
            wait_until(lambda: len(lines_of(pids)) == 4)
        finally:
            parent.send_signal(death)
    wait_until_gone(pids)
    wait_until(lambda: not any(scratch.iterdir()))


def test_a_command_without_the_placeholder_reads_standard_input():
    solver = Solver("piped", ("/bin/sh", "-c", "grep -q check-sat && echo unsat"))
    assert ask([solver], script(), timeout=60).verdict is Verdict.UNSAT


def test_a_command_that_cannot_start_is_an_error(tmp_path):
    reply = ask([Solver("gone", (str(tmp_path / "gone"),))], script(), timeout=60)
    assert reply.verdict is Verdict.ERROR
    assert "cannot run" in reply.detail


def test_calls_leave_no_descriptor_or_child_behind():
    me = psutil.Process()
    before = me.num_fds(), me.children()
    for body in ["echo unsat", "kill -9 $$", "kill 0", "kill -9 0"] * 5:
        ask([fake(body)], script(), timeout=60)
    assert me.num_fds() <= before[0]
    assert set(me.children()) <= set(before[1])


def test_the_cpu_limit_counts_work_and_not_waiting():
    busy, idle = fake("while :; do :; done"), fake("sleep 0.3; echo unsat")
    reply = ask([busy], script(), timeout=300, cpu_seconds=0.1)
    assert (reply.verdict, reply.detail) == (Verdict.TIMEOUT, "no answer in 0.1 s of CPU time")
    assert ask([idle], script(), timeout=300, cpu_seconds=0.1).verdict is Verdict.UNSAT
