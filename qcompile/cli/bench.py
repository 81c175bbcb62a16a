"""`qcompile bench`: run solvers on SMT-LIB files, and compare them."""

import argparse
import os
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from importlib.util import find_spec
from pathlib import Path

from qcompile.bench.batch import Batch, run_batch
from qcompile.bench.benchmarks import find_benchmarks
from qcompile.bench.journal import locked
from qcompile.bench.pool import ClusterError, Pool, local_pool
from qcompile.bench.progress import warn
from qcompile.bench.results import MAX_SOLVERS
from qcompile.cli.main import FAILURE
from qcompile.cli.report import add_report_options, publish
from qcompile.cli.solvers import add_solver_config
from qcompile.errors import setup_errors_as_bad_input
from qcompile.language.diagnostics import InputError, Notice, render
from qcompile_backends import installed_solvers
from qcompile_backends.catalog import find_definition
from qcompile_backends.definition import Definition
from qcompile_backends.process import Limits

_RESUME = "finished runs are saved; the same command resumes"


def _positive(kind: type[int] | type[float], most: int) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not 0 < kind(text) <= most:
            raise argparse.ArgumentTypeError(f"give a number above 0 and at most {most:,}")
        return kind(text)

    return number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="+", type=Path, metavar="PATH", help=".smt2 files, or folders to search")
    add(
        "-o",
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="results folder; a batch in it is resumed",
    )
    add("--solvers", metavar="A,B", help="solvers and option sets (default: all that are installed)")
    add(
        "--timeout",
        type=_positive(float, 10**7),
        default=60.0,
        metavar="S",
        help="for each run (default: 60)",
    )
    add(
        "--memory",
        type=_positive(int, 10**8),
        default=2048,
        metavar="MB",
        help="for each run (default: 2048)",
    )
    add("-j", "--jobs", type=_positive(int, 10**4), metavar="N", help="runs at once (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers")
    add_solver_config(parser)
    add_report_options(parser)


def _solvers(arguments: argparse.Namespace) -> list[Definition]:
    if arguments.solvers is None:
        names = [solver.name for solver in installed_solvers(arguments.solver_config)]
    else:
        names = arguments.solvers.replace(",", " ").split()
    if not names:
        raise InputError(
            "no solver is chosen", hint="name some with --solvers; `qcompile solvers` lists them"
        )
    if len(set(names)) > MAX_SOLVERS:
        raise InputError(f"a batch is limited to {MAX_SOLVERS} solvers", hint="name fewer with --solvers")
    return [find_definition(name, arguments.solver_config) for name in dict.fromkeys(names)]


def _pool(scheduler: str | None, jobs: int | None) -> AbstractContextManager[Pool]:
    if scheduler is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        if jobs and jobs > cores:
            warn(Notice(f"{jobs} jobs share {cores} core(s), which inflates wall times"))
        return local_pool(jobs or cores)
    if find_spec("distributed") is None:
        raise InputError("--scheduler needs Dask", hint="run `pip install distributed`")
    from qcompile.bench.cluster import cluster_pool

    return cluster_pool(scheduler, jobs)


def run(arguments: argparse.Namespace) -> int:
    with setup_errors_as_bad_input():
        limits = Limits(arguments.timeout, arguments.memory)
        batch = Batch(find_benchmarks(arguments.paths), _solvers(arguments), limits, arguments.out)
        with locked(batch.folder):
            try:
                with _pool(arguments.scheduler, arguments.jobs) as pool:
                    reused, made = run_batch(batch, pool)
            except KeyboardInterrupt:
                print(_RESUME, file=sys.stderr)
                raise
            except ClusterError as error:
                print(render("error", str(error), None, _RESUME), file=sys.stderr)
                return FAILURE
            return publish([batch.folder], batch.folder, arguments, reused=reused, made=made)
