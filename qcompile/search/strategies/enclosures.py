"""For strategies that give a value with an error, before those that may give it exactly."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from qcompile.kernel.algebra.numbers import sign
from qcompile.kernel.check.parts import Bounds
from qcompile.kernel.model.expectation import minus, number_of
from qcompile.search.target import Target


def off_the_claim(target: Target, found: Iterable[Bounds]) -> Iterator[Bounds]:
    """Bounds around the claim would end the search, which more work on exact values may still decide."""
    question = target.search.question
    for bounds in found:
        is_asked = target.problem.asked is question.problem
        if question.claim is not None and is_asked and question.guard is None:
            claimed = question.claimed(target.problem.inputs)
            gaps = (number_of(minus(end or {}, claimed)) for end in (bounds.lower, bounds.upper))
            if len({gap is not None and sign(gap) for gap in gaps}) > 1:
                continue
        yield bounds
