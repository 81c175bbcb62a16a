"""Checks the limits on a file's text, before the far slower parser sees it."""

from __future__ import annotations

import re

from qcompile.language.diagnostics import InputError
from qcompile.language.limits import Limits
from qcompile.readers.expressions.text import limit_error
from qcompile.readers.qasm.parsing.document import Document

LONGEST_NAME = 10_000
_COMMENT = r"//[^\n]*|/\*.*?(?:\*/|\Z)"
# Strings, pragmas and annotations: what looks like code or a comment in them is neither.
_VERBATIM = r""""[^"\n]*"|'[^'\n]*'|pragma(?<!\wpragma)\b[^\n]*|@[^\W\d][^\n]*"""
_PROSE = re.compile(f"{_COMMENT}|{_VERBATIM}", re.DOTALL)
_FLAT = re.compile(r"\[\w*\]|\([\w.*/+ -]*\)")


def blank(text: str) -> str:
    """White space that leaves what follows at its line and column."""
    return "\n" * text.count("\n") + " " * (len(text) - text.rfind("\n") - 1)


def without_comments(text: str, document: Document) -> str:
    def replace(match: re.Match[str]) -> str:
        found = match[0]
        if found.startswith("/*") and not found[2:].endswith("*/"):
            raise InputError("this comment never ends", document.at(text, match.start()), "close it with */")
        return "" if found.startswith("//") else blank(found) if found.startswith("/*") else found

    return _PROSE.sub(replace, text)


def only_code(text: str) -> str:
    """A text with no comments, with `#` over its strings, pragmas and annotations."""
    return _PROSE.sub(lambda match: "#" * len(match[0]), text)


def check_limits(text: str, document: Document, limits: Limits) -> None:
    """`text` has no comments."""
    code = only_code(text)
    if code.count(";") > limits.statements:
        last = len(code) - len(code.split(";", limits.statements + 1)[-1]) - 1
        raise limit_error(limits, "statements", document.at(text, last), "the program")
    if limits.digits < len(text) and (long := re.search(rf"\b\d\w{{{limits.digits}}}", text)):
        raise limit_error(limits, "digits", document.at(text, long.start()))
    if long := re.search(rf"\b[^\W\d]\w{{{LONGEST_NAME}}}", code):
        message = f"this name has more than {LONGEST_NAME:,} characters"
        raise InputError(message, document.at(text, long.start()), "shorten it")
    depth = 0
    for match in re.finditer(rf"({_FLAT.pattern})|[(\[{{]|([)\]}}])", code):
        if match[2]:
            depth -= 1
        elif depth >= limits.nesting:
            raise limit_error(limits, "nesting", document.at(text, match.start()))
        elif not match[1]:
            depth += 1
