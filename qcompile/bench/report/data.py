"""The results of one or more folders, as a grid of files by contestants."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from qcompile.bench.conditions import caveats, started_by_python
from qcompile.bench.models.findings import Model
from qcompile.bench.report.instances import Contestant, Instance, Runs, settled
from qcompile.bench.report.links import Source
from qcompile.bench.results import MAX_SOLVERS, RESULTS, Row, folder_of, read_lines, read_starts
from qcompile.language.diagnostics import InputError

SLOWDOWN = 3.0


@dataclass(frozen=True)
class Results:
    """`sources` is keyed by a contestant's `run`, and `baseline` names one. `clock` is CPU or wall.

    A solver is much slower on a file if it takes `slowdown` times as long as in an earlier run.
    """

    contestants: list[Contestant]
    instances: list[Instance]
    sources: dict[str, Source]
    notes: list[str]
    clock: str
    baseline: str | None = None
    slowdown: float = SLOWDOWN

    @cached_property
    def rematches(self) -> list[tuple[Contestant, Contestant]]:
        """Each solver's first appearance, paired with each of its later ones.

        A baseline of one solver that no later run has is that of all: two builds often have two names.
        """
        first: dict[str, Contestant] = {}
        pairs = [(first[w.solver], w) for w in self.contestants if first.setdefault(w.solver, w) != w]
        if self.baseline is None:
            return pairs
        old = [who for who in self.contestants if who.run == self.baseline]
        pairs = [pair for pair in pairs if pair[0] in old]
        return pairs or [(old[0], who) for who in self.contestants if len(old) == 1 and who not in old]

    def scored(self) -> list[Instance]:
        return [instance for instance in self.instances if instance.scored]

    def runs(self) -> list[tuple[Contestant, Row]]:
        return [(who, row) for each in self.instances for who, rows in each.runs.items() for row in rows]

    def wrong(self) -> list[tuple[Contestant, Row]]:
        return [(who, row) for each in self.instances for who, row in each.rows.items() if row.wrong]

    def disputed(self) -> list[Instance]:
        return [instance for instance in self.instances if instance.disputed]

    def in_python(self) -> list[Contestant]:
        """Those whose times include starting Python."""
        starts = ((run, start) for run, source in self.sources.items() for start in source.starts[-1:])
        found = {(run, name) for run, start in starts for name in started_by_python(start)}
        return [who for who in self.contestants if (who.run, who.solver) in found]


def load(folders: Sequence[Path]) -> Results:
    """Folders are compared on the files that all of them have, matched by content."""
    folders = [folder_of(path) for path in folders]
    notes: list[str] = []
    contestants: list[Contestant] = []
    grids, sources, clocks = [], {}, set()
    for folder, run in zip(folders, _run_names(folders), strict=True):
        rows = _read(folder, notes)
        entered = _contestants(rows, run)
        contestants += entered.values()
        if len(contestants) > MAX_SOLVERS:
            raise InputError(
                f"{folder / RESULTS}: a report is limited to {MAX_SOLVERS} solvers",
                hint="compare fewer solvers or runs at once",
            )
        grids.append(_grid(rows, entered))
        sources[run] = Source(folder, read_starts(folder))
        clocks |= {"wall" if row.cpu_limit is None else "CPU" for row in rows}
        found = [*caveats(rows, sources[run].starts), *_failures(rows), *_unchecked(rows)]
        notes += (f"{run}: {note}" if run else note for note in found)
    common = [key for key in grids[0] if all(key in grid for grid in grids)]
    if not common:
        raise InputError(
            "these runs have no file in common", hint="compare runs of the same files, or report each alone"
        )
    if left_out := len(set().union(*grids)) - len(common):
        notes.append(f"{left_out} file(s) that are not in every run, or differ between them, are left out")
    files = [settled({who: rows for grid in grids for who, rows in grid[key].items()}) for key in common]
    unsound = {who for runs in files for who, rows in runs.items() if any(row.wrong for row in rows)}
    instances = [Instance(runs, unsound) for runs in files]
    if missing := sum(len(contestants) - len(instance.rows) for instance in instances):
        notes.append(f"{missing} run(s) have not been made, and count as unsolved")
    if len({contestant.timeout for contestant in contestants}) > 1 or len(clocks) > 1:
        notes.append("the time limits differ, so solved counts and PAR-2 are not comparable")
    return Results(contestants, instances, sources, notes, " or ".join(sorted(clocks)))


def against_first(results: Results) -> Results:
    """Makes the first folder the baseline of the others."""
    results = replace(results, baseline=next(iter(results.sources)))
    if not results.rematches:
        raise InputError(
            "the baseline and the new run have no solver in common",
            hint="give each solver the same name in both, or keep just one in the baseline",
        )
    compared = {who for pair in results.rematches for who in pair}
    unmatched = (who.label for who in results.contestants if who not in compared)
    notes = [f"{label} is in one run only, so it cannot lose or gain a file" for label in unmatched]
    return replace(results, notes=results.notes + notes)


def _failures(rows: list[Row]) -> list[str]:
    errors: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        if row.answer == "error":
            errors[row.solver].append(row)
    totals = Counter(row.solver for row in rows)
    return [
        f"{solver} failed in {len(failed)} of {totals[solver]} runs, most often with: "
        + Counter(row.detail for row in failed).most_common(1)[0][0]
        for solver, failed in sorted(errors.items())
    ]


def _unchecked(rows: list[Row]) -> list[str]:
    left = [row for row in rows if row.model == Model.UNCHECKED]
    return [
        f"{len(left)} model(s) could not be checked, such as that of {row.solver} on {row.file}: {row.detail}"
        for row in left[:1]
    ]


def _run_names(folders: Sequence[Path]) -> list[str]:
    if len(folders) == 1:
        return [""]
    for names in ([folder.resolve().name for folder in folders], [str(folder) for folder in folders]):
        if len(set(names)) == len(folders):
            return names
    raise InputError("a folder is named twice", hint="name each run once")


def _read(folder: Path, notes: list[str]) -> list[Row]:
    path = folder / RESULTS
    rows: dict[tuple[str, str, int | None], Row] = {}
    damaged, repeated = [], 0
    for number, _, row in read_lines(path):
        if row is None:
            damaged.append(number)
            continue
        earlier = rows.get((row.file, row.solver, row.seed))
        repeated += earlier is not None
        if not (earlier and earlier.wrong):
            rows[row.file, row.solver, row.seed] = replace(row, key="")
    if not rows:
        raise InputError(f"{path} holds no results", hint="write some with `qcompile bench`")
    if damaged:
        notes.append(f"{path}:{damaged[0]}: skipped {len(damaged)} torn or damaged line(s), the first here")
    if repeated:
        notes.append(f"{path}: {repeated} run(s) appear again; the last counts, unless one was wrong")
    return sorted(rows.values(), key=lambda row: (row.file, row.solver, row.seed or 0))


def _contestants(rows: list[Row], run: str) -> dict[str, Contestant]:
    timeout = max(row.time_limit for row in rows)
    versions = {row.solver: row.version for row in rows}
    return {solver: Contestant(solver, run, versions[solver], timeout) for solver in sorted(versions)}


def _grid(rows: list[Row], contestants: dict[str, Contestant]) -> dict[tuple[str, int], Runs]:
    by_file: dict[tuple[str, str], Runs] = {}
    for row in rows:
        by_file.setdefault((row.file, row.sha256), {}).setdefault(contestants[row.solver], []).append(row)
    copies: Counter[str] = Counter()
    grid = {}
    for (file, sha256), runs in by_file.items():
        content = sha256 or file
        copies[content] += 1
        grid[content, copies[content]] = runs
    return grid
