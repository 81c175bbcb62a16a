"""Writing files so that nothing is lost: in one step, and never over an input. Private."""

import errno
import os
import stat
import sys
from contextlib import suppress
from pathlib import Path
from typing import TextIO, TypeAlias

from qcompile.language.diagnostics import InputError

PathLike: TypeAlias = str | os.PathLike[str]
STANDARD_OUTPUT = "-"
_HINT = "name a file in a folder that exists and is writable"

# For the whole process, since a result may be written long after its program was read
_inputs: dict[tuple[int, ...], str] = {}


def _identity(file: PathLike | int) -> tuple[int, ...] | None:
    """The same under every name and link of a regular file, for as long as it is unchanged."""
    try:
        found = os.stat(file)  # noqa: PTH116
    except (OSError, ValueError):
        return None
    return (found.st_dev, found.st_ino, found.st_mtime_ns) if stat.S_ISREG(found.st_mode) else None


def protect(path: PathLike | None, what: str) -> None:
    """No output may replace this input, or the file that standard input comes from if it is "-"."""
    if path is not None and (identity := _identity(0 if str(path) == "-" else path)):
        _inputs[identity] = what


def require_writable(*paths: PathLike | None) -> None:
    """Refuse now what `write_output` would surely refuse later, and two outputs of one name."""
    seen = set()
    for path in (path for path in paths if path is not None):
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"an output is a path, not a {type(path).__name__}")
        if path != STANDARD_OUTPUT:
            if os.path.isdir(Path(path)):  # noqa: PTH112
                raise InputError(f"cannot write {path}: it is a folder", hint=_HINT)
            if "\0" in str(path) or not os.path.isdir(Path(path).parent):  # noqa: PTH112
                raise InputError(f"cannot write {path}: there is no such folder", hint=_HINT)
            _require_replaceable(path)
        if (name := os.path.realpath(path)) in seen and name != os.devnull:
            raise InputError(f"two outputs would both go to {path}", hint="give each a name of its own")
        seen.add(name)


def _require_replaceable(path: PathLike) -> None:
    if identity := _identity(path):
        if identity in _inputs:
            raise InputError(f"writing {path} would replace {_inputs[identity]}", hint="name another file")
        if not os.access(path, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only", hint=_HINT)


def write_output(path: PathLike, content: str | bytes) -> None:
    """To a file that the user named, or to standard output if that is "-"."""
    if path == STANDARD_OUTPUT:
        sys.stdout.write(content if isinstance(content, str) else content.decode())
    else:
        write_atomically(Path(path), content)


def as_bytes(content: str | bytes) -> bytes:
    return content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step, so that a failure leaves its old content whole."""
    data = as_bytes(content)
    _require_replaceable(path)
    try:
        if stream := _stream_into(path):
            stream.flush()
            with open(stream.fileno(), "wb", closefd=False) as file:
                file.write(data)
        elif path.exists() and not path.is_file() and not path.is_dir():
            path.write_bytes(data)  # A device or a pipe cannot be replaced.
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        hint = "free some room on that disk, then repeat the command" if is_full else _HINT
        raise InputError(f"cannot write {path}: {error.strerror}", hint=hint) from None


def _stream_into(path: Path) -> TextIO | None:
    """With `>> log`, /dev/stdout is that log, and replacing it would lose all that it holds."""
    streams = {_identity(2): sys.__stderr__, _identity(1): sys.__stdout__}
    return streams.get(identity) if (identity := _identity(path)) else None


def _replace(target: Path, data: bytes) -> None:
    temporary = target.with_name(f".{os.urandom(16).hex()}.tmp")
    try:
        with temporary.open("xb") as file:
            inherit_permissions(temporary, target)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def inherit_permissions(new: Path, old: Path) -> None:
    """Those of `old`, if it exists, with its owner and group as far as this user may give them."""
    if not old.is_file():
        return
    found = old.stat()
    for owner, group in ((-1, found.st_gid), (found.st_uid, -1)) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(new, owner, group)
    with suppress(PermissionError):  # Some file systems keep no permissions.
        new.chmod(stat.S_IMODE(found.st_mode))
