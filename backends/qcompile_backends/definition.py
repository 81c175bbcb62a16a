"""How a solver is described before it is looked for, and the search on this machine."""

from dataclasses import dataclass, replace

from qcompile_backends.adapters import cvc5, yices, z3
from qcompile_backends.command import find_executable
from qcompile_backends.solver import Solver, SolverSetupError

BUILT_IN = {"z3": z3, "cvc5": cvc5, "yices": yices}


@dataclass(frozen=True, slots=True)
class Definition:
    """How to find a solver: a built-in `base` or a `command`. It can be sent to another machine."""

    name: str
    base: str | None = None
    command: tuple[str, ...] = ()
    options: tuple[str, ...] = ()
    logics: tuple[str, ...] = ()
    version_command: tuple[str, ...] = ()
    incremental_options: tuple[str, ...] = ()

    def locate(self) -> Solver:
        solver = self._from_base(self.base) if self.base else self._from_command()
        return replace(
            solver.with_options(*self.options),
            name=self.name,
            logics=self.logics or solver.logics,
            version_command=_resolved(self.version_command) or solver.version_command,
            incremental_options=self.incremental_options or solver.incremental_options,
        )

    def _from_base(self, base: str) -> Solver:
        solver: Solver | None = BUILT_IN[base].locate()
        if solver is None:
            raise SolverSetupError(f"the solver {base} is not installed", BUILT_IN[base].INSTALL)
        return solver

    def _from_command(self) -> Solver:
        command = _resolved(self.command)
        if not command:
            raise SolverSetupError(
                f"the solver {self.name} is not installed: no executable {self.command[0]!r} was found",
                "install it, or give its full path as `command` in the solver configuration",
            )
        return Solver(self.name, command, version_command=(command[0], "--version"))


def _resolved(command: tuple[str, ...]) -> tuple[str, ...]:
    program = find_executable(command[0]) if command else None
    return (program, *command[1:]) if program else ()
