"""Tries values of the free names: finds each goal's worst case there, and proves what they achieve."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction

from qcompile.extensions.tuning.proof import Choice, Proved, claim_for
from qcompile.extensions.tuning.task import Goal, Settings, Space, Task, spelled
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.check.question import Query
from qcompile.language import formulas as f
from qcompile.search.tuning.asking import Asker, case_in, query_at
from qcompile.search.tuning.worst import Case, Worst

NOISE = 1e-12  # Floats this close may stand for one number.
_SHORT = 10**6  # A fraction with no greater denominator is preferred to decimals.
_SLACKS = (1 / 50, 1 / 5, 2, 100)  # By how many gaps a bound may pass the guess


@dataclass(frozen=True, slots=True)
class Trial:
    """A goal is missing where nothing was found out about it."""

    worst: Mapping[Goal, Worst]

    @property
    def breach(self) -> float:
        """By how much the requirements seem to be missed."""
        losses = [own.loss for goal, own in self.worst.items() if goal.is_required]
        return max(losses) if losses and max(losses) > NOISE else 0.0


class Chooser:
    """Keeps the best choice that is proved, and every case that was the worst for some values."""

    def __init__(self, task: Task, asker: Asker, gap: float, report: Callable[[str], None]) -> None:
        self._task, self._asker, self._gap, self._report = task, asker, gap, report
        self.best: Choice | None = None
        self.worst: Case | None = None  # For the objective, at the best choice
        self.cases: list[tuple[Goal, Case]] = []
        self.trials: dict[frozenset[tuple[str, str]], Trial] = {}

    @property
    def ceiling(self) -> Fraction | float:
        """The objective that is achieved."""
        objective, best = self._task.objective, self.best
        if best is None:
            return math.inf
        return -math.inf if objective is None or best.bound is None else best.bound * objective.sign

    def has_tried(self, space: Space, values: Settings) -> bool:
        return frozenset({**space.settings, **values}.items()) in self.trials

    def trial(self, space: Space, values: Settings) -> Trial:
        found = ((goal, self._asker.worst(space, goal, values)) for goal in self._task.goals)
        return Trial({goal: worst for goal, worst in found if worst})

    def attempt(self, space: Space, values: Settings) -> Trial:
        """The values become the best choice if they are proved to be better."""
        settings = {**space.settings, **values}
        if (key := frozenset(settings.items())) not in self.trials:
            self._report(f"trying {spelled(settings)}")
            trial = self.trials[key] = self.trial(space, values)
            for goal, worst in trial.worst.items():
                self._note(goal, worst.case)
            if not trial.breach:
                self._prove(space, values, trial)
        return self.trials[key]

    def _note(self, goal: Goal, case: Case) -> None:
        if (goal, case) not in self.cases:
            self.cases.append((goal, case))

    def _prove(self, space: Space, values: Settings, trial: Trial) -> None:
        task, objective = self._task, self._task.objective
        worst = trial.worst.get(objective) if objective else None
        if objective and not (worst and -math.inf < worst.loss < self.ceiling and not worst.grows_with):
            return
        verdicts = []
        for query in task.queries[bool(objective) :]:
            if (proved := self._proved(space, query, query, values)) is None:
                return
            verdicts.append(proved)
        settings = {**space.settings, **values}
        named = {name: settings[name] for name in task.names}
        if objective is None or worst is None:
            self.best = Choice(named, None, verdicts)
            return
        shown = worst.case._replace(at=None) if worst.is_at_any_input else worst.case
        for loss in self._losses(space, objective, values, worst):
            query = replace(objective.query, claim=claim_for(task, loss * objective.sign))
            if loss < self.ceiling and (proved := self._proved(space, objective.query, query, values)):
                self.best, self.worst = Choice(named, loss * objective.sign, [proved, *verdicts]), shown
                return

    def _losses(self, space: Space, goal: Goal, values: Settings, worst: Worst) -> Iterator[Fraction]:
        """Bounds to claim: the exact loss in the worst case, and then decimals that leave ever more room."""
        if abs((near := Fraction(worst.loss).limit_denominator(_SHORT)) - worst.loss) <= 1e-14 * abs(
            worst.loss
        ):
            yield near
        elif not space.free:
            found = self._asker.ask(space, query_at(space, goal, worst.case), dict(worst.case.settings))
            verdict = found.outcome.verdict if found else None
            if verdict and verdict.status is Status.EXACT and isinstance(verdict.formula, f.Number):
                yield verdict.formula.value * goal.sign
        for slack in _SLACKS:
            share = slack * self._gap
            yield rounded_up(Fraction(worst.loss + share * (abs(worst.loss) or NOISE)), share)

    def _proved(self, space: Space, asked: Query, query: Query, values: Settings) -> Proved | None:
        """A refutation's witness becomes a case for the goals that were `asked`."""
        found = self._asker.ask(space, query, values)
        if found and found.outcome.verdict and found.status is Status.PROVED:
            return found.search.question, found.outcome.verdict
        if found and found.status is Status.REFUTED:
            case = case_in(found)
            self._asker.obstacle = f"the claim {query.claim} fails{f' at {case}' if str(case) else ''}", None
            for goal in (goal for goal in self._task.goals if goal.query is asked):
                self._note(goal, case)
        elif found and found.status is Status.APPROXIMATE:
            self._asker.obstacle = "with rounded angles, no error is proved", "write them as multiples of pi"
        return None


def rounded_up(value: Fraction, share: float) -> Fraction:
    """To few digits, by at most that share."""
    digits = Context(1 + max(0, math.ceil(-math.log10(share))), ROUND_CEILING)
    return Fraction(digits.divide(Decimal(value.numerator), Decimal(value.denominator)))
