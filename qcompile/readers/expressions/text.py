"""A text being read: its places, its errors and warnings, and its limits."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, islice
from typing import TYPE_CHECKING

from qcompile.language.diagnostics import InputError, Notice, Span
from qcompile.language.digits import has_more_digits, magnitude
from qcompile.language.limits import Limits
from qcompile.readers.expressions.nodes import Syntax

if TYPE_CHECKING:
    from qcompile.readers.expressions.angles import Angle

_MEASURES = {
    "source_bytes": "bytes of source",
    "statements": "statements after unrolling",
    "nesting": "levels of nesting",
    "digits": "digits in a number",
}


def limit_error(limits: Limits, field: str, span: Span | None, subject: str = "this") -> InputError:
    return InputError(
        f"{subject} passes the limit of {getattr(limits, field):,} {_MEASURES[field]}",
        span,
        f"make it smaller, or raise the limit with --max-{field.replace('_', '-')}",
    )


def suggestion(word: str, known: Iterable[str], otherwise: str) -> str:
    """A hint that names the nearest known word, if one is near."""
    from difflib import get_close_matches

    by_lower = {name.lower(): name for name in islice(known, 5000) if len(name) < 100}
    swapped = [name for name in by_lower if sorted(name) == sorted(word[:100].lower())]
    nearest = get_close_matches(word[:100].lower(), swapped, 1, 0.5) or get_close_matches(
        word[:100].lower(), by_lower, 1
    )
    return f"did you mean `{by_lower[nearest[0]]}`?" if nearest else otherwise


@contextmanager
def number_hints(between_digits: str = "") -> Iterator[None]:
    """An error at a number such as `60°` or `1,000` says how to write it."""
    try:
        yield
    except InputError as error:
        from qcompile.readers.typed_numbers import explained

        raise explained(error, between_digits) from None


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def listing(names: Iterable[str]) -> str:
    first = list(islice(names, 13))
    return ", ".join(first[:12]) + (", …" if len(first) > 12 else "") or "none"


class Text:
    def __init__(self, name: str, content: str, limits: Limits) -> None:
        self.name = name
        self.content = content
        self.limits = limits
        self.warnings: dict[int, Notice] = {}
        self.angles: dict[str, Fraction | Angle] = {}  # By their text, for those outside loops and procedures
        self.calls: tuple[str, ...] = ()  # The procedures being inlined
        self._spans: dict[Syntax, Span] = {}
        self._numbers: dict[str, int | Fraction] = {}

    @cached_property
    def _lines(self) -> tuple[list[str], list[int]]:
        lines = self.content.split("\n")
        return lines, [0, *accumulate(len(line) + 1 for line in lines)]

    def span_at(self, at: int, end: int) -> Span:
        lines, starts = self._lines
        row = bisect_right(starts, at) - 1
        length = min(end, starts[row + 1] - 1) - at
        return Span(self.name, row + 1, at - starts[row] + 1, max(1, length), lines[row], self.calls)

    def span(self, node: Syntax) -> Span:
        span = self._spans.get(node)
        if span is None or span.within != self.calls:
            span = self._spans[node] = self.span_at(node.at, node.end)
        return span

    def compact(self, node: Syntax) -> str:
        return "".join(self.content[node.at : node.end].split())

    def quote(self, node: Syntax) -> str:
        words = " ".join(self.content[node.at : min(node.end, node.at + 200)].split())
        return f"`{words}`" if len(words) <= 40 else f"`{words[:39]}…`"

    def error(self, node: Syntax, message: str, hint: str) -> InputError:
        return InputError(message, self.span(node), hint)

    def warn(self, node: Syntax, message: str, hint: str) -> None:
        if node.at not in self.warnings:
            self.warnings[node.at] = Notice(message, self.span(node), hint)

    def comma_in_number(self, comments: str | None = None) -> Notice | None:
        """`0,05` and `1,000` may be lists, but nobody writes one so. `comments` is their pattern."""
        if not re.search(",0[0-9]", code := self.content):
            return None
        if comments:
            code = re.sub(comments, lambda comment: " " * len(comment[0]), code, flags=re.S)
        if not (found := re.search(r"(?<![0-9])[0-9]++(?:,[0-9]{3}){0,9},0[0-9]+(?:,[0-9]{3})*", code)):
            return None
        from qcompile.readers.typed_numbers import comma_notice

        return comma_notice(found[0], self.span_at(*found.span()))

    def past_limit(self, node: Syntax, field: str, subject: str = "this") -> InputError:
        return limit_error(self.limits, field, self.span(node), subject)

    def check_shape(self, node: Syntax, depth: int, size: int) -> None:
        if depth > 3 * self.limits.nesting:  # One pair of brackets holds several operators.
            raise self.past_limit(node, "nesting")
        if size > self.limits.statements:
            raise self.past_limit(node, "statements", "at one statement an operand, this expression")

    def check_digits(self, node: Syntax, value: int | Fraction) -> None:
        if has_more_digits(value, self.limits.digits):
            raise self.past_limit(node, "digits")

    def power(self, node: Syntax, base: Fraction, exponent: int) -> Fraction:
        """A power, refused before it is computed if it is too long."""
        if base == 0 and exponent < 0:
            raise self.division_by_zero(node)
        if magnitude(base) > 0 and abs(exponent) > (self.limits.digits + 1) / magnitude(base):
            raise self.past_limit(node, "digits")
        value = base**exponent
        self.check_digits(node, value)
        return value

    def division_by_zero(self, node: Syntax) -> InputError:
        return self.error(node, "division by zero", "the divisor must not be 0")

    def number(self, node: Syntax) -> int | Fraction:
        """The exact value of a literal."""
        word = node.word
        if word not in self._numbers:
            mantissa, _, exponent = word.lower().partition("e")
            if len(word) > 4 * self.limits.digits + 2:
                raise self.past_limit(node, "digits")
            if word[:2].lower() in ("0x", "0b"):
                value = Fraction(int(word, 0))
            else:
                value = Fraction(Decimal(mantissa))
                if exponent:
                    value *= self.power(node, Fraction(10), int(Decimal(exponent)))
            self.check_digits(node, value)
            self._numbers[word] = value.numerator if value.denominator == 1 else value
        return self._numbers[word]
