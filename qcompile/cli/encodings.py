"""The options that choose a formula, for `emit`, `solve` and `prove`."""

import argparse

_PLAIN = "state every condition as an inequality, which is harder to solve"


def add_encoding(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--encoding", default="forall", metavar="E", help="forall (default), paper, exists, verify")
    add("--plain", action="store_true", help=_PLAIN)
    add("--get-model", action="store_true", help="make the script ask for its model, which --model reads")


def add_one_formula(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("one formula in place of the search").add_argument
    add("--encoding", metavar="E", help="solve just what `emit` writes: forall, paper, exists or verify")
    add("--plain", action="store_true", help=_PLAIN)
    add("--model", metavar="FILE", help="the output of a solver that you ran on it; - for standard input")
