"""A real scheduler and two workers on loopback. The workers run in a folder with no benchmark in it."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.backends.fakes import QCOMPILE, lines_of, script, wait_until, wait_until_gone, write_config

pytest.importorskip("distributed")

# The `dask` commands would open an HTTP port on every interface even with the dashboard off.
SERVE = """
import asyncio, sys
from distributed import Scheduler, Worker
async def serve(role, file):
    options = dict(host="127.0.0.1", dashboard=False, dashboard_address="127.0.0.1:0", scheduler_file=file)
    node = Scheduler(port=0, **options) if role == "scheduler" else Worker(nthreads=1, **options)
    async with node:
        await node.finished()
asyncio.run(serve(*sys.argv[1:]))
"""


BENCH = [*QCOMPILE, "bench", "set", "--out", "out", "--solvers", "fake,yices", "--json", "--check-models"]
BENCH += ["--timeout", "300"]
PIDS, WORKERS, RESULTS = Path("pids"), Path("workers"), Path("out/results.jsonl")


@pytest.fixture
def start():
    with ExitStack() as stack:

        def started(command, **options):
            process = stack.enter_context(subprocess.Popen(command, text=True, **options))
            stack.callback(process.kill)
            return process

        yield started


@pytest.fixture
def cluster(start, tmp_path, monkeypatch):
    """A batch of 16 runs, one of which hangs until the file `go` exists."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    for folder in ("set", "node"):
        Path(folder).mkdir()
    for n in range(8):
        Path(f"set/{'abcdefgh'[n]}.smt2").write_text(script(f"(> x {n}.0)", status="sat"))
    note = f"echo $PPID >> {WORKERS.absolute()}; echo $$ >> {PIDS.absolute()}"
    hang = f"until [ -e {tmp_path}/go ]; do sleep 0.02; done"
    write_config(
        Path("fakes.toml"),
        fake=f"if grep -q 'x 4' $1; then {note}; {hang}; fi; echo threads: $OMP_NUM_THREADS >&2; echo sat",
    )
    file = tmp_path / "scheduler.json"
    scheduler, *workers = (
        start(
            [sys.executable, "-c", SERVE, role, file],
            cwd="node",
            env=os.environ | {"OMP_NUM_THREADS": "7"},
            stderr=subprocess.DEVNULL,
        )
        for role in ("scheduler", "worker", "worker")
    )
    wait_until(lambda: lines_of(file)[-1:] == ["}"])
    address = json.loads(file.read_text())["address"]

    def bench():
        command = [*BENCH, "--solver-config", "fakes.toml", "--scheduler", address]
        return start(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)

    return SimpleNamespace(scheduler=scheduler, workers=workers, bench=bench)


def test_a_batch_survives_a_killed_client_and_a_killed_worker(cluster):
    client = cluster.bench()
    wait_until(lambda: lines_of(PIDS) and lines_of(RESULTS))
    client.kill()
    client.wait()
    wait_until_gone(PIDS)
    saved = len(lines_of(RESULTS))

    client = cluster.bench()
    wait_until(lambda: len(lines_of(PIDS)) == 2)
    next(worker for worker in cluster.workers if str(worker.pid) == lines_of(WORKERS)[1]).kill()
    wait_until(lambda: len(lines_of(PIDS)) == 3)
    assert lines_of(WORKERS)[1] != lines_of(WORKERS)[2]
    Path("go").touch()
    summary = json.loads(client.communicate(timeout=120)[0])

    assert (client.returncode, summary["reused"], summary["made"]) == (0, saved, 16 - saved)
    rows = [json.loads(line) for line in lines_of(RESULTS)]
    assert len(rows) == len({(row["file"], row["solver"]) for row in rows}) == 16
    assert {row["answer"] for row in rows} == {"sat"}
    assert {(row["solver"], row["model"]) for row in rows} == {("fake", "unchecked"), ("yices", "confirmed")}
    outputs = {Path("out", row["output"]).read_text() for row in rows if row["solver"] == "fake"}
    assert outputs == {"sat\n\n; standard error:\nthreads:\n"}


def test_losing_the_scheduler_ends_the_batch_and_its_solvers(cluster):
    client = cluster.bench()
    wait_until(lambda: lines_of(PIDS))
    cluster.scheduler.kill()
    errors = client.communicate(timeout=120)[1]
    assert client.returncode == 4
    assert "the same command resumes" in errors
    assert "Traceback" not in errors, errors
    wait_until_gone(PIDS)
    assert all(json.loads(line)["answer"] == "sat" for line in lines_of(RESULTS))
