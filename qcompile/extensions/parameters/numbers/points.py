"""Values of the parameters that show something. They are guesses, which whoever uses them confirms."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterable, Iterator, Sequence, Set
from contextlib import suppress
from fractions import Fraction

from flint import fmpq

from qcompile.extensions.parameters.numbers.axes import RADIAN, Axis, Point, ball_at, first_axes
from qcompile.extensions.parameters.numbers.boxes import Bernstein
from qcompile.extensions.parameters.numbers.line import Line
from qcompile.extensions.parameters.numbers.quotients import denominator, norm, variables_of
from qcompile.extensions.parameters.numbers.signs import Fixed, Signs
from qcompile.extensions.parameters.numbers.weights import common_part
from qcompile.kernel.algebra.numbers import ZERO, Real, Undecided, fraction, rational

_MOST_SAMPLES = 600
_MOST_PLANES = 16
_PARTS = (4, 6, 8, 12, 20, 24)  # Of a range, or of a period
_FARTHEST = fmpq(1000)
_NEAR = (4, 16, 100, 10**4, 10**8)  # Denominators for a point near a corner


def settings(axes: Sequence[Axis], point: Point) -> dict[str, str]:
    return {axes[k].name: axes[k].setting(value) for k, value in sorted(point.items())}


def text(axes: Sequence[Axis], point: Point) -> str:
    """As `--at` takes it."""
    return ", ".join(f"{name}={value}" for name, value in settings(axes, point).items())


def grid(axes: Sequence[Axis], variables: Set[int]) -> Iterator[Point]:
    """True points of the range on finer and finer grids."""
    firsts = first_axes(axes)
    ordered = sorted({firsts[axes[k].name] for k in variables if axes[k].name != RADIAN})

    def values(axis: Axis, parts: int) -> list[fmpq]:
        if sum(own.name == axis.name for own in axes) > 1:
            steps = (fmpq(2, parts), fmpq(1, 2), _period(axes, axis) / parts)
            return sorted({step * n for step in steps for n in range(parts)})
        low, high = (ZERO, 2 * axis.ends[0]) if axis.range.is_angle else axis.ends
        last = parts - (axis.range.high_open or axis.range.is_angle)
        return [low + (high - low) * n / parts for n in range(axis.range.low_open, last + 1)]

    grids = (itertools.product(*(values(axes[k], 2**level) for k in ordered)) for level in range(10))
    seen = set()
    for point in itertools.islice(itertools.chain.from_iterable(grids), _MOST_SAMPLES):
        if point not in seen:
            seen.add(point)
            yield dict(zip(ordered, point, strict=True))


def _period(axes: Sequence[Axis], first: Axis) -> fmpq:
    return 2 / rational(common_part(axis.unit for axis in axes if axis.angle == first.angle))


def _true_line(value: Real, signs: Signs) -> Line | None:
    line = signs.line(value)
    return line if line and signs.is_alone(line.variable) else None


def where_negative(value: Real, signs: Signs) -> Point | None:
    """With several axes, one may be missed."""
    if line := _true_line(value, signs):
        samples = [gap.sample for gap in line.gaps if line.sign_in(value, gap) < 0]
        samples += [s.exact for s in line.spots if s.exact is not None and line.sign_at(value, s) < 0]
        return {line.variable: min(samples, key=lambda own: own.q)} if samples else None
    variables = variables_of(value)
    others = _near_corners(value, signs) if all(map(signs.is_alone, variables)) else _scattered(value, signs)
    return _first_negative(value, signs, itertools.chain(grid(signs.axes, variables), others))


def where_exactly_negative(value: Real, signs: Signs) -> Point | None:
    """Where each of a parameter's several angles is a simple multiple of pi, so that nothing is rounded."""
    if all(map(signs.is_alone, variables_of(value))):
        return None
    return _first_negative(value, signs, _scattered(value, signs, is_simple=True))


def _first_negative(value: Real, signs: Signs, points: Iterable[Point]) -> Point | None:
    for point in points:
        with suppress(Undecided):
            if ball_at(value, signs.axes, point, lambda _: True) < 0:
                return point
    return None


def _scattered(value: Real, signs: Signs, *, is_simple: bool = False) -> Iterator[Point]:
    """Over the period of all of a parameter's axes together."""
    firsts = sorted({signs.variable[signs.axes[k].name] for k in variables_of(value) if signs.axes[k].name})
    shares = random.Random(0)

    def sample(axis: Axis, parts: int) -> fmpq:
        if not axis.range.is_angle:
            return axis.ends[0] + (axis.ends[1] - axis.ends[0]) * fmpq(shares.randrange(1, parts), parts)
        if is_simple:
            return _period(signs.axes, axis) * fmpq(shares.randrange(parts), parts)
        return fmpq(shares.randrange(parts * int(min(_period(signs.axes, axis), _FARTHEST).ceil())), parts)

    for parts in _PARTS:
        for _ in range(_MOST_SAMPLES // len(_PARTS)):
            yield {k: sample(signs.axes[k], parts) for k in firsts}


def _near_corners(value: Real, signs: Signs) -> Iterator[Point]:
    """Near corners of small boxes, at which the value's norm has either sign."""
    below = denominator([value])
    rational_part = norm(value * below) * below
    if signs.is_constant(rational_part):
        return
    for corner in Bernstein.of(rational_part).telling_corners(signs.box(value)):
        for limit in _NEAR:
            choices = {k: _near(signs.axes[k], x, limit) for k, x in corner.items() if signs.axes[k].name}
            yield from (dict(zip(choices, own, strict=True)) for own in itertools.product(*choices.values()))


def _near(axis: Axis, coordinate: fmpq, limit: int) -> list[fmpq]:
    if axis.range.is_angle:
        turn = rational(Fraction(math.acos(float(coordinate)) / math.pi).limit_denominator(limit))
        return [own * axis.ends[0] for own in (turn, 2 - turn)]
    near, step = fraction(coordinate).limit_denominator(limit), Fraction(1, limit)
    return [rational(own) for own in (near, near + step, near - step) if own in axis.range][:1]


def planes_of_zeros(factor: Real, signs: Signs) -> list[Fixed]:
    """Values of single parameters, among which its zeros may all lie."""
    if line := signs.line(factor):
        first = signs.variable[line.axis.name]
        return [(first, spot.exact) for spot in line.zeros(factor) if spot.exact is not None][:_MOST_PLANES]
    axes = ((k, signs.axes[k]) for k in sorted(variables_of(factor)) if signs.axes[k].name)
    ends = [(k, end) for k, axis in axes for end in axis.ends if fraction(end) in axis.range]
    ends = [(k, end) for k, end in ends if signs.is_alone(k)]
    if signs.may_vanish(factor, set(ends)):
        return []
    subsets = (own for size in range(len(ends) + 1) for own in itertools.combinations(ends, size))
    return next(list(own) for own in subsets if not signs.may_vanish(factor, set(own)))


def zeros_on_grid(value: Real, axes: Sequence[Axis]) -> Iterator[Point]:
    cleared = value * denominator([value])
    return (
        own for own in grid(axes, variables_of(value)) if 0 in ball_at(cleared, axes, own, lambda _: True)
    )


def where_zero(value: Real, signs: Signs) -> str | None:
    """For people, about a value that may vanish."""
    if line := _true_line(value, signs):
        spot = line.zeros(value)[0]
        near = f"about {line.axis.name}={line.to_float(spot):.9g}"
        return near if spot.exact is None else text(signs.axes, {line.variable: spot.exact})
    return next((text(signs.axes, point) for point in zeros_on_grid(value, signs.axes)), None)
