"""Loop equations where the bounded rule does not apply: runs may go on for ever, or counters steer."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from qcompile.encode.templates import Templates
from qcompile.kernel.check.certificate import Role
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.model import Assignment
from qcompile.search.invariants.equalities import Equalities
from qcompile.search.invariants.staging import Staging
from qcompile.search.target import Search


def least_solution(search: Search) -> Iterator[Bounds]:
    bench = search.bench
    for templates in (own for listing in search.reductions.listings for own in search.fit(listing)):
        if not templates.model.cuts:
            yield from search.bounds("evaluating", partial(bench.confirm, templates, {}), templates)
    for templates in search.models:
        equalities = Equalities(templates, bench)
        if (shape := search.attempt("closing the terms", equalities.closed_shape, templates)) is None:
            continue
        if invariant := search.attempt("a solution", partial(equalities.fixed_point, shape), templates):
            yield from search.bounds("the least solution", partial(equalities.least, shape), templates)
            confirm = partial(bench.confirm, templates, {Role.UPPER: invariant})
            yield from search.bounds("a solution as a bound", confirm, templates)
        yield from search.bounds("a part that never ends", equalities.divergence, templates)


def piecewise(search: Search) -> Iterator[Bounds]:
    for templates in search.models:
        equalities = Equalities(templates, search.bench)
        if search.attempt("closing the terms", equalities.closed_shape, templates) is not None:
            continue
        if found := search.attempt("piecewise equations", equalities.piecewise_fixed_point, templates):
            invariant, level = found
            if "few states" not in search.bench.tuning.without:
                bounded = partial(equalities.boundedly, invariant, level)
                yield from search.bounds("the bounded rule for pieces", bounded, templates)
            confirm = partial(search.bench.confirm, templates, {Role.UPPER: invariant})
            for bounds in search.bounds("a piecewise solution as a bound", confirm, templates):
                yield bounds
                yield from made_exact(search, templates, invariant, level, "the piecewise solution")


def made_exact(
    search: Search, templates: Templates, invariant: Assignment, level: int, name: str
) -> Iterator[Bounds]:
    """Shows that a solution of the equations is the least."""
    cuts = templates.model.cuts
    task = partial(Equalities(templates, search.bench).exactly, invariant, level)
    yield from search.bounds(f"equations for the visits of {name}", task, templates)
    if not search.attempt("ordering the loops", lambda: templates.rules.loops.groups(cuts), templates):
        return
    if (stages := Staging(search, templates, invariant, level, name).stages(cuts)) is not None:
        roles = dict.fromkeys([Role.UPPER, Role.LOWER], invariant)
        confirm = partial(search.bench.confirm, templates, roles, stages=tuple(stages))
        yield from search.bounds(f"the stages of {name}", confirm, templates)
