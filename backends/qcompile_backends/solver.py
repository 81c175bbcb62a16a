"""A solver that is ready to run."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

from qcompile_backends.command import FILE

_VERSION_SECONDS = 10


class SolverSetupError(Exception):
    """A solver is unknown, not installed or badly configured."""

    def __init__(self, message: str, hint: str) -> None:
        super().__init__(message, hint)
        self.message = message
        self.hint = hint

    def __str__(self) -> str:
        return f"{self.message}\nhint: {self.hint}"


@dataclass(frozen=True, slots=True)
class Solver:
    """A command that reads SMT-LIB from `{file}`, or from standard input if it has no such word."""

    name: str
    command: tuple[str, ...]
    logics: tuple[str, ...] = ("*",)
    version_command: tuple[str, ...] = ()
    incremental_options: tuple[str, ...] = ()  # Added for a script that pushes, or checks more than once

    def supports(self, logic: str) -> bool:
        return any(fnmatchcase(logic, pattern) for pattern in self.logics)

    def version(self) -> str:
        """Run the version command, and pick the number from what it prints."""
        from qcompile_backends.process import Limits, run

        if not self.version_command:
            return "unknown"
        outcome = run(self.version_command, b"", Limits(_VERSION_SECONDS))
        lines = (outcome.output or outcome.errors).strip().splitlines()
        if outcome.exit_code != 0 or not lines:
            return "unknown"
        number = re.search(r"\b\d+\.\d[\w.+-]*", lines[0][:200])
        return number[0] if number else "".join(filter(str.isprintable, lines[0][:200]))

    def with_options(self, *options: str) -> Solver:
        """The same solver with more command-line options, placed before the file."""
        place = next((i for i, word in enumerate(self.command) if FILE in word), len(self.command))
        return replace(self, command=(*self.command[:place], *options, *self.command[place:]))
