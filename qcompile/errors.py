"""Failures that callers tell apart from plain bad input. Private."""

from collections.abc import Iterator
from contextlib import contextmanager

from qcompile.language.diagnostics import InputError


class SolverError(Exception):
    """A solver failed or lied, or an answer failed its own check. No bound comes of it."""


class CertificateError(Exception):
    """A certificate is well formed, but does not prove what it says."""


class NoSuchRuns(InputError):
    """The guard of --given has probability 0, which may be so for one row of a sweep alone."""


@contextmanager
def setup_errors_as_bad_input() -> Iterator[None]:
    from qcompile_backends import SolverSetupError

    try:
        yield
    except SolverSetupError as error:
        raise InputError(error.message, hint=error.hint) from None
