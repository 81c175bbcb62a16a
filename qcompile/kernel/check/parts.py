"""Checks one part of a certificate: applies its rules, and carries their bounds back through its passes."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial

from qcompile.extension_table import extension
from qcompile.kernel.algebra.numbers import Real
from qcompile.kernel.check.certificate import Part
from qcompile.kernel.model.expectation import Expectation
from qcompile.kernel.model.model import Model, model_of
from qcompile.kernel.model.problem import Enclosure, Problem
from qcompile.kernel.rules.cuts import confirmed_cuts
from qcompile.kernel.rules.judge import Judge, post_sign, require
from qcompile.kernel.rules.rule import Setting, Shown
from qcompile.language.records import record
from qcompile.language.tree import Apply, statements_of


@record
class Bounds:
    """What has been confirmed about a part's quantity, as expectations over the problem's inputs."""

    part: Part
    problem: Problem
    upper: Expectation | None
    lower: Expectation
    growth: Expectation  # The value is infinite wherever this is positive.
    rounded: frozenset[Apply]
    entries: tuple[Real, ...] = ()  # With parameters: those of the frames, which may have poles


def check_part(part: Part, problem: Problem, judge: Judge, model: Model | None = None) -> Bounds:
    """`model` is the one that the part's reduction makes of the problem, if it is at hand."""
    require(part.rules, "a part names no rule")
    if model is None and part.reduction:
        model = model_of(problem, part.reduction)
    confirm = partial(judge.confirm, witnesses=part.witnesses)
    modelled = model.problem if model else problem
    if not all(rule.allows_any_sign for rule in part.rules):
        confirm([post_sign(_as_a_tree(modelled))])
    cuts = confirmed_cuts(model, part.facts) if model else None
    setting = Setting(modelled, confirm, cuts)
    shown, rounded = Shown(), set[Apply]()
    for rule in part.rules:
        with model.space.watching() if model else nullcontext(_rounded_gates(problem)) as moved:
            apply = partial(extension("every"), rule) if modelled.context.has_choice else rule.apply
            shown = apply(setting, replace(shown, rounded=None))
        rounded.update(moved if shown.rounded is None else shown.rounded)
    found = modelled.carried_back(Enclosure(shown.upper, shown.lower, shown.growth, shown.runs))
    entries = model.space.entries() if model and problem.context.field.ring else ()
    return Bounds(part, problem, found.upper, found.lower, found.growth, frozenset(rounded), entries)


def _as_a_tree(problem: Problem) -> Problem:
    """The passes below the tree keep the post's values, but may write it in terms of their own."""
    return _as_a_tree(problem.origin[1]) if problem.lowered and problem.origin else problem


def _rounded_gates(problem: Problem) -> Iterable[Apply]:
    return (s for s in statements_of(problem.context.program.body) if isinstance(s, Apply) and s.rounding)
