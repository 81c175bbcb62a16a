"""Finding benchmark files, and the family that each belongs to."""

import codecs
import json
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from qcompile.language.diagnostics import InputError

MAX_BYTES = 1 << 30
MAX_JSON_BYTES = 64 << 20
MAX_SIZE = 10**15


@dataclass(frozen=True, slots=True)
class Origin:
    """What the scaling plots group a file by."""

    family: str
    size: int | None = None
    encoding: str | None = None


def find_benchmarks(paths: Sequence[Path]) -> list[str]:
    """Each file once, named relative to the current folder where it lies below it."""
    here = Path.cwd()
    names: dict[str, str] = {}
    for path in paths:
        for file in _files_in(path):
            absolute = Path(os.path.abspath(file))  # noqa: PTH100  (a link keeps its own name)
            name = absolute.relative_to(here) if absolute.is_relative_to(here) else absolute
            names.setdefault(os.path.realpath(file), str(name))
    if not names:
        raise InputError(
            f"there is no .smt2 file in {', '.join(map(str, paths))}",
            hint="name .smt2 files or folders of them; `qcompile generate --out DIR` writes some",
        )
    return sorted(names.values())


def _files_in(path: Path) -> Iterator[str]:
    def refuse(error: OSError) -> None:
        raise _unreadable(error.filename, error.strerror)

    if os.path.isfile(path):  # noqa: PTH113  (Path.is_file raises for some names)
        yield str(path)
        return
    visited = set()
    for folder, subfolders, files in os.walk(path, onerror=refuse, followlinks=True):
        visited.add(real := os.path.realpath(folder))
        subfolders[:] = sorted(s for s in subfolders if os.path.realpath(Path(real, s)) not in visited)
        for name in sorted(files):
            # Archives made on macOS hold a `._NAME` of metadata beside each file.
            if name.lower().endswith(".smt2") and not name.startswith("._") and Path(folder, name).is_file():
                yield str(Path(folder, name))


def _unreadable(name: str, cause: str | None) -> InputError:
    return InputError(f"cannot read {name}: {cause}", hint="name .smt2 files or folders that you can read")


def read_benchmark(name: str) -> bytes:
    try:
        if Path(name).stat().st_size > MAX_BYTES:
            raise InputError(f"{name} is over the limit of 1 GB for a benchmark", hint="leave this file out")
        return Path(name).read_bytes()
    except OSError as error:
        raise _unreadable(name, error.strerror) from None


def as_text(content: bytes) -> str:
    """Solvers reject the byte-order marks and the UTF-16 that some editors save."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    return content.decode("utf-8-sig", "surrogateescape")


class Origins:
    """Looks a file up in the manifests above it, or else guesses from its folder and name."""

    def __init__(self) -> None:
        self._manifests: dict[Path, dict[str, Origin]] = {}

    def of(self, name: str) -> Origin:
        path = Path(name).resolve()
        for folder in path.parents:
            if folder not in self._manifests:
                self._manifests[folder] = _read_manifest(folder / "manifest.json")
            listed = self._manifests[folder]
            if listed and (origin := listed.get(path.relative_to(folder).as_posix())):
                return origin
        number = re.search(r"[0-9]{1,15}", path.stem)
        return Origin(path.parent.name, int(number[0]) if number else None)


def read_optional_json(path: Path) -> object:
    """None if the file is missing, too large or damaged."""
    try:
        if path.is_file() and path.stat().st_size <= MAX_JSON_BYTES:
            return json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        pass
    return None


def _read_manifest(path: Path) -> dict[str, Origin]:
    """Any folder above a file may hold some other tool's manifest.json, so a bad one is no error."""
    origins = {}
    match read_optional_json(path):
        case {"format": 1, "files": list(entries)}:
            for entry in entries:
                match entry:
                    case {"path": str(file), "family": str(family)}:
                        size, encoding = entry.get("size"), entry.get("encoding")
                        origins[file] = Origin(
                            family,
                            size if type(size) is int and 0 <= size <= MAX_SIZE else None,
                            encoding if isinstance(encoding, str) else None,
                        )
    return origins
