"""The words of a solver's command: its program, and the place of its input."""

import os
import sys
from pathlib import Path

FILE = "{file}"


def find_executable(name: str) -> str | None:
    """Wheels install beside the interpreter, which need not be on PATH."""
    import shutil

    folders = [str(Path(sys.executable).parent), *os.get_exec_path()]
    found = shutil.which(name, path=os.pathsep.join(filter(None, folders)))
    return str(Path(found).absolute()) if found else None
