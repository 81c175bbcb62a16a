"""Loop equations where the bounded rule does not apply: runs may go on for ever, or counters steer."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from qcompile.encode.templates import Templates
from qcompile.extensions.stages.rule import Stages
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.model import Assignment
from qcompile.kernel.rules.cuts import named
from qcompile.kernel.rules.direct import Direct
from qcompile.kernel.rules.upper import Upper
from qcompile.search.invariants.equalities import Equalities
from qcompile.search.invariants.staging import Staging
from qcompile.search.target import Target


def least_solution(target: Target) -> Iterator[Bounds]:
    search = target.search
    for templates in (own for listing in target.reductions.listings for own in target.fit(listing)):
        if not templates.model.cuts:
            yield from target.bounds("evaluating", partial(search.confirm, templates, Direct()), templates)
    for templates in target.models:
        equalities = Equalities(templates, search)
        if (shape := target.attempt("closing the terms", equalities.closed_shape, templates)) is None:
            continue
        if invariant := target.attempt("a solution", partial(equalities.fixed_point, shape), templates):
            yield from target.bounds("the least solution", partial(equalities.least, shape), templates)
            confirm = partial(search.confirm, templates, Upper(named(invariant)))
            yield from target.bounds("a solution as a bound", confirm, templates)
        yield from target.bounds("a part that never ends", equalities.divergence, templates)


def piecewise(target: Target) -> Iterator[Bounds]:
    for templates in target.models:
        equalities = Equalities(templates, target.search)
        if target.attempt("closing the terms", equalities.closed_shape, templates) is not None:
            continue
        if found := target.attempt("piecewise equations", equalities.piecewise_fixed_point, templates):
            invariant, level = found
            if "few states" not in target.search.tuning.without:
                bounded = partial(equalities.boundedly, invariant, level)
                yield from target.bounds("the bounded rule for pieces", bounded, templates)
            confirm = partial(target.search.confirm, templates, Upper(named(invariant)))
            for bounds in target.bounds("a piecewise solution as a bound", confirm, templates):
                yield bounds
                yield from made_exact(target, templates, invariant, level, "the piecewise solution")


def made_exact(
    target: Target, templates: Templates, invariant: Assignment, level: int, name: str
) -> Iterator[Bounds]:
    """Shows that a solution of the equations is the least."""
    cuts = templates.model.cuts
    task = partial(Equalities(templates, target.search).exactly, invariant, level)
    yield from target.bounds(f"equations for the visits of {name}", task, templates)
    if not target.attempt("ordering the loops", lambda: templates.cuts.loops.groups(cuts), templates):
        return
    if (stages := Staging(target, templates, invariant, level, name).stages(cuts)) is not None:
        rule = Stages(named(invariant), tuple(stages), upper=True, lower=True)
        confirm = partial(target.search.confirm, templates, rule)
        yield from target.bounds(f"the stages of {name}", confirm, templates)
