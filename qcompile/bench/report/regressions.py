"""What each solver lost, gained and became much slower on, between an earlier run and a later one."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import fsum

from qcompile.bench.report.data import Results
from qcompile.bench.report.instances import NOTICEABLE_SECONDS, Contestant, Instance

LOST, SLOWER, GAINED = KINDS = ("lost", "slower", "gained")


@dataclass(frozen=True)
class Change:
    """One solver in a later run against itself in the first. Times are over the files that both solved."""

    solver: str
    before: str
    after: str
    gained: int
    lost: int
    slower: int
    both: int
    wall_before: float
    wall_after: float


@dataclass(frozen=True)
class Difference:
    """One solver on one file. `change` is one of `KINDS`, and the file has its name in the later run."""

    change: str
    solver: str
    file: str
    answer_before: str
    answer_after: str
    time_before: float | None
    time_after: float | None


def _kind(instance: Instance, old: Contestant, new: Contestant, factor: float) -> str | None:
    before, after = instance.solved_in(old), instance.solved_in(new)
    if not instance.scored or (before is None and after is None):
        return None
    if before is None or after is None:
        return GAINED if before is None else LOST
    return SLOWER if after >= factor * max(before, NOTICEABLE_SECONDS) else None


def _answer(instance: Instance, who: Contestant) -> str:
    row = instance.rows.get(who)
    return "not run" if row is None else "wrong: " * row.wrong + row.answer


def differences_on(instance: Instance, results: Results) -> Iterator[Difference]:
    for old, new in results.rematches:
        if kind := _kind(instance, old, new, results.slowdown):
            file = instance.rows.get(new, instance.facts).file
            answers = _answer(instance, old), _answer(instance, new)
            yield Difference(
                kind, new.label, file, *answers, instance.solved_in(old), instance.solved_in(new)
            )


def differences(results: Results) -> list[Difference]:
    """The worst kind first."""
    found = (each for instance in results.instances for each in differences_on(instance, results))
    return sorted(found, key=lambda each: (KINDS.index(each.change), each.solver, each.file))


def changes(results: Results) -> list[Change]:
    found = []
    for old, new in results.rematches:
        kinds = [_kind(each, old, new, results.slowdown) for each in results.instances]
        times = [(each.solved_in(old), each.solved_in(new)) for each in results.scored()]
        both = [(before, after) for before, after in times if before is not None and after is not None]
        found.append(
            Change(
                solver=new.solver,
                before=old.run,
                after=new.run,
                gained=kinds.count(GAINED),
                lost=kinds.count(LOST),
                slower=kinds.count(SLOWER),
                both=len(both),
                wall_before=round(fsum(before for before, _ in both), 4),
                wall_after=round(fsum(after for _, after in both), 4),
            )
        )
    return found


def has_losses(results: Results) -> bool:
    return results.baseline is not None and any(change.lost for change in changes(results))


def is_flagged(results: Results) -> bool:
    """Whether an answer is wrong or disputed. The baseline's own faults do not count against later runs."""
    for instance in results.instances:
        later = [row for who, rows in instance.runs.items() if who.run != results.baseline for row in rows]
        if any(row.wrong for row in later) or instance.is_disputed_apart_from(results.baseline):
            return True
    return False
