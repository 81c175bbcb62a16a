"""Refuses a long program that unrolls past the limit, in far less time than parsing it would take.

Its outline is the text with each run of statements cut down to a few of them, each of which stands for a
number of copies. Those that are left out count as `skip`, so the outline is never larger than the program.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from heapq import nlargest

from qcompile.language.diagnostics import InputError
from qcompile.readers.expressions.lexer import without_comments
from qcompile.readers.expressions.parser import parse_program
from qcompile.readers.expressions.text import Text
from qcompile.readers.qw.declarations import Declarations, is_declaration
from qcompile.readers.qw.sizing import first_past_limit

LONG = 200_000  # Characters. Parsing so many takes about a third of a second.
_KEPT_IN_A_RUN = 200
_FLAT = r"[^{}]{0,1000}+"
_BLOCK = rf"\{{{_FLAT}(?:\{{{_FLAT}(?:\{{{_FLAT}\}}{_FLAT}){{0,8}}+\}}{_FLAT}){{0,8}}+\}}"  # Up to three deep
_STATEMENT = (
    r"(?!(?:qubit|nat|bool|int|const|gate|channel|param|requires|proc|else)\b)"
    rf"[^;{{}}\s][^;{{}}]*+(?:;|{_BLOCK}(?:\s*+else\b[^;{{}}]*+{_BLOCK})*+(?!\s*+else\b))"
)
_RUN = rf"(?<![^;{{}}])(?:\s*+{_STATEMENT}){{2,}}+"
_UNROLLS = r"for\b|[^{]*\{.*\bfor\b|(?:[^{]*\{\s*)?\w+\s*\("


def check_outline(text: Text, settings: Mapping[str, str]) -> None:
    if len(text.content) < LONG:
        return
    copies: dict[int, int] = {}
    outline = re.sub(_RUN, lambda run: _shortened(run, copies), without_comments(text.content))
    if len(outline) - outline.count(" ") > LONG:
        return
    try:
        short = Text(text.name, outline, text.limits)
        root = parse_program(short)
        declared = Declarations(short, root, settings)
        root.parts = [node for node in root.parts if not is_declaration(node)]
        excess = first_past_limit(declared, root, copies)
    except InputError:  # Reading the program itself reports it, in its place.
        return
    if excess:
        raise text.past_limit(excess, "statements")


def _shortened(run: re.Match[str], copies: dict[int, int]) -> str:
    """Of the same length. Loops and calls are kept first, and then what is most common, each in its place."""
    written = run[0]
    counts = Counter(re.findall(_STATEMENT, written))
    unrolls = re.compile(_UNROLLS, re.S).match
    kept = nlargest(_KEPT_IN_A_RUN, counts, key=lambda s: ("(" in s and bool(unrolls(s)), counts[s]))
    found = [(written.find(statement), statement, counts.pop(statement)) for statement in kept]
    if stand_in := next((statement for statement in counts if len(statement) >= len("skip;")), None):
        found.append((written.find(stand_in), "skip;", counts.total()))
    pieces, end = list[str](), 0
    for at, statement, count in sorted(found):
        if at >= end:  # Else it was found inside another one.
            pieces.append(" " * (at - end) + statement)
            end, copies[run.start() + at] = at + len(statement), count
    return "".join(pieces).ljust(len(written))
