"""Reads certificates from JSON, trusting nothing about their shape."""

from __future__ import annotations

import json
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

from flint import fmpq

from qcompile.budget import TooLarge
from qcompile.extension_table import ASKING_PASSES, IMPLIED_PASSES, PASSES, RULES, extension
from qcompile.kernel.check.certificate import FORMAT, READING_OPTIONS, Conclusion, Part, Side, Status
from qcompile.kernel.check.conclusions import derived_limits
from qcompile.kernel.check.question import Query, Question
from qcompile.kernel.model.graph import Splitting
from qcompile.kernel.model.model import Reduction
from qcompile.kernel.model.space import Basis
from qcompile.kernel.rules.shapes import names, natural, optional, record, required, typed
from qcompile.kernel.rules.stored import RATIONAL, Reader
from qcompile.language.diagnostics import InputError, Span
from qcompile.language.limits import Limits
from qcompile.language.query import Post, Quantity
from qcompile.language.tree import EDITION, Source
from qcompile.readers.options import parse_expectation
from qcompile.readers.sources import read_program

_HINT = "certificates come from `solve --certificate` and `prove --certificate`"


class Certificate(NamedTuple):
    question: Question
    elaborated: list[str] | str | None  # The program that the proof was made for, if it is recorded
    parts: list[Part]
    conclusion: Conclusion
    status: Status  # As it is stated


def loads(text: str, name: str, limits: Limits) -> Certificate:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        line = text.split("\n")[error.lineno - 1]
        raise InputError(
            f"not JSON: {error.msg}", Span(name, error.lineno, error.colno, 1, line), _HINT
        ) from None
    except (ValueError, RecursionError):
        raise InputError(
            f"{name}: the JSON is nested too deeply, or has too long a number", hint=_HINT
        ) from None
    try:
        if not 1 <= (version := required(document, "format", int)) <= FORMAT:
            raise InputError(
                f"{name} has format {version}; this release reads 1 to {FORMAT}", hint="upgrade qcompile"
            )
        if version < FORMAT:
            document = extension("upgrade")(document, limits)
        question = question_in(document, limits)
        parts = [_part(typed(part, dict, "a part"), question) for part in required(document, "parts", list)]
        conclusion, status = _conclusion(document, question, len(parts)), required(document, "status", str)
        return Certificate(question, _elaborated(document), parts, conclusion, Status(status))
    except ValueError as error:
        raise InputError(f"{name} is not a well-formed certificate: {error}", hint=_HINT) from None


def question_in(document: object, limits: Limits) -> Question:
    program = read_program(_source(required(document, "program", dict)), limits)
    listed = optional(typed(document, dict, "a certificate"), "passes", list)
    own = (step for step in listed or () if required(step, "name", str) not in IMPLIED_PASSES)
    passes = tuple(record(_kind(step, ASKING_PASSES, "pass of a question"), step) for step in own)
    try:
        question = Question(program, replace(_query(document), passes=passes), limits)
        for step in (step for step in passes if hasattr(step, "confirm")):
            step.confirm(question.problem, question.guard)
    except TooLarge as error:
        if not passes:
            raise
        raise ValueError(f"a pass does not apply: {error}") from None
    if listed is not None and [step["name"] for step in listed] != [step.name for step in question.passes]:
        raise ValueError("`passes` are not those of its query")
    return question


def _source(program: dict[str, Any]) -> Source:
    name, text, language = (required(program, key, str) for key in ("name", "text", "language"))
    settings, includes = (
        {
            name: typed(value, str, f"an entry of `{key}`")
            for name, value in required(program, key, dict).items()
        }
        for key in ("settings", "includes")
    )
    precision = required(program, "precision", float)
    if language not in ("qw", "qasm", "stim", "qir") or not 0 < precision < 1:
        raise ValueError("`language` or `precision` is out of range")
    options: dict[str, Any] = {key: optional(program, key, str) for key in READING_OPTIONS}
    source = Source(name, text, language, settings, includes, precision, from_zeros=True)
    if not 1 <= (edition := required(program, "edition", int)) <= EDITION:
        raise ValueError("`edition` is out of range")
    return replace(source, **options, edition=edition)


def _query(document: object) -> Query:
    query = required(document, "query", dict)
    texts: Any = {
        key: optional(query, key, str) for key in ("post", "cost", "at", "claim", "given", "choices")
    }
    return Query(**texts | {key: bool(optional(query, key, bool)) for key in ("finite", "ast", "past")})


def _elaborated(document: dict[str, Any]) -> list[str] | str | None:
    if isinstance(stored := document.get("elaborated"), str | None):
        return stored
    return list(names(document, "elaborated"))


def quantity_in(part: dict[str, Any], question: Question) -> Quantity:
    if optional(part, "guard", bool) and question.condition:
        return question.condition.quantity
    if (post := optional(part, "post", str)) is not None:
        return Post(parse_expectation(post, question.program, "post", derived_limits(question)))
    return question.problem.quantity


def _part(document: dict[str, Any], question: Question) -> Part:
    model = optional(document, "model", dict)
    reduction = None if model is None else _reduction(model)
    reader = Reader(question.context, derived_limits(question), reduction)
    rules = (_kind(rule, RULES, "rule").read(rule, reader) for rule in required(document, "rules", list))
    facts = {name: reader.region(region) for name, region in required(document, "facts", dict).items()}
    return Part(quantity_in(document, question), tuple(rules), reduction, facts, reader.witnesses(document))


def _reduction(model: dict[str, Any]) -> Reduction:
    return Reduction(
        Basis(required(model, "basis", str)),
        record(Splitting, required(model, "listing", dict)),
        required(model, "unrolled", bool),
        required(model, "generic", bool),
        tuple(record(_kind(s, PASSES, "pass of a part"), s) for s in required(model, "passes", list)),
    )


def _kind(document: object, known: Collection[str], what: str) -> Any:
    if (name := required(document, "name", str)) not in known:
        raise ValueError(f"this release knows no {what} {name[:40]!r}")
    return extension(name)


def _conclusion(document: dict[str, Any], question: Question, parts: int) -> Conclusion:
    reader = Reader(question.context, derived_limits(question))
    own = required(document, "conclusion", dict)

    def side(key: str) -> Side | None:
        if (value := optional(own, key, dict)) is None:
            return None
        subtracted = None if value.get("subtracted") is None else natural(value, "subtracted", parts)
        return Side(natural(value, "added", parts), subtracted)

    return Conclusion(
        Status(required(own, "status", str)),
        side("upper"),
        side("lower"),
        optional(document, "bound", str),
        optional(document, "witness", str),
        required(own, "pointwise", bool),
        reader.number(own.get("margin")),
        reader.monomial(own.get("decay", "1")),
        reader.number(own.get("stretch")),
        reader.number(own.get("error")),
        None if own.get("given") is None else natural(own, "given", parts),
        tuple(map(_apart, optional(own, "apart", list) or ())),
        reader.witnesses(own),
    )


def _apart(document: object) -> tuple[dict[str, fmpq], str]:
    values = {name: typed(text, str, "a value") for name, text in required(document, "values", dict).items()}
    if not all(map(RATIONAL.fullmatch, values.values())):
        raise ValueError("a parameter's value is not rational")
    return {name: fmpq(text) for name, text in values.items()}, json.dumps(
        required(document, "certificate", dict)
    )
