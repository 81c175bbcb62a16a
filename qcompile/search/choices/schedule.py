"""The order of the search where a program has choices.

The greatest value lies below a bound for every chooser, and above the value of any one. For the least it is
the other way round. A claim about every chooser is one about whichever of the two may break it.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from qcompile.budget import WORK_A_SECOND
from qcompile.encode.system import ABOVE, BELOW
from qcompile.extensions.choices.choosers import Choosers, is_of_one_chooser, sides_for_one
from qcompile.extensions.choices.description import Chooser, chooser_in, chooser_of
from qcompile.extensions.choices.policy import Policy
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.problem import Problem
from qcompile.language.diagnostics import InputError
from qcompile.search.choices.finite import optima
from qcompile.search.findings import Finding, coincide
from qcompile.search.models.posts import as_difference
from qcompile.search.questions.outcome import Outcome
from qcompile.search.schedule import EQUATIONS, REFUTES, SCHEDULE
from qcompile.search.state import Turn
from qcompile.search.target import Goal, Postponed, Target

PROCESS, EVERY, ONE_POLICY, WITNESSES = NAMES = (
    "decision process",
    "every chooser",
    "one policy",
    "decisions at single inputs",
)
_SECONDS = {PROCESS: 30, EVERY: 2, ONE_POLICY: 2, WITNESSES: 1}  # Of work for each attempt, in the first lap
_GROWTH = 4
_LAPS = 2
_INPUTS = 8


def findings(target: Target) -> Iterator[Finding]:
    search, senses = target.search, _senses(target.search.question)
    strategies = {PROCESS: _by_process, EVERY: _for_every, ONE_POLICY: _by_policies, WITNESSES: _at_inputs}
    # `solve` answers with an upper bound, which for the least value comes from a policy.
    order = (PROCESS, ONE_POLICY, EVERY) if senses == [False] and not search.question.query.goals else NAMES
    for lap in itertools.islice(itertools.count(), search.tuning.rounds):
        postponed = 0
        for name in (name for name in order if name not in search.tuning.without):
            turn = Turn(_SECONDS[name] * WORK_A_SECOND * _GROWTH**lap, is_last=lap + 1 >= _LAPS)
            with suppress(Postponed):
                for finding in strategies[name](replace(target, turn=turn), senses, lap):
                    search.strategy = name
                    _keep_if_best(target, finding)
                    yield finding
            postponed += search.postponed[turn]
        if not postponed or lap + 1 >= _LAPS:
            return


def chooser_found(outcome: Outcome) -> Chooser | None:
    """That of the verdict, or else that of a bound beside it."""
    beside = (own for own in (outcome.upper, outcome.lower) if own)
    parts = (own.added.part for own in beside if is_of_one_chooser(own.added.part, above=own.above))
    return (outcome.verdict and chooser_in(outcome.verdict)) or next(map(chooser_of, parts), None)


def _senses(question: Question) -> list[bool]:
    """True for the greatest value, and false for the least."""
    if question.query.choices is not None:
        return [question.query.choices == "max"]
    if not question.query.goals:
        raise InputError(
            "the value depends on the program's choices", hint="give --choices min or --choices max"
        )
    relation = question.claim and question.claim.relation
    return [greatest for greatest, own in ((True, BELOW), (False, ABOVE)) if relation in (*own, None)]


def _keep_if_best(target: Target, finding: Finding) -> None:
    """Unless it can only serve to break a claim."""
    above, best = finding.above, target.progress.best
    is_lonely = is_of_one_chooser(finding.added.part, above=above)
    if finding.witness is not None or (
        is_lonely and above not in sides_for_one(target.search.question, Status.PROVED)
    ):
        return
    if (old := best.get(above)) is not None and not finding.growth:
        other = best.get(not above)
        if other is None or not coincide(finding.bound, other.bound, target.problem):
            new, kept = map(_kept(target, target.problem).yardstick, (finding.bound, old.bound))
            if old.growth or (new >= kept if above else new <= kept):
                return
    best[above] = finding


def _sides(bounds: Bounds) -> list[Finding]:
    return [Finding(above, bounds) for above in (False, True) if bounds.upper is not None or not above]


def _by_process(target: Target, senses: list[bool], lap: int) -> Iterator[Finding]:
    for bounds in optima(target, senses, lap):
        for finding in (found := _sides(bounds)):
            _keep_if_best(target, finding)
        yield from found


def _kept(target: Target, problem: Problem, *, peeled: bool = False) -> Target:
    """The target whose models keep the choices."""
    known: dict[tuple[Problem, bool], Target] = target.remembered("kept", dict)
    if (problem, peeled) not in known:
        label = ", for every chooser" + ", with the first round apart" * peeled
        label += "" if problem is target.problem else f", for the post {len(known) + 1}"
        known[problem, peeled] = Target(target.search, Choosers(peeled).apply(problem), label)
    return replace(known[problem, peeled], turn=target.turn)


def _bounding(kept: Target, goal: Goal | None, *, above: bool) -> Iterator[Bounds]:
    from qcompile.search.choices.invariants import bounds_for_every

    return bounds_for_every(replace(kept, goal=goal if goal and goal.above == above else None), above=above)


def _for_every(target: Target, senses: list[bool], lap: int) -> Iterator[Finding]:
    for greatest in senses:
        if target.is_non_negative:
            kept = _kept(target, target.problem)
            for bounds in _bounding(kept, target.goal, above=greatest):
                yield Finding(greatest, bounds)
                yield from [Finding(False, bounds)] if target.lower is None else ()
                yield from _greedily(target, kept, bounds, greatest)
            context = target.problem.context
            if context.has_loops and context.program.qubits and target.problem.inputs.state is None:
                kept = _kept(target, target.problem, peeled=True)
                yield from (Finding(greatest, own) for own in _bounding(kept, target.goal, above=greatest))
            continue
        added, offset = (
            _kept(target, own) for own in target.remembered("split", partial(as_difference, target.problem))
        )
        if shifts := list(_bounding(offset, None, above=not greatest)):
            best = min(
                shifts,
                key=lambda own: (
                    -offset.yardstick(own.lower) if greatest else offset.yardstick(own.upper or {})
                ),
            )
            yield from (Finding(greatest, bounds, best) for bounds in _bounding(added, None, above=greatest))


def _greedily(target: Target, kept: Target, bounds: Bounds, greatest: bool) -> Iterator[Finding]:
    from qcompile.search.choices.policies import greedy

    invariant = bounds.part.invariants.get("upper" if greatest else "lower", {})
    for templates in kept.models_so_far:
        is_its_own = bounds.part.reduction and bounds.part.reduction.basis is templates.model.reduction.basis
        if invariant and is_its_own and invariant.keys() <= {cut.name for cut in templates.model.cuts}:
            task = partial(greedy, templates, invariant, greatest=greatest)
            policy = target.search.try_once("reading a policy off the bound", task)
            yield from _following(target, policy, above=not greatest) if policy else ()
            return


def _by_policies(target: Target, senses: list[bool], lap: int) -> Iterator[Finding]:
    from qcompile.search.choices.policies import fixed

    for policy, greatest in itertools.product(fixed(target.problem.context.program), senses):
        yield from _following(target, policy, above=not greatest)


def _following(target: Target, policy: Policy, *, above: bool) -> Iterator[Finding]:
    """The rows of the plain schedule whose proofs record a pass."""
    search = target.search
    known: dict[Policy, Target] = target.remembered("policies", dict)
    if policy not in known:
        known[policy] = Target(search, policy.apply(target.problem), f", for policy {len(known) + 1}")
    own = known[policy]
    rows = EQUATIONS if search.question.program.parameters else SCHEDULE
    for row in (
        row for row in rows if row.kind is not REFUTES and not row.strategy.startswith(("runs", "floating"))
    ):
        if not own.is_settled and not (own.lower and own.lower.growth) and row.needs(own):
            turn = replace(target.turn)
            with suppress(Postponed):
                next((None for _ in row.run(replace(own, turn=turn)) if own.is_settled), None)
            search.postponed[target.turn] += min(1, search.postponed[turn])
    finding = own.upper if above else own.lower
    if finding and finding.parts == [finding.added] and finding.added.problem is target.problem:
        yield finding


def _at_inputs(target: Target, senses: list[bool], lap: int) -> Iterator[Finding]:
    """A chooser may break a claim at one input, by what it knows of that."""
    from qcompile.search.samples.trials import trial_inputs
    from qcompile.search.strategies.runs import problem_at

    search, question = target.search, target.search.question
    if not question.query.goals or target.problem.inputs.is_single or question.program.parameters or lap:
        return
    for at in itertools.islice(trial_inputs(question), _INPUTS):
        problem, witness = problem_at(at, search)
        own = Target(search, problem, f", at {witness}", replace(target.turn, is_last=True))
        for bounds in optima(own, senses, lap):
            yield from (replace(finding, witness=witness) for finding in _sides(bounds))
        search.progress.pop((problem, own.label), None)
