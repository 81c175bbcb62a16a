"""`qcompile profile`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

import qcompile
from qcompile.cli.answers import answer
from qcompile.cli.options import (
    add_certificate,
    add_choices,
    add_file,
    add_given,
    add_limits,
    add_output,
    add_query,
    add_solver,
    add_tables,
    call,
)
from qcompile.cli.results import Style, result_lines
from qcompile.display.text import aligned
from qcompile.language.diagnostics import InputError

if TYPE_CHECKING:
    from qcompile.results.profile import Profile


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file(parser)
    add_query(parser)
    add_given(parser)
    add_choices(parser)
    add_solver(parser)
    budget = parser.add_argument_group("with --post")
    add_tables(budget)
    add_certificate(budget)
    add_output(parser)
    add_limits(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.post is None and (arguments.plot, arguments.csv, arguments.certificate) != (
        None,
        None,
        None,
    ):
        raise InputError("--plot, --csv and --certificate need --post", hint="only an error budget has them")
    return answer(arguments, lambda progress: call(qcompile.profile, arguments, progress=progress), lines_of)


def lines_of(result: Profile, style: Style) -> list[str]:
    lines, (amount, group) = result_lines(result, style), result._COLUMNS
    if result._source:
        lines += ["", *aligned([(amount, "share", "line", ""), *result._listing(brief=style.brief)], ">>><")]
    if result._procedures:
        lines += ["", *aligned([(amount, "share", group), *result._summary(brief=style.brief)], ">><")]
    return lines
