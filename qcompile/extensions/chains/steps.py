"""A flow's branches as code that runs on a store of listed values. A decision process runs so too."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from typing import Any, TypeVar

from qcompile.kernel.algebra.numbers import ZERO, Real, rational
from qcompile.kernel.model.concrete import Evaluator, Evaluators
from qcompile.kernel.terms.normal import Summand
from qcompile.kernel.terms.term import Assignment

Key = Callable[[Mapping[str, Any]], Any]
Update = tuple[str | None, Evaluator, Real]  # The variable that it sets, or else the price of one unit
STEPS_A_UNIT = 8  # Of work

_Ways = TypeVar("_Ways")


def key_of(names: Sequence[str]) -> Key:
    return itemgetter(*names) if names else lambda _: ()


def steps_of(summand: Summand, evaluators: Evaluators) -> list[Update]:
    return [
        (step.target, evaluators[step.value], ZERO)
        if isinstance(step, Assignment)
        else (None, evaluators[step.amount], rational(step.weight) * step.factor)
        for step in summand.store
    ]


def taken(branches: Sequence[tuple[Evaluator | None, _Ways]], store: Mapping[str, Any]) -> _Ways:
    """Of the branch whose guard holds. None always does."""
    for guard, ways in branches:
        if guard is None or guard(store) > 0:
            return ways
    raise AssertionError("the guards of a label cover every store")
