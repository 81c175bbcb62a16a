"""`qcompile emit`."""

import argparse
import json
import sys
from pathlib import Path

from qcompile.budget import SECONDS
from qcompile.cli.encodings import add_encoding
from qcompile.cli.options import (
    add_claim,
    add_degree,
    add_given,
    add_limits,
    add_question,
    program_of,
    watched,
)
from qcompile.cli.tune import add_free
from qcompile.files import write_atomically


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_question(parser)
    add_given(parser)
    add_claim(parser)
    add_free(parser, required=False)
    add_encoding(parser)
    add_degree(parser)
    parser.add_argument("-o", "--output", metavar="OUT.smt2", help="write here, not to standard output")
    add_limits(parser, 10 * SECONDS)


def run(arguments: argparse.Namespace) -> int:
    from qcompile.answers.details import warnings_for
    from qcompile.answers.emitting import requested_script
    from qcompile.answers.questions import Request, fields_from, refusing_large
    from qcompile.kernel.check.question import Query

    output = None if arguments.output == "-" else arguments.output
    with (
        refusing_large(f"the {arguments.encoding} formula", arguments.timeout, arguments.memory),
        watched(arguments),
    ):
        query = fields_from(Query, vars(arguments))
        request = fields_from(Request, {**vars(arguments), "program": program_of(arguments), "query": query})
        script, question = requested_script(request, arguments.free, arguments.require)
        text = script.text(get_model=arguments.get_model)
    for warning in [
        *warnings_for(question),
        *(f"warning: {n}" for n in script.notes if n.startswith(("approximate", "except", "nothing"))),
    ]:
        print(warning, file=sys.stderr)
    if output:
        write_atomically(Path(output), text)
    if arguments.json:
        summary = {"format": 1, "encoding": arguments.encoding, "logic": script.logic, "bytes": len(text)}
        print(json.dumps(summary | ({"file": output} if output else {"smtlib": text})))
    elif not output:
        sys.stdout.write(text)
    return 0
