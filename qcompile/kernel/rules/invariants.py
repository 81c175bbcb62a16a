"""Checks a part that is proved by invariants: derives its obligations from the program, and confirms each."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from qcompile.extensions.stages.rule import check_stages
from qcompile.kernel.algebra.numbers import sign
from qcompile.kernel.check.certificate import Invariants, Part, Role
from qcompile.kernel.check.parts import Bounds, Judge, post_sign, require
from qcompile.kernel.model.expectation import (
    KNOWN,
    Expectation,
    constant,
    minus,
    plus,
    variables,
)
from qcompile.kernel.model.graph import Node
from qcompile.kernel.model.model import Assignment, Model
from qcompile.kernel.model.moments import denominators
from qcompile.kernel.rules.bounded import BoundedRule
from qcompile.kernel.rules.obligations import Obligation
from qcompile.kernel.rules.rules import Rules, ways_to_break


def check_invariants(part: Part, proof: Invariants, model: Model, judge: Judge) -> Bounds:
    """`model` is the one that `proof.reduction` makes from the part's problem."""
    bounds = _by_rules(part, proof, model, judge)
    entries = model.space.entries() if model.problem.context.field.ring else ()
    return replace(bounds, entries=entries).carried_back()


def _by_rules(part: Part, proof: Invariants, model: Model, judge: Judge) -> Bounds:
    cuts = {node.name: node for node in model.cuts}
    require(proof.facts.keys() <= cuts.keys(), "a fact belongs to no loop of this program")
    rules = Rules(model, {cuts[name]: facts for name, facts in proof.facts.items()})
    roles = {role: _assignment(values, cuts, model) for role, values in proof.roles.items()}
    model.space.take_rounded()
    upper: Expectation | None = None
    lower: Expectation = {}
    growth: Expectation = {}
    if Role.VALUE in roles:
        _check_facts(rules)
        rule = BoundedRule(rules, roles[Role.VALUE], roles.get(Role.ROUNDS, {}))
        margin = constant({0: rule.error} if rule.error else {})
        upper, lower = plus(rule.at_entry, margin), minus(rule.at_entry, margin)
        return Bounds(part, model.problem, upper, lower, growth, rule.rounded, runs=rule.runs)
    require(not model.counts_rounds, "only the bounded rule allows for wrap-around")
    if not model.cuts:
        upper = lower = rules.unrolled(0)
        return Bounds(part, model.problem, upper, lower, growth, frozenset(model.space.take_rounded()))

    _check_facts(rules)
    judge.confirm([post_sign(model.problem.asked)], part.witnesses)

    def confirm(obligations: Iterable[Obligation]) -> None:
        judge.confirm(obligations, part.witnesses)

    staged = roles.get(Role.LOWER, roles.get(Role.UPPER, {}))
    left = None if proof.stages is None else check_stages(proof.stages, staged, rules, confirm)
    stepped: Assignment = {}
    if Role.UPPER in roles:
        stepped = model.step(roles[Role.UPPER])
        confirm(rules.covering(roles[Role.UPPER], stepped))
        signed = rules.within(left.signed) if left and roles[Role.UPPER] == staged else rules
        confirm(signed.non_negative(roles[Role.UPPER]))
        upper = rules.at_entry(stepped)
    if Role.LOWER in roles:
        if roles[Role.LOWER] != roles.get(Role.UPPER):
            stepped = model.step(roles[Role.LOWER])
        confirm(rules.lower(roles[Role.LOWER], stepped))
        visits = roles.get(Role.VISITS, {})
        if left:
            require(not left.looping, "no stage settles one of the loops")
        elif Role.EXTENT in roles:
            require(rules.has_degree(roles[Role.LOWER], 0), "the lower bound is not bounded")
            confirm(rules.recurrence(roles[Role.LOWER], visits, roles[Role.EXTENT]))
        else:
            confirm(rules.vanishing(roles[Role.LOWER], visits))
        lower = rules.at_entry(stepped)
    if Role.GROWTH in roles:
        confirm(_divergence(proof, roles, rules))
        growth = rules.growth_at_entry(roles[Role.GROWTH], proof.depth)
    if roles.keys().isdisjoint([Role.UPPER, Role.LOWER]):
        lower = rules.unrolled(proof.depth)
    return Bounds(part, model.problem, upper, lower, growth, frozenset(model.space.take_rounded()))


def _divergence(proof: Invariants, roles: Mapping[Role, Assignment], rules: Rules) -> Iterable[Obligation]:
    growth, slack = roles[Role.GROWTH], roles.get(Role.SLACK, {})
    require(rules.has_degree(slack, 0), "the slack is not bounded")
    if proof.scope is not None:
        lower, cuts = roles.get(Role.LOWER, {}), rules.model.cuts
        require({cut.name for cut in (*growth, *slack)} <= set(proof.scope), "the growth leaves its scope")
        slack = {cut: plus(slack.get(cut, {}), lower.get(cut, {})) for cut in cuts}
        rules = rules.within([cut for cut in cuts if cut.name in proof.scope])
    if not proof.toll:
        return rules.divergence(growth, slack)
    linear = rules.has_degree(growth, 1)
    require(linear and rules.has_bounded_steps(), "the drift may grow faster than the rounds")
    require(sign(proof.toll) > 0, "the toll is not positive")
    return rules.drift(growth, slack, constant({0: proof.toll}))


def _assignment(values: Mapping[str, Expectation], cuts: Mapping[str, Node], model: Model) -> Assignment:
    for name, value in values.items():
        require(name in cuts, f"an invariant is given for {name}, which is no loop of this program")
        require(variables(value) <= set(model.symbolic_at(cuts[name])), f"a stray variable occurs at {name}")
        require(all(unknown == KNOWN for _, _, unknown in value), f"an unknown is left at {name}")
        # Clearing a denominator is sound only for those that branches make; see `kernel.model.moments`.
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
