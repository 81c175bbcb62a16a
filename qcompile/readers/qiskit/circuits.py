"""A Qiskit circuit as a source, which is read like any OpenQASM file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qcompile.language.limits import DEFAULT_LIMITS, Limits
from qcompile.language.tree import Source
from qcompile.readers.expressions.text import limit_error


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
