"""Finds the files that a program includes, without parsing it."""

from __future__ import annotations

import posixpath
import re
from pathlib import Path

from qcompile.files import protect
from qcompile.language.diagnostics import Span
from qcompile.language.limits import Limits
from qcompile.readers.decoding import decode
from qcompile.readers.expressions.text import limit_error

BUILT_IN = frozenset({"stdgates.inc", "qelib1.inc", "braket_gates.inc", "hqslib1.inc", "hqslib1_dev.inc"})
_INCLUDE = re.compile(r"""//[^\n]*|/\*.*?(?:\*/|\Z)|\binclude\s*(?:"([^"\n]+)"|'([^'\n]+)')""", re.DOTALL)


def include_name(written: str, including: str) -> str | None:
    """The key in `Source.includes`: a path from the program's folder. None for a built-in library.

    `including` is the key of the file that holds the statement, and empty for the program itself.
    """
    written = written.replace("\\", "/")
    if posixpath.basename(written) in BUILT_IN:
        return None
    return posixpath.normpath(posixpath.join(posixpath.dirname(including), written))


def collect_includes(text: str, folder: Path, limits: Limits) -> dict[str, str]:
    """The user's own include files, transitively. The reader reports a missing one, with its place."""
    found: dict[str, str] = {}
    room = limits.source_bytes - len(text)
    pending = [("", text)]
    while pending:
        including, content = pending.pop()
        for match in _INCLUDE.finditer(content):
            written = match[1] or match[2]
            name = written and include_name(written, including)
            if not name or name in found or (data := _read(folder / name, room + 1)) is None:
                continue
            protect(folder / name, "a file that the program includes")
            room -= len(data)
            if room < 0:
                raise limit_error(limits, "source_bytes", Span(name, 1, 1), "with this file, the program")
            found[name] = decode(data, name)
            pending.append((name, found[name]))
    return found


def _read(path: Path, most: int) -> bytes | None:
    try:
        if not path.is_file():  # A pipe or a device might never end.
            return None
        with path.open("rb") as file:
            return file.read(max(most, 1))
    except (OSError, ValueError):
        return None
