"""A results folder while a batch writes to it: locked, repaired, and only ever appended to."""

import errno
import fcntl
import json
import os
from collections.abc import Iterator, Set
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qcompile.bench.results import DESCRIPTION, DESCRIPTION_FORMAT, RESULTS, Row, read_lines, read_starts
from qcompile.bench.terminal import warn
from qcompile.files import write_atomically
from qcompile.language.diagnostics import InputError, Notice

SET_ASIDE = "set-aside.jsonl"


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}",
            hint="free some room on that disk, then repeat the command"
            if error.errno in (errno.ENOSPC, errno.EDQUOT)
            else "give --out a folder that is writable",
        ) from None


@contextmanager
def locked(folder: Path, command: str = "bench") -> Iterator[None]:
    """The system drops the lock however its holder ends, so none is ever stale."""
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / ".lock").open("ab")
    with lock:
        with writing_to(folder):
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"another `qcompile {command}` is writing to {folder}",
                    hint="wait for it to end, or give --out another folder",
                ) from None
        yield


class Journal:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._results = folder / RESULTS
        self._aside = folder / SET_ASIDE

    def resume(self, wanted: Set[str]) -> set[str]:
        """Leave in results.jsonl one row for each finished run among `wanted`, and return their keys.

        Other rows move to set-aside.jsonl, and come back when a later batch wants them.
        """
        done: set[str] = set()
        kept, leaving = bytearray(), bytearray()
        aside = {row.key for _, row in self._lines(self._aside) if row}
        moved = damaged = outdated = 0
        for path in (self._results, self._aside):
            for line, row in self._lines(path):
                if row and row.key in wanted and not row.outdated:
                    kept += b"" if row.key in done else line
                    done.add(row.key)
                elif path == self._results:
                    outdated += row is not None and row.key in wanted
                    moved += row is not None and row.key not in wanted
                    damaged += row is None
                    leaving += b"" if row and row.key and row.key in aside else line
        if leaving:
            # The line break ends a line that an earlier crash may have torn.
            self._append(self._aside, b"\n" * self._aside.exists() + leaving)
        write_atomically(self._results, bytes(kept))
        if damaged:
            warn(
                Notice(f"{self._results}: dropped {damaged} torn or damaged line(s); their runs are repeated")
            )
        if moved:
            message = f"moved {moved} result(s) for other files or settings to {self._aside}"
            warn(Notice(message, hint="the command that made them brings them back"))
        if outdated:
            message = f"{outdated} run(s) that an earlier release may have misjudged are made again"
            warn(Notice(message, hint=f"their rows are kept in {self._aside}"))
        return done

    def add(self, row: Row, output: str) -> None:
        if row.output:
            with writing_to(self._folder):
                (self._folder / row.output).parent.mkdir(parents=True, exist_ok=True)
            write_atomically(self._folder / row.output, output)
        self._append(self._results, row.line())

    def note_start(self, start: dict[str, Any]) -> None:
        description = {"format": DESCRIPTION_FORMAT, "starts": [*read_starts(self._folder), start]}
        write_atomically(self._folder / DESCRIPTION, json.dumps(description, indent=2) + "\n")

    def _lines(self, path: Path) -> Iterator[tuple[bytes, Row | None]]:
        if path.exists():
            for _, line, row in read_lines(path):
                yield line.rstrip() + b"\n", row

    def _append(self, path: Path, data: bytes) -> None:
        with writing_to(self._folder), path.open("ab") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
