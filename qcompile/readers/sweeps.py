"""The text of --sweep: a name, and the values that it is to take."""

from __future__ import annotations

import math
import re
from decimal import Context, Decimal
from fractions import Fraction
from typing import NamedTuple

from qcompile.language.diagnostics import InputError
from qcompile.language.digits import number_text
from qcompile.language.formulas import Number
from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.readers.decoding import clean, plain_signs
from qcompile.readers.expressions.parser import refuse_comma_in_number
from qcompile.readers.expressions.text import Text
from qcompile.readers.options import parse_constant
from qcompile.readers.typed_numbers import comma_notice

MOST_POINTS = 10_000
_POINTS = 21
_WIDE = 20  # A positive range that spans this ratio is spaced geometrically.
_LARGEST = 10**300
_HINT = 'write --sweep "p=1e-4..1e-2", "N=1..8", "N=1,2,4" or "theta=0..pi"'
_DASHED = r"\s*([0-9.]+(?:[eE]-?[0-9]+)?)\s*-\s*([0-9.]+(?:[eE]-?[0-9]+)?)\s*"
_PI = re.compile(r"\b(?:pi|π)\b")


class Stop(NamedTuple):
    """One value of a sweep: as --set takes it, and as a float."""

    text: str
    decimal: float


def sweep_name(text: str) -> str:
    name, _, values = (part.strip() for part in clean(text).partition("="))
    if not name.isidentifier() or not values:
        raise InputError(f"--sweep needs NAME=LOW..HIGH, not `{text[:60]}`", hint=_HINT)
    return name


def sweep_stops(text: str, points: int | None, *, is_real: bool) -> list[Stop]:
    """Unless the name `is_real`, whole ends give whole numbers, and by default all of them."""
    if points is not None and not (isinstance(points, int) and 2 <= points <= MOST_POINTS):
        raise InputError(f"--points must lie between 2 and {MOST_POINTS}, not {points!r}")
    stops: list[Stop] = []
    written, text = Text("--sweep", clean(text), DEFAULT_LIMITS), plain_signs(clean(text))
    refuse_comma_in_number(written)
    given: list[Fraction] = []
    for item in text.partition("=")[2].split(","):
        ends = item.split("..")
        if len(ends) > 2 or re.search(r"\.\.\.|[…:]", item) or not all(map(str.strip, ends)):
            raise InputError(f"--sweep cannot read `{item.strip()[:60]}` as a value or a range", hint=_HINT)
        of_pi = bool(_PI.search(item))
        low, high = (_end(end, of_pi=of_pi) for end in (ends[0], ends[-1]))
        if low < 0 and (dashed := re.fullmatch(_DASHED, item)):
            hint = f"write the range as {dashed[1]}..{dashed[2]}"
            raise InputError(f"in --sweep, `{item.strip()[:60]}` reads as a difference", hint=hint)
        given += (low, high)[: len(ends)]
        if not (is_real or of_pi) and low.denominator == high.denominator == 1:
            values = _whole_numbers(int(low), int(high), points)
        else:
            values = _spaced(low, high, points or _POINTS, may_bend=not of_pi)
        stops += (Stop(_angle(v), float(v) * math.pi) if of_pi else Stop(_plain(v), float(v)) for v in values)
        if len(stops) > MOST_POINTS:
            raise InputError(
                f"--sweep has more than {MOST_POINTS} values", hint="thin them out with --points"
            )
    _check_commas(written, given, is_real=is_real)
    return list(dict.fromkeys(stops))


def _check_commas(text: Text, given: list[Fraction], *, is_real: bool) -> None:
    """`0,1..0,5` and `1,500..2,500` are lists too, but of numbers that go to and fro."""
    is_ordered = given in (sorted(set(given)), sorted(set(given), reverse=True))
    is_odd = not is_ordered if ".." in text.content else is_real and len(set(given)) < len(given)
    if is_odd and (
        found := re.search(r"(?:(?<![\w.])|(?<=\.\.))[0-9]+,[0-9]+(?![0-9]|\.[0-9])", text.content)
    ):
        notice = comma_notice(found[0], text.span_at(*found.span()))
        raise InputError(notice.message, notice.span, notice.hint)


def _end(text: str, *, of_pi: bool) -> Fraction:
    """With `of_pi`, the multiple of pi that it is."""
    at_one, at_two = (parse_constant(_PI.sub(f"({k})", text), "--sweep") for k in (1, 2))
    if not (isinstance(at_one, Number) and isinstance(at_two, Number)) or abs(at_one.value) > _LARGEST:
        raise InputError(
            f"--sweep needs a rational number below 1e300, not `{text.strip()[:60]}`", hint=_HINT
        )
    if of_pi and at_two.value != 2 * at_one.value:
        raise InputError("in --sweep, both ends of a range are multiples of pi, or neither is", hint=_HINT)
    return at_one.value


def _whole_numbers(low: int, high: int, points: int | None) -> list[Fraction]:
    if points is not None:
        return [
            Fraction(round(value)) for value in _spaced(Fraction(low), Fraction(high), points, may_bend=True)
        ]
    step = 1 if low <= high else -1
    return list(map(Fraction, range(low, high + step, step)[: MOST_POINTS + 1]))


def _spaced(low: Fraction, high: Fraction, points: int, *, may_bend: bool) -> list[Fraction]:
    shares = [Fraction(k, points - 1) for k in range(points)]
    least, greatest = sorted([low, high])
    if not (may_bend and least * _LARGEST > 1 and greatest >= _WIDE * least):
        return [low + (high - low) * share for share in shares]
    # Few digits keep the exact answers short.
    short = Context(prec=len(str(points)) + 1)
    inner = (float(low) ** float(1 - share) * float(high) ** float(share) for share in shares[1:-1])
    return [low, *(min(max(Fraction(short.create_decimal(x)), least), greatest) for x in inner), high]


def _plain(value: Fraction) -> str:
    decimal = Context(prec=20).divide(Decimal(value.numerator), Decimal(value.denominator))
    return f"{decimal:g}" if decimal == value and value.denominator > 1 else number_text(value)


def _angle(multiple: Fraction) -> str:
    above = {0: "0", 1: "pi", -1: "-pi"}.get(multiple.numerator, f"{number_text(multiple.numerator)}*pi")
    return above if multiple.denominator == 1 else f"{above}/{number_text(multiple.denominator)}"
