"""Qiskit's gates as OpenQASM calls, and the definitions that those need."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qiskit.circuit import AnnotatedOperation, ControlledGate, ControlModifier, InverseModifier, library
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import ProductFormula

from qcompile.readers.builder.gates.library import ANY_ARITY, LIBRARY
from qcompile.readers.circuits.angles import PI, Scope, number, parameter_text
from qcompile.readers.circuits.gaps import gap_notes
from qcompile.readers.circuits.naming import Namer, identifier
from qcompile.readers.qasm.gate_calls import NAME_ANNOTATION, WARNING_ANNOTATION
from qcompile.readers.qiskit.controls import base_of
from qcompile.readers.qiskit.decompositions import decomposed
from qcompile.readers.qiskit.library import definition_of, gates_in, library_name
from qcompile.readers.qiskit.terms import angle


def _controls(count: int, state: int) -> str:
    return "".join("ctrl @ " if state >> position & 1 else "negctrl @ " for position in range(count))


def _modifier(modifier: Any) -> str:
    if isinstance(modifier, ControlModifier):
        return _controls(modifier.num_ctrl_qubits, modifier.ctrl_state)
    return "inv @ " if isinstance(modifier, InverseModifier) else f"pow({number(modifier.power)}) @ "


def _applied(name: str, arguments: Sequence[str]) -> str:
    return f"{name}({', '.join(arguments)})" if arguments else name


def _is_trotterised(gate: Any) -> bool:
    if not isinstance(gate, library.PauliEvolutionGate) or not isinstance(gate.synthesis, ProductFormula):
        return False
    parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    sums = [p if isinstance(p, SparsePauliOp) else SparsePauliOp.from_sparse_observable(p) for p in parts]
    paulis = SparsePauliOp.sum(sums).paulis
    return len(paulis.commutes_with_all(paulis)) < len(paulis)


def _annotations(operation: Any, gap: float) -> str:
    notes = [gap_notes(gap)]
    if _is_trotterised(operation):
        message = "this evolution is read as its product formula, which only approximates the exponential"
        notes.append(f"@{WARNING_ANNOTATION} {message}\n")
    return "".join(notes)


class GateWriter:
    def __init__(self) -> None:
        self.definitions: list[str] = []
        self._namer = Namer([*LIBRARY, *ANY_ARITY])
        self._by_text: dict[tuple[str, str, str], str] = {}
        # Each keeps the operation, or another could take its `id`.
        self._defined: dict[int, tuple[Any, str, list[str]]] = {}
        self._bases: dict[int, tuple[Any, Any]] = {}

    def call(self, operation: Any, qubits: Sequence[str], scope: Scope) -> str:
        return f"{self._head(operation, scope)} {', '.join(qubits)};"

    def _head(self, operation: Any, scope: Scope) -> str:
        key = id(operation)
        if isinstance(operation, AnnotatedOperation):
            modifiers = "".join(map(_modifier, reversed(operation.modifiers)))
            return modifiers + self._head(operation.base_op, scope)
        if name := library_name(operation):
            return _applied(name, [angle(value, scope) for value in operation.params])
        if isinstance(operation, ControlledGate):
            if key not in self._bases:
                self._bases[key] = operation, base_of(operation)
            if (base := self._bases[key][1]) is not None:
                return _controls(operation.num_ctrl_qubits, operation.ctrl_state) + self._head(base, scope)
        if key not in self._defined:
            self._defined[key] = operation, *self._define(operation, scope[PI])
        _, name, parameters = self._defined[key]
        return _applied(name, [parameter_text(parameter, scope) for parameter in parameters])

    def _define(self, operation: Any, pi: str) -> tuple[str, list[str]]:
        """The name of a `gate` that does what `operation` does, and the parameters that it takes."""
        body = definition_of(operation)
        gates, phase, gap = decomposed(operation) or (gates_in(operation, body), body.global_phase, 0.0)
        parameters = [parameter.name for parameter in body.parameters]
        qubits = [f"q{index}" for index in range(body.num_qubits)]
        formal = [f"p{index}" for index in range(len(parameters))]
        scope: dict[Any, str] = {PI: pi, **dict(zip(parameters, formal, strict=True))}
        if phase != 0:
            gates = [(library.GlobalPhaseGate(phase), []), *gates]
        lines = [self.call(gate, [qubits[place] for place in places], scope) for gate, places in gates]
        text = f"{_applied('', formal)} {', '.join(qubits) or 'q0'} {{\n"
        text += "".join(f"  {line}\n" for line in lines) + "}"
        counted, notes = identifier(operation.name), _annotations(operation, gap)
        if (key := (counted, notes, text)) not in self._by_text:
            name = self._by_text[key] = self._namer.fresh(counted)
            notes += "" if name == counted else f"@{NAME_ANNOTATION} {counted}\n"
            self.definitions.append(f"{notes}gate {name}{text}")
        return self._by_text[key], parameters
