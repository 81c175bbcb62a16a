"""`qcompile solvers`."""

import argparse
import json
import shlex
from typing import Any

from qcompile.cli.options import add_solver_config
from qcompile.errors import setup_errors_as_bad_input
from qcompile_backends import SolverSetupError
from qcompile_backends.catalog import config_in_use, definitions
from qcompile_backends.definition import Definition

EMITTED_LOGICS = ("QF_LRA", "QF_NRA", "NRA")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_solver_config(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def _describe(definition: Definition) -> dict[str, Any]:
    try:
        solver = definition.locate()
    except SolverSetupError as error:
        return {"name": definition.name, "installed": False, "problem": error.message, "hint": error.hint}
    return {
        "name": solver.name,
        "installed": True,
        "version": solver.version(),
        "logics": [logic for logic in EMITTED_LOGICS if solver.supports(logic)],
        "command": solver.command,
    }


def run(arguments: argparse.Namespace) -> int:
    with setup_errors_as_bad_input():
        solvers = [_describe(definition) for definition in definitions(arguments.solver_config).values()]
    if arguments.json:
        config = config_in_use(arguments.solver_config)
        print(json.dumps({"format": 1, "config": config and str(config), "solvers": solvers}))
        return 0
    width = max(len(solver["name"]) for solver in solvers)
    for solver in solvers:
        if solver["installed"]:
            facts = f"{solver['version']:8}  {' '.join(solver['logics']):17}  {shlex.join(solver['command'])}"
        else:
            facts = f"not installed: {solver['hint']}"
        print(f"{solver['name']:{width}}  {facts}")
    return 0
