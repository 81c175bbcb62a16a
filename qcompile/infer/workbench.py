"""What every strategy works with: the solvers, the checker, the options, and a record of what was tried."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from qcompile.algebra.numbers import ZERO, Real
from qcompile.budget import OutOfSlice, TooLarge, checkpoint, time_slice
from qcompile.certify.certificate import Invariants, Part, Role
from qcompile.certify.parts import Bounds, Judge, Rejected, check_invariants
from qcompile.certify.positivity import Positivity
from qcompile.certify.question import Question
from qcompile.encode.templates import Templates
from qcompile.infer.positivity.witnesses import Witnesses
from qcompile.infer.smt.solvers import Solvers
from qcompile.reduce.model import Assignment

Found = TypeVar("Found")
SEARCH_SHARE = 0.9  # The rest of the time is kept for stating and checking the best bound found.


@dataclass(frozen=True, slots=True)
class Tuning:
    """`without` names reductions and strategies to leave out, which tests use to compare the rest."""

    degree: int | None = None
    without: frozenset[str] = frozenset()
    progress: Callable[[str], None] | None = None


class Workbench:
    def __init__(self, question: Question, solvers: Solvers, tuning: Tuning) -> None:
        self.question = question
        self.domain = question.context.domain
        self.solvers = solvers
        self.tuning = tuning
        self.positivity = Positivity(self.domain)
        self.witnesses = Witnesses(self.positivity)
        self.judge = Judge(self.positivity, self.witnesses)
        self.plain_judge = Judge(self.positivity)
        self.tried: dict[str, None] = {}
        self.obstacles: dict[str, None] = {}
        self.timeouts = 0

    def report(self, stage: str) -> None:
        if self.tuning.progress:
            self.tuning.progress(stage)

    def attempt(self, stage: str, share: float, work: Callable[[], Found | None]) -> Found | None:
        """Run some work in a share of the time that is left. If it fails, the search goes on."""
        checkpoint()
        self.report(stage)
        try:
            with time_slice(share):
                return work()
        except OutOfSlice as error:
            self.timeouts += 1
            self.obstacles[f"{stage}: {error}"] = None
        except TooLarge as error:
            self.obstacles[str(error)] = None
        except Rejected:
            pass
        return None

    def confirm(
        self, templates: Templates, roles: Mapping[Role, Assignment], depth: int = 0, toll: Real = ZERO
    ) -> Bounds:
        """Raises `Rejected` unless the checker accepts the invariants."""
        model = templates.model
        facts = {cut.name: atoms for cut, atoms in templates.rules.facts.items()}
        named = {role: {cut.name: e for cut, e in values.items() if e} for role, values in roles.items()}
        proof = Invariants(model.reduction, facts, named, depth, toll)
        return check_invariants(Part(model.problem.quantity, proof), proof, model, self.judge)
