"""From a solver's name to its definition, built in or configured."""

import os
from contextlib import suppress
from pathlib import Path

from qcompile_backends.definition import BUILT_IN, Definition
from qcompile_backends.solver import Solver, SolverSetupError


def default_config() -> Path:
    folder = os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config")  # noqa: PTH111
    return Path(folder, "qcompile", "solvers.toml")


def config_in_use(config: Path | None) -> Path | None:
    if config is not None:
        return config
    if named := os.environ.get("QCOMPILE_SOLVERS"):
        return Path(named)
    return default_config() if os.access(default_config(), os.F_OK) else None


def definitions(config: Path | None = None) -> dict[str, Definition]:
    """The built-in solvers, then the configured ones, which may replace them."""
    known = {name: Definition(name, base=name) for name in BUILT_IN}
    if path := config_in_use(config):
        from qcompile_backends.config import read_config

        known |= read_config(path)
    return known


def find_definition(name: str, config: Path | None = None) -> Definition:
    known = definitions(config)
    if name not in known:
        raise SolverSetupError(
            f"there is no solver named {name!r}",
            f"choose from {', '.join(known)}, or define it in a file given with --solver-config",
        )
    return known[name]


def find_solver(name: str, config: Path | None = None) -> Solver:
    return find_definition(name, config).locate()


def installed_solvers(config: Path | None = None) -> list[Solver]:
    solvers = []
    for definition in definitions(config).values():
        with suppress(SolverSetupError):
            solvers.append(definition.locate())
    return solvers
