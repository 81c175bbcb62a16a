"""`qcompile prove`."""

import argparse

import qcompile
from qcompile.cli.answers import answer
from qcompile.cli.options import (
    add_claim,
    add_limits,
    add_output,
    add_question,
    add_search,
    picked,
    program_of,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_question(parser)
    add_claim(parser)
    parser.add_argument("--finite", action="store_true", help="the quantity is finite")
    parser.add_argument("--ast", action="store_true", help="the program ends with probability 1")
    parser.add_argument("--past", action="store_true", help="the expected number of steps is finite")
    add_search(parser)
    add_output(parser)
    add_limits(parser)


def run(arguments: argparse.Namespace) -> int:
    options = picked(arguments, "claim", "finite", "ast", "past", "solver", "solver_config", "degree")
    return answer(
        arguments, lambda progress: qcompile.prove(program_of(arguments), progress=progress, **options)
    )
