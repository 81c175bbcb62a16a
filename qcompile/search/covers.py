"""Runs a strategy on a target, or on quantities that cover it, and keeps the best of what it finds."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

from qcompile.budget import TooLarge
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.expectation import combine, is_linear, number_of, plus
from qcompile.kernel.model.moments import denominators
from qcompile.kernel.rules.judge import Rejected
from qcompile.language.records import record
from qcompile.search.findings import Finding, grows, is_better, is_enclosure
from qcompile.search.models.posts import as_differences, is_non_negative, with_post
from qcompile.search.target import Goal, Target

Method = Callable[[Target], Iterable[Bounds]]


@record
class Cover:
    """The quantity lies on the given sides of `added`, less the offset. True is the side above."""

    added: Target
    sides: tuple[bool, ...] = (True, False)
    offset: Target | None = None


def directly(target: Target, method: Method) -> Iterator[Finding]:
    """For a method that takes a post of any sign."""
    return _along(target, Cover(target), method)


def by_covers(target: Target, method: Method) -> Iterator[Finding]:
    """For a method that needs a quantity which is not negative."""
    for cover in target.remembered("covers", lambda: list(_covers(target, Cover(target)))):
        yield from _along(target, cover, method)
    for cover in target.remembered("envelopes", lambda: list(_envelopes(target))):
        yield from _along(target, cover, method)


def _covers(target: Target, whole: Cover) -> Iterator[Cover]:
    search, problem, label = target.search, whole.added.problem, whole.added.label
    if not problem.context.has_loops or is_non_negative(problem, search.plain_judge):
        yield whole
        return
    if whole.added is target and target.is_non_negative:
        yield whole
    by_sign = search.question.query.finite or bool(target.goal and not target.goal.above)
    for number, (added, offset) in enumerate(as_differences(problem, by_sign=by_sign), 1):
        shifted = Target(search, added, f"{label}, for the shifted post {number}")
        yield Cover(shifted, whole.sides, Target(search, offset, f"{label}, for the post's shift {number}"))


def _envelopes(target: Target) -> Iterator[Cover]:
    """A post that is not linear in the state lies between two that are."""
    search, problem = target.search, target.problem
    for above in () if is_linear(problem.post) else (True, False):
        from qcompile.search.invariants.inequalities import envelope

        label = f"{target.label}, for a linear post {'above' if above else 'below'} it"
        task = partial(envelope, problem.post, search, above=above)
        if (post := search.try_once("enclosing the post", task)) is not None:
            yield from _covers(target, Cover(Target(search, with_post(problem, post), label), (above,)))


def _along(target: Target, cover: Cover, method: Method) -> Iterator[Finding]:
    confirmed = cover.added.progress.confirmed
    if (offset := cover.offset) and not offset.is_settled:
        for _ in directly(replace(offset, turn=target.turn), method):
            yield from _findings(target, cover, confirmed.values())
            if offset.is_settled:
                break
    for bounds in method(replace(cover.added, turn=target.turn, goal=_goal(target, cover))):
        confirmed[id(bounds)] = bounds
        yield from _findings(target, cover, [bounds])


def _goal(target: Target, cover: Cover) -> Goal | None:
    if (goal := target.goal) is None or goal.above not in cover.sides:
        return None
    if target.chance and (chance := number_of(target.chance.lower)) is not None:
        goal = replace(goal, claimed=combine((chance, goal.claimed)))
    if cover.offset is None:
        return goal
    shift = cover.offset.progress.best.get(not goal.above)
    return replace(goal, claimed=plus(goal.claimed, shift.bound)) if shift else None


def _findings(target: Target, cover: Cover, found: Iterable[Bounds]) -> list[Finding]:
    new, seen = [], target.progress.seen
    for bounds, above in ((bounds, above) for bounds in found for above in cover.sides):
        shift = cover.offset and cover.offset.progress.best.get(not above)
        if (above and bounds.upper is None) or (cover.offset and not shift):
            continue
        finding = Finding(above, bounds, shift.added if shift else None, target.chance)
        if (key := (above, *map(id, finding.parts))) not in seen and _is_usable(target, finding):
            seen.add(key)
            _keep_if_best(target, finding, cover.added)
            new.append(finding)
    return new


def _is_usable(target: Target, finding: Finding) -> bool:
    try:
        finding.bound  # noqa: B018
    except Rejected as rejection:
        target.search.note(TooLarge(str(rejection), hint="fix the input with --at"))
        return False
    return not (finding.is_rounded and target.search.rounding_matters)


def _keep_if_best(target: Target, finding: Finding, source: Target) -> None:
    if target.printable and denominators(finding.bound.values()):
        target.search.note(TooLarge("the value is a quotient of means", hint="fix the input with --at"))
        return
    progress, is_tight = target.progress, is_enclosure(finding.added)
    if (is_tight or finding.growth) and finding.subtracted is None and source.progress is progress:
        score = -math.inf
    else:
        score = source.yardstick(finding.bound) * (1 if finding.above else -1)
    best = progress.scores.get(finding.above)
    is_kept = best is None or is_better(score, best, target.problem) or (is_tight and score <= best + 1e-9)
    if finding.above and target.upper and not is_tight and best != -math.inf:
        # A constant bound beats one that grows, however slowly.
        new, old = (grows(own.bound, target.problem) for own in (finding, target.upper))
        is_kept = is_kept if new == old else old
    if is_kept:
        progress.best[finding.above], progress.scores[finding.above] = finding, score
