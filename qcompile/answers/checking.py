"""`check`. It imports neither the search nor a solver."""

from __future__ import annotations

import hashlib
import os
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from qcompile.answers.details import result_of, stopped
from qcompile.answers.programs import SOURCE_OPTIONS, ProgramLike, Reading, depth_guard, flag, loaded
from qcompile.answers.questions import STOPS
from qcompile.budget import limited
from qcompile.display.text import elided
from qcompile.errors import CertificateError
from qcompile.kernel.check.certificate import Status
from qcompile.kernel.check.checker import check_certificate
from qcompile.kernel.check.question import Question
from qcompile.kernel.rules.judge import Rejected
from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import TRUE
from qcompile.language.limits import Limits
from qcompile.language.notation import Notation
from qcompile.language.operations import is_timed
from qcompile.language.printing import format_expr
from qcompile.language.tree import EDITION, Apply, Source, statements_of
from qcompile.readers.decoding import decode, read_bytes
from qcompile.results.result import Result


def checked(
    certificate: str | os.PathLike[str],
    program: ProgramLike | None,
    reading: Reading,
    timeout: float,
    memory: int,
) -> Result:
    if program is None and (reading.set or reading.changes):
        *flags, last = map(flag, ("set", *SOURCE_OPTIONS))
        message = f"{', '.join(flags)} and {last} say how to read your own program"
        raise InputError(message, hint="name it with --program FILE")
    try:
        with limited(timeout, memory), depth_guard():
            name, text = _read(certificate, memory)
            own = None if program is None else loaded(program, reading)._tree.source
            question, result = _confirmed(text, name, reading.limits)
            details = {**result.details, **_subject(question)}
    except Rejected as rejection:
        raise CertificateError(f"{name} is rejected: {rejection}") from None
    except STOPS as error:
        return replace(stopped(error), _false_if=frozenset({Status.UNKNOWN}))
    if own is not None:
        if difference := _difference(
            question.program.source, own, with_precision=reading.precision is not None
        ):
            raise CertificateError(f"{name} holds, but not for {own.name}: {difference}")
        details["matches"] = own.name
    return replace(result, details=details)


def _confirmed(text: str, name: str, limits: Limits) -> tuple[Question, Result]:
    if '"tuning"' in text:
        from qcompile.answers.tuning.checking import checked_tuning

        if found := checked_tuning(text, name, limits):
            return found
    if '"noise_answer"' in text:
        from qcompile.answers.faults.checking import checked_noise

        if found := checked_noise(text, name, limits):
            return found
    question, verdict = check_certificate(text, name, limits)
    return question, result_of(question, verdict)


def _read(certificate: str | os.PathLike[str], memory: int) -> tuple[str, str]:
    if not isinstance(certificate, str | os.PathLike):
        hint = "pass `result.certificate`, which is None where nothing was proved"
        raise InputError(f"a certificate is a path or text, not {type(certificate).__name__}", hint=hint)
    if isinstance(certificate, str) and certificate.lstrip("\ufeff \t\r\n").startswith("{"):
        return "<certificate>", certificate.lstrip("\ufeff")
    # Parsed JSON takes some ten times the room of its text.
    most = memory * 2**20 // 10
    name, data = read_bytes(os.fspath(certificate), most)
    if len(data) > most:
        raise InputError(f"{name} is too large for the memory limit of {memory} MB", hint="raise --memory")
    return name, decode(data, name)


def _subject(question: Question) -> dict[str, Any]:
    """Everything that the proof depends on."""
    program, source = question.program, question.program.source
    is_rounded = any(isinstance(s, Apply) and s.rounding for s in statements_of(program.body))
    return {
        "program": source.name,
        "sha256": _digest(source.text),
        "includes": {name: _digest(text) for name, text in source.includes.items()},
        "settings": dict(source.settings),
        **{name: getattr(source, name) for name in SOURCE_OPTIONS},
        "precision": source.precision if is_rounded else None,
        **({"edition": source.edition} if source.edition < EDITION else {}),
        "requires": None if program.requires == TRUE else format_expr(program.requires),
        "ranges": {name: Notation().interval(values) for name, values in program.parameters.items()},
        "query": question.query.options,
    }


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _difference(proved: Source, own: Source, *, with_precision: bool) -> str | None:
    if proved.language != own.language:
        return "its program is in another language"
    texts = [proved.text, own.text]
    if (
        own.name == "<circuit>"
        and own.language == "qasm"
        and not (is_timed(proved) or proved.has_noise_model)
    ):
        from qcompile.readers.qasm.directives import without_times

        texts = [*map(without_times, texts)]
    if (line := _first_change(*texts)) is not None:
        return f"the program inside it differs at line {line}"
    for name in sorted({*proved.includes, *own.includes}):
        if (line := _first_change(proved.includes.get(name, ""), own.includes.get(name, ""))) is not None:
            return f"the included file {name!r} differs at line {line}"
    for (name, then), now in zip(_options(proved).items(), _options(own).values(), strict=True):
        if then.replace(" ", "") != now.replace(" ", "") and (name != "--precision" or with_precision):
            return f"it was made with {name} {elided(then, 200)!r}" if then else f"it was made without {name}"
    return None


def _options(source: Source) -> dict[str, str]:
    return {
        "--set": ", ".join(f"{name}={value}" for name, value in sorted(source.settings.items())),
        **{flag(name): str(getattr(source, name) or "") for name in SOURCE_OPTIONS},
    }


def _first_change(proved: str, own: str) -> int | None:
    """The first line of `own` that differs. Indentation and empty lines mean nothing in any language."""
    lines = own.split("\n")
    numbered = ((number, line.split()) for number, line in enumerate(lines, 1) if line.strip())
    for expected, found in zip_longest(filter(None, map(str.split, proved.split("\n"))), numbered):
        number, words = found or (len(lines), None)
        if words != expected:
            return number
    return None
