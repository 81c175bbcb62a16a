"""Atomic file writing. Private."""

import errno
import os
import uuid
from pathlib import Path

from qcompile.language.diagnostics import InputError

_HINT = "name a file in a folder that exists and is writable"


def require_writable(path: str | os.PathLike[str]) -> None:
    """Refuse now what `write_atomically` would surely refuse later."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"an output is a path, not a {type(path).__name__}")
    if os.path.isdir(Path(path)):  # noqa: PTH112
        raise InputError(f"cannot write {path}: it is a folder", hint=_HINT)
    if "\0" in str(path) or not os.path.isdir(Path(path).parent):  # noqa: PTH112
        raise InputError(f"cannot write {path}: there is no such folder", hint=_HINT)


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step, so that a failure leaves its old content whole."""
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file() and not path.is_dir():
            path.write_bytes(data)  # A device or a pipe, such as /dev/stdout, cannot be replaced.
            return
        target = path.resolve()
        temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            with temporary.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        hint = "free some room on that disk, then repeat the command" if is_full else _HINT
        raise InputError(f"cannot write {path}: {error.strerror}", hint=hint) from None
