"""The answers that corpus programs carry, as `# expect: ARGUMENTS => STATUS [EXPECTATION]`."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

CORPUS = Path(__file__).parents[1] / "corpus"

_LINE = re.compile(r"\s*(?:#|//)\s*expect:(.*)")
_WITH_VALUE = ("exact", "upper_bound", "lower_bound", "approximate")
_WITHOUT_VALUE = ("infinite", "proved", "refuted")


class Expectation(NamedTuple):
    path: Path
    arguments: list[str]  # The command word first; the file goes after it.
    status: str
    text: str | None

    def __str__(self):
        return f"{self.path.name} {shlex.join(self.arguments)}"


def corpus_files():
    return sorted(path for path in CORPUS.rglob("*") if path.suffix in (".qw", ".qasm", ".stim"))


def expectations_of(path):
    """A malformed line is an error, and so is a file with no line."""
    found = []
    for line in path.read_text(encoding="utf-8").splitlines():
        if match := _LINE.fullmatch(line):
            command, _, answer = match[1].rpartition(" => ")
            status, _, text = answer.strip().partition(" ")
            if not command or status not in (_WITH_VALUE if text else _WITHOUT_VALUE):
                raise ValueError(f"{path}: malformed line: {line}")
            found.append(Expectation(path, shlex.split(command), status, text.strip() or None))
    if not found:
        raise ValueError(f"{path} has no `# expect:` line")
    return found


def expectations():
    for path in corpus_files():
        yield from expectations_of(path)
