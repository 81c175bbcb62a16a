"""`qcompile check`."""

import argparse
from pathlib import Path

import qcompile
from qcompile.budget import SECONDS
from qcompile.cli.answers import answer
from qcompile.cli.options import add_limits, add_output, limits_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="CERTIFICATE", help="a file written by --certificate")
    add_output(parser)
    add_limits(parser, 10 * SECONDS)


def run(arguments: argparse.Namespace) -> int:
    limits = {"timeout": arguments.timeout, "memory": arguments.memory, "limits": limits_of(arguments)}
    code = answer(arguments, lambda _: qcompile.check(Path(arguments.file), **limits))
    # A sound refutation is a certificate that holds.
    return 0 if code == 1 else code
