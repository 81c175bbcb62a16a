"""What the manifests above a benchmark say of it."""

import json
import re
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from qcompile.bench.inputs.archives import MANIFEST, MAX_COMPANION_BYTES, PROGRAMS, listing, split
from qcompile.bench.inputs.benchmarks import without_compression

MAX_SIZE = 10**15
Entry = dict[str, Any]


@dataclass(frozen=True, slots=True)
class Origin:
    """What the scaling plots group a file by."""

    family: str
    size: int | None = None
    encoding: str | None = None
    plain: bool | None = None
    claim_kind: str | None = None


@dataclass(frozen=True, slots=True)
class Recipe:
    """How `generate` made a file: its entry, and its program's entry and text. Nothing vouches for it."""

    entry: Entry
    program_entry: Entry
    program: str


def _read_optional(path: Path) -> bytes | None:
    try:
        file, member = split(path)
        if member is not None:
            return listing(file).companions.get(member)
        return file.read_bytes() if file.is_file() and file.stat().st_size <= MAX_COMPANION_BYTES else None
    except (OSError, ValueError):
        return None


def read_optional_json(path: Path) -> object:
    """None if the file is missing, too large or damaged."""
    try:
        return json.loads(_read_optional(path) or b"null")
    except (ValueError, RecursionError):
        return None


class Manifests:
    def __init__(self) -> None:
        self._entries: dict[Path, dict[str, Entry]] = {}

    def _find(self, name: str) -> tuple[Path, Entry]:
        path = Path(name).resolve()
        for folder in path.parents:
            if folder not in self._entries:
                self._entries[folder] = _read_manifest(folder / MANIFEST)
            if listed := self._entries[folder]:
                inner = path.relative_to(folder).as_posix()
                entry = listed.get(inner) or listed.get(without_compression(inner), {})
                if isinstance(entry.get("family"), str):
                    return folder, entry
        return path.parent, {}

    def entry(self, name: str) -> Entry:
        return self._find(name)[1]

    def origin(self, name: str) -> Origin:
        """Guessed from its folder and name, for a file that no manifest lists."""
        folder, entry = self._find(name)
        if not entry:
            number = re.search(r"[0-9]{1,15}", Path(without_compression(name)).stem)
            return Origin(folder.name, int(number[0]) if number else None)
        size, encoding, plain, kind = map(entry.get, ("size", "encoding", "plain", "claim_kind"))
        return Origin(
            entry["family"],
            size if type(size) is int and 0 <= size <= MAX_SIZE else None,
            encoding if isinstance(encoding, str) else None,
            plain if isinstance(plain, bool) else None,
            kind if isinstance(kind, str) else None,
        )

    def recipe(self, name: str) -> Recipe | None:
        folder, entry = self._find(name)
        path = entry.get("program")
        if not isinstance(path, str) or PurePosixPath(path).parent.parts != (PROGRAMS,):
            return None
        text, listed = _read_optional(folder / path), self._entries[folder].get(path)
        return Recipe(entry, listed, text.decode(errors="replace")) if text and listed else None


def _read_manifest(path: Path) -> dict[str, Entry]:
    """Any folder above a file may hold some other tool's manifest.json, so a bad one is no error."""
    match read_optional_json(path):
        case {"format": 1, "files": list(files), **others}:
            extras = others.get("extras")
            entries = [*files, *(extras if isinstance(extras, list) else [])]
            return {e["path"]: e for e in entries if isinstance(e, dict) and isinstance(e.get("path"), str)}
    return {}
