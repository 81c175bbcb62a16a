"""Batches over the folder `set`, with the solvers of `fakes.toml`, in the current folder."""

import json
from pathlib import Path

from qcompile.bench.batch import Batch, run_batch
from qcompile.bench.inputs.benchmarks import find_benchmarks
from qcompile.bench.jobs import Settings
from qcompile.bench.journal import locked
from qcompile.bench.pool import local_pool
from qcompile_backends.catalog import definitions
from qcompile_backends.process import Limits
from tests.backends.fakes import lines_of

RESULTS = Path("out/results.jsonl")
MINUTE = Limits(60)


def rows():
    return [json.loads(line) for line in lines_of(RESULTS)]


def run(solvers, limits=MINUTE, *, paths=("set",), seeds=(None,), jobs=2, **settings):
    """(reused, made), without the cost of drawing a report."""
    known = definitions(Path("fakes.toml") if Path("fakes.toml").exists() else None)
    files, chosen = find_benchmarks(list(map(Path, paths))), [known[name] for name in solvers.split(",")]
    with locked(Path("out")), local_pool(jobs) as pool:
        return run_batch(Batch(files, chosen, Settings(limits, **settings), Path("out"), seeds), pool)


def bench(solvers, *more):
    return ["bench", "set", "--out", "out", "--solver-config", "fakes.toml", "--solvers", solvers, *more]
