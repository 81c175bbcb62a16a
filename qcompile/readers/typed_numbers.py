"""Numbers as people type them and no reader takes them: 0,5 and 1,000, 60°, 0.1%, ½ and 10⁻³."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from qcompile.language.diagnostics import InputError, Notice, Span

_START = r"(?:(?<![\w.])|(?<=\.\.))"
_NUMBER = rf"{_START}(?:[0-9]{{1,30}}(?:[.,][0-9]{{1,30}})?|\.[0-9]{{1,30}})"
_FORMS = rf"""(?P<degrees>{_NUMBER})\ ?(?:[°º˚]|deg(?:rees?)?\b)
    |(?P<share>{_NUMBER})\ ?(?:%(?!\s*[\w(\[])|‰)
    |(?P<grouped>{_START}[1-9][0-9]{{0,2}}(?:[\ _'’][0-9]{{3}})+)(?![0-9])
    |(?P<base>\w*?)(?P<raised>[⁺⁻]?[⁰¹²³⁴-⁹]+)
    |(?P<fraction>[¼-¾⅐-⅞])
    |(?P<foreign>\d*[^\D0-9]\d*)
    |(?P<comma>{_START}[0-9]+(?:\.[0-9]{{3}})*(?:,[0-9]+)+(?:\.[0-9]+)?)"""
_SEVERAL = "reads as several numbers"
_NEAR = 60  # Characters on each side of an error


class _Form(NamedTuple):
    at: int
    end: int
    kind: str
    cause: str
    advice: str


def _forms(line: str) -> Iterator[_Form]:
    for found in re.finditer(_FORMS, line, re.X):
        kind, plain = found.lastgroup or "", unicodedata.normalize("NFKC", found[found.lastgroup or 0])
        match kind:
            case "degrees":
                cause, meant = "is in degrees, and angles are in radians", f"{plain.replace(',', '.')}*pi/180"
            case "share":
                value = Decimal(plain.replace(",", ".")).scaleb(-2 if found[0].endswith("%") else -3)
                cause, meant = "is not a plain number", f"{value:f}"
            case "grouped":
                cause, meant = "has its digits in groups", re.sub(r"\D", "", plain)
            case "raised":
                power = plain.replace("−", "-")
                cause = "has a raised exponent"
                meant = f"1e{power}" if found["base"] == "10" else f"{found['base']}**{power}"
            case "fraction":
                cause, meant = "is not a plain number", plain.replace("⁄", "/")
            case "foreign":
                cause, meant = "is not in the digits 0 to 9", "".join(str(int(digit)) for digit in plain)
            case _:
                cause, meant = "has a comma in it", _without_commas(plain)
        if meant:
            yield _Form(*found.span(), kind, f"`{found[0]}` {cause}", f"write {meant}")


def _without_commas(written: str) -> str:
    """What it may mean as one number."""
    readings = []
    if re.fullmatch(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?", written):
        readings.append(written.replace(",", ""))
    if re.fullmatch(r"[0-9.]+,[0-9]+", written):
        readings.append(written.replace(".", "").replace(",", "."))
    return " or ".join(readings)


def advice(text: str) -> str | None:
    """For the first number in the text that is typed so."""
    return next((form.advice for form in _forms(text[: 2 * _NEAR])), None)


def explained(error: InputError, between_digits: str) -> InputError:
    """The error, with the true cause if such a number stands at its place.

    The language allows the characters `between_digits` there.
    """
    if (span := error.span) is None or error.message.endswith(_SEVERAL):
        return error
    start = max(0, span.column - 1 - _NEAR)
    at, line = span.column - 1 - start, span.source_line[start : start + 3 * _NEAR]
    for form in _forms(line):
        written = line[form.at : form.end]
        if form.at > at + span.length or line[form.end : at].strip():
            continue
        if form.kind == "grouped" and set(between_digits) & set(written):
            continue
        if form.kind == "comma":  # It may also be two numbers, and then the error is as it says.
            hint = f"if `{written}` is one number, {form.advice}"
            return InputError(error.message, span, f"{hint}; else {error.hint}" if error.hint else hint)
        place = Span(span.name, span.line, start + form.at + 1, len(written), span.source_line)
        return InputError(form.cause, place, form.advice)
    return error


def comma_notice(written: str, span: Span) -> Notice:
    """For a comma that is read as a separator, though it hardly is one."""
    meant = advice(written) or "write decimals with a point"
    hint = f"for one, {meant}; for several, put a space after each comma"
    return Notice(f"`{written[:40]}` {_SEVERAL}", span, hint)
