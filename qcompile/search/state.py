"""The one state of a search: the question, its tools, and everything that changes while it is answered."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

from qcompile.budget import WORK_A_SECOND, Hopeless, OutOfBudget, OutOfWork, TooLarge, allowing, checkpoint
from qcompile.encode.templates import Templates
from qcompile.kernel.check.certificate import Conclusion, Part
from qcompile.kernel.check.conclusions import Verdict, conclude
from qcompile.kernel.check.parts import Bounds, check_part
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.expectation import Expectation, Operator
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.rules.bounded import RoundingMatters
from qcompile.kernel.rules.direct import Direct
from qcompile.kernel.rules.judge import Judge, Rejected
from qcompile.kernel.rules.obligations import Case
from qcompile.kernel.rules.positivity import Multiplier, Positivity, Witness
from qcompile.kernel.rules.rule import Rule
from qcompile.language.records import record, unique_record
from qcompile.search.equations.loops import LoopEquations
from qcompile.search.findings import Finding, resting_on
from qcompile.search.models.reductions import Choice, Listing
from qcompile.search.smt.solvers import Solvers

Found = TypeVar("Found")

SIDE_WORK = 10 * WORK_A_SECOND  # For a task outside the schedule


@record
class Tuning:
    """`without` names strategies and bases to leave out, which tests use to compare the rest."""

    degree: int | None = None
    without: frozenset[str] = frozenset()
    progress: Callable[[str], None] | None = None
    rounds: int | None = None  # Laps of the schedule; by default the time limit ends them.


@unique_record
class Turn:
    """A strategy's part of one lap of the schedule."""

    work: float = math.inf  # For each attempt
    is_last: bool = True  # Whether an attempt that needs more is given up


class BestTemplate(NamedTuple):
    bound: Expectation
    degree: int
    level: int
    first_degree: int  # The lowest that gave a bound


@dataclass(slots=True)
class Progress:
    """What is known of one target."""

    results: dict[str, Any] = field(default_factory=dict)  # Of finished tasks, by name
    fitted: dict[Listing, dict[Choice, Templates]] = field(default_factory=dict)
    misfit: str | None = None  # Why the first reduction did not fit
    equations: dict[Templates, LoopEquations] = field(default_factory=dict)  # Those that are under way
    template: BestTemplate | None = None
    confirmed: dict[int, Bounds] = field(default_factory=dict)  # By identity
    seen: set[tuple[int, ...]] = field(default_factory=set)  # The findings that were handed out
    best: dict[bool, Finding] = field(default_factory=dict)  # From above, and from below
    scores: dict[bool, float] = field(default_factory=dict)


class Search:
    def __init__(self, question: Question, solvers: Solvers, tuning: Tuning) -> None:
        self.question = question
        self.domain = question.context.domain
        self.solvers = solvers
        self.tuning = tuning
        self.positivity = Positivity(self.domain)
        self.judge = Judge(self.positivity, self.witness)
        self.plain_judge = Judge(self.positivity)

        self.progress: defaultdict[tuple[Problem, str], Progress] = defaultdict(Progress)
        self.attempts: dict[str, str] = {}  # What came of each
        self.postponed: Counter[Turn] = Counter()  # The attempts that ran out of work
        self.obstacles: list[TooLarge] = []  # Those that speak of the user's program
        self.hints: list[
            tuple[Multiplier, Operator]
        ] = []  # Terms that served for an invariant, and may serve its check
        self.rounding_matters = False  # Whether the true angles may well give another answer
        self.strategy: str | None = None  # The last that found a bound
        self.stop: OutOfBudget | None = None  # The limit that ended the search

    def witness(self, case: Case) -> Witness | None:
        """That the case is not negative."""
        from qcompile.search.positivity.witnesses import Witnesses

        return Witnesses(self.positivity, self.hints)(case)

    def report(self, stage: str) -> None:
        if self.tuning.progress:
            self.tuning.progress(stage)

    def note(self, obstacle: TooLarge) -> None:
        if obstacle.hint:
            self.obstacles.append(obstacle.with_traceback(None))

    def run(self, stage: str, task: Callable[[], Found | None], work: float) -> Found | None:
        """None if the task fails. Raises `OutOfWork` if it needs more work."""
        checkpoint()
        self.report(stage)
        self.attempts[stage] = "not finished"
        try:
            with allowing(work):
                found = task()
        except Hopeless:
            raise
        except (TooLarge, Rejected) as error:
            self.attempts[stage] = str(error)
            self.rounding_matters |= isinstance(error, RoundingMatters)
            if isinstance(error, TooLarge):
                self.note(error)
            return None
        self.attempts[stage] = "nothing found" if found is None else "done"
        return found

    def try_once(self, stage: str, task: Callable[[], Found | None], work: float = SIDE_WORK) -> Found | None:
        """As `run`, for a task outside the schedule."""
        try:
            return self.run(stage, task, work)
        except OutOfWork:
            return None

    def confirm(self, templates: Templates, *rules: Rule) -> Bounds:
        """Raises `Rejected` unless the checker accepts the rules. A model with no cut needs none of them."""
        model = templates.model
        if not model.cuts and not any(rule.allows_any_sign for rule in rules):
            rules = (Direct(),)
        facts = {cut.name: atoms for cut, atoms in templates.cuts.facts.items()}
        reduction = replace(model.reduction, splitting=model.graph.recorded)
        asked = model.problem.asked
        return check_part(Part(asked.quantity, rules, reduction, facts), asked, self.judge, model)

    def confirm_in_full(self, templates: Templates, *rules: Rule) -> Bounds:
        """For a solution of equations, which is worth any work that its check takes."""
        with allowing(math.inf):
            return self.confirm(templates, *rules)

    def conclude(self, findings: list[Finding], draft: Conclusion) -> Verdict:
        """Put a conclusion that rests on some findings before the checker."""
        return conclude(self.question, *resting_on(findings, draft), self.judge)
