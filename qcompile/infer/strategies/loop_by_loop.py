"""Bounds that are composed from those of single loops, and that may hold exponentials."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from flint import fmpq

from qcompile.algebra.numbers import Real
from qcompile.certify.parts import Bounds
from qcompile.encode.templates import Templates
from qcompile.infer.composition import Composition
from qcompile.infer.search import Search

_FALLING = (fmpq(1, 2), fmpq(7, 8), fmpq(63, 64))
_RISING = (fmpq(2), fmpq(3), fmpq(4))


def composed(search: Search, templates: Templates, *, guessed: Sequence[Real] | None = None) -> Composition:
    composition = Composition(search, templates)
    for group in composition.groups():
        composition.add(group, guessed=guessed)
    return composition


def _steered(search: Search) -> list[Templates]:
    return [templates for templates in search.models[:2] if templates.is_steered]


def _is_promising(search: Search, templates: Templates) -> bool:
    """Whether it could give what the equations of the whole model do not."""
    composition = Composition(search, templates)
    groups = composition.groups()
    has_several = len({cut.label for cut in templates.model.cuts}) > 1
    return has_several or any(composition.roots(g) for g in groups if templates.rules.loops.is_loop(g))


def by_equations(search: Search) -> Iterator[Bounds]:
    for templates in _steered(search):
        if _is_promising(search, templates):
            yield from composed(search, templates).bounds("the loops' solutions")


def by_inequalities(search: Search) -> Iterator[Bounds]:
    for templates in _steered(search)[:1]:
        if _is_promising(search, templates):
            yield from composed(search, templates, guessed=()).bounds("the loops' bounds")


def with_rising_bases(search: Search) -> Iterator[Bounds]:
    """Where an inner loop does the multiplying, no root shows the base."""
    for templates in _steered(search)[:1]:
        yield from composed(search, templates, guessed=_RISING).bounds("bounds with rising bases")


def with_falling_bases(search: Search) -> Iterator[Bounds]:
    """For a walk that drifts away by steps which are not constant."""
    for templates in _steered(search)[:1] if search.goal and not search.goal.above else ():
        yield from composed(search, templates, guessed=_FALLING).bounds("bounds with falling bases")


def from_below(search: Search) -> Iterator[Bounds]:
    """Where the roots have no closed form, a base just below one bounds the chance of ending from below."""
    for templates in _steered(search)[:1] if search.goal and not search.goal.above else ():
        composition = Composition(search, templates)
        if _is_promising(search, templates):
            yield from search.bounds("lower bounds loop by loop", composition.lower_bounds, templates)
