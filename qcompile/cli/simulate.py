"""`qcompile simulate`."""

import argparse

import qcompile
from qcompile.cli.answers import answer
from qcompile.cli.options import add_choices, add_limits, add_output, add_question, call, natural


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_question(parser)
    add_choices(parser)
    parser.add_argument("--steps", type=natural, metavar="N", help="the most reduction steps to take (1000)")
    parser.add_argument("--outcomes", type=natural, metavar="N", help="the most terminal states to list (32)")
    add_output(parser)
    add_limits(parser)


def run(arguments: argparse.Namespace) -> int:
    return answer(arguments, lambda _: call(qcompile.simulate, arguments))
