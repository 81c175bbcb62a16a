"""Signs of a polynomial in several variables on a box, from its Bernstein coefficients.

The polynomial is a mean of them, with weights that are positive inside the box. On a face, it is a mean
of the coefficients of that face alone, and so at a corner it equals one.
"""

from __future__ import annotations

import itertools
import math
import operator
from collections import deque
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from qcompile.budget import checkpoint
from qcompile.extensions.parameters.numbers.quotients import Quotient, components, quotients_in, require_room
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real, sign
from qcompile.kernel.algebra.sparse import add_entry

_MOST_BOXES = 1000


class Interval(NamedTuple):
    low: fmpq
    high: fmpq
    low_open: bool = False
    high_open: bool = False


Box = Mapping[int, Interval]
Face = Mapping[int, bool]  # For some variables: whether they are at their low end
Coefficients = dict[tuple[int, ...], int]  # The signs of those that are not 0
Terms = list[tuple[fmpq_mpoly, Real]]  # Polynomials, each times a constant


def coefficients_on(box: Box, polynomial: fmpq_mpoly, degrees: Sequence[int]) -> dict[tuple[int, ...], fmpq]:
    """Those of p((low·y + high) / (y + 1)) times (y + 1)^degree: the Bernstein coefficients that are not 0,
    each times a positive factor that depends on its place and the degrees alone.
    """
    context, size = polynomial.context(), math.prod(degree + 1 for degree in degrees)
    bits = (degrees[k] * (own.low.height_bits() + own.high.height_bits()) for k, own in box.items())
    require_room(size, 256 + int(sum(bits)) // 2)
    checkpoint(8 + 3 * size)
    variables = context.gens()
    from_unit = [
        x * (box[k].high - box[k].low) + box[k].low if k in box else x for k, x in enumerate(variables)
    ]
    terms = polynomial.compose(*from_unit).terms()
    mirrored = {tuple(map(operator.sub, degrees, powers)): c for powers, c in terms}
    return dict(context.from_dict(mirrored).compose(*(x + 1 for x in variables)).terms())


def _meets(places: Iterable[tuple[int, ...]], face: Face, degrees: Sequence[int]) -> bool:
    wanted = [(k, degrees[k] if is_low else 0) for k, is_low in face.items()]
    return any(all(powers[k] == n for k, n in wanted) for powers in places)


def weighs_everywhere(places: Collection[tuple[int, ...]], box: Box, degrees: Sequence[int]) -> bool:
    """Whether at each point of the box, the coefficient in one of these places has a positive weight.

    Each point lies inside a face that holds one of the least faces with no open end.
    """
    closed = {
        k: [True] * (not own.low_open) + [False] * (not own.high_open)
        for k, own in box.items()
        if not (own.low_open and own.high_open)
    }
    faces = (dict(zip(closed, ends, strict=True)) for ends in itertools.product(*closed.values()))
    return all(_meets(places, face, degrees) for face in faces)


class Bernstein:
    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._context = terms[0][0].context()
        self._degrees = [int(max(own)) for own in zip(*(p.degrees() for p, _ in terms), strict=True)]

    @staticmethod
    def of(value: Real) -> Bernstein:
        """For a value that varies, and has no denominator and no root that varies."""
        context = quotients_in(value)[0].numerator.context()
        return Bernstein(
            [
                (own.numerator if isinstance(own, Quotient) else context.constant(own), constant)
                for own, constant, _ in components(value)
            ]
        )

    def _coefficients(self, box: Box) -> Coefficients:
        total: dict[tuple[int, ...], Real] = {}
        for polynomial, constant in self._terms:
            for powers, c in coefficients_on(box, polynomial, self._degrees).items():
                add_entry(total, powers, constant * c)
        return {powers: sign(value) for powers, value in total.items()}

    def _parts(self, box: Box, corners: dict[int, dict[int, fmpq]]) -> list[tuple[Box, Coefficients]] | None:
        """A cover of the box where all coefficients have one sign. `corners` gets a point of each sign."""
        pending, parts = deque([(box, 0)]), list[tuple[Box, Coefficients]]()
        varying = [k for k in box if self._degrees[k]]
        while pending and len(corners) < 2 and len(parts) + len(pending) < _MOST_BOXES:
            part, depth = pending.popleft()
            coefficients = self._coefficients(part)
            for powers, own in coefficients.items():
                if all(powers[k] in (0, self._degrees[k]) for k in varying):
                    corners.setdefault(own, {k: part[k].low if powers[k] else part[k].high for k in part})
            if len(set(coefficients.values())) == 1:
                parts.append((part, coefficients))
                continue
            k = varying[depth % len(varying)]
            low, high, low_open, high_open = part[k]
            halves = (
                Interval(low, (low + high) / 2, low_open),
                Interval((low + high) / 2, high, False, high_open),
            )
            pending += (({**part, k: half}, depth + 1) for half in halves)
        signs = {own for _, coefficients in parts for own in coefficients.values()}
        return parts if not pending and len(signs) == 1 else None

    def telling_corners(self, box: Box) -> list[dict[int, fmpq]]:
        corners: dict[int, dict[int, fmpq]] = {}
        self._parts(box, corners)
        return list(corners.values())

    def generic_sign(self, box: Box) -> int:
        """1 or -1 if the value never has the other sign; 0 if that is not shown."""
        corners: dict[int, dict[int, fmpq]] = {}
        signs = {self._sign(box, corners)}
        if signs == {0} and len(corners) < 2:
            # Around a zero at a corner, smaller boxes may all look alike.
            coefficients, unit = self._coefficients(box), dict.fromkeys(box, Interval(ZERO, ONE))
            faces = (
                dict(zip(box, ends, strict=True))
                for ends in itertools.product((True, False), repeat=len(box))
            )
            if corner := next(
                (face for face in faces if not _meets(coefficients, face, self._degrees)), None
            ):
                signs = {self._pyramid(box, corner, k)._sign(unit, {}) for k in box}
        return signs.pop() if len(signs) == 1 else 0

    def _sign(self, box: Box, corners: dict[int, dict[int, fmpq]]) -> int:
        parts = self._parts(box, corners)
        return max(parts[0][1].values()) if parts else 0

    def _pyramid(self, box: Box, apex: Face, farthest: int) -> Bernstein:
        """The points where one variable is farthest from the apex, stretched onto the unit box."""
        images = list(variables := self._context.gens())
        for k, (low, high, _, _) in box.items():
            distance = variables[k] * (1 if k == farthest else variables[farthest]) * (high - low)
            images[k] = low + distance if apex[k] else high - distance
        return Bernstein([(polynomial.compose(*images), constant) for polynomial, constant in self._terms])

    def is_nonzero(self, box: Box) -> bool:
        parts = self._parts(box, {})
        return parts is not None and all(weighs_everywhere(own, part, self._degrees) for part, own in parts)
