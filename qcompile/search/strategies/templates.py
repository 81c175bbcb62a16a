"""Bounds from piecewise polynomial templates, whose conditions hold as inequalities."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from qcompile.encode.templates import Templates
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.expectation import degree as degree_of
from qcompile.kernel.rules.unrolling import Unrolling
from qcompile.search.findings import is_better
from qcompile.search.invariants.inequalities import Inequalities, Method
from qcompile.search.state import BestTemplate
from qcompile.search.strategies.equations import made_exact
from qcompile.search.target import Goal, Target

LEVELS = 4
_EXTRA_DEGREES = 2
_DEPTHS = (1, 4, 16, 64)


def levels_of(target: Target, templates: Templates) -> list[int]:
    return target.attempt("cutting into pieces", partial(templates.distinct_levels, LEVELS), templates) or []


def _shapes(target: Target, templates: Templates, method: Method, goal: Goal | None) -> list[tuple[int, int]]:
    """Each degree and level to try."""
    if (asked := target.search.tuning.degree) is not None:
        degrees = range(asked, asked + 1)
    elif templates.has_variables:
        highest = max(templates.degree, degree_of(goal.claimed) if goal else 0, 1) + _EXTRA_DEGREES
        degrees = range(min(templates.degree, 1), highest + 1)
    else:
        degrees = range(1)
    levels = levels_of(target, templates)
    levels = levels if method is Method.PRODUCTS or target.progress.template else levels[:1]
    return [(degree, level) for degree in degrees for level in levels]


def _is_worth_refining(best: BestTemplate, degree: int, level: int, method: Method) -> bool:
    if method is not Method.PRODUCTS:
        return (degree, level) == (best.degree, best.level)
    return degree <= best.first_degree or (degree == best.first_degree + 1 and level <= best.level)


def _upper(target: Target, method: Method, goal: Goal | None = None) -> Iterator[Bounds]:
    """After the first bound, a longer one must be clearly better, and nowhere worse."""
    for templates in target.models[:2]:
        inequalities = Inequalities(templates, target.search, target.yardstick)
        for degree, level in _shapes(target, templates, method, goal):
            best = None if goal else target.progress.template
            if best and not _is_worth_refining(best, degree, level, method):
                continue
            name = f"{'the claim' if goal else 'an upper bound'} of degree {degree}, level {level}"
            name += f", by {method.value}"
            task = partial(inequalities.upper, degree, level, method, goal, best and best.bound)
            found = target.attempt(name, task, templates)
            if found is None or (upper := found[1].upper) is None:
                continue
            is_best = best is not None and upper is best.bound
            if (
                best is None
                or is_best
                or is_better(target.yardstick(upper), target.yardstick(best.bound), target.problem)
            ):
                if goal is None:
                    target.progress.template = BestTemplate(
                        upper, degree, level, best.first_degree if best else degree
                    )
                yield found[1]
                if target.attempt(
                    f"tightness of {name}", partial(inequalities.is_fixed_point, found[0]), templates
                ):
                    yield from made_exact(target, templates, found[0], level, name)
        if target.progress.template:
            return


def lower_by_products(target: Target, goal: Goal | None = None) -> Iterator[Bounds]:
    method = Method.PRODUCTS
    for templates in target.models[:1]:
        inequalities, best = (
            Inequalities(templates, target.search, target.yardstick),
            target.progress.template,
        )
        shapes = (
            [(best.degree, best.level)] if best and not goal else _shapes(target, templates, method, goal)
        )
        for degree, level in shapes:
            for rise in (1, 2) if templates.has_variables else (0,):
                name = f"{'the claim' if goal else 'a lower bound'} of degree {degree}+{rise}, level {level}"
                task = partial(inequalities.lower, degree, rise, level, method, goal)
                if bounds := target.attempt(f"{name}, by {method.value}", task, templates):
                    yield bounds
                    if target.yardstick(bounds.lower) > 0:
                        break


def upper_by_products(target: Target) -> Iterator[Bounds]:
    return _upper(target, Method.PRODUCTS)


def upper_by_squares(target: Target) -> Iterator[Bounds]:
    return _upper(target, Method.SQUARES)


def claim_by_products(target: Target) -> Iterator[Bounds]:
    if goal := target.goal:
        yield from _upper(target, Method.PRODUCTS, goal) if goal.above else lower_by_products(target, goal)


def unrolling(target: Target) -> Iterator[Bounds]:
    depths = _DEPTHS if target.search.question.query.goals else _DEPTHS[:2]
    for templates in target.models[:1]:
        for depth in depths:
            task = partial(target.search.confirm, templates, Unrolling(depth))
            if not (bounds := target.attempt(f"unrolling {depth} rounds", task, templates)):
                return
            yield bounds
