"""`check`. It imports neither the search nor a solver."""

from __future__ import annotations

import os
import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from qcompile.api.details import result_of, stopped
from qcompile.api.load import depth_guard
from qcompile.api.result import Result
from qcompile.budget import MEMORY_MB, SECONDS, OutOfBudget, TooLarge, limited
from qcompile.certify.checker import check_certificate
from qcompile.certify.parts import Rejected
from qcompile.errors import CertificateError
from qcompile.language.diagnostics import InputError
from qcompile.language.limits import DEFAULT_LIMITS, Limits
from qcompile.readers.sources import decode


def check(
    certificate: str | os.PathLike[str],
    *,
    timeout: float = 10 * SECONDS,
    memory: int = MEMORY_MB,
    limits: Limits = DEFAULT_LIMITS,
) -> Result:
    """Confirm a certificate, given as a path or as its text, and return what it proves.

    Raises `CertificateError` if it does not prove what it says.
    """
    if not isinstance(certificate, str | os.PathLike):
        hint = "pass `result.certificate`, which is None where nothing was proved"
        raise InputError(f"a certificate is a path or text, not {type(certificate).__name__}", hint=hint)
    if isinstance(certificate, str) and certificate.lstrip("\ufeff \t\r\n").startswith("{"):
        name, text = "<certificate>", certificate.lstrip("\ufeff")
    else:
        name, text = _read(Path(certificate), memory)
    try:
        with limited(timeout, memory), depth_guard():
            question, verdict = check_certificate(text, name, limits)
            result = result_of(question, verdict)
            return replace(
                result,
                details={
                    **result.details,
                    "program": question.program.source.name,
                    "query": question.query.given,
                },
            )
    except Rejected as rejection:
        raise CertificateError(f"{name} is rejected: {rejection}") from None
    except (OutOfBudget, TooLarge, MemoryError) as error:
        return stopped(error)


def _read(path: Path, memory: int) -> tuple[str, str]:
    # Parsed JSON takes some ten times the room of its text.
    most = memory * 2**20 // 10
    name = "<stdin>" if str(path) == "-" else str(path)
    try:
        with nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb") as file:
            data = file.read(most + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > most:
        raise InputError(f"{name} is too large for the memory limit of {memory} MB", hint="raise --memory")
    return name, decode(data, name)
