"""The bounded rule, on each model whose loop equations are finite. A model with no loop is one step."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from flint import fmpq

from qcompile.budget import OutOfWork, TooLarge
from qcompile.encode.templates import Templates
from qcompile.kernel.algebra.numbers import ZERO, height
from qcompile.kernel.check.certificate import Role
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.model import Model
from qcompile.search.equations.loops import LoopEquations
from qcompile.search.models.facts import infer_facts
from qcompile.search.models.reductions import CHOICES, SMALL_PAULI, Choice, Listing
from qcompile.search.target import Search

_FEW_STATES = 50_000
_MOST_BITS_IN_ALL = 5 * 10**9
_MOST_CUTS_KEPT = 200  # Past this, cuts that are on no cycle only make the certificate long.


def on_few_strings(search: Search) -> Iterator[Bounds]:
    return on_each(search, search.reductions.listings[:1], [SMALL_PAULI])


def on_larger_operators(search: Search) -> Iterator[Bounds]:
    return on_each(search, search.reductions.listings)


def without_wrapping(search: Search) -> Iterator[Bounds]:
    if search.reductions.has_unlistable:
        listing = search.attempt("finding counters that wrap around", search.reductions.unwrapped_listing)
        yield from on_each(search, [listing] if listing else [])


def on_few_states(search: Search) -> Iterator[Bounds]:
    """Where the quick listings gave up on a program that is finite and not very large."""
    reductions = search.reductions
    given_up = reductions.cut_short(reductions.listings[0]).values()
    if given_up and not reductions.has_free_counts:
        is_crowded = all(failure.in_company for failure in given_up)
        if is_crowded or _states(search) <= _FEW_STATES:
            yield from on_each(search, [reductions.full_listing])


def on_many_states(search: Search) -> Iterator[Bounds]:
    reductions = search.reductions
    if any(map(reductions.cut_short, reductions.listings)) and not reductions.has_free_counts:
        is_finite = reductions.cut_short(reductions.listings[0]) and _states(search) < math.inf
        yield from on_each(search, [reductions.full_listing] if is_finite else reductions.long_listings)


def _states(search: Search) -> float:
    """At least the number of states at the loops, as far as the facts there bound the variables."""

    def count() -> float:
        rules, names = search.models[0].rules, search.reductions.cut_short(search.reductions.listings[0])
        boxes = (
            [search.bench.domain.interval((name,), rules.region(cut)) for name in unlisted]
            for cut in rules.model.cuts
            if (unlisted := names.keys() & rules.model.symbolic_at(cut))
        )
        return sum(
            math.prod(math.inf if low is None or high is None else high - low + 1 for low, high in box)
            for box in boxes
        )

    found = search.attempt("counting the states", count) if search.models else None
    return math.inf if found is None else found


def on_each(
    search: Search, listings: Iterable[Listing], choices: Sequence[Choice] = CHOICES
) -> Iterator[Bounds]:
    for listing in listings:
        for templates in search.fit(listing, choices):
            if not search.is_steered(templates):
                yield from search.bounds("the bounded rule", partial(_solved, search, templates), templates)
            if search.equations:
                return


def _unrolled(model: Model) -> Model | None:
    """None if a state recurs, or if one exact pass would make numbers that are too long."""
    try:
        unrolled = model.unrolled()
    except TooLarge:
        return None
    bits = unrolled.heaviest_paths(lambda edge: fmpq(height(edge.weight) - 1)).get(model.entry, ZERO)
    return unrolled if bits * len(model.space.arrows) < _MOST_BITS_IN_ALL else None


def _solved(search: Search, templates: Templates) -> Bounds | None:
    bench, model = search.bench, templates.model
    is_long = len(model.cuts) > _MOST_CUTS_KEPT and not templates.has_variables
    if is_long and templates not in search.equations and (unrolled := _unrolled(model)):
        templates = Templates(unrolled, infer_facts)
    if not templates.model.cuts:
        confirm = bench.confirm_in_full if model.cuts else bench.confirm
        return confirm(templates, {Role.VALUE: {}})
    equations = search.equations.pop(templates, None) or LoopEquations(templates)
    try:
        equations.close()
        solution = equations.solve(bench.solvers)
    except OutOfWork:
        # Templates must not go first where the equations are sure to be finite.
        if not templates.is_steered:
            search.equations[templates] = equations
        raise
    if solution is None:
        # Some runs of the rounded program never end, perhaps only because two of its rotations cancel.
        bench.rounding_matters |= len(equations.rounded) > 1 and model.reduction.generic
        return None
    value, rounds = map(equations.assignment, solution)
    return bench.confirm_in_full(templates, {Role.VALUE: value, Role.ROUNDS: rounds})
