"""Z3, from the z3-solver wheel or PATH."""

from qcompile_backends.command import FILE, find_executable
from qcompile_backends.solver import Solver

INSTALL = "run `pip install z3-solver`, or put z3 on PATH"


def locate() -> Solver | None:
    program = find_executable("z3")
    if program is None:
        return None
    return Solver("z3", (program, "-smt2", FILE), version_command=(program, "--version"))
