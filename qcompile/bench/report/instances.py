"""One file with all its runs, and what they say about the solvers."""

import math
from collections.abc import Iterable, Set
from dataclasses import dataclass, replace
from itertools import zip_longest

from qcompile.bench.models.findings import BY_CHECKER, Model
from qcompile.bench.results import DECIDED, LETTERS, Row

TRIVIAL_SECONDS = 0.2
NOTICEABLE_SECONDS = 0.1  # A shorter time is mostly noise, and counts as this in a ratio.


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


Runs = dict[Contestant, list[Row]]  # A row for each seed


def settled(runs: Runs) -> Runs:
    """A model under which every assertion was evaluated shows that a file of unknown status is `sat`."""
    rows = [row for repeats in runs.values() for row in repeats]
    is_shown = any(row.model == Model.CONFIRMED and row.detail != BY_CHECKER for row in rows)
    if not is_shown or any(row.expected in DECIDED for row in rows):
        return runs
    return {who: [replace(row, expected="sat") for row in repeats] for who, repeats in runs.items()}


def _first_dispute(rows: Iterable[Row]) -> int | None:
    """The place of the first `check-sat` that got both `sat` and `unsat`."""
    columns = zip_longest(*{row.said for row in rows})
    return next((place for place, letters in enumerate(columns) if {*letters} >= {*LETTERS.values()}), None)


def _typical(repeats: list[Row]) -> Row:
    """A wrong run if there is one, and else the median by time, with unsolved runs last."""
    ordered = sorted(repeats, key=lambda row: row.time if row.solved else math.inf)
    return next((row for row in repeats if row.wrong), ordered[len(ordered) // 2])


class Instance:
    """`rows` has each contestant's typical run, and `solutions` those that score.

    As in SMT-COMP, a contestant is sound if it has no wrong answer at all, and a file on which sound ones
    disagree counts for nobody. An answer of an unsound one does not count where another contradicts it.
    """

    __slots__ = ("_dispute", "_doubted", "rows", "runs", "scored", "solutions")

    def __init__(self, runs: Runs, unsound: Set[Contestant]) -> None:
        self.runs = runs
        self.rows = {who: _typical(repeats) for who, repeats in runs.items()}
        self._dispute = _first_dispute(self.all_rows())
        self.scored = _first_dispute(row for who in runs.keys() - unsound for row in runs[who]) is None
        credible = [row for row in self.all_rows() if not row.wrong]
        self._doubted = {
            who
            for who in runs.keys() & unsound
            if any(_first_dispute([row, other]) is not None for row in runs[who] for other in credible)
        }
        self.solutions = {who: row for who, row in self.rows.items() if self.counts(who, row)}

    def counts(self, who: Contestant, row: Row) -> bool:
        return row.solved and who not in self._doubted

    def all_rows(self) -> list[Row]:
        return [row for repeats in self.runs.values() for row in repeats]

    @property
    def facts(self) -> Row:
        """Any row will do for what belongs to the file: its name, logic, family and status."""
        return next(iter(self.rows.values()))

    @property
    def disputed(self) -> bool:
        return self._dispute is not None

    def is_disputed_apart_from(self, run: str | None) -> bool:
        """Whether a contestant outside that run is contradicted by an answer not known to be wrong."""
        if not self.disputed:
            return False
        others = [row for who, rows in self.runs.items() if who.run != run for row in rows]
        credible = [row for row in self.all_rows() if not row.wrong]
        return any(_first_dispute([row, other]) is not None for row in others for other in credible)

    def disputed_answers(self) -> dict[str, str]:
        place = self._dispute or 0
        answers = {}
        for who, repeats in self.runs.items():
            letters = {row.said[place : place + 1] for row in repeats}
            words = [word for word, letter in LETTERS.items() if letter in letters]
            answers[who.label] = " and ".join(words) or self.rows[who].answer
        return answers

    def solved_in(self, contestant: Contestant) -> float | None:
        return self.solutions[contestant].time if contestant in self.solutions else None

    def fastest(self) -> Row | None:
        return min(self.solutions.values(), key=lambda row: row.time, default=None)

    def is_closed_to(self, who: Contestant) -> bool:
        return who in self.rows and self.rows[who].answer == "unsupported"

    def attempted_by(self) -> list[Contestant]:
        return [who for who, row in self.rows.items() if row.answer != "unsupported"]

    @property
    def trivial(self) -> bool:
        times = [self.solved_in(who) for who in self.attempted_by()]
        return bool(times) and all(time is not None and time < TRIVIAL_SECONDS for time in times)

    def separates(self, factor: float | None = None) -> bool:
        """Whether one contestant solves it, and another that supports it does not, or is `factor` slower."""
        times = [row.time for row in self.solutions.values()]
        if not (self.scored and times):
            return False
        is_slower = factor is not None and max(times) >= factor * max(min(times), NOTICEABLE_SECONDS)
        return is_slower or len(times) < len(self.attempted_by())
