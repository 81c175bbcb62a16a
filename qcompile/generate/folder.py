"""Replaces the set in a folder, or adds to it. A manifest exists only while true, and only our files go."""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from qcompile.bench.inputs.archives import MANIFEST, PROGRAMS
from qcompile.bench.inputs.manifests import read_optional_json
from qcompile.bench.journal import locked, writing_to
from qcompile.files import as_bytes, inherit_permissions, write_atomically
from qcompile.generate.benchexec import benchexec_files
from qcompile.generate.submission import generator
from qcompile.language.diagnostics import InputError

FORMAT = 1
# While files move, this lists the old and the new ones, so that the run after a crash knows them.
_UNFINISHED = ".generate-unfinished.json"
_STAGING = ".generate-staging"
_Owned = set[tuple[str, str]]  # Paths and hashes
_Entry = dict[str, Any]


def _hash_of(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _in_the_way(path: Path) -> InputError:
    return InputError(
        f"{path} is in the way: qcompile did not write it, or it was changed since",
        hint="move it, or give --out another folder",
    )


@contextmanager
def replacing(folder: Path, command: str, *, adds: bool = False) -> Iterator[Replacement]:
    with locked(folder, command):
        staging = folder / _STAGING
        shutil.rmtree(staging, ignore_errors=True)
        try:
            with writing_to(folder):
                replacement = Replacement(folder, staging, adds=adds)
            yield replacement
        finally:
            shutil.rmtree(staging, ignore_errors=True)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class Replacement:
    """One that `adds` keeps the earlier set's files, but for those that were changed or deleted since."""

    def __init__(self, folder: Path, staging: Path, *, adds: bool) -> None:
        self._folder = folder
        self._staging = staging
        self._old = self._listed(MANIFEST) | self._listed(_UNFINISHED)
        self._new: dict[str, str] = {}
        self.kept_files, self.kept_programs = self._intact() if adds else ([], [])
        self.removed = 0  # Of the earlier set's benchmarks
        staging.mkdir()

    def _intact(self) -> tuple[list[_Entry], list[_Entry]]:
        if self._listed(_UNFINISHED) and not self._listed(MANIFEST):
            raise InputError(
                f"the set in {self._folder} was left unfinished, so nothing can be added to it",
                hint="write it again, without --add",
            )
        manifest = read_optional_json(self._folder / MANIFEST)
        files, extras = (manifest["files"], manifest["extras"]) if isinstance(manifest, dict) else ([], [])
        intact = {path: digest for path, digest in self._old if _hash_of(self._folder / path) == digest}

        def is_intact(entry: object) -> bool:
            match entry:
                case {"path": str(path), "sha256": str(digest)}:
                    return intact.get(path) == digest
            return False

        programs = [entry for entry in filter(is_intact, extras) if entry["path"].startswith(f"{PROGRAMS}/")]
        return [{"logic": None, "status": "unknown"} | own for own in filter(is_intact, files)], programs

    def text_of(self, path: str) -> str:
        with writing_to(self._folder):
            return (self._folder / path).read_text(encoding="utf-8", errors="replace")

    def _listed(self, name: str) -> _Owned:
        if not os.path.lexists(self._folder / name):
            return set()
        match read_optional_json(self._folder / name):
            case {"format": 1, "generator": str(), "files": list(files), "extras": list(extras)}:
                entries = [*files, *extras]
            case _:
                raise _in_the_way(self._folder / name)
        owned: _Owned = set()
        for entry in entries:
            match entry:
                case {"path": str(path), "sha256": str(digest)} if self._is_inside(path):
                    owned.add((path, digest))
        return owned

    def _is_inside(self, path: str) -> bool:
        return "\0" not in path and (self._folder / path).resolve().is_relative_to(self._folder.resolve())

    def add(self, path: str, text: str | bytes) -> dict[str, str]:
        """Returns the file's entry for the manifest."""
        content = as_bytes(text)
        self._new[path] = hashlib.sha256(content).hexdigest()
        with writing_to(self._folder):
            self._require_free(path)
            self._staged(path).write_bytes(content)
        return {"path": path, "sha256": self._new[path]}

    def _staged(self, path: str) -> Path:
        return self._staging / hashlib.sha256(os.fsencode(path)).hexdigest()

    def _require_free(self, path: str) -> None:
        target = self._folder / path
        for parent in target.parents:
            if os.path.lexists(parent) and not parent.is_dir():
                raise _in_the_way(parent)
        digest = _hash_of(target)
        if os.path.lexists(target) and digest != self._new[path] and (path, digest) not in self._old:
            raise _in_the_way(target)

    def commit(self, files: list[_Entry], extras: list[_Entry], **more: object) -> None:
        """Adds the entries that are kept, the BenchExec definition of all files, and the manifest."""
        self.kept_files = [entry for entry in self.kept_files if entry["path"] not in self._new]
        programs = [entry for entry in self.kept_programs if entry["path"] not in self._new]
        staying = {entry["path"] for entry in (*self.kept_files, *programs)}
        files = [*self.kept_files, *files]
        extras = [*programs, *extras, *(self.add(path, text) for path, text in benchexec_files(files))]
        manifest = {"format": FORMAT, "generator": generator(), "files": files, "extras": extras, **more}
        both = [{"path": path, "sha256": digest} for path, digest in sorted({*self._old, *self._new.items()})]
        unfinished = {"format": FORMAT, "generator": generator(), "files": both, "extras": []}
        with writing_to(self._folder), _uninterrupted():
            for path in self._new:
                self._require_free(path)
            write_atomically(self._folder / _UNFINISHED, json.dumps(unfinished))
            (self._folder / MANIFEST).unlink(missing_ok=True)
            for path, digest in self._old:
                if path not in self._new and path not in staying and _hash_of(self._folder / path) == digest:
                    self._remove(Path(path))
                    self.removed += path.endswith(".smt2")
            for path in self._new:
                (self._folder / path).parent.mkdir(parents=True, exist_ok=True)
                inherit_permissions(self._staged(path), self._folder / path)
                self._staged(path).replace(self._folder / path)
            write_atomically(self._folder / MANIFEST, json.dumps(manifest, indent=1) + "\n")
            (self._folder / _UNFINISHED).unlink()

    def _remove(self, path: Path) -> None:
        (self._folder / path).unlink()
        with suppress(OSError):  # A folder that holds more stays.
            for parent in path.parents[:-1]:
                (self._folder / parent).rmdir()
