"""Signs of a polynomial in several variables on a box, from its Bernstein coefficients.

The polynomial is a mean of them, with weights that are positive inside the box. On a face, it is a mean
of the coefficients of that face alone.
"""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from qcompile.algebra.numbers import Real, sign
from qcompile.algebra.parametric.quotients import Quotient, components
from qcompile.algebra.sparse import add_entry
from qcompile.budget import spend

_MOST_BOXES = 2000


class Interval(NamedTuple):
    low: fmpq
    high: fmpq
    low_open: bool = False
    high_open: bool = False


Box = Mapping[int, Interval]
Coefficients = dict[tuple[int, ...], int]  # The signs of those that are not 0


class Bernstein:
    """For a value with no denominator and no root that varies."""

    def __init__(self, value: Real, zero: fmpq_mpoly) -> None:
        self._terms = [
            (function.numerator if isinstance(function, Quotient) else zero + function, constant)
            for function, constant, _ in components(value)
        ]
        self._degrees = [max(own) for own in zip(*(p.degrees() for p, _ in self._terms), strict=True)]

    def _coefficients(self, box: Box) -> Coefficients:
        """Up to positive factors, they are those of p((low·y + high) / (y + 1)) times (y + 1)^degree."""
        total: dict[tuple[int, ...], Real] = {}
        for polynomial, constant in self._terms:
            context = polynomial.context()
            variables = list(enumerate(context.gens()))
            on_unit = polynomial.compose(
                *(x * (box[k].high - box[k].low) + box[k].low if k in box else x for k, x in variables)
            )
            mirrored = context.from_dict(
                {tuple(map(int.__sub__, map(int, self._degrees), map(int, m))): c for m, c in on_unit.terms()}
            )
            shifted = mirrored.compose(*(x + 1 for _, x in variables))
            spend(8 + 3 * len(shifted))
            for powers, coefficient in shifted.terms():
                add_entry(total, powers, constant * coefficient)
        return {powers: sign(value) for powers, value in total.items()}

    def _on_face(self, coefficients: Coefficients, face: Mapping[int, bool]) -> Iterator[int]:
        """`face` says for some variables whether they are at their low end."""
        wanted = [(k, self._degrees[k] if is_low else 0) for k, is_low in face.items()]
        return (own for powers, own in coefficients.items() if all(powers[k] == n for k, n in wanted))

    def _leaves(self, box: Box) -> Iterator[tuple[Box, Coefficients]]:
        """Parts of the box, each with coefficients of one sign. Where there are none, the last has both."""
        pending = deque([(box, 0)])
        varying = [k for k in box if self._degrees[k]]
        at_corners: set[int] = set()
        for count in itertools.count():
            if not pending:
                return
            part, depth = pending.popleft()
            coefficients = self._coefficients(part)
            at_corners.update(
                own for m, own in coefficients.items() if all(m[k] in (0, self._degrees[k]) for k in varying)
            )
            if len(at_corners) > 1 or count > _MOST_BOXES:
                yield part, {(): 1, (0,): -1}
                return
            if len(set(coefficients.values())) == 1:
                yield part, coefficients
                continue
            k = varying[depth % len(varying)]
            middle = (part[k].low + part[k].high) / 2
            halves = (
                part[k]._replace(high=middle, high_open=False),
                part[k]._replace(low=middle, low_open=False),
            )
            pending += (({**part, k: half}, depth + 1) for half in halves)

    def generic_sign(self, box: Box) -> int:
        """1 or -1 if the value never has the other sign; 0 if that is not shown."""
        signs = {own for _, coefficients in self._leaves(box) for own in coefficients.values()}
        return signs.pop() if len(signs) == 1 else 0

    def is_nonzero(self, box: Box) -> bool:
        """Each point of a part lies inside a face that holds one of these least faces with no open end."""
        for part, coefficients in self._leaves(box):
            if len(set(coefficients.values())) > 1:
                return False
            closed = {
                k: [
                    is_low
                    for is_low, is_open in ((True, own.low_open), (False, own.high_open))
                    if not is_open
                ]
                for k, own in part.items()
                if self._degrees[k] and not (own.low_open and own.high_open)
            }
            for ends in itertools.product(*closed.values()):
                if not any(self._on_face(coefficients, dict(zip(closed, ends, strict=True)))):
                    return False
        return True
