"""Short exact values of a parameter near a coordinate, as `--set` takes them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from flint import fmpq

from qcompile.extensions.tuning.charts import QUARTERS, Side, as_float
from qcompile.kernel.algebra.numbers import fraction, rational

LEVELS = range(18)
_DENOMINATORS = (1, 2, 4, 10, 30, 100, 300, *(10**k for k in range(3, 13)), 10**15)
_PARTS_OF_PI = (1, 2, 4, 6)  # For the first levels. Finer ones would need a large number field.


class Value(NamedTuple):
    coordinate: fmpq  # Rounded, where an angle's is irrational
    setting: str


def value_near(side: Side, coordinate: fmpq, level: int) -> Value:
    """Closer and longer as the level rises. It lies in the range."""
    most = _DENOMINATORS[level]
    if side.is_angle:
        return _angle_near(side, half_turns(coordinate), level, most)
    values, wanted = side.axis.range, fraction(coordinate)
    width = fraction(side.interval.high - side.interval.low)
    if not width:
        return Value(side.interval.low, str(side.interval.low))
    most *= 10 ** max(0, math.floor(-math.log10(width)))
    ends = (fraction(end) for end in side.interval[:2])
    nearby = [wanted.limit_denominator(most), *(end for end in ends if abs(end - wanted) * most * 2 < 1)]
    nearby += (wanted + step for step in (Fraction(1, most), Fraction(-1, most)) if wanted not in values)
    nearby.append(fraction(side.interval.low) + width / 2)
    value = min((own for own in nearby if own in values), key=lambda own: abs(own - wanted))
    return Value(rational(value), str(value))


def half_turns(coordinate: fmpq) -> float:
    """The angle of a coordinate's point on the circle, as a multiple of pi."""
    quarter = int(coordinate.floor())
    return quarter / 2 + 2 * math.atan(as_float(coordinate - quarter)) / math.pi


def coordinate_of(turn: float) -> fmpq:
    """The inverse of `half_turns`."""
    quarter, rest = divmod(2 * turn % QUARTERS, 1)
    return rational(int(quarter) + Fraction(math.tan(rest * math.pi / 4)))


def in_point(side: Side, coordinate: fmpq) -> fmpq:
    """The parameter's value as in a `Point`, rounded."""
    return rational(Fraction(half_turns(coordinate)) / side.axis.unit) if side.is_angle else coordinate


def _angle_near(side: Side, turn: float, level: int, most: int) -> Value:
    """A simple multiple of pi, or else a rational point of the circle."""
    axis = side.axis
    if level < len(_PARTS_OF_PI) or abs(turn - 1) * most < 1:
        parts = _PARTS_OF_PI[level] if level < len(_PARTS_OF_PI) else 1
        simple = Fraction(round(turn * parts), parts) % 2
        return Value(coordinate_of(float(simple)), axis.setting(rational(simple / axis.unit)))
    tangent = math.tan(turn * math.pi / 2)
    slope = Fraction(tangent if abs(tangent) <= 1 else 1 / tangent).limit_denominator(most)
    if not slope:
        return _angle_near(side, turn, 0, most)
    slope, factor = slope if abs(tangent) <= 1 else 1 / slope, 2 / axis.unit
    setting = f"{'' if factor == 1 else f'{factor}*'}arctan({slope}){'/pi' * axis.times_pi}"
    return Value(coordinate_of(2 * math.atan(slope) / math.pi), setting)


def spread(side: Side, count: int) -> Iterator[fmpq]:
    """Evenly from end to end. An open end is approached."""
    low, high, low_open, high_open = side.interval
    if side.is_angle:
        yield from (coordinate_of(2 * k / count) for k in range(count))
        return
    inside = fmpq(1, 10**9)
    shares = [inside * low_open, *(fmpq(k, count - 1) for k in range(1, count - 1)), 1 - inside * high_open]
    yield from (low + (high - low) * share for share in (shares if low < high else shares[:1]))


def moved(side: Side, coordinate: fmpq, share: fmpq) -> fmpq:
    """By a share of the side's length. It stops at the ends of a range, and goes round a circle."""
    low, high = side.interval[:2]
    step = coordinate + (high - low) * share
    if side.is_angle:
        return step - QUARTERS * (step / QUARTERS).floor()
    ends = list(spread(side, 2))
    return min(max(step, ends[0]), ends[-1])


def coordinate_at(side: Side, setting: str) -> fmpq:
    """Of a setting that this module wrote."""
    if not side.is_angle:
        return rational(Fraction(setting))
    if slope := re.search(r"arctan\((.*)\)", setting):
        return coordinate_of(2 * math.atan(Fraction(slope[1])) / math.pi)
    return coordinate_of(float(Fraction(setting.replace("*pi", "").replace("pi", "1")) * side.axis.unit))
