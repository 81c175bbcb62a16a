"""Reading a file that may be compressed. Its first bytes say how, whatever its name."""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from qcompile.language.diagnostics import InputError

SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".zstd")
_ZSTD_FRAME = b"\x28\xb5\x2f\xfd"
_ZSTD_SKIPPABLE_FRAME = b"\x2a\x4d\x18"  # After one byte that varies
_ZSTD_WINDOW_BYTES = 1 << 31  # As `zstd --long=31` needs. The default refuses more than 128 MiB.
_ZSTD_BYTES_AT_ONCE = 1 << 10  # Four bytes can stand for 128 KiB.


def unreadable(name: object, cause: object) -> InputError:
    return InputError(f"cannot read {name}: {cause}", hint="name .smt2 files or folders that you can read")


def damaged(name: object, cause: object) -> InputError:
    return InputError(f"{name} is damaged or cut short: {cause}", hint="fetch or pack it again")


@contextmanager
def decompressed(path: Path) -> Iterator[IO[bytes]]:
    try:
        with path.open("rb") as file, _decoder(file) as stream:
            yield stream
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None)
        raise (unreadable(path, cause) if cause else damaged(path, error)) from None


def _decoder(file: io.BufferedReader) -> Any:
    start = file.peek(6)
    if start.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=file)
    if start.startswith(b"BZh"):
        return bz2.BZ2File(file)
    if start.startswith(b"\xfd7zXZ\0"):
        return lzma.LZMAFile(file)
    if start.startswith(_ZSTD_FRAME) or start[1:4] == _ZSTD_SKIPPABLE_FRAME:
        return io.BufferedReader(_ZstdReader(file))
    return file


class _ZstdReader(io.RawIOBase):
    """The library's own reader takes a file that is cut short for a whole one."""

    def __init__(self, file: IO[bytes]) -> None:
        self._pieces = _zstd_pieces(file)
        self._left = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._left = self._left or memoryview(next(self._pieces, b""))
        count = min(len(buffer), len(self._left))
        buffer[:count], self._left = self._left[:count], self._left[count:]
        return count


def _zstd_pieces(file: IO[bytes]) -> Iterator[bytes]:
    import zstandard

    decompressor = zstandard.ZstdDecompressor(max_window_size=_ZSTD_WINDOW_BYTES)
    unused = b""
    while data := unused or file.read(_ZSTD_BYTES_AT_ONCE):
        frame = decompressor.decompressobj()
        while True:
            try:
                if piece := frame.decompress(data):
                    yield piece
            except zstandard.ZstdError as error:
                raise OSError(str(error)) from None
            if frame.eof:
                break
            if not (data := file.read(_ZSTD_BYTES_AT_ONCE)):
                raise EOFError("it ends inside a zstd frame")
        unused = frame.unused_data
