"""The results of one or more folders, as a grid of files by contestants."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from qcompile.bench.results import DECIDED, MAX_SOLVERS, RESULTS, Row, read_lines, read_starts
from qcompile.language.diagnostics import InputError


@dataclass(frozen=True)
class Contestant:
    """One solver in one folder. `run` names the folder when several are compared."""

    solver: str
    run: str
    version: str
    timeout: float

    @property
    def label(self) -> str:
        return f"{self.solver} ({self.run})" if self.run else self.solver


@dataclass(slots=True)
class Instance:
    """One file, with the row of each contestant that has finished it."""

    rows: dict[Contestant, Row] = field(default_factory=dict)

    @property
    def facts(self) -> Row:
        """Any row will do for what belongs to the file: its name, logic, family and status."""
        return next(iter(self.rows.values()))

    @property
    def disputed(self) -> bool:
        return {row.answer for row in self.rows.values()} >= set(DECIDED)

    @property
    def scored(self) -> bool:
        """As in SMT-COMP, a disagreement that no known status settles counts for nobody."""
        return not self.disputed or self.facts.expected in DECIDED

    def solved_in(self, contestant: Contestant) -> float | None:
        row = self.rows.get(contestant)
        return row.wall if row and row.solved else None

    def fastest(self) -> Row | None:
        return min((row for row in self.rows.values() if row.solved), key=lambda row: row.wall, default=None)


@dataclass(frozen=True)
class Results:
    contestants: list[Contestant]
    instances: list[Instance]
    starts: dict[str, list[dict[str, Any]]]
    notes: list[str]

    def scored(self) -> list[Instance]:
        return [instance for instance in self.instances if instance.scored]

    def wrong(self) -> list[tuple[Contestant, Row]]:
        return [(who, row) for each in self.instances for who, row in each.rows.items() if row.wrong]

    def disputed(self) -> list[Instance]:
        return [instance for instance in self.instances if instance.disputed]


def load(folders: Sequence[Path]) -> Results:
    """Folders are compared on the files that all of them have, matched by content."""
    notes: list[str] = []
    contestants: list[Contestant] = []
    grids, starts = [], {}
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
        starts[run] = read_starts(folder)
    common = [key for key in grids[0] if all(key in grid for grid in grids)]
    if not common:
        raise InputError(
            "these runs have no file in common", hint="compare runs of the same files, or report each alone"
        )
    if left_out := len(set().union(*grids)) - len(common):
        notes.append(f"{left_out} file(s) that are not in every run, or differ between them, are left out")
    instances = [grids[0][key] for key in common]
    for grid in grids[1:]:
        for key, instance in zip(common, instances, strict=True):
            instance.rows |= grid[key].rows
    if missing := sum(len(contestants) - len(instance.rows) for instance in instances):
        notes.append(f"{missing} run(s) have not been made, and count as unsolved")
    if len({contestant.timeout for contestant in contestants}) > 1:
        notes.append("the time limits differ, so solved counts and PAR-2 are not comparable")
    return Results(contestants, instances, starts, notes)


def _run_names(folders: Sequence[Path]) -> list[str]:
    if len(folders) == 1:
        return [""]
    for names in ([folder.resolve().name for folder in folders], [str(folder) for folder in folders]):
        if len(set(names)) == len(folders):
            return names
    raise InputError("a folder is named twice", hint="name each run once")


def _read(folder: Path, notes: list[str]) -> list[Row]:
    path = folder / RESULTS
    rows: dict[tuple[str, str], Row] = {}
    damaged, repeated = [], 0
    for number, _, row in read_lines(path):
        if row is None:
            damaged.append(number)
            continue
        earlier = rows.get((row.file, row.solver))
        repeated += earlier is not None
        if not (earlier and earlier.wrong):
            rows[row.file, row.solver] = replace(row, key="")
    if not rows:
        raise InputError(f"{path} holds no results", hint="write some with `qcompile bench`")
    if damaged:
        notes.append(f"{path}:{damaged[0]}: skipped {len(damaged)} torn or damaged line(s), the first here")
    if repeated:
        notes.append(f"{path}: {repeated} run(s) appear again; the last counts, unless one was wrong")
    return sorted(rows.values(), key=lambda row: (row.file, row.solver))


def _contestants(rows: list[Row], run: str) -> dict[str, Contestant]:
    timeout = max(row.timeout or row.wall for row in rows)
    versions = {row.solver: row.version for row in rows}
    return {solver: Contestant(solver, run, versions[solver], timeout) for solver in sorted(versions)}


def _grid(rows: list[Row], contestants: dict[str, Contestant]) -> dict[tuple[str, int], Instance]:
    by_file: dict[tuple[str, str], Instance] = {}
    for row in rows:
        by_file.setdefault((row.file, row.sha256), Instance()).rows[contestants[row.solver]] = row
    copies: Counter[str] = Counter()
    grid = {}
    for (file, sha256), instance in by_file.items():
        content = sha256 or file
        copies[content] += 1
        grid[content, copies[content]] = instance
    return grid
