"""A Qiskit circuit as a source, which is read like any OpenQASM file."""

from __future__ import annotations

import io
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qcompile.language.diagnostics import InputError
from qcompile.language.limits import DEFAULT_LIMITS, Limits
from qcompile.language.tree import Source
from qcompile.packages import check_installed
from qcompile.readers.expressions.text import limit_error
from qcompile.readers.isolation import isolated

_FIRST_QPY = 13  # Before it, an angle is stored as Python text, which Qiskit may evaluate.
_QPY_HINT = "write it with qiskit.qpy.dump(circuit, file), in Qiskit 1.3 or later"


def circuit_source(circuit: Any, settings: Mapping[str, str], limits: Limits = DEFAULT_LIMITS) -> Source:
    """`settings` binds the circuit's parameters and input variables, by their names in Qiskit."""
    from qcompile.readers.qiskit.program import ProgramWriter

    writer = ProgramWriter(limits)
    try:
        text = writer.text(circuit)
    except RecursionError:
        raise limit_error(limits, "nesting", None, "the circuit") from None
    renamed = {writer.inputs.get(name, name): value for name, value in settings.items()}
    return Source("<circuit>", text, "qasm", renamed)


def qpy_source(name: str, data: bytes, settings: Mapping[str, str], limits: Limits) -> Source:
    if not data.startswith(b"QISKIT") or len(data) < 7:
        raise InputError(f"{name} is not a QPY file", hint=_QPY_HINT)
    if data[6] < _FIRST_QPY:
        raise InputError(f"{name} has QPY format {data[6]}, which can run code as it is read", hint=_QPY_HINT)
    check_installed("qiskit", "reading QPY")
    failure = InputError(f"{name} is damaged: Qiskit cannot read it", hint=_QPY_HINT)
    return isolated(failure, _loaded, name, data, dict(settings), limits)


def _loaded(name: str, data: bytes, settings: Mapping[str, str], limits: Limits) -> Source:
    from qiskit import __version__, qpy

    if __version__.startswith("1."):  # It builds classes that the file names, and some of them parse text.
        raise InputError("reading QPY needs Qiskit 2", hint="run `pip install --upgrade qiskit`")
    try:
        circuits = qpy.load(io.BytesIO(data))
    except qpy.QpyError as error:
        raise InputError(f"Qiskit cannot read {name}: {error.message[:200]}", hint=_QPY_HINT) from None
    if len(circuits) != 1:
        raise InputError(f"{name} holds {len(circuits)} circuits", hint="write each to a file of its own")
    return replace(circuit_source(circuits[0], settings, limits), name=name)
