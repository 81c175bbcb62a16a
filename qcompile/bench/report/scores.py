"""Rankings as SMT-COMP makes them, PAR-2 and the virtual best solver."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import fsum
from statistics import median

from qcompile.bench.models.findings import Model
from qcompile.bench.report.data import Results
from qcompile.bench.report.instances import TRIVIAL_SECONDS, Instance
from qcompile.bench.results import DECIDED, Row

VIRTUAL_BEST = "virtual best"
DIVISIONS: dict[str, Callable[[Row], str | None]] = {
    "logic": lambda row: row.logic,
    "encoding": lambda row: row.form,
    "family": lambda row: row.family,
}


@dataclass(frozen=True)
class Score:
    """`wall` and `cpu` are summed over solved files. `unique` files were solved by no other contestant.

    `checks` counts the `check-sat` commands that were decided, in files with no wrong answer.
    """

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
    checks: int

    def order(self, clock: str) -> tuple[int, int, int, float, float]:
        times = (self.cpu, self.wall) if clock == "CPU" else (self.wall, self.cpu)
        return self.wrong, -self.solved, -self.checks, *times


@dataclass(frozen=True)
class Spread:
    """One solver over its seeds. An `unstable` file is solved with some of them only.

    `ratio` is the median, over the files that it always solves, of the longest time over the shortest.
    """

    solver: str
    seeds: int
    least_solved: int
    most_solved: int
    unstable: int
    least_par2: float
    most_par2: float
    ratio: float | None


def _par2(solved: Sequence[Row], files: int, timeout: float) -> float:
    return round((fsum(row.time for row in solved) + 2 * timeout * (files - len(solved))) / max(1, files), 4)


def _score(
    name: str, version: str, rows: Sequence[Row], solved: Sequence[Row], par2: float, unique: int | None
) -> Score:
    answers = Counter(row.answer for row in [*solved, *(row for row in rows if row.answer not in DECIDED)])
    partly_solved = (row for row in rows if row.checks > 1 and row.answer not in DECIDED)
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
        wall=round(fsum(row.wall for row in solved), 4),
        cpu=round(fsum(row.cpu for row in solved), 4),
        par2=par2,
        checks=sum(row.checks for row in solved)
        + sum(len(r.answers.replace("?", "")) for r in partly_solved),
    )


def ranking(results: Results, division: Sequence[Instance] | None = None) -> list[Score]:
    """Fewest wrong answers, then most solved, then least time; the virtual best comes last, unranked.

    A solver that supports none of the files of a division is left out of it.
    """
    instances, entered = results.instances, results.contestants
    if division is not None:
        instances = list(division)
        entered = [who for who in entered if not all(each.is_closed_to(who) for each in division)]
    scored = [each for each in instances if each.scored]
    unique = Counter(who for each in scored if len(each.solutions) == 1 for who in each.solutions)
    scores = []
    for who in entered:
        rows = [row for each in instances if (row := each.rows.get(who)) and (each.scored or row.wrong)]
        solved = [each.solutions[who] for each in scored if who in each.solutions]
        par2 = _par2(solved, len(scored), who.timeout)
        scores.append(_score(who.label, who.version, rows, solved, par2, unique[who]))
    scores.sort(key=lambda score: score.order(results.clock))
    orders = [score.order(results.clock) for score in scores]
    fastest = [row for each in scored if (row := each.fastest())]
    par2 = _par2(fastest, len(scored), max(who.timeout for who in results.contestants))
    ranked = (
        replace(score, rank=1 + orders.index(order)) for score, order in zip(scores, orders, strict=True)
    )
    return [*ranked, _score(VIRTUAL_BEST, "", fastest, fastest, par2, None)]


def divisions(results: Results, by: str) -> dict[str, list[Instance]]:
    """The files of each logic, encoding or family."""
    found: dict[str, list[Instance]] = {}
    for instance in results.instances:
        found.setdefault(DIVISIONS[by](instance.facts) or f"no {by}", []).append(instance)
    return dict(sorted(found.items()))


def rankings_by(results: Results, by: str) -> dict[str, list[Score]]:
    return {name: ranking(results, files) for name, files in divisions(results, by).items()}


def spreads(results: Results) -> list[Spread]:
    found, instances = [], results.scored()
    for who in results.contestants:
        files = [each.runs[who] for each in instances if who in each.runs]
        solved: dict[int | None, list[Row]] = {}
        for each in instances:
            for row in each.runs.get(who, []):
                solved.setdefault(row.seed, []).extend([row] * each.counts(who, row))
        if len(solved) > 1:
            par2 = [_par2(rows, len(instances), who.timeout) for rows in solved.values()]
            times = ([row.time for row in repeats] for repeats in files if all(row.solved for row in repeats))
            ratios = [max(each) / min(each) for each in times if min(each) > 0]
            found.append(
                Spread(
                    solver=who.label,
                    seeds=len(solved),
                    least_solved=min(map(len, solved.values())),
                    most_solved=max(map(len, solved.values())),
                    unstable=sum(len({row.solved for row in repeats}) > 1 for repeats in files),
                    least_par2=min(par2),
                    most_par2=max(par2),
                    ratio=round(median(ratios), 2) if ratios else None,
                )
            )
    return found


def shares(results: Results) -> dict[str, int]:
    """How much the files say about the solvers."""
    return {
        "trivial": sum(each.trivial for each in results.instances),
        "separating": sum(each.separates() for each in results.instances),
        "unsolved": sum(not each.solutions for each in results.instances),
    }


def shares_sentence(results: Results) -> str:
    total = len(results.instances)
    trivial, separating, unsolved = (f"{count} ({count / total:.0%})" for count in shares(results).values())
    return (
        f"Of {total} file(s), {trivial} are trivial (every solver under {TRIVIAL_SECONDS} s), {separating}"
        f" separate the solvers, and {unsolved} are solved by none."
    )


def model_counts(results: Results) -> dict[str, int]:
    counts = Counter(row.model for _, row in results.runs())
    return {model.value: counts[model] for model in Model} if counts.keys() - {None} else {}


def problems(results: Results) -> list[str]:
    """A sentence for each wrong answer and each disagreement."""
    lines = [f"wrong answer: {row.mistake(who.label)}" for who, row in results.wrong()]
    for instance in results.disputed():
        answers = ", ".join(f"{label} says {answer}" for label, answer in instance.disputed_answers().items())
        lines.append(f"disagreement on {instance.facts.file}: {answers}")
    return lines
