"""Replaces the set in a folder. A manifest exists only while it is true, and only our own files go."""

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

from qcompile.bench.inputs.archives import MANIFEST
from qcompile.bench.inputs.manifests import read_optional_json
from qcompile.bench.journal import locked, writing_to
from qcompile.files import inherit_permissions, write_atomically
from qcompile.generate.benchexec import benchexec_files
from qcompile.generate.submission import generator
from qcompile.language.diagnostics import InputError

FORMAT = 1
# While files move, this lists the old and the new ones, so that the run after a crash knows them.
_UNFINISHED = ".generate-unfinished.json"
_STAGING = ".generate-staging"
_Owned = set[tuple[str, str]]  # Paths and hashes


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
def replacing(folder: Path, command: str) -> Iterator[Replacement]:
    with locked(folder, command):
        staging = folder / _STAGING
        shutil.rmtree(staging, ignore_errors=True)
        try:
            with writing_to(folder):
                replacement = Replacement(folder, staging)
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
    def __init__(self, folder: Path, staging: Path) -> None:
        self._folder = folder
        self._staging = staging
        self._old = self._listed(MANIFEST) | self._listed(_UNFINISHED)
        self._new: dict[str, str] = {}
        staging.mkdir()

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
        content = text.encode("utf-8", "backslashreplace") if isinstance(text, str) else text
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

    def commit(self, files: list[dict[str, Any]], extras: list[dict[str, Any]], **more: object) -> None:
        """Adds the BenchExec definition of the `files`, and the manifest."""
        extras = [*extras, *(self.add(path, text) for path, text in benchexec_files(files))]
        manifest = {"format": FORMAT, "generator": generator(), "files": files, "extras": extras, **more}
        both = [{"path": path, "sha256": digest} for path, digest in sorted({*self._old, *self._new.items()})]
        unfinished = {"format": FORMAT, "generator": generator(), "files": both, "extras": []}
        with writing_to(self._folder), _uninterrupted():
            for path in self._new:
                self._require_free(path)
            write_atomically(self._folder / _UNFINISHED, json.dumps(unfinished))
            (self._folder / MANIFEST).unlink(missing_ok=True)
            for path, digest in self._old:
                if path not in self._new and _hash_of(self._folder / path) == digest:
                    self._remove(Path(path))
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
