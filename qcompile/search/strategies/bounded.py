"""The bounded rule, on each model whose loop equations are finite. A model with no loop is one step."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from flint import fmpq

from qcompile.budget import OutOfWork, TooLarge
from qcompile.encode.templates import Templates
from qcompile.kernel.algebra.numbers import ZERO, height
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.graph import Node
from qcompile.kernel.model.model import Model
from qcompile.kernel.rules.bounded import Bounded
from qcompile.kernel.rules.cuts import named
from qcompile.search.conditions import reads_many_bits
from qcompile.search.equations.loops import LoopEquations
from qcompile.search.models.facts import infer_facts
from qcompile.search.models.reductions import CHOICES, SMALL_PAULI, Choice, Listing
from qcompile.search.target import Target

if TYPE_CHECKING:
    from qcompile.extensions.chains.model import Row

_FEW_STATES = 50_000
_MOST_BITS_IN_ALL = 5 * 10**9
_MOST_CUTS_KEPT = 200  # Past this, cuts that are on no cycle only make the certificate long.


def on_concrete_states(target: Target) -> Iterator[Bounds]:
    if not reads_many_bits(target.problem) and (size := target.reductions.chains.first_try):
        values, nodes = size
        whole = target.reductions.full_listing
        yield from on_each(target, [replace(whole, name="concrete states", values=values, nodes=nodes)])


def on_few_strings(target: Target) -> Iterator[Bounds]:
    return on_each(target, target.reductions.listings[:1], [SMALL_PAULI])


def on_larger_operators(target: Target) -> Iterator[Bounds]:
    return on_each(target, target.reductions.listings)


def without_wrapping(target: Target) -> Iterator[Bounds]:
    if target.reductions.has_unlistable:
        listing = target.attempt("finding counters that wrap around", target.reductions.unwrapped_listing)
        yield from on_each(target, [listing] if listing else [])


def on_few_states(target: Target) -> Iterator[Bounds]:
    """Where the quick listings gave up on a program that is finite and not very large."""
    reductions = target.reductions
    given_up = reductions.cut_short(reductions.listings[0]).values()
    if reductions.chains.is_crowded:
        yield from on_each(target, [reductions.full_listing])
    elif given_up and not reductions.has_free_counts:
        is_crowded = all(failure.in_company for failure in given_up)
        if is_crowded or _states(target) <= _FEW_STATES:
            yield from on_each(target, [reductions.full_listing])


def on_many_states(target: Target) -> Iterator[Bounds]:
    reductions = target.reductions
    if any(map(reductions.cut_short, reductions.listings)) and not reductions.has_free_counts:
        is_finite = reductions.cut_short(reductions.listings[0]) and _states(target) < math.inf
        yield from on_each(target, [reductions.full_listing] if is_finite else reductions.long_listings)


def _states(target: Target) -> float:
    """At least the number of states at the loops, as far as the facts there bound the variables."""

    def count() -> float:
        rules, names = target.models[0].cuts, target.reductions.cut_short(target.reductions.listings[0])
        boxes = (
            [target.search.domain.interval((name,), rules.region(cut)) for name in unlisted]
            for cut in rules.model.cuts
            if (unlisted := names.keys() & rules.model.symbolic_at(cut))
        )
        return sum(
            math.prod(math.inf if low is None or high is None else high - low + 1 for low, high in box)
            for box in boxes
        )

    found = target.attempt("counting the states", count) if target.models else None
    return math.inf if found is None else found


def on_each(
    target: Target, listings: Iterable[Listing], choices: Sequence[Choice] = CHOICES
) -> Iterator[Bounds]:
    for listing in listings:
        for templates in target.fit(listing, choices):
            if not target.is_steered(templates):
                yield from target.bounds("the bounded rule", partial(_solved, target, templates), templates)
            if target.progress.equations:
                return


def _rows(model: Model) -> Mapping[Node, Row] | None:
    """Those of a Markov chain whose numbers are rational."""
    return getattr(model, "rows", None)


def _equations(templates: Templates) -> LoopEquations:
    if rows := _rows(templates.model):
        from qcompile.search.equations.chains import ChainEquations

        return ChainEquations(templates, rows)
    return LoopEquations(templates)


def unrolled_model(model: Model) -> Model | None:
    """None if a state recurs, or if one exact pass would make numbers that are too long."""
    try:
        unrolled = model.unrolled()
    except TooLarge:
        return None
    if rows := _rows(model):
        from qcompile.search.equations.chains import is_short_enough

        return unrolled if is_short_enough(rows, unrolled.order) else None
    bits = unrolled.heaviest_paths(lambda edge: fmpq(height(edge.weight) - 1)).get(model.entry, ZERO)
    return unrolled if bits * len(model.space.arrows) < _MOST_BITS_IN_ALL else None


def _solved(target: Target, templates: Templates) -> Bounds | None:
    search, model = target.search, templates.model
    is_long = len(model.cuts) > _MOST_CUTS_KEPT and not templates.has_variables
    if is_long and templates not in target.progress.equations and (unrolled := unrolled_model(model)):
        templates = Templates(unrolled, infer_facts)
    if not templates.model.cuts:
        confirm = search.confirm_in_full if model.cuts else search.confirm
        return confirm(templates, Bounded({}, {}))
    equations = target.progress.equations.pop(templates, None) or _equations(templates)
    try:
        equations.close()
        solution = equations.solve(search.solvers)
    except OutOfWork:
        # Templates must not go first where the equations are sure to be finite.
        if not templates.is_steered:
            target.progress.equations[templates] = equations
        raise
    if solution is None and (rows := _rows(model)):
        from qcompile.search.equations.chains import endless_cost

        rule = endless_cost(rows, (edge.target for edge in model.graph.edges(model.entry)))
        return None if rule is None else search.confirm_in_full(templates, rule)
    if solution is None:
        # Some runs of the rounded program never end, perhaps only because two of its rotations cancel.
        search.rounding_matters |= len(equations.rounded) > 1 and model.reduction.generic
        return None
    value, rounds = map(equations.assignment, solution)
    return search.confirm_in_full(templates, Bounded(named(value), named(rounds)))
