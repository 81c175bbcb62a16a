"""The text of --free and --require."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from qcompile.language import formulas as f
from qcompile.language.diagnostics import InputError, Span
from qcompile.language.limits import Limits
from qcompile.language.tree import Program
from qcompile.readers.decoding import clean, plain_signs
from qcompile.readers.expressions.text import listing, suggestion
from qcompile.readers.options import parse_claim, parse_constant, parse_cost, parse_expectation

_MOST_COMBINATIONS = 10_000
_FREE_HINT = "write --free p,theta for parameters, or --free N=1..8 for a constant"
_REQUIRE_HINT = 'write a post, a relation and a bound, as in --require "[good] >= 9/10"'
_MEAN = re.compile(r"<\s*[XYZ]\s[^<>]*>")
_RELATION = re.compile(r"[<>=!]=|[<>=≤≥⩽⩾≠]")
_MIRRORED = str.maketrans("<>≤≥⩽⩾", "><≥≤⩾⩽")


class Free(NamedTuple):
    """The names to find values for."""

    parameters: list[str]
    constants: dict[str, range]
    where: list[str]  # For each parameter that is given a range, as --where takes it


class Requirement(NamedTuple):
    post: str | None
    cost: str | None
    claim: str


def parse_free(items: Sequence[str], program: Program) -> Free:
    free = Free([], {}, [])
    entries = [own for item in items for own in plain_signs(clean(item)).split(",") if own.strip()]
    if not entries:
        raise InputError("--free names nothing to tune", hint=_FREE_HINT)
    for entry in entries:
        name, equals, values = (part.strip() for part in entry.partition("="))
        if not re.sub(r"\[[0-9]+\]$", "", name).isidentifier() or (equals and not values):
            raise InputError(f"--free cannot read `{entry.strip()[:60]}`", hint=_FREE_HINT)
        if name in program.source.settings:
            raise InputError(f"`{name}` is both set and free", hint="drop it from --set or --at")
        members = [own for own in program.parameters if name in (own, own.partition("[")[0])]
        if name in free.constants or set(members) & set(free.parameters):
            raise InputError(f"--free names `{name}` twice", hint="name it once")
        if members:
            free.parameters.extend(members)
            free.where.extend(_narrowing(own, values, program) for own in members if values)
        elif values:
            free.constants[name] = _whole_numbers(name, values)
        elif name in program.aliases or name in program.variables:
            hint = f"give a constant its values, as in --free {name}=1..8"
            raise InputError(f"--free: `{name}` is not a parameter of the program", hint=hint)
        else:
            hint = suggestion(name, program.parameters, f"its parameters: {listing(program.parameters)}")
            raise InputError(f"--free: the program has no parameter `{name[:40]}`", hint=hint)
    if math.prod(own.stop - own.start for own in free.constants.values()) > _MOST_COMBINATIONS:
        message = f"--free gives {listing(free.constants)} more than {_MOST_COMBINATIONS} values in all"
        raise InputError(message, hint="narrow the ranges")
    return free


def _ends(name: str, text: str) -> tuple[Fraction, Fraction]:
    ends = text.split("..")
    if len(ends) <= 2 and "..." not in text:
        with suppress(InputError):
            low, high = (parse_constant(end, "--free") for end in (ends[0], ends[-1]))
            if isinstance(low, f.Number) and isinstance(high, f.Number):
                return low.value, high.value
    message = f"--free cannot read `{text[:60]}` as a range of `{name}`"
    raise InputError(message, hint=f"write rational ends, as in {name}=1..8")


def _empty(name: str, text: str, hint: str = "write the lower end first") -> InputError:
    return InputError(f"--free gives `{name}` the empty range {text[:60]}", hint=hint)


def _whole_numbers(name: str, text: str) -> range:
    low, high = _ends(name, text)
    if low.denominator != 1 or high.denominator != 1:
        hint = f"declare it as `param {name} in [{low}, {high}];` to give it every value between"
        raise InputError(f"--free: `{name}` is not a parameter, so its ends must be whole numbers", hint=hint)
    if low > high:
        raise _empty(name, text)
    return range(int(low), int(high) + 1)


def _narrowing(name: str, text: str, program: Program) -> str:
    if (own := program.parameters[name]).is_angle:
        raise InputError(f"--free: `{name}` is an angle, which has no range", hint=f"write --free {name}")
    low, high = _ends(name, text)
    if low > high:
        raise _empty(name, text)
    if (max(low, own.low or 0) + min(high, high if own.high is None else own.high)) / 2 not in own:
        raise _empty(name, text, f"the program lets it run from {own.low} to {own.high}")
    return f"{low} <= {name} <= {high}"


def parse_requirement(written: str, program: Program, limits: Limits) -> Requirement:
    """A quantity and a claim on it. The quantity is a post if it can be read as one, and else a cost."""
    text = " ".join(clean(written).split())
    relations = list(_RELATION.finditer(_outermost(text)))
    if len(relations) != 1 or relations[0][0] in ("!=", "≠"):
        place = Span("--require", 1, 1, len(text), text)
        raise InputError("a requirement needs exactly one of <=, <, ==, >= and >", place, _REQUIRE_HINT)
    start, end = relations[0].span()
    left, relation, right, offsets = text[:start], text[start:end], text[end:], (0, start)
    with suppress(InputError):
        if f.is_constant(parse_expectation(left, program, limits=limits)):  # As in `9/10 <= [good]`
            left, relation, right = right, relation.translate(_MIRRORED), left
            offsets = (end, start - end)
    with _placed(text, offsets[1]):
        parse_claim(relation + right, program, limits)
    claim = f"{relation} {right.strip()}"
    with _placed(text, offsets[0]):
        try:
            parse_expectation(left, program, limits=limits)
        except InputError as error:
            with suppress(InputError):
                parse_cost(left, program)
                return Requirement(None, left.strip(), claim)
            raise error
    return Requirement(left.strip(), None, claim)


def _outermost(text: str) -> str:
    """With blanks for whatever stands in brackets or in a mean."""
    depth, kept = 0, []
    for letter in _MEAN.sub(lambda mean: " " * len(mean[0]), text):
        depth += (letter in "([") - (letter in ")]")
        kept.append(" " if depth > 0 else letter)
    return "".join(kept)


@contextmanager
def _placed(text: str, offset: int) -> Iterator[None]:
    """An error in a part of a requirement is shown in the whole."""
    try:
        yield
    except InputError as error:
        own = error.span or Span("", 1, 1)
        span = replace(own, name="--require", column=max(1, own.column + offset), source_line=text)
        raise InputError(error.message, span, error.hint or _REQUIRE_HINT) from None
