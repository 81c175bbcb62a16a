"""Runs another project's native parser in a process of its own, since a malformed file can abort it."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from qcompile.language.diagnostics import InputError

T = TypeVar("T")
_MOST_BYTES = 4 << 30  # A damaged length field may ask for any amount.
_MOST_SECONDS = 120
_ROOT = str(Path(__file__).parents[2])


def isolated(failure: InputError, function: Callable[..., T], *arguments: object) -> T:
    """What a module-level function returns, or its `InputError`. If it ends in any other way, `failure`."""
    path = os.pathsep.join([_ROOT, *filter(None, sys.path)])
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            input=pickle.dumps((function, arguments)),
            capture_output=True,
            env=os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
            timeout=_MOST_SECONDS,
            check=True,
        )
    except subprocess.SubprocessError:
        raise failure from None
    outcome: T | InputError = pickle.loads(done.stdout)
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def _serve() -> None:
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, _MOST_BYTES))
    with os.fdopen(os.dup(1), "wb") as reply:
        os.dup2(2, 1)  # Whatever the parser prints stays out of the reply.
        function, arguments = pickle.load(sys.stdin.buffer)
        try:
            outcome: Any = function(*arguments)
        except InputError as error:
            outcome = error
        pickle.dump(outcome, reply)


if __name__ == "__main__":
    _serve()
