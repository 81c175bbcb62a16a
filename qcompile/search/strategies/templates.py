"""Bounds from piecewise polynomial templates, whose conditions hold as inequalities."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from qcompile.encode.templates import Templates
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.expectation import degree as degree_of
from qcompile.kernel.model.expectation import has_exponentials, is_linear
from qcompile.search.invariants.inequalities import Goal, Inequalities, Method
from qcompile.search.strategies.equations import made_exact
from qcompile.search.target import BestTemplate, Search, is_better

LEVELS = 4
_EXTRA_DEGREES = 2
_DEPTHS = (1, 4, 16, 64)


def _models(search: Search, method: Method) -> list[Templates]:
    if method is Method.COUNTEREXAMPLES and has_exponentials(search.goal.claimed if search.goal else {}):
        return []
    if method is Method.COUNTEREXAMPLES and has_exponentials(search.problem.post):
        return []
    if method is Method.COUNTEREXAMPLES and "products" not in search.bench.tuning.without:
        # On scalars it finds nothing with a certificate that the other methods miss.
        return [own for own in search.models[:1] if own.has_operators or not is_linear(search.problem.post)]
    return search.models[:2]


def levels_of(search: Search, templates: Templates) -> list[int]:
    return search.attempt("cutting into pieces", partial(templates.distinct_levels, LEVELS), templates) or []


def _shapes(search: Search, templates: Templates, method: Method, goal: Goal | None) -> list[tuple[int, int]]:
    """Each degree and level to try."""
    if (asked := search.bench.tuning.degree) is not None:
        degrees = range(asked, asked + 1)
    elif templates.has_variables:
        highest = max(templates.degree, degree_of(goal.claimed) if goal else 0, 1) + _EXTRA_DEGREES
        degrees = range(min(templates.degree, 1), highest + 1)
    else:
        degrees = range(1)
    levels = levels_of(search, templates)
    levels = levels if method is Method.PRODUCTS or search.best else levels[:1]
    return [(degree, level) for degree in degrees for level in levels]


def _is_worth_refining(best: BestTemplate, degree: int, level: int, method: Method) -> bool:
    if method is not Method.PRODUCTS:
        return (degree, level) == (best.degree, best.level)
    return degree <= best.first_degree or (degree == best.first_degree + 1 and level <= best.level)


def _upper(search: Search, method: Method, goal: Goal | None = None) -> Iterator[Bounds]:
    """After the first bound, a longer one must be clearly better, and nowhere worse."""
    for templates in _models(search, method):
        inequalities = Inequalities(templates, search.bench, search.yardstick)
        for degree, level in _shapes(search, templates, method, goal):
            best = None if goal else search.best
            if best and not _is_worth_refining(best, degree, level, method):
                continue
            name = f"{'the claim' if goal else 'an upper bound'} of degree {degree}, level {level}"
            name += f", by {method.value}"
            task = partial(inequalities.upper, degree, level, method, goal, best and best.bound)
            found = search.attempt(name, task, templates)
            if found is None or (upper := found[1].upper) is None:
                continue
            is_best = best is not None and upper is best.bound
            if (
                best is None
                or is_best
                or is_better(search.yardstick(upper), search.yardstick(best.bound), search.problem)
            ):
                if goal is None:
                    search.best = BestTemplate(upper, degree, level, best.first_degree if best else degree)
                yield found[1]
                if search.attempt(
                    f"tightness of {name}", partial(inequalities.is_fixed_point, found[0]), templates
                ):
                    yield from made_exact(search, templates, found[0], level, name)
        if search.best:
            return


def _lower(search: Search, method: Method, goal: Goal | None = None) -> Iterator[Bounds]:
    for templates in _models(search, method)[:1]:
        inequalities, best = Inequalities(templates, search.bench, search.yardstick), search.best
        shapes = (
            [(best.degree, best.level)] if best and not goal else _shapes(search, templates, method, goal)
        )
        for degree, level in shapes:
            for rise in (1, 2) if templates.has_variables else (0,):
                name = f"{'the claim' if goal else 'a lower bound'} of degree {degree}+{rise}, level {level}"
                task = partial(inequalities.lower, degree, rise, level, method, goal)
                if bounds := search.attempt(f"{name}, by {method.value}", task, templates):
                    yield bounds
                    if search.yardstick(bounds.lower) > 0:
                        break


def _claim(search: Search, method: Method) -> Iterator[Bounds]:
    if goal := search.goal:
        yield from (_upper if goal.above else _lower)(search, method, goal)


def unrolling(search: Search) -> Iterator[Bounds]:
    depths = _DEPTHS if search.bench.question.query.goals else _DEPTHS[:2]
    for templates in search.models[:1]:
        for depth in depths:
            task = partial(search.bench.confirm, templates, {}, depth)
            if not (bounds := search.attempt(f"unrolling {depth} rounds", task, templates)):
                return
            yield bounds


upper_by_products = partial(_upper, method=Method.PRODUCTS)
upper_by_squares = partial(_upper, method=Method.SQUARES)
upper_by_counterexamples = partial(_upper, method=Method.COUNTEREXAMPLES)
lower_by_products = partial(_lower, method=Method.PRODUCTS)
claim_by_products = partial(_claim, method=Method.PRODUCTS)
claim_by_counterexamples = partial(_claim, method=Method.COUNTEREXAMPLES)
