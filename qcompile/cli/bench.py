"""`qcompile bench`: run solvers on SMT-LIB files, and compare them."""

import argparse
import random
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

from qcompile.bench.batch import Batch, run_batch
from qcompile.bench.cores import usable_cores
from qcompile.bench.inputs.benchmarks import find_benchmarks
from qcompile.bench.jobs import Settings
from qcompile.bench.journal import locked
from qcompile.bench.pool import ClusterError, Pool, local_pool
from qcompile.bench.results import MAX_SOLVERS
from qcompile.cli.main import FAILURE
from qcompile.cli.options import add_solver_config, natural, real
from qcompile.cli.report import add_report_options, loaded, publish
from qcompile.errors import setup_errors_as_bad_input
from qcompile.language.diagnostics import InputError, render
from qcompile.packages import check_installed
from qcompile_backends import installed_solvers
from qcompile_backends.catalog import find_definition
from qcompile_backends.definition import Definition
from qcompile_backends.process import Limits

_RESUME = "finished runs are saved; the same command resumes"
_WALL_SECONDS = 60.0
_WALL_PER_CPU_SECOND = 4
_MOST_SEED = 10**9  # Solvers take a seed of 32 bits.


def _positive(kind: Callable[[str], float], most: int) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not 0 < kind(text) <= most:
            raise argparse.ArgumentTypeError(f"give a number above 0 and at most {most:,}")
        return kind(text)

    return number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "paths",
        nargs="+",
        type=Path,
        metavar="PATH",
        help=".smt2 files (compressed or not), tar archives, or folders",
    )
    add(
        "-o",
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="results folder; a batch in it is resumed",
    )
    add("--solvers", metavar="A,B", help="solvers and option sets (default: all that are installed)")
    seconds = _positive(real, 10**7)
    add("--timeout", type=seconds, metavar="S", help="wall time for each run (default: 60)")
    add("--cpu-timeout", type=seconds, metavar="S", help="CPU time for each run, by which it is then scored")
    add(
        "--memory",
        type=_positive(natural, 10**8),
        default=2048,
        metavar="MB",
        help="for each run (default: 2048)",
    )
    add(
        "-j", "--jobs", type=_positive(natural, 10**4), metavar="N", help="runs at once (default: one a core)"
    )
    add("--no-pin", action="store_true", help="let a run use any core, as a parallel solver needs")
    add(
        "--repeat",
        type=_positive(natural, 1000),
        default=1,
        metavar="N",
        help="runs of a file, N - 1 scrambled",
    )
    add("--sample", type=_positive(natural, 10**9), metavar="N", help="only N of the files, chosen at random")
    add("--seed", type=natural, default=0, metavar="N", help="for --repeat and --sample (default: 0)")
    add("--check-models", action="store_true", help="check each model exactly; a bad one is a wrong answer")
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
        return local_pool(jobs or usable_cores())
    check_installed("distributed", "--scheduler")
    from qcompile.bench.cluster import cluster_pool

    return cluster_pool(scheduler, jobs)


def _settings(arguments: argparse.Namespace) -> Settings:
    wall = arguments.timeout or max(_WALL_SECONDS, _WALL_PER_CPU_SECOND * (arguments.cpu_timeout or 0))
    limits = Limits(wall, arguments.memory, arguments.cpu_timeout)
    if not arguments.check_models:
        return Settings(limits, pinned=not arguments.no_pin)
    from qcompile.generate.checking import check_own_model  # Only this needs the compiler.

    return Settings(limits, check_models=True, own_checker=check_own_model, pinned=not arguments.no_pin)


def _batch(arguments: argparse.Namespace) -> Batch:
    if arguments.seed > _MOST_SEED:
        raise InputError(f"--seed is limited to {_MOST_SEED:,}", hint="give a smaller one")
    files = find_benchmarks(arguments.paths)
    if arguments.sample and arguments.sample < len(files):
        files = sorted(random.Random(arguments.seed).sample(files, arguments.sample))
    seeds = [None, *range(arguments.seed + 1, arguments.seed + arguments.repeat)]
    return Batch(files, _solvers(arguments), _settings(arguments), arguments.out, seeds)


def run(arguments: argparse.Namespace) -> int:
    with setup_errors_as_bad_input():
        batch = _batch(arguments)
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
            return publish(loaded([batch.folder]), batch.folder, arguments, reused=reused, made=made)
