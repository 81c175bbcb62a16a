"""The first reduction of a problem that fits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from qcompile.budget import TooLarge
from qcompile.forward.values import VALUE
from qcompile.infer.models.reductions import Reductions
from qcompile.reduce.model import Model
from qcompile.reduce.problem import Problem
from qcompile.reduce.space import Basis

Built = TypeVar("Built")


def on_first_fit(problem: Problem, build: Callable[[Model, int], Built]) -> Built:
    """`build` gets a model and the most keys that a node may have, and raises `TooLarge` past that."""
    reductions = Reductions(problem)
    listing = replace(reductions.listings[0], symbolic=reductions.listings[0].symbolic | {VALUE})
    *earlier, last = reductions.choices()
    for choice in (*earlier, last):
        try:
            most_keys = choice.size if choice.basis is Basis.PAULI else choice.size**2
            return build(reductions.model(listing, choice), most_keys)
        except TooLarge:
            if choice is last:
                raise
    raise AssertionError
