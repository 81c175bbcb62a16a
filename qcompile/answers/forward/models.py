"""The first reduction of a problem that fits."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import TypeVar

from qcompile.answers.distribution.values import VALUE
from qcompile.budget import TooLarge
from qcompile.kernel.model.model import Model
from qcompile.kernel.model.problem import Problem
from qcompile.kernel.model.space import Basis
from qcompile.search.models.reductions import Reductions

Built = TypeVar("Built")


def on_first_fit(problem: Problem, build: Callable[[Model, int], Built], *, unwrapped: bool = False) -> Built:
    """`build` gets a model and the most keys that a node may have, and raises `TooLarge` past that.

    With `unwrapped`, wide counters that steer nothing may not wrap around; `wrapping_left_out` says so.
    """
    reductions = Reductions(problem)
    listings = [reductions.listings[0]]
    if unwrapped:
        with suppress(TooLarge):
            listings.insert(0, reductions.unwrapped_listing())
    failures: list[TooLarge] = []
    for listing, choice in product(listings, reductions.choices()):
        try:
            model = reductions.model(replace(listing, symbolic=listing.symbolic | {VALUE}), choice)
            return build(model, choice.size if choice.basis is Basis.PAULI else choice.size**2)
        except TooLarge as error:
            failures.append(error.with_traceback(None))
    raise next((error for error in failures if error.hint), failures[-1])
