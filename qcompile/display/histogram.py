"""A distribution as bars of text."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise

from qcompile.display.text import aligned
from qcompile.language.digits import brief_number

Point = tuple[int | Fraction, float]  # A value and its probability
_MOST_BARS = 24
_WIDE = 50
_EIGHTHS = " ▏▎▍▌▋▊▉"


def spacing(values: Sequence[int | Fraction]) -> Fraction:
    """The largest step of a grid that holds all the values."""
    gaps = [high - low for low, high in pairwise(values)] or [1]
    return Fraction(math.gcd(*(gap.numerator for gap in gaps)), math.lcm(*(gap.denominator for gap in gaps)))


def is_heavy_tailed(points: Sequence[Point]) -> bool:
    """Whether the values reach so far past the median that only a logarithmic scale shows them."""
    covered = list(accumulate(chance for _, chance in points))
    median = points[bisect_left(covered, covered[-1] / 2, hi=len(points) - 1)][0]
    return points[0][0] > 0 and points[-1][0] > _WIDE * median


def _bars(points: Sequence[Point]) -> list[tuple[str, float]]:
    """Many values share a bar. Bars are equally wide, or for a heavy tail each is twice as far out."""
    if len(points) <= _MOST_BARS:
        return [(brief_number(value), chance) for value, chance in points]
    (least, _), (greatest, _), step = points[0], points[-1], spacing([value for value, _ in points])
    places = int((greatest - least) / step) + 1
    if is_heavy_tailed(points):
        powers = range(0, places.bit_length() + 1, places.bit_length() // _MOST_BARS + 1)
        starts = [2**k - 1 for k in powers if 2**k <= places]
    else:
        starts = list(range(0, places, -(-places // _MOST_BARS)))
    sums = [0.0] * len(starts)
    for value, chance in points:
        sums[bisect_right(starts, (value - least) // step) - 1] += chance
    ends = (dict.fromkeys((first, after - 1)) for first, after in pairwise([*starts, places]))
    return list(
        zip(("..".join(brief_number(least + k * step) for k in own) for own in ends), sums, strict=True)
    )


def histogram(name: str, points: Sequence[Point], columns: int, *, blocks: bool) -> list[str]:
    return bar_chart(name, _bars(points), columns, blocks=blocks)


def bar_chart(name: str, bars: Sequence[tuple[str, float]], columns: int, *, blocks: bool) -> list[str]:
    """Without `blocks` the bars are ASCII."""
    heading, *lines = aligned([(name, "probability"), *((label, f"{p:.4g}") for label, p in bars)], "><")
    margin = max(map(len, [heading, *lines])) + 2
    room, tallest = min(max(columns - margin - 3, 10), 60), max((p for _, p in bars), default=0) or 1
    lengths = (round(8 * room * max(p, 0) / tallest) for _, p in bars)
    drawn = ("█" * (n // 8) + _EIGHTHS[n % 8] if blocks else "#" * round(n / 8) for n in lengths)
    return [heading, *(f"{line:{margin}}{bar}".rstrip() for line, bar in zip(lines, drawn, strict=True))]
