"""Measures what `qcompile bench` adds to a run, and how its memory grows with the number of runs.

Each batch runs an instant solver (`echo sat`) on distinct files, one job at a time, as a whole process.
The overhead is its time less that of starting the same solver as often from a bare loop.
Exits with 1 if a batch adds 20 ms a run or more, or the largest needs over 1.2 times the smallest's memory.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

from qcompile.bench.entrants import describe_machine
from qcompile_backends.process import MAXRSS_UNIT, MEGABYTE

SOLVER = ["echo", "sat"]
MAX_OVERHEAD_MS = 20
MAX_GROWTH = 1.2
QCOMPILE = [sys.executable, "-c", "import sys; from qcompile.cli.main import main; sys.exit(main())"]


@dataclass(frozen=True)
class Measurement:
    runs: int
    seconds: float
    overhead_ms: float
    running_mib: float
    peak_mib: float


def write_inputs(folder: Path, runs: int) -> None:
    (folder / "set").mkdir()
    for n in range(runs):
        (folder / f"set/f{n}.smt2").write_text(
            f"(set-logic QF_LRA)(set-info :status sat)(declare-const x Real)(assert (> x {n}))(check-sat)"
        )
    (folder / "solvers.toml").write_text(f"[solvers.instant]\ncommand = {json.dumps(SOLVER)}\n")


def bare_seconds(runs: int) -> float:
    started = time.monotonic()
    for _ in range(runs):
        subprocess.run(SOLVER, capture_output=True, check=True)
    return time.monotonic() - started


def measure(folder: Path, runs: int, scheduler: str | None) -> Measurement:
    write_inputs(folder, runs)
    words = "bench set --out out --solver-config solvers.toml --solvers instant --jobs 1"
    options = ["--scheduler", scheduler] if scheduler else []
    started = time.monotonic()
    bench = subprocess.Popen([*QCOMPILE, *words.split(), *options], cwd=folder, stdout=subprocess.DEVNULL)
    process, running, results = psutil.Process(bench.pid), 0, folder / "out/results.jsonl"
    size = 0
    while not (ended := os.wait4(bench.pid, os.WNOHANG))[0]:
        resident = process.memory_info().rss
        time.sleep(0.05)
        # A sample belongs to the runs, and not to the report, if a row came after it.
        if results.exists() and size < (size := results.stat().st_size):
            running = max(running, resident)
    seconds = time.monotonic() - started
    bench.returncode = os.waitstatus_to_exitcode(ended[1])
    with results.open() as lines:
        solved = sum(json.loads(line)["answer"] == "sat" for line in lines)
    if bench.returncode or solved != runs:
        sys.exit(f"bench exited with {bench.returncode} and solved {solved} of {runs} files")
    overhead_ms = 1000 * (seconds - bare_seconds(runs)) / runs
    peak = ended[2].ru_maxrss * MAXRSS_UNIT
    return Measurement(runs, seconds, overhead_ms, running / MEGABYTE, peak / MEGABYTE)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="*", type=int, default=[1000, 10_000], help="default: 1000 10000")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers")
    arguments = parser.parse_args()
    counts = sorted(arguments.runs)
    if counts[0] < 1:
        parser.error("a batch needs at least one run")
    print(describe_machine())
    print("  runs  total (s)  overhead a run (ms)  memory while running (MiB)  peak with report (MiB)  load")
    found = []
    for runs in counts:
        with tempfile.TemporaryDirectory() as folder:
            found.append(last := measure(Path(folder), runs, arguments.scheduler))
        print(
            f"{runs:6}  {last.seconds:9.1f}  {last.overhead_ms:19.1f}  {last.running_mib:26.1f}"
            f"  {last.peak_mib:22.1f}  {os.getloadavg()[0]:4.1f}",
            flush=True,
        )
    slow = any(each.overhead_ms >= MAX_OVERHEAD_MS for each in found)
    return int(slow or found[-1].peak_mib > MAX_GROWTH * found[0].peak_mib)


if __name__ == "__main__":
    sys.exit(main())
