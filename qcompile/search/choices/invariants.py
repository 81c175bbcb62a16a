"""Invariants whose conditions hold for every alternative."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from qcompile.encode.linear import equations_of
from qcompile.encode.system import System
from qcompile.encode.templates import Templates
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.model import Assignment
from qcompile.kernel.rules.cuts import Cuts, named
from qcompile.kernel.rules.direct import Direct
from qcompile.kernel.rules.lower import Lower, falling
from qcompile.kernel.rules.upper import Upper
from qcompile.search.invariants.equalities import MOST_UNKNOWNS, Equalities, degree_of, filled
from qcompile.search.strategies import templates as by_templates
from qcompile.search.target import Target
from qcompile.symbolic.elimination import solution_of


def bounds_for_every(kept: Target, *, above: bool) -> Iterator[Bounds]:
    """First the value of always taking one alternative, by equations. Then linear programs."""
    search = kept.search
    for templates in (own for listing in kept.reductions.listings for own in kept.fit(listing)):
        if not templates.model.cuts:
            yield from kept.bounds("evaluating", partial(search.confirm, templates, Direct()), templates)
    for templates in kept.models[:1]:
        always = list(map(_templates_of, templates.alternatives))
        for number, own in enumerate(always, 1):
            name = f"always alternative {number}"
            if (found := kept.attempt(f"the value of {name}", partial(_value, own, kept), templates)) is None:
                continue
            if above:
                task = partial(search.confirm, templates, Upper(named(found[0])))
                yield from kept.bounds(f"{name} as an upper bound", task, templates)
            for slowest, other in () if above else enumerate(always, 1):
                task = partial(_from_below, templates, other, *found, kept)
                yield from kept.bounds(
                    f"{name} as a lower bound, with the visits of {slowest}", task, templates
                )
    if search.question.program.parameters:
        return
    yield from by_templates.claim_by_products(kept)
    if above:
        yield from by_templates.upper_by_products(kept)
        yield from by_templates.upper_by_squares(kept)
    else:
        yield from by_templates.lower_by_products(kept)


def _templates_of(cuts: Cuts) -> Templates:
    templates = Templates(cuts.model, lambda _: cuts.facts)
    templates.alternatives = [templates.cuts]
    return templates


def _value(always: Templates, kept: Target) -> tuple[Assignment, int] | None:
    """A solution of its equations, and the level of its pieces."""
    equalities = Equalities(always, kept.search)
    if (shape := equalities.closed_shape()) is None:
        return equalities.piecewise_fixed_point()
    return (invariant, 0) if (invariant := equalities.fixed_point(shape)) else None


def _from_below(
    templates: Templates, slowest: Templates, invariant: Assignment, level: int, kept: Target
) -> Bounds:
    """The sum over visits is that of a chooser who may be the slowest."""
    system = System()
    degree = degree_of(invariant) + templates.is_steered
    visits = system.unknowns.template("visits", templates.product(degree, level, MOST_UNKNOWNS))
    values = solution_of(equations_of(falling(slowest.cuts, invariant, visits), templates.model.domain))
    return kept.search.confirm(templates, Lower(named(invariant), named(filled(visits, values or {}))))
