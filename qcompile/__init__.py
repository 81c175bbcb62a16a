"""Exact expected costs and termination of quantum programs, compiled to SMT-LIB.

The names in `__all__` are the whole public API. Every submodule is private.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qcompile.answers.checking import check
    from qcompile.answers.distribution.answer import distribution
    from qcompile.answers.emitting import emit
    from qcompile.answers.profile.answer import profile
    from qcompile.answers.programs import Program, load
    from qcompile.answers.simulating import simulate
    from qcompile.answers.sweeping import Sweep
    from qcompile.api.prove import prove
    from qcompile.api.solve import solve
    from qcompile.errors import CertificateError, SolverError
    from qcompile.generate.selection import select
    from qcompile.kernel.check.certificate import Status
    from qcompile.language.diagnostics import InputError
    from qcompile.language.limits import Limits
    from qcompile.results.distribution import Distribution
    from qcompile.results.profile import Profile
    from qcompile.results.result import Result

__all__ = [
    "CertificateError",
    "Distribution",
    "InputError",
    "Limits",
    "Profile",
    "Program",
    "Result",
    "SolverError",
    "Status",
    "Sweep",
    "check",
    "distribution",
    "emit",
    "load",
    "profile",
    "prove",
    "select",
    "simulate",
    "solve",
]

# Loaded on first use, since imports are most of a command's start-up time.
_HOMES = {
    "api.check": ("check",),
    "api.prove": ("prove",),
    "api.solve": ("solve",),
    "api.distribution": ("distribution",),
    "api.spread": ("Distribution",),
    "api.profile": ("profile",),
    "api.shares": ("Profile",),
    "api.sweep": ("Sweep",),
    "api.emit": ("emit",),
    "api.load": ("Program", "load"),
    "api.result": ("Result",),
    "api.simulate": ("simulate",),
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
