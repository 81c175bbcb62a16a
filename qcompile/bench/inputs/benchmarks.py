"""Finding and reading benchmark files."""

import codecs
import io
import os
import resource
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import psutil

from qcompile.bench.inputs.archives import MAX_BYTES, is_archive, is_smt2, listing, read_members, split
from qcompile.bench.inputs.compression import SUFFIXES, decompressed, unreadable
from qcompile.language.diagnostics import InputError

_BYTES_AT_ONCE = 1 << 20
_COPIES = 16  # Of a file's text in memory: as bytes, as text and as a script, for two runs at once


def find_benchmarks(paths: Sequence[Path]) -> list[str]:
    """Each file once, named relative to the current folder where it lies below it."""
    here = Path.cwd()
    files: dict[str, Path] = {}
    for path in paths:
        for file in _files_in(path):
            absolute = Path(os.path.abspath(file))  # noqa: PTH100  (a link keeps its own name)
            name = absolute.relative_to(here) if absolute.is_relative_to(here) else absolute
            files.setdefault(os.path.realpath(file), name)
    names = [
        str(file / member)
        for file in files.values()
        for member in (listing(file).benchmarks if is_archive(file) else [""])
    ]
    if not names:
        raise InputError(
            f"there is no .smt2 file in {', '.join(map(str, paths))}",
            hint="name .smt2 files, or folders or archives of them; `qcompile generate` writes some",
        )
    return sorted(names)


def without_compression(name: str) -> str:
    stem, dot, suffix = name.rpartition(".")
    return stem if dot + suffix.lower() in SUFFIXES else name


def _files_in(path: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise unreadable(error.filename, error.strerror)

    if os.path.isfile(path):  # noqa: PTH113  (Path.is_file raises for some names)
        yield path
        return
    visited = set()
    for folder, subfolders, names in os.walk(path, onerror=refuse, followlinks=True):
        visited.add(real := os.path.realpath(folder))
        subfolders[:] = sorted(s for s in subfolders if os.path.realpath(Path(real, s)) not in visited)
        for file in (Path(folder, name) for name in sorted(names) if not name.startswith("._")):
            if is_archive(file) or (is_smt2(without_compression(file.name)) and file.is_file()):
                yield file


def read_benchmarks(names: Iterable[str]) -> Iterator[tuple[str, bytes]]:
    """Each name with its content, uncompressed. An archive is read once, after the other files."""
    archives: dict[Path, dict[str, str]] = defaultdict(dict)
    for name in names:
        file, member = split(Path(name))
        if member is None:
            yield name, _read(file)
        else:
            archives[file][member] = name
    for archive, members in archives.items():
        with fitting_in_memory(archive):
            for member, content in read_members(archive, members.keys()):
                _require_room(members[member], len(content))
                yield members[member], content


def _read(file: Path) -> bytes:
    content = io.BytesIO()
    with fitting_in_memory(file), decompressed(file) as stream:
        while piece := stream.read(_BYTES_AT_ONCE):
            content.write(piece)
            if content.tell() > MAX_BYTES:
                raise InputError(f"{file} is over the limit of 1 GB for a benchmark", hint="leave it out")
            _require_room(file, content.tell())
        return content.getvalue()


def _require_room(name: object, size: int) -> None:
    """Before the system runs out, when it would end some process of its own choice."""
    if size >= _BYTES_AT_ONCE:
        limit, room = resource.getrlimit(resource.RLIMIT_AS)[0], psutil.virtual_memory().available
        if size * _COPIES > (room if limit == resource.RLIM_INFINITY else min(room, limit)):
            raise _too_large(name)


def _too_large(name: object) -> InputError:
    return InputError(f"{name} is too large, once unpacked, for the memory that is free", hint="leave it out")


@contextmanager
def fitting_in_memory(name: object) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise _too_large(name) from None


def as_text(content: bytes) -> str:
    """Solvers reject the byte-order marks and the UTF-16 that some editors save."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    return content.decode("utf-8-sig", "surrogateescape")
