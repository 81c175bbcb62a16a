"""The stored form of the program that a proof speaks of, and the step "this text gives this program".

Each node of the tree is written as its type and its fields in order, less origins and trailing defaults. So
a new statement needs nothing here, and a new field must come last, with a default.
"""

from __future__ import annotations

import base64
import lzma
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from enum import Enum
from fractions import Fraction
from functools import cache
from itertools import zip_longest
from typing import Any

from qcompile.budget import checkpoint
from qcompile.kernel.rules.judge import Rejected
from qcompile.language.digits import number_text
from qcompile.language.tree import Program, Rounding

_LONGEST_INLINE = 60
_MOST_PLAIN_LINES = 2000
_MOST_BYTES = 2**27  # For the unpacker's dictionary
_DIFFERS = "its text does not give the program that it holds"


def stored_program(program: Program) -> list[str] | str:
    """Its lines; or, if they are many, their text packed with xz and Base64."""
    lines = _Printer(program).lines
    if len(lines) <= _MOST_PLAIN_LINES:
        return lines
    return base64.b64encode(lzma.compress("\n".join(lines).encode(), preset=0)).decode()


def confirm_elaborated(stored: list[str] | str, program: Program) -> None:
    """`program` is what the readers make of the certificate's text."""
    lines = _Printer(program).lines
    if isinstance(stored, str):
        most = sum(map(len, lines)) + len(lines) + _LONGEST_INLINE  # Any more is wrong, and is not unpacked.
        try:
            text = lzma.LZMADecompressor(memlimit=_MOST_BYTES).decompress(base64.b64decode(stored), most)
            stored = text.decode().split("\n")
        except (ValueError, lzma.LZMAError):
            raise Rejected(f"{_DIFFERS}, which cannot be unpacked") from None
    for held, given in zip_longest(stored, lines):
        if held != given:
            then, now = (repr(line[:100]) if line is not None else "nothing" for line in (held, given))
            raise Rejected(f"{_DIFFERS}: that has {then} where the text gives {now}")


@cache
def _layout(kind: type) -> dict[str, object] | None:
    """The fields of a node, with their defaults."""
    if not is_dataclass(kind) or kind is Rounding:
        return None
    return {own.name: own.default for own in fields(kind) if own.name not in ("span", "misreads")}


class _Printer:
    """A long node is written once, on a line `$k = …` before its first use. All lines are ASCII."""

    def __init__(self, program: Program) -> None:
        self.lines: list[str] = []
        self._texts: dict[int, str] = {}  # By identity: the program keeps every node alive.
        self._names: dict[str, str] = {}
        for key in ("qubits", "variables", "parameters", "inputs", "requires"):
            self.lines.append(f"{key} {self._spelled(getattr(program, key))}")
        for statement in program.body:
            self.lines.append(self._spelled(statement))

    def _text(self, node: Any) -> str:
        if type(node) is int:
            return number_text(node)
        if (text := self._texts.get(id(node))) is None:
            if len(text := self._spelled(node)) > _LONGEST_INLINE:
                if text not in self._names:
                    self._names[text] = f"${len(self._names) + 1}"
                    self.lines.append(f"{self._names[text]} = {text}")
                text = self._names[text]
            self._texts[id(node)] = text
        return text

    def _spelled(self, node: Any) -> str:
        if (layout := _layout(kind := node.__class__)) is not None:
            checkpoint()
            values = [getattr(node, name) for name in layout]
            for default in reversed(layout.values()):
                if default is MISSING or values[-1] != default:
                    break
                values.pop()
            return f"{kind.__name__}({' '.join(map(self._text, values))})"
        match node:
            case tuple():
                return f"[{' '.join(map(self._text, node))}]"
            case str():
                return ascii(node)
            case None | bool():
                return str(node)
            case Enum():
                return node.name
            case Fraction():
                return f"{number_text(node.numerator)}/{number_text(node.denominator)}"
            case frozenset():
                return f"[{' '.join(sorted(map(self._text, node)))}]"
            case Mapping():
                return f"[{' '.join(f'{self._text(key)}:{self._text(node[key])}' for key in sorted(node))}]"
            case Rounding():
                return "rounded"  # The gate beside it has the rounded entries.
        raise TypeError(f"{kind.__name__} has no stored form")
