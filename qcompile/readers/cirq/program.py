"""A circuit's operations, as OpenQASM text. Cirq's own exporter refuses loops, symbols and noise."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

import cirq
import numpy as np
import sympy

from qcompile.language.diagnostics import InputError
from qcompile.language.limits import Limits
from qcompile.language.tree import Source
from qcompile.readers.circuits import gaps
from qcompile.readers.circuits.angles import (
    AGREEMENT,
    PI,
    constant_angle,
    generic_point,
    symbolic,
    unsupported,
)
from qcompile.readers.circuits.lines import Lines
from qcompile.readers.circuits.naming import Namer
from qcompile.readers.cirq.gates import Call, library_calls, synthesised
from qcompile.readers.cirq.keys import Keys, masks_and_indices
from qcompile.readers.float_channels import kraus_description, named_description, pauli_description
from qcompile.readers.qasm.directives import channel_line, misread_line, operation_lines
from qcompile.readers.qasm.gate_calls import NAME_ANNOTATION

Controls = tuple[tuple[Any, int], ...]
_AS_NUMBERS = cirq.MatrixGate, cirq.DiagonalGate, cirq.TwoQubitDiagonalGate, cirq.ThreeQubitDiagonalGate
_NAMED = {cirq.BitFlipChannel: "X_ERROR", cirq.PhaseFlipChannel: "Z_ERROR"}
_MOST_SYNTHESISED_QUBITS = 6


def cirq_source(circuit: Any, name: str, settings: Mapping[str, str], limits: Limits) -> Source:
    """`settings` binds the circuit's symbols, by their names in Cirq."""
    writer = _Writer(limits)
    text = writer.text(circuit)
    return Source(name, text, "qasm", {writer.scope.get(own, own): value for own, value in settings.items()})


