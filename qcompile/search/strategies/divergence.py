"""Proofs that the value is infinite somewhere, where counters steer."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from qcompile.kernel.algebra.numbers import is_non_negative
from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.expectation import times_polynomial
from qcompile.kernel.model.loops import Loop
from qcompile.search.invariants.composition import Composition
from qcompile.search.invariants.equalities import degree_of
from qcompile.search.invariants.growth import Divergence
from qcompile.search.invariants.staging import Staging
from qcompile.search.strategies.templates import levels_of
from qcompile.search.target import Target

_MOST_LOOPS = 8


def growth(target: Target) -> Iterator[Bounds]:
    for templates in target.models[:2]:
        for degree in sorted({0, templates.degree}):
            for level in levels_of(target, templates):
                task = partial(Divergence(target, templates).growth, degree, level)
                yield from target.bounds(f"growth of degree {degree}, level {level}", task, templates)


def drift(target: Target) -> Iterator[Bounds]:
    for templates in target.models[:2]:
        for level in levels_of(target, templates) if templates.is_steered else ():
            task = partial(Divergence(target, templates).drift, level)
            yield from target.bounds(f"drift at level {level}", task, templates)


def in_one_loop(target: Target) -> Iterator[Bounds]:
    """A loop may diverge by what the loops after it gather, or by a counter that the post reads."""
    for templates in target.models[:1]:
        composition = Composition(target, templates).composed()
        groups = composition.groups()
        loops = [
            own for own in groups if templates.cuts.loops.is_loop(own) and own[0] not in composition.values
        ]
        for loop in loops[:_MOST_LOOPS]:
            yield from _diverging(composition, loop, is_alone=len(groups) == 1)


def _diverging(composition: Composition, loop: Loop, *, is_alone: bool) -> Iterator[Bounds]:
    target, templates = composition.target, composition.templates
    lower = {cut: value for cut, value in composition.values.items() if cut in composition.exact}
    names = {cut.name for cut in lower}
    stages = [stage for stage in composition.stages if stage.settled[0] in names]
    own, name = composition.loop(loop)
    divergence, levels = Divergence(target, templates, loop, lower, stages), levels_of(target, templates)[:2]

    def by_growth(level: int) -> Bounds | None:
        degrees = sorted({0, degree_of(own.gathered)})
        return next(filter(None, (divergence.growth(degree, level, own.factors) for degree in degrees)), None)

    for level in () if is_alone else levels:
        yield from target.bounds(f"growth of {name}, level {level}", partial(by_growth, level), templates)
        yield from target.bounds(
            f"drift of {name}, level {level}", partial(divergence.drift, level), templates
        )
    if (counter := _counter(composition, loop)).degree:
        lower = lower | {cut: times_polynomial(templates.model.one(cut), counter) for cut in loop}
        task = partial(Staging(target, templates, lower, 0, name).floor, loop, counter)
        if floor := target.attempt(f"a floor for {name}", task, templates):
            counting = replace(divergence, lower=lower, stages=[*stages, floor])
            yield from target.bounds(
                f"drift above the floor of {name}", partial(counting.drift, 0), templates
            )
            yield from target.bounds(
                f"growth above the floor of {name}", partial(counting.growth, 0, 0), templates
            )


def _counter(composition: Composition, loop: Loop) -> Polynomial:
    """The terms of the post that are plainly positive, and whose variables the loop carries along."""
    model = composition.templates.model
    names = set.intersection(*(set(model.symbolic_at(cut)) for cut in loop))
    return Polynomial(
        {
            monomial: operator[0]
            for (region, monomial, _), operator in model.problem.post.items()
            if not region and operator.keys() == {0} and names.issuperset(monomial)
            if model.domain.is_non_negative(monomial) and is_non_negative(operator[0])
        }
    )
