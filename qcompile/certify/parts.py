"""Checks one part of a certificate: derives its obligations from the program, and confirms each."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from qcompile.algebra.field import to_formula
from qcompile.algebra.numbers import sign
from qcompile.algebra.regions import EVERYWHERE
from qcompile.budget import OutOfSlice, checkpoint, deadline
from qcompile.certify.certificate import Invariants, Part, Role, Run
from qcompile.certify.obligations import Case, Obligation, cases
from qcompile.certify.positivity import Positivity, Witness
from qcompile.certify.rules import Rules, ways_to_break
from qcompile.language.tree import Apply
from qcompile.reduce.expectation import KNOWN, Expectation, constant, degree, is_linear, variables
from qcompile.reduce.graph import Node
from qcompile.reduce.model import Assignment, Model
from qcompile.reduce.moments import denominators
from qcompile.reduce.problem import Problem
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
    simulation = Simulation(problem.context.program, problem.quantity, problem.inputs.at, keep_outcomes=False)
    if not simulation.advance(run.steps, deadline=deadline()):
        checkpoint()
        raise OutOfSlice(f"the simulator ran out of {simulation.stopped_by}")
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


def check_invariants(part: Part, proof: Invariants, model: Model, judge: Judge) -> Bounds:
    """`model` is the one that `proof.reduction` makes from the part's problem."""
    cuts = {node.name: node for node in model.cuts}
    require(proof.facts.keys() <= cuts.keys(), "a fact belongs to no loop of this program")
    rules = Rules(model, {cuts[name]: facts for name, facts in proof.facts.items()})
    roles = {role: _assignment(values, cuts, model) for role, values in proof.roles.items()}
    model.space.take_rounded()
    upper: Expectation | None = None
    lower: Expectation = {}
    growth: Expectation = {}
    if not model.cuts:
        upper = lower = rules.unrolled(0)
        return Bounds(part, model.problem, upper, lower, growth, frozenset(model.space.take_rounded()))

    _check_facts(rules)
    judge.confirm([post_sign(model.problem)], part.witnesses)
    stepped: Assignment = {}
    if Role.UPPER in roles:
        stepped = model.step(roles[Role.UPPER])
        judge.confirm(rules.upper(roles[Role.UPPER], stepped), part.witnesses)
        upper = rules.at_entry(stepped)
    if Role.LOWER in roles:
        if roles[Role.LOWER] != roles.get(Role.UPPER):
            stepped = model.step(roles[Role.LOWER])
        judge.confirm(rules.lower(roles[Role.LOWER], stepped), part.witnesses)
        visits = roles.get(Role.VISITS, {})
        if Role.EXTENT in roles:
            require(
                all(degree(value) == 0 for value in roles[Role.LOWER].values()),
                "the lower bound is not bounded",
            )
            judge.confirm(rules.recurrence(roles[Role.LOWER], visits, roles[Role.EXTENT]), part.witnesses)
        else:
            judge.confirm(rules.vanishing(roles[Role.LOWER], visits), part.witnesses)
        lower = rules.at_entry(stepped)
    if Role.GROWTH in roles:
        slack = roles.get(Role.SLACK, {})
        require(all(degree(value) == 0 for value in slack.values()), "the slack is not bounded")
        if proof.toll:
            linear = all(degree(value) <= 1 for value in roles[Role.GROWTH].values())
            require(linear and rules.has_bounded_steps(), "the drift may grow faster than the rounds")
            require(sign(proof.toll) > 0, "the toll is not positive")
            judge.confirm(rules.drift(roles[Role.GROWTH], slack, constant({0: proof.toll})), part.witnesses)
        else:
            judge.confirm(rules.divergence(roles[Role.GROWTH], slack), part.witnesses)
        growth = rules.growth_at_entry(roles[Role.GROWTH], proof.depth)
    if roles.keys().isdisjoint([Role.UPPER, Role.LOWER]):
        lower = rules.unrolled(proof.depth)
    return Bounds(part, model.problem, upper, lower, growth, frozenset(model.space.take_rounded()))


def _assignment(values: Mapping[str, Expectation], cuts: Mapping[str, Node], model: Model) -> Assignment:
    for name, value in values.items():
        require(name in cuts, f"an invariant is given for {name}, which is no loop of this program")
        require(variables(value) <= set(model.symbolic_at(cuts[name])), f"a stray variable occurs at {name}")
        require(all(unknown == KNOWN for _, _, unknown in value), f"an unknown is left at {name}")
        # Clearing a denominator is sound only for those that branches make; see `reduce.moments`.
        require(not denominators(value.values()), f"an invariant has a denominator at {name}")
    return {cuts[name]: value for name, value in values.items()}


def _check_facts(rules: Rules) -> None:
    model = rules.model
    for (node, fact), ways in ways_to_break(model, rules.facts).items():
        require(
            fact.variables <= set(model.symbolic_at(node)),
            f"a stray variable occurs in a fact at {node.name}",
        )
        for source, region in ways:
            require(model.domain.is_empty(rules.region(source) | region), f"a fact at {node.name} may fail")
