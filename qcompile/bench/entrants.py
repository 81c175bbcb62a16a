"""The solvers of a batch and the machine that they run on, as found there."""

import hashlib
import json
import os
import platform
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import psutil

from qcompile.bench.cores import usable_cores
from qcompile_backends import Solver
from qcompile_backends.adapters.cvc5 import STAND_IN
from qcompile_backends.definition import Definition
from qcompile_backends.process import MEGABYTE

# The stand-in for cvc5 is ours and not the solver's, so stored results must outlast changes to it.
_STAND_IN_HASH = "3b5d817622f4e7c26949beaec63e0eee783434446e480b958808de40bd465901"


@dataclass(frozen=True, slots=True)
class Entrant:
    """A solver as it was found. `fingerprint` covers its definition, version and program files."""

    definition: Definition
    solver: Solver
    version: str
    fingerprint: str
    is_python_script: bool


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@lru_cache(maxsize=256)
def identify(definition: Definition, batch: str) -> Entrant:
    """`batch` is part of the cache's key, so that a worker that outlives a batch looks again."""
    solver = definition.locate()
    version = solver.version()
    # A rebuilt solver or an edited wrapper script often keeps its version number.
    programs = [_file_hash(word) for word in solver.command if word != sys.executable]
    settings = asdict(definition)
    if not definition.incremental_options:  # Stored fingerprints were made without this key.
        del settings["incremental_options"]
    parts = [settings, version, programs]
    fingerprint = sha256(json.dumps(parts).encode())
    return Entrant(definition, solver, version, fingerprint, _is_python_script(solver.command[0]))


def _is_python_script(program: str) -> bool:
    with suppress(OSError), Path(program).open("rb") as file:
        line = file.readline(1024)
        return line.startswith(b"#!") and b"python" in line
    return False


def _file_hash(word: str) -> str:
    if word == STAND_IN:
        return _STAND_IN_HASH
    with suppress(OSError):
        if Path(word).is_file():
            with Path(word).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return "" if os.sep in word else word


def identify_all(definitions: Sequence[Definition], batch: str) -> list[Entrant]:
    return [identify(definition, batch) for definition in definitions]


def describe_machine() -> dict[str, Any]:
    processor = platform.machine()
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        processor = next(
            (x.partition(":")[2].strip() for x in lines if x.startswith("model name")), processor
        )
    return {
        "host": platform.node(),
        "processor": processor,
        "cores": psutil.cpu_count(),
        "usable_cores": usable_cores(),
        "memory_mb": psutil.virtual_memory().total // MEGABYTE,
        "system": platform.platform(),
        "python": platform.python_version(),
    }