class _Writer:
    def __init__(self, limits: Limits) -> None:
        self.scope: dict[Any, str] = {PI: "pi"}  # The text for each qubit, and for each symbol's name
        self._namer = Namer()
        self._keys = Keys(self._namer)
        self._inputs: dict[str, str] = {}  # The type of each symbol
        self._definitions: dict[tuple[str, str], str] = {}
        self._lines = Lines(limits)

    def text(self, circuit: Any) -> str:
        self._namer.promise(key.name for key in cirq.measurement_key_objs(circuit))
        qubits = self._declare_qubits(sorted(circuit.all_qubits()))
        for number, moment in enumerate(circuit):
            for operation in moment:
                try:
                    self._operation(operation)
                except InputError as error:
                    raise InputError(f"{error.message} (in moment {number})", hint=error.hint) from None
                except (TypeError, ValueError) as error:
                    raise unsupported(
                        f"{_brief(operation)}, on which Cirq fails: {str(error)[:200]}"
                    ) from None
        head = [
            *(
                f"{notes}@{NAME_ANNOTATION} unitary\ngate {name} {body}"
                for (notes, body), name in self._definitions.items()
            ),
            *(f"input {type_} {self.scope[name]};" for name, type_ in self._inputs.items()),
            *qubits,
            *(key.declaration for key in self._keys.all.values()),
        ]
        return "\n".join(["OPENQASM 3.0;", *head, *self._lines, ""])

    def _declare_qubits(self, qubits: Sequence[Any]) -> list[str]:
        for qubit in qubits:
            if qubit.dimension != 2:
                raise unsupported(f"{qubit}, which is not a qubit")
        if qubits and list(qubits) == cirq.LineQubit.range(len(qubits)):
            name = self._namer.fresh("q", avoiding=self._namer.promised)
            self.scope.update((qubit, f"{name}[{qubit.x}]") for qubit in qubits)
            return [f"qubit[{len(qubits)}] {name};"]
        for qubit in qubits:
            self.scope[qubit] = self._namer.fresh(str(qubit), avoiding={"pi", "π", *self._namer.promised})
        return [f"qubit {self.scope[qubit]};" for qubit in qubits]

    def _names(self, qubits: Sequence[Any]) -> list[str]:
        if not all(qubit in self.scope for qubit in qubits):
            raise unsupported("a gate whose decomposition takes further qubits")
        return [self.scope[qubit] for qubit in qubits]

    def _input(self, symbol: Any, type_: str) -> str:
        if symbol.name not in self.scope:
            self.scope[symbol.name] = self._namer.fresh(symbol.name, avoiding=("pi", "π"))
        if self._inputs.get(symbol.name, "float[64]") == "float[64]":
            self._inputs[symbol.name] = type_
        return self.scope[symbol.name]

    def _angle(self, value: Any) -> str:
        for symbol in sorted(getattr(value, "free_symbols", ()), key=str):
            self._input(symbol, "float[64]")
        return (
            symbolic(value, self.scope)
            if isinstance(value, sympy.Basic)
            else constant_angle(value, self.scope)
        )

    def _operation(self, operation: Any, controls: Controls = ()) -> None:
        operation = operation.untagged
        gate, qubits = operation.gate, operation.qubits
        if isinstance(operation, cirq.ClassicallyControlledOperation):
            tests = sorted(map(self._keys.condition, operation.classical_controls))
            with self._lines.block(f"if ({' && '.join(tests) or 'true'})"):
                self._operation(operation.without_classical_controls(), controls)
        elif isinstance(operation, cirq.CircuitOperation):
            self._subcircuit(operation, controls)
        elif isinstance(operation, cirq.ControlledOperation):
            self._controlled(operation.sub_operation, operation.controls, operation.control_values, controls)
        elif type(gate) is cirq.ControlledGate:
            count = gate.num_controls()
            self._controlled(gate.sub_gate.on(*qubits[count:]), qubits[:count], gate.control_values, controls)
        elif (calls := library_calls(gate)) is not None:
            self._calls(calls, qubits, controls)
        elif type(gate) is cirq.GlobalPhaseGate and not controls:
            pass
        elif isinstance(gate, cirq.WaitGate):
            nanos = gate.duration.total_nanos()
            time = f"{self._angle(nanos)} * 1ns" if cirq.is_parameterized(nanos) else f"{float(nanos)!r}ns"
            self._lines.write(f"delay[{time}] {', '.join(self._names(qubits))};")
        elif cirq.has_unitary(sample := _at_some_point(operation)):
            self._unitary(operation, sample, controls)
        elif controls:
            raise unsupported(f"a control on {_brief(operation)}, which is not unitary")
        elif type(gate) is cirq.MeasurementGate:
            self._measure(gate, self._names(qubits))
        elif type(gate) is cirq.ResetChannel:
            self._lines.write(f"reset {self._names(qubits)[0]};")
        elif (parts := cirq.decompose_once(operation, None)) is not None:
            self._decomposed(operation, parts, ())
        else:
            self._lines.write(channel_line(_channel(operation), self._names(qubits)))

    @contextmanager
    def _as_one(self, name: str, qubits: Sequence[Any], controls: Controls) -> Iterator[None]:
        """For depth and duration."""
        on = self._names([*(qubit for qubit, _ in controls), *qubits])
        opening, closing = operation_lines(name, on) if on else ("", "")
        self._lines.write(opening)
        yield
        self._lines.write(closing)

    def _decomposed(self, operation: Any, parts: Sequence[Any], controls: Controls) -> None:
        """A string of Paulis is as many gates, and what is not unitary may hold a test."""
        is_one = cirq.has_unitary(_at_some_point(operation)) and not isinstance(operation, cirq.PauliString)
        name = "measure" if isinstance(operation.gate, cirq.PauliMeasurementGate) else "gate" * is_one
        with self._as_one(name, operation.qubits, controls) if name else nullcontext():
            for part in parts:
                self._operation(part, controls)

    def _controlled(self, operation: Any, qubits: Sequence[Any], values: Any, controls: Controls) -> None:
        cases = sorted(set(values.expand()))
        with self._as_one("gate", [*qubits, *operation.qubits], controls) if cases[1:] else nullcontext():
            for own in cases:
                self._operation(operation, (*controls, *zip(qubits, own, strict=True)))

    def _calls(self, calls: Sequence[Call], qubits: Sequence[Any], controls: Controls) -> None:
        shown = [call for call in calls if call.name != "gphase" or call.controls or controls]
        names, outer = self._names(qubits), self._names([qubit for qubit, _ in controls])
        opening, closing = operation_lines("gate", [*outer, *names]) if shown[1:] else ("", "")
        lines = [opening]
        for name, angles, places, count in shown:
            modifiers = (
                "".join("ctrl @ " if value else "negctrl @ " for _, value in controls) + "ctrl @ " * count
            )
            arguments = f"({', '.join(map(self._angle, angles))})" if angles else ""
            head = f"pow({arguments}/({self.scope[PI]})) @ h" if name == "h" and angles else name + arguments
            lines.append(f"{modifiers}{head} {', '.join([*outer, *(names[k] for k in places)])};")
        for line in filter(None, [*lines, closing]):
            self._lines.write(line)

    def _unitary(self, operation: Any, sample: Any, controls: Controls) -> None:
        """By its decomposition if that has its matrix, and else by its matrix."""
        qubits, is_symbolic = operation.qubits, cirq.is_parameterized(operation)
        is_numbers = isinstance(operation.gate, _AS_NUMBERS) and not is_symbolic
        parts = None if is_numbers else cirq.decompose_once(operation, None)
        if parts is not None and len(qubits) <= gaps.MOST_DEFINED_QUBITS and qubits:
            self._names([qubit for part in parts for qubit in part.qubits])
            found = _at_some_point(cirq.Circuit(parts), operation).unitary(qubit_order=qubits)
            wanted = cirq.unitary(sample)
            phase = 0 if controls else float(np.angle(np.vdot(found, wanted)))
            if gaps.distance(found, phase, wanted) > (AGREEMENT if is_symbolic else gaps.DOUBLES_NOISE):
                parts = None
        elif controls and type(operation.gate).__module__.startswith("cirq"):
            parts = None  # Cirq's own decompositions may drop a phase.
        if parts is not None:
            self._decomposed(operation, parts, controls)
        elif is_symbolic or not 0 < len(qubits) <= _MOST_SYNTHESISED_QUBITS:
            reason = "has symbols" if is_symbolic else f"acts on {len(qubits)} qubits"
            raise unsupported(
                f"{_brief(operation)}, which {reason} and has no decomposition that can be checked"
            )
        else:
            name = self._definitions.setdefault(
                synthesised(cirq.unitary(operation)), f"unitary{len(self._definitions)}"
            )
            self._calls([Call(name, (), tuple(range(len(qubits))))], qubits, controls)

    def _measure(self, gate: Any, qubits: Sequence[str]) -> None:
        key = self._keys.measured(gate.key, len(qubits))
        for bit, qubit in zip(key.bits, qubits, strict=True):
            self._lines.write(f"{bit} = measure {qubit};")
        for places, matrix in gate.confusion_map.items():
            if len(places) > 1:
                raise unsupported("a confusion matrix on several qubits at once")
            self._lines.write(misread_line(key.bits[places[0]], matrix[0][1], matrix[1][0]))
        for bit, is_inverted in zip(key.bits, gate.full_invert_mask(), strict=True):
            if is_inverted:
                self._lines.write(f"{bit} = !{bit};")
        key.records.append(self._lines.last)
        key.is_in_block |= self._lines.depth > 0

    def _subcircuit(self, operation: Any, controls: Controls) -> None:
        def write(once: Any) -> None:
            body = once.mapped_circuit()
            if masks_and_indices(body, operation._mapped_repeat_until) != masks_and_indices(
                operation.circuit, until
            ):
                message = "a mask or an index in a subcircuit's condition, which this version of Cirq drops"
                raise InputError(f"the circuit has {message}", hint="write it as a SymPy condition")
            for inner in body.all_operations():
                self._operation(inner, controls)

        count, until = operation.repetitions, operation.repeat_until
        if until is not None:
            with self._lines.block("while (true)"):
                write(operation.replace(repeat_until=None))
                self._lines.write(f"if {self._keys.condition(operation._mapped_repeat_until)} break;")
        elif isinstance(count, sympy.Expr) and not (count.is_Symbol and not operation.use_repetition_ids):
            raise unsupported(f"`{count}` as a number of repetitions")
        elif operation.use_repetition_ids and operation.repetition_ids and cirq.is_measurement(operation):
            for own in operation.repetition_ids:
                write(operation.replace(repetitions=1, repetition_ids=[own]))
        elif count in (1, -1):
            write(operation)
        elif count != 0:
            is_symbol = isinstance(count, sympy.Symbol)
            rounds = self._input(count, "uint[32]") if is_symbol else abs(count)
            with self._lines.block(f"for int {self._namer.fresh('_i')} in [1:{rounds}]"):
                sign = 1 if is_symbol or count > 0 else -1
                write(operation.replace(repetitions=sign, repetition_ids=None, use_repetition_ids=False))


