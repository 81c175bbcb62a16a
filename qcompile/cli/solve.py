"""`qcompile solve`."""

import argparse

import qcompile
from qcompile.cli.answers import answer
from qcompile.cli.options import add_limits, add_output, add_question, add_search, picked, program_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_question(parser)
    add_search(parser)
    add_output(parser)
    add_limits(parser)


def run(arguments: argparse.Namespace) -> int:
    options = picked(arguments, "solver", "solver_config", "degree")
    return answer(
        arguments, lambda progress: qcompile.solve(program_of(arguments), progress=progress, **options)
    )
