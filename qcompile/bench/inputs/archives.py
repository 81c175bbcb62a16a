"""Tar archives, read as streams. Nothing is unpacked to disk, so no member's name is ever used as a path.

A member is named as if its archive were a folder: `QF_NRA.tar.zst/non-incremental/a.smt2`.
"""

import os
import tarfile
from collections.abc import Callable, Iterator, Set
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import IO, Any

from qcompile.bench.inputs.compression import SUFFIXES, damaged, decompressed
from qcompile.bench.terminal import warn
from qcompile.display.text import printable
from qcompile.language.diagnostics import InputError, Notice

MANIFEST = "manifest.json"
PROGRAMS = "generated-programs"
MAX_BYTES = 1 << 30
MAX_MEMBERS = 1_000_000
MAX_UNPACKED_BYTES = 1 << 39
MAX_COMPANION_BYTES = 64 << 20
_MAX_HEADER_BYTES = 1 << 16
_MAX_NAME_LENGTH = 1024
_ENDINGS = (".tar", ".tgz", ".tbz2", ".txz", ".tzst", *(f".tar{suffix}" for suffix in SUFFIXES))
_LONG_HEADERS = (b"L", b"K", b"x", b"X", b"g")


@dataclass(frozen=True)
class Contents:
    """The companions are the manifests and the programs that they name."""

    benchmarks: list[str]
    companions: dict[str, bytes]


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith(_ENDINGS) and os.path.isfile(path)  # noqa: PTH113  (never raises)


def is_smt2(name: str) -> bool:
    # Archives made on macOS hold a `._NAME` of metadata beside each file.
    return name.lower().endswith(".smt2") and not PurePosixPath(name).name.startswith("._")


def split(path: Path) -> tuple[Path, str | None]:
    """The file on disk, and the member of it that `path` names, if any."""
    archive = next(filter(is_archive, path.parents), None)
    return (archive, path.relative_to(archive).as_posix()) if archive else (path, None)


def listing(archive: Path) -> Contents:
    return _listing(archive.resolve(), archive.stat().st_mtime_ns)


@lru_cache(maxsize=256)
def _listing(archive: Path, _changed_at: int) -> Contents:
    benchmarks: dict[str, None] = {}
    companions: dict[str, bytes] = {}
    room, left_out = MAX_COMPANION_BYTES, []

    def is_kept(name: str, size: int) -> bool:
        path = PurePosixPath(name)
        return size <= room and (path.name == MANIFEST or path.parent.name == PROGRAMS)

    for name, obstacle, content in _members(archive, is_kept):
        if content is not None:
            companions[name] = content
            room -= len(content)
        elif is_smt2(name) and (obstacle or name in benchmarks):
            left_out.append(f"{name[:200]}, which {obstacle or 'repeats a name'}")
        elif is_smt2(name):
            benchmarks[name] = None
    if left_out:
        warn(Notice(printable(f"{archive}: left out {len(left_out)} member(s), such as {left_out[0]}")))
    return Contents(list(benchmarks), companions)


def _obstacle(name: str, member: tarfile.TarInfo) -> str | None:
    if name.startswith("/") or ".." in name.split("/"):
        return "lies outside the archive's own folder"
    if len(name) > _MAX_NAME_LENGTH or "\0" in name:
        return "has no usable name"
    if not member.isfile():
        return "is a link or a device"
    return "is over the limit of 1 GB" if member.size > MAX_BYTES else None


def read_members(archive: Path, names: Set[str]) -> Iterator[tuple[str, bytes]]:
    """In the archive's order, in one pass."""
    wanted = set(names)
    for name, _, content in _members(archive, lambda name, _: name in wanted):
        if content is not None:
            wanted.remove(name)
            yield name, content
            if not wanted:
                return
    raise InputError(f"{archive} has no member {min(wanted)}", hint="the archive has changed; start again")


class _Header(tarfile.TarInfo):
    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Any:
        """tarfile would take a damaged or missing header for the archive's end."""
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if isinstance(error, tarfile.EOFHeaderError):  # type: ignore[attr-defined]
                raise
            raise tarfile.ReadError(error) from None

    def _proc_member(self, archive: tarfile.TarFile) -> Any:
        """tarfile would read a long name or a list of attributes whole, whatever its size."""
        if self.size < 0 or (self.type in _LONG_HEADERS and self.size > _MAX_HEADER_BYTES):
            raise tarfile.ReadError("a member's header has an impossible size")
        return super()._proc_member(archive)  # type: ignore[misc]


def _members(
    archive: Path, is_wanted: Callable[[str, int], bool]
) -> Iterator[tuple[str, str | None, bytes | None]]:
    """Each member's name, why it cannot be used, and its content if its name and size are wanted."""
    unpacked = 0
    with decompressed(archive) as stream:
        try:
            with tarfile.open(fileobj=stream, mode="r|", tarinfo=_Header) as tar:
                for count, member in enumerate(iter(tar.next, None), 1):
                    tar.members.clear()  # type: ignore[attr-defined]
                    unpacked += abs(member.size)
                    if count > MAX_MEMBERS or unpacked > MAX_UNPACKED_BYTES:
                        raise InputError(
                            f"{archive} is over the limit of {MAX_MEMBERS:,} members or 512 GB unpacked",
                            hint="unpack the part that you need",
                        )
                    if not member.isdir():
                        name = str(PurePosixPath(member.name))
                        obstacle = _obstacle(name, member)
                        file = (
                            tar.extractfile(member) if not obstacle and is_wanted(name, member.size) else None
                        )
                        yield name, obstacle, file.read() if file else None
        except (tarfile.TarError, RecursionError, ValueError) as error:
            raise damaged(archive, error) from None
        _require_end(archive, stream)


def _require_end(archive: Path, stream: IO[bytes]) -> None:
    """A compressed stream tests its checksum only at its very end."""
    padding = stream.read(MAX_COMPANION_BYTES)
    if padding.strip(b"\0") or stream.read(1):
        raise damaged(archive, "there is more after its last readable member")
