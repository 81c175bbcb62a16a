"""A distribution as bars of text."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from qcompile.display.text import aligned
from qcompile.language.digits import brief_number

Point = tuple[int | Fraction, float]  # A value and its probability
_MOST_BARS = 24
_EIGHTHS = " ▏▎▍▌▋▊▉"


def spacing(values: Sequence[int | Fraction]) -> Fraction:
    """The largest step of a grid that holds all the values."""
    gaps = [high - low for low, high in pairwise(values)] or [1]
    return Fraction(math.gcd(*(gap.numerator for gap in gaps)), math.lcm(*(gap.denominator for gap in gaps)))


def histogram(name: str, points: Sequence[Point], columns: int, *, blocks: bool) -> list[str]:
    """Many values share a bar, each bar having as many. Without `blocks` the bars are ASCII."""
    bars = [(brief_number(value), chance) for value, chance in points]
    if len(points) > _MOST_BARS:
        (least, _), (greatest, _), step = points[0], points[-1], spacing([value for value, _ in points])
        width = step * math.ceil(((greatest - least) / step + 1) / _MOST_BARS)
        sums = [0.0] * ((greatest - least) // width + 1)
        for value, chance in points:
            sums[(value - least) // width] += chance
        ends = ((least + k * width, min(least + (k + 1) * width - step, greatest)) for k in range(len(sums)))
        bars = list(
            zip(("..".join(map(brief_number, dict.fromkeys(pair))) for pair in ends), sums, strict=True)
        )
    heading, *lines = aligned([(name, "probability"), *((label, f"{p:.4g}") for label, p in bars)], "><")
    margin = max(map(len, [heading, *lines])) + 2
    room, tallest = min(max(columns - margin - 3, 10), 60), max((p for _, p in bars), default=0) or 1
    lengths = (round(8 * room * max(p, 0) / tallest) for _, p in bars)
    drawn = ("█" * (n // 8) + _EIGHTHS[n % 8] if blocks else "#" * round(n / 8) for n in lengths)
    return [heading, *(f"{line:{margin}}{bar}".rstrip() for line, bar in zip(lines, drawn, strict=True))]
