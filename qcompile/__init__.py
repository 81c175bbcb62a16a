"""Exact expected costs and termination of quantum programs, compiled to SMT-LIB.

The names in `__all__` are the whole public API. Every submodule is private.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qcompile.answers.programs import Program
    from qcompile.api.formulas import emit, tune
    from qcompile.api.proofs import check, load, prove, solve
    from qcompile.api.runs import distribution, faults, profile, simulate
    from qcompile.errors import CertificateError, SolverError
    from qcompile.generate.selection import select
    from qcompile.kernel.check.certificate import Status
    from qcompile.language.diagnostics import InputError
    from qcompile.language.limits import Limits
    from qcompile.results.distribution import Distribution
    from qcompile.results.faults import Faults
    from qcompile.results.profile import Profile
    from qcompile.results.result import Result
    from qcompile.results.sweep import Sweep
    from qcompile.results.tuned import Tuned

__all__ = [
    "CertificateError",
    "Distribution",
    "Faults",
    "InputError",
    "Limits",
    "Profile",
    "Program",
    "Result",
    "SolverError",
    "Status",
    "Sweep",
    "Tuned",
    "check",
    "distribution",
    "emit",
    "faults",
    "load",
    "profile",
    "prove",
    "select",
    "simulate",
    "solve",
    "tune",
]

# Loaded on first use, since imports are most of a command's start-up time.
_HOMES = {
    "api.proofs": ("check", "load", "prove", "solve"),
    "api.formulas": ("emit", "tune"),
    "api.runs": ("distribution", "faults", "profile", "simulate"),
    "answers.programs": ("Program",),
    "results.distribution": ("Distribution",),
    "results.faults": ("Faults",),
    "results.profile": ("Profile",),
    "results.result": ("Result",),
    "results.sweep": ("Sweep",),
    "results.tuned": ("Tuned",),
    "kernel.check.certificate": ("Status",),
    "errors": ("CertificateError", "SolverError"),
    "generate.selection": ("select",),
    "language.diagnostics": ("InputError",),
    "language.limits": ("Limits",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"qcompile.{module}"), name)
    raise AttributeError(f"module 'qcompile' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
