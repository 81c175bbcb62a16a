"""Rankings as SMT-COMP makes them, PAR-2 and the virtual best solver."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import fsum

from qcompile.bench.report.data import Contestant, Instance, Results
from qcompile.bench.results import Row

VIRTUAL_BEST = "virtual best"


@dataclass(frozen=True)
class Score:
    """`wall` and `cpu` are summed over solved files. `unique` files were solved by no other contestant."""

    rank: int | None
    solver: str
    version: str
    wrong: int
    solved: int
    sat: int
    unsat: int
    unique: int | None
    unknown: int
    timeout: int
    memout: int
    unsupported: int
    error: int
    wall: float
    cpu: float
    par2: float

    def order(self) -> tuple[int, int, float, float]:
        return self.wrong, -self.solved, self.wall, self.cpu


@dataclass(frozen=True)
class Change:
    """One solver in a later run against itself in the first. Times are over the files that both solved."""

    solver: str
    before: str
    after: str
    gained: int
    lost: int
    both: int
    wall_before: float
    wall_after: float


def _score(name: str, version: str, runs: Sequence[Row | None], timeout: float, unique: int | None) -> Score:
    rows = [row for row in runs if row]
    solved = [row for row in rows if row.solved]
    answers = Counter(row.answer for row in rows if not row.wrong)
    wall = fsum(row.wall for row in solved)
    penalty = 2 * timeout * (len(runs) - len(solved))
    return Score(
        rank=None,
        solver=name,
        version=version,
        wrong=sum(row.wrong for row in rows),
        solved=len(solved),
        sat=answers["sat"],
        unsat=answers["unsat"],
        unique=unique,
        unknown=answers["unknown"],
        timeout=answers["timeout"],
        memout=answers["memout"],
        unsupported=answers["unsupported"],
        error=answers["error"],
        wall=round(wall, 4),
        cpu=round(fsum(row.cpu for row in solved), 4),
        par2=round((wall + penalty) / max(1, len(runs)), 4),
    )


def ranking(contestants: Sequence[Contestant], instances: Sequence[Instance]) -> list[Score]:
    """Fewest wrong answers, then most solved, then least time; the virtual best comes last, unranked."""
    solvers_of = ([who for who, row in each.rows.items() if row.solved] for each in instances)
    unique = Counter(solvers[0] for solvers in solvers_of if len(solvers) == 1)
    scores = [
        _score(who.label, who.version, [each.rows.get(who) for each in instances], who.timeout, unique[who])
        for who in contestants
    ]
    scores.sort(key=Score.order)
    orders = [score.order() for score in scores]
    timeout = max(who.timeout for who in contestants)
    best = _score(VIRTUAL_BEST, "", [each.fastest() for each in instances], timeout, None)
    return [*(replace(score, rank=1 + orders.index(score.order())) for score in scores), best]


def rankings_by_logic(results: Results) -> dict[str, list[Score]]:
    divisions: dict[str, list[Instance]] = {}
    for instance in results.scored():
        divisions.setdefault(instance.facts.logic or "no logic", []).append(instance)
    return {logic: ranking(results.contestants, divisions[logic]) for logic in sorted(divisions)}


def rematches(contestants: Sequence[Contestant]) -> list[tuple[Contestant, Contestant]]:
    """Each solver's first appearance, paired with each of its later ones."""
    first: dict[str, Contestant] = {}
    return [(first[who.solver], who) for who in contestants if first.setdefault(who.solver, who) != who]


def changes(results: Results) -> list[Change]:
    found = []
    for old, new in rematches(results.contestants):
        times = [(each.solved_in(old), each.solved_in(new)) for each in results.scored()]
        both = [(before, after) for before, after in times if before is not None and after is not None]
        found.append(
            Change(
                solver=old.solver,
                before=old.run,
                after=new.run,
                gained=sum(after is not None for _, after in times) - len(both),
                lost=sum(before is not None for before, _ in times) - len(both),
                both=len(both),
                wall_before=round(fsum(before for before, _ in both), 4),
                wall_after=round(fsum(after for _, after in both), 4),
            )
        )
    return found


def problems(results: Results) -> list[str]:
    """A sentence for each wrong answer and each disagreement."""
    lines = [
        f"wrong answer: {who.label} says {row.answer} on {row.file}, which is {row.expected}"
        for who, row in results.wrong()
    ]
    for instance in results.disputed():
        answers = ", ".join(f"{who.label} says {row.answer}" for who, row in instance.rows.items())
        lines.append(f"disagreement on {instance.facts.file}: {answers}")
    return lines
