"""`qcompile prove`."""

import argparse

import qcompile
from qcompile.cli.answers import answer
from qcompile.cli.options import (
    add_choices,
    add_claim,
    add_decoder,
    add_given,
    add_limits,
    add_output,
    add_question,
    add_search,
    call,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_question(parser)
    add_choices(parser)
    add_given(parser)
    add_decoder(parser)
    add_claim(parser)
    add_search(parser)
    add_output(parser)
    add_limits(parser)


def run(arguments: argparse.Namespace) -> int:
    return answer(arguments, lambda progress: call(qcompile.prove, arguments, progress=progress))
