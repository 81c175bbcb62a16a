"""Bounds that are composed from those of single loops, and that may hold exponentials."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

from flint import fmpq

from qcompile.encode.templates import Templates
from qcompile.kernel.check.parts import Bounds
from qcompile.search.invariants.composition import Composition
from qcompile.search.target import Target

_FALLING = (fmpq(1, 2), fmpq(7, 8), fmpq(63, 64))
_RISING = (fmpq(2), fmpq(3), fmpq(4))


def _steered(target: Target) -> list[Templates]:
    return [templates for templates in target.models[:2] if templates.is_steered]


def _is_promising(target: Target, templates: Templates) -> bool:
    """Whether it could give what the equations of the whole model do not."""
    composition = Composition(target, templates)
    groups = composition.groups()
    has_several = len({cut.label for cut in templates.model.cuts}) > 1
    return has_several or any(composition.roots(g) for g in groups if templates.cuts.loops.is_loop(g))


def by_equations(target: Target) -> Iterator[Bounds]:
    for templates in _steered(target):
        if _is_promising(target, templates):
            yield from Composition(target, templates).composed().bounds()


def _guessing(target: Target, guesses: Sequence[fmpq | None]) -> Iterator[Bounds]:
    for templates, guess in itertools.product(_steered(target)[:1], guesses):
        yield from Composition(target, templates, may_bound=True, guess=guess).composed().bounds()


def by_inequalities(target: Target) -> Iterator[Bounds]:
    """An exponential that suits a later loop may not pass through an earlier one."""
    if any(_is_promising(target, templates) for templates in _steered(target)[:1]):
        yield from list(_guessing(target, [None])) or _guessing(target, [fmpq(1)])


def with_rising_bases(target: Target) -> Iterator[Bounds]:
    """Where an inner loop does the multiplying, no root shows the base."""
    return itertools.islice(_guessing(target, _RISING), 1)


def with_falling_bases(target: Target) -> Iterator[Bounds]:
    """For a walk that drifts away by steps which are not constant."""
    return _guessing(target, _FALLING if target.goal and not target.goal.above else ())


def from_below(target: Target) -> Iterator[Bounds]:
    """Where the roots have no closed form, a base just below one bounds the chance of ending from below."""
    for templates in _steered(target)[:1] if target.goal and not target.goal.above else ():
        composition = Composition(target, templates)
        if _is_promising(target, templates):
            yield from target.bounds("lower bounds loop by loop", composition.lower_bounds, templates)
