"""`qcompile explain`."""

from __future__ import annotations

import argparse
import json
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING

from qcompile.budget import TooLarge
from qcompile.cli.options import add_degree, add_limits, add_question, program_of, watched
from qcompile.language.diagnostics import Notice

if TYPE_CHECKING:
    from qcompile.answers.explain import Stage

_STAGES = ("program", "terms", "normal", "polynomial")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_question(parser)
    parser.add_argument("--stage", choices=_STAGES, help="print this stage alone")
    parser.add_argument("--latex", action="store_true", help="print LaTeX")
    add_degree(parser)
    add_limits(parser)


def run(arguments: argparse.Namespace) -> int:
    from qcompile.answers.explain import stage_of
    from qcompile.answers.questions import fields_from, question_of, refusing_large
    from qcompile.encode.system import DEFAULT_DEGREE
    from qcompile.kernel.check.question import Query

    degree = DEFAULT_DEGREE if arguments.degree is None else arguments.degree
    # The program's listing is the same for every quantity, so it needs none.
    no_quantity = arguments.stage == "program" and arguments.post is None and arguments.cost is None
    query = fields_from(Query, vars(arguments) | ({"cost": "steps"} if no_quantity else {}))
    stages = []
    with refusing_large("the explanation", arguments.timeout, arguments.memory), watched(arguments):
        question = question_of(program_of(arguments), query)
        for name in [arguments.stage] if arguments.stage else _STAGES:
            try:
                stages.append(stage_of(question, name, degree, latex=arguments.latex))
            except TooLarge as error:
                if arguments.stage:
                    raise
                print(Notice(f"the {name} stage is left out: {error}"), file=sys.stderr)
    for warning in question.program.warnings:
        print(warning, file=sys.stderr)
    if arguments.json:
        print(json.dumps({"format": 1, "stages": list(map(asdict, stages))}))
    else:
        print(
            "\n\n".join(
                _latex(stage) if arguments.latex else _text(stage, len(stages) > 1) for stage in stages
            )
        )
    return 0


def _text(stage: Stage, titled: bool) -> str:
    rows = [f"{label + ':':10}{text}" if label else text for label, text in stage.rows]
    return "\n".join([*[f"# {stage.name}"] * titled, *rows, *(f"# {note}" for note in stage.notes)])


def _latex(stage: Stage) -> str:
    body = " \\\\\n".join(rf"\text{{{label}}} & {text}" for label, text in stage.rows)
    array = rf"\begin{{array}}{{ll}}{chr(10)}{body}{chr(10)}\end{{array}}"
    comments = [f"% {text}" for text in (stage.name, *stage.notes)]
    return "\n".join([*comments, r"\[", stage.rows[0][1] if stage.name == "program" else array, r"\]"])
