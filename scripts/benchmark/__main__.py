"""Times qcompile and its baselines, prints the tables and draws the plots.

Exits with 1 if a target is missed or an answer is wrong.
"""

from __future__ import annotations

import argparse
import compileall
import os
import sys
import tempfile
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

from qcompile_backends import installed_solvers
from qcompile_backends.process import Limits
from scripts.benchmark import baselines, commands, contests, workloads
from scripts.benchmark.measuring import ROOT, Row
from scripts.benchmark.results import SECTIONS, Results, load
from scripts.benchmark.tables import report
from scripts.benchmark.targets import targets


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m scripts.benchmark", description=__doc__)
    add = parser.add_argument
    add("--out", type=Path, default=Path("build/benchmark"), help="for results.json and plots (%(default)s)")
    add("--only", nargs="+", choices=SECTIONS, default=SECTIONS, help="measure these sections alone")
    add("--family", nargs="+", default=[""], help="measure only the families whose names start so")
    add("--repeats", type=int, default=3, help="the most runs of `solve` and Aer (%(default)s)")
    add("--limit", type=float, default=20, help="seconds for each baseline solver (%(default)s)")
    add("--polyqent", default=sys.executable, metavar="PYTHON", help="a Python that has PolyQEnt installed")
    add("--from", dest="stored", type=Path, metavar="JSON", help="report stored results, and measure nothing")
    return parser


def _machine() -> list[str]:
    from qcompile.bench.entrants import describe_machine

    facts = "{processor}, {cores} cores, {memory_mb} MiB, {system}, Python {python}"
    solvers = ", ".join(f"{solver.name} {solver.version()}" for solver in installed_solvers(None))
    return [facts.format(**describe_machine()), f"qcompile {version('qcompile')}, {solvers}"]


def _rows(section: str, arguments: argparse.Namespace, notes: list[str], folder: Path) -> Iterator[Row]:
    def chosen(workload: workloads.Workload) -> bool:
        return workload.family.startswith(tuple(arguments.family))

    match section:
        case "help":
            yield commands.show_help(3 * arguments.repeats)
        case "aer" if baselines.has_aer():
            notes.append(f"Qiskit {version('qiskit')}, Aer {version('qiskit-aer')}")
            yield baselines.sample(arguments.repeats)
        case "aer":
            notes.append("Aer is skipped, with its target: install qiskit-aer")
        case "solve":
            for workload, value in workloads.to_solve(folder):
                if chosen(workload):
                    yield commands.solve(workload, value, folder, arguments.repeats)
        case "contests":
            yield from contests.rows(tuple(arguments.family), arguments.repeats, notes)
        case "emit":
            for workload in filter(chosen, workloads.to_emit()):
                yield commands.emit(workload, folder / "emitted.smt2")
        case "baselines":
            found = baselines.polyqent_version(arguments.polyqent)
            skipped = "PolyQEnt is skipped: `pip install polyqent` elsewhere, and give --polyqent that Python"
            notes += [f"PolyQEnt {found}" if found else skipped, f"Baseline limit: {arguments.limit:g} s"]
            for workload in filter(chosen, workloads.to_prove()):
                yield baselines.compare(
                    workload, found and arguments.polyqent, Limits(arguments.limit), folder
                )


def _measure(arguments: argparse.Namespace) -> Results:
    # `pip install` leaves bytecode, but an editable install may have none.
    for package in ("qcompile", "backends"):
        compileall.compile_dir(ROOT / package, quiet=1)
    # PolyQEnt looks for z3 on PATH.
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    results = Results(_machine())
    with tempfile.TemporaryDirectory() as folder:
        for section in dict.fromkeys(arguments.only):
            for row in _rows(section, arguments, results.notes, Path(folder)):
                results.rows[section].append(row)
                results.save(arguments.out / "results.json")
                first = next(iter(row.timings.values()))
                print(f"{section}: {row.name}: {first.wall:.2f} s, {first.note}", file=sys.stderr)
    return results


def main() -> int:
    # Exact answers have thousands of digits or terms.
    sys.set_int_max_str_digits(0)
    sys.setrecursionlimit(20_000)
    parser = _parser()
    arguments = parser.parse_args()
    if arguments.repeats < 1 or not arguments.limit > 0:
        parser.error("--repeats and --limit must be positive")
    try:
        arguments.out.mkdir(parents=True, exist_ok=True)
        stored = load(arguments.stored) if arguments.stored else None
    except (OSError, ValueError) as error:
        parser.error(str(error))
    results = stored or _measure(arguments)
    if not results.timings:
        parser.error("nothing was measured; see --only and --family")
    print(report(results), flush=True)

    # Imported last, since a child's peak memory can be read only where it passes its parent's.
    from scripts.benchmark.plots import draw

    for path in draw(results, arguments.out):
        print(f"wrote {path}", file=sys.stderr)
    return int(any(each.wrong for each in results.timings) or not all(each.met for each in targets(results)))


if __name__ == "__main__":
    sys.exit(main())
