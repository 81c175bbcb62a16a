"""What checking one part of a certificate gives and uses, and the proof by a run."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from qcompile.budget import OutOfBudget, checkpoint, deadline
from qcompile.kernel.algebra.numbers import Real
from qcompile.kernel.algebra.regions import EVERYWHERE
from qcompile.kernel.algebra.writing import to_formula
from qcompile.kernel.check.certificate import Part, Run
from qcompile.kernel.model.expectation import Expectation, constant, is_linear
from qcompile.kernel.model.problem import Enclosure, Problem, Runs
from qcompile.kernel.rules.obligations import Case, Obligation, cases
from qcompile.kernel.rules.positivity import Positivity, Witness
from qcompile.language.tree import Apply
from qcompile.simulator.simulation import Simulation


class Rejected(Exception):
    """The certificate does not prove what it says."""

    def __init__(self, reason: str, case: Case | None = None) -> None:
        super().__init__(reason)
        self.case = case


def require(condition: object, reason: str) -> None:
    if not condition:
        raise Rejected(reason)


@dataclass(frozen=True, slots=True)
class Bounds:
    """What has been confirmed about a part's quantity, as expectations over the problem's inputs."""

    part: Part
    problem: Problem
    upper: Expectation | None
    lower: Expectation
    growth: Expectation  # The value is infinite wherever this is positive.
    rounded: frozenset[Apply]
    entries: tuple[Real, ...] = ()  # With parameters: those of the frames, which may have poles
    runs: Runs | None = None

    def carried_back(self) -> Bounds:
        """Through all passes, to the problem that was asked."""
        own = Enclosure(self.upper, self.lower, self.growth, self.runs)
        upper, lower, growth, _ = self.problem.carried_back(own)
        return replace(self, problem=self.problem.asked, upper=upper, lower=lower, growth=growth, runs=None)


class Judge:
    """Confirms obligations. `propose` lets the search offer the witnesses that are missing."""

    def __init__(
        self, positivity: Positivity, propose: Callable[[Case], Witness | None] | None = None
    ) -> None:
        self._positivity = positivity
        self._propose = propose

    def confirm(self, obligations: Iterable[Obligation], witnesses: dict[str, Witness]) -> None:
        for obligation in obligations:
            for case in map(Case.scalar, cases(obligation, self._positivity.domain)):
                if self._positivity.holds(case, witnesses.get(case.name, [])):
                    continue
                offered = self._propose(case) if self._propose else None
                if offered is None or not self._positivity.holds(case, offered):
                    raise Rejected(f"it is not shown that {obligation.meaning} ({case.name})", case)
                witnesses[case.name] = offered


def post_sign(problem: Problem) -> Obligation:
    return Obligation("post sign", "the post is not negative", EVERYWHERE, problem.post)


def check_run(part: Part, run: Run, problem: Problem, judge: Judge) -> Bounds:
    """A lower bound; and an upper one, if every run has ended with just that value."""
    require(problem.inputs.is_single, "a simulation speaks of one input only")
    require(problem.context.field.ring is None, "a simulation needs algebraic numbers, and no parameter")
    simulation = Simulation(problem.context.program, problem.quantity, problem.inputs.at, keep_outcomes=False)
    if not simulation.advance(run.steps, deadline=deadline()):
        checkpoint()
        raise OutOfBudget(f"the simulator ran out of {simulation.stopped_by}")
    if not simulation.ended:
        judge.confirm([post_sign(problem)], part.witnesses)
    excess = simulation.compare(to_formula(run.value))
    require(excess >= 0, "the simulation does not reach the stated value")
    rounded = problem.light_cone(resets_erase=is_linear(problem.post)).rounded.intersection(
        simulation.rounded
    )
    value = constant({0: run.value} if run.value else {})
    return Bounds(
        part, problem, value if simulation.ended and not excess else None, value, {}, frozenset(rounded)
    )
