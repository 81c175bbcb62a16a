"""Proofs that the value is infinite somewhere, where counters steer."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from qcompile.certify.parts import Bounds
from qcompile.infer.inequalities import Inequalities
from qcompile.infer.search import Search
from qcompile.infer.strategies.templates import levels_of


def growth(search: Search) -> Iterator[Bounds]:
    for templates in search.models[:2]:
        inequalities = Inequalities(templates, search.bench, search.yardstick)
        for degree in sorted({0, templates.degree}):
            for level in levels_of(search, templates):
                task = partial(inequalities.divergence, degree, level)
                yield from search.bounds(f"growth of degree {degree}, level {level}", task, templates)


def drift(search: Search) -> Iterator[Bounds]:
    for templates in search.models[:2]:
        inequalities = Inequalities(templates, search.bench, search.yardstick)
        for level in levels_of(search, templates) if templates.is_steered else ():
            yield from search.bounds(f"drift at level {level}", partial(inequalities.drift, level), templates)
