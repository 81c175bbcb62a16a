"""Checks a certificate of `faults` or `profile --post`.

The answer is derived again. Where that needs the value of a scaled program, the next of the certificate's own
`solves` must prove it, so nothing is searched for.
"""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

from qcompile.answers.details import result_of
from qcompile.answers.faults.budget import ROOM, shares_of
from qcompile.answers.faults.order import order_of
from qcompile.answers.faults.solves import CLAIMS, Solve
from qcompile.budget import TooLarge
from qcompile.kernel.check.certificate import FORMAT
from qcompile.kernel.check.checker import check_certificate
from qcompile.kernel.check.question import Query, Question
from qcompile.kernel.check.reading import question_in
from qcompile.kernel.check.writing import stored_question
from qcompile.kernel.rules.judge import Rejected, require
from qcompile.kernel.rules.shapes import required
from qcompile.language.diagnostics import InputError
from qcompile.language.limits import Limits
from qcompile.results.result import Result

_COMMANDS: dict[str, Callable[[Question, Solve], Result]] = {"faults": order_of, "profile": shares_of}


def checked_noise(text: str, name: str, limits: Limits) -> tuple[Question, Result] | None:
    """None if it is a certificate of another kind."""
    try:
        document = json.loads(text)
        if not isinstance(document, dict) or "noise_answer" not in document:
            return None
        if (version := required(document, "format", int)) != FORMAT:
            raise InputError(
                f"{name} has format {version}; this release reads 1 to {FORMAT}", hint="upgrade qcompile"
            )
        command, solves = required(document, "noise_answer", str), iter(required(document, "solves", list))
        question = question_in(document, limits)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not a well-formed certificate: {error}") from None
    query = question.query
    is_plain = query == Query(query.post, at=query.at, given=query.given) and query.post is not None
    require(command in _COMMANDS and is_plain, "it answers no question about noise")
    require(command != "faults" or question.problem.inputs.is_single, "it speaks of no one input")

    def solve(asked: Query) -> Result:
        require((stored := next(solves, None)) is not None, "a value that it rests on has no proof")
        own, verdict = check_certificate(json.dumps(stored), name, limits)
        expected = stored_question(Question(question.read, asked, limits))
        require(stored_question(own) == expected, "one of its proofs is of another question")
        return result_of(own, verdict)

    try:
        result = _COMMANDS[command](question, solve)
    except (TooLarge, InputError) as error:
        raise Rejected(getattr(error, "message", str(error))) from None
    _compare(document, result)
    return question, replace(result, checked=("certificate",))


def _compare(stated: dict[str, Any], result: Result) -> None:
    proved = result.to_dict()
    for claim in CLAIMS:
        if result.error is None or claim not in ("bound", "error", "lines", "channels"):
            require(stated.get(claim) == proved.get(claim), f"it states another `{claim}` than it proves")
    if result.error is None:
        return
    try:
        room = Fraction(stated["error"]) - Fraction(result.error) / ROOM
        pairs = [(stated["bound"], proved["bound"])]
        for table in ("lines", "channels"):
            require(stated[table].keys() == proved[table].keys(), f"it states other `{table}` than it proves")
            pairs += ((stated[table][key], own) for key, own in proved[table].items())
        is_close = all(abs(Fraction(float(own)) - Fraction(float(true))) <= room for own, true in pairs)
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
        is_close = False
    require(is_close, "a number that it states is not within its error")
