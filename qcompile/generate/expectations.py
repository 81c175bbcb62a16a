"""The questions that a program carries, as lines `# expect: COMMAND OPTIONS => ANSWER`."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator
from typing import NamedTuple

from qcompile.language.diagnostics import InputError, Span
from qcompile.language.tree import Source

_LINE = re.compile(r"\s*(?:#|//)\s*expect:(.*)")


class Expected(NamedTuple):
    """The answer is left out: a status rests on certificates alone."""

    command: str
    options: list[str]
    span: Span


def expected_of(source: Source) -> Iterator[Expected]:
    for number, line in enumerate(source.text.split("\n"), 1):
        if match := _LINE.fullmatch(line):
            span = Span(source.name, number, match.start(1) + 1, len(match[1]), line)
            try:
                command, *options = shlex.split(match[1].rsplit(" => ", 1)[0])
            except ValueError:
                hint = 'write it as: # expect: prove --cost ticks --claim "<= 2" => proved'
                raise InputError("this line has no command, or a quote is not closed", span, hint) from None
            yield Expected(command, options, span)
