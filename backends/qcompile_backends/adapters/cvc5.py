"""cvc5, as an executable on PATH or else through its wheel, which has none."""

import sys
from pathlib import Path

from qcompile_backends.command import FILE, find_executable
from qcompile_backends.solver import Solver

INSTALL = "run `pip install cvc5`, or put cvc5 on PATH"
STAND_IN = str(Path(__file__).with_name("cvc5_main.py"))


def _program() -> tuple[str, ...] | None:
    from importlib.util import find_spec

    if executable := find_executable("cvc5"):
        return (executable,)
    if find_spec("cvc5"):
        # -P keeps this folder off sys.path, where this file would shadow the wheel.
        return (sys.executable, "-P", STAND_IN)
    return None


def locate() -> Solver | None:
    program = _program()
    if program is None:
        return None
    return Solver(
        "cvc5",
        (*program, FILE),
        version_command=(*program, "--version"),
        incremental_options=("--incremental",),
    )