def _brief(operation: Any) -> str:
    return f"`{' '.join(str(operation).split())[:60]}`"


def _at_some_point(value: Any, like: Any = None) -> Any:
    """With generic values for the symbols of `like`, or for its own."""
    symbols = cirq.parameter_symbols(value if like is None else like)
    return cirq.resolve_parameters(value, generic_point(symbols)) if symbols else value


def _channel(operation: Any) -> str:
    gate, kind = operation.gate, type(operation.gate)
    if cirq.is_parameterized(operation):
        hint = "give it a number, and make that a parameter with --noise-scale"
        raise InputError(f"the circuit has {_brief(operation)}, whose probability is a symbol", hint=hint)
    if cirq.is_measurement(operation) or (operators := cirq.kraus(operation, None)) is None:
        raise unsupported(f"{_brief(operation)}, which is no gate, plain measurement or channel")
    if kind in _NAMED:
        return named_description(_NAMED[kind], gate.p)
    if kind is cirq.AmplitudeDampingChannel:
        return named_description("AMPLITUDE_DAMP", gate.gamma)
    if kind is cirq.DepolarizingChannel and gate.n_qubits <= 2:
        return named_description(f"DEPOLARIZE{gate.n_qubits}", gate.p)
    if kind is cirq.AsymmetricDepolarizingChannel:
        return pauli_description(gate.error_probabilities)
    if kind is cirq.RandomGateChannel and gate.sub_gate in (cirq.X, cirq.Y, cirq.Z):
        return named_description(f"{gate.sub_gate}_ERROR", gate.probability)
    return kraus_description(operators)
