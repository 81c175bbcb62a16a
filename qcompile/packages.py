"""Optional packages. Each is imported only when a query needs it."""

from __future__ import annotations

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from qcompile.language.diagnostics import InputError

_PIP_NAMES = {"cirq": "cirq-core", "qiskit_aer": "qiskit-aer"}


def missing(module: str, purpose: str) -> InputError:
    package = _PIP_NAMES.get(module, module)
    return InputError(f"{purpose} needs the `{package}` package", hint=f"run `pip install {package}`")


def check_installed(module: str, purpose: str) -> None:
    """Without importing it."""
    if find_spec(module) is None:
        raise missing(module, purpose)


def require(module: str, purpose: str) -> Any:
    """The module, or an error with the line that installs it. `purpose` is such as "reading QIR"."""
    try:
        return import_module(module)
    except ImportError:
        raise missing(module, purpose) from None
