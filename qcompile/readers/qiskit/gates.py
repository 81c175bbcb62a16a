"""Qiskit's gates as OpenQASM calls, and the definitions that those need."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import AnnotatedOperation, ControlledGate, ControlModifier, Gate, InverseModifier, library
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from qcompile.readers.builder.gates.library import ANY_ARITY, LIBRARY
from qcompile.readers.qasm.gate_calls import NAME_ANNOTATION
from qcompile.readers.qiskit.naming import Namer, identifier
from qcompile.readers.qiskit.terms import Scope, angle, number, unsupported

_RENAMED = {"c3sx": "c3sqrtx", "rcccx": "rc3x", "global_phase": "gphase"}
_LIBRARY_NAMES = (
    {
        gate.base_class: _RENAMED.get(name, name)
        for name, gate in library.get_standard_gate_name_mapping().items()
        if _RENAMED.get(name, name) in LIBRARY
    }
    | dict.fromkeys((library.MCXGate, library.C3XGate, library.C4XGate), "mcx")
    | {library.MCPhaseGate: "mcphase"}
)
_FROM_NUMBERS = (library.UnitaryGate, library.StatePreparation)
SYNTHESIS_NOISE = 1e-14
SYNTHESIS_TOLERANCE = 1e-11
MOST_CHECKED_QUBITS = 6


def is_idle(operation: Any) -> bool:
    return bool(operation.name in ("barrier", "delay") or operation.name.startswith("save_")) and (
        getattr(operation, "definition", None) is None
    )


def _definition_of(operation: Any) -> Any:
    try:
        definition = getattr(operation, "definition", None)
        if definition is None and isinstance(operation, Gate) and hasattr(operation, "__array__"):
            return library.UnitaryGate(operation.to_matrix()).definition
        if definition is None:  # Such as a Clifford, which only the transpiler can build.
            alone = QuantumCircuit(operation.num_qubits, operation.num_clbits)
            alone.append(operation, alone.qubits, alone.clbits)
            basis = ["h", "s", "sdg", "x", "y", "z", "cx", "cz", "swap", "u"]
            return transpile(alone, basis_gates=basis, optimization_level=0)
    except QiskitError:
        raise unsupported(f"the operation `{operation.name}`, which has no definition") from None
    if isinstance(operation, library.UnitaryGate) and operation.num_qubits <= MOST_CHECKED_QUBITS:
        error = abs(Operator(definition).data - operation.to_matrix()).max()
        if error > SYNTHESIS_TOLERANCE:
            raise unsupported(f"a unitary that Qiskit decomposes only to within {error:.1e}")
    return definition


def _denoised(value: float) -> float:
    """A decomposition computed in floating point misses its multiples of pi by a few last digits."""
    nearest = round(value / math.pi * 48) * math.pi / 48
    return nearest if abs(nearest - value) < SYNTHESIS_NOISE else value


def _controls(count: int, state: int) -> str:
    return "".join("ctrl @ " if state >> position & 1 else "negctrl @ " for position in range(count))


def _modifier(modifier: Any) -> str:
    if isinstance(modifier, ControlModifier):
        return _controls(modifier.num_ctrl_qubits, modifier.ctrl_state)
    return "inv @ " if isinstance(modifier, InverseModifier) else f"pow({number(modifier.power)}) @ "


def _applied(name: str, arguments: Sequence[str]) -> str:
    return f"{name}({', '.join(arguments)})" if arguments else name


class GateWriter:
    def __init__(self) -> None:
        self.definitions: list[str] = []
        self._namer = Namer([*LIBRARY, *ANY_ARITY])
        self._by_text: dict[tuple[str, str], str] = {}
        # The operation is kept, or another could take its `id`.
        self._by_identity: dict[tuple[int, bool], tuple[Any, str, list[str]]] = {}

    def call(self, operation: Any, qubits: Sequence[str], scope: Scope, computed: bool = False) -> str:
        """`computed` says that the angles come from a numerical decomposition."""
        return f"{self._head(operation, scope, computed)} {', '.join(qubits)};"

    def _head(self, operation: Any, scope: Scope, computed: bool) -> str:
        if isinstance(operation, AnnotatedOperation):
            modifiers = "".join(map(_modifier, reversed(operation.modifiers)))
            return modifiers + self._head(operation.base_op, scope, computed)
        is_controlled = isinstance(operation, ControlledGate)
        name = _LIBRARY_NAMES.get(getattr(operation, "base_class", None))
        if name and (not is_controlled or operation.ctrl_state + 1 == 1 << operation.num_ctrl_qubits):
            values = [_denoised(float(value)) for value in operation.params] if computed else operation.params
            return _applied(name, [angle(value, scope) for value in values])
        if is_controlled and self._is_plainly_controlled(operation):
            controls = _controls(operation.num_ctrl_qubits, operation.ctrl_state)
            return controls + self._head(operation.base_gate, scope, computed)
        key = id(operation), computed
        if key not in self._by_identity:
            self._by_identity[key] = operation, *self._define(operation, computed)
        _, name, parameters = self._by_identity[key]
        return _applied(name, [scope[parameter] for parameter in parameters])

    @staticmethod
    def _is_plainly_controlled(gate: Any) -> bool:
        """Not so a gate with ancillas, or `cu`, whose phase its base gate lacks."""
        base = gate.base_gate
        known = LIBRARY.get(_LIBRARY_NAMES.get(base.base_class, ""))
        has_its_parameters = len(gate.params) == (known.parameters if known else len(base.params))
        return bool(gate.num_qubits == gate.num_ctrl_qubits + base.num_qubits and has_its_parameters)

    def _define(self, operation: Any, computed: bool) -> tuple[str, list[str]]:
        """The name of a `gate` that does what `operation` does, and the parameters that it takes."""
        body = _definition_of(operation)
        computed = computed or isinstance(operation, _FROM_NUMBERS)
        parameters = [parameter.name for parameter in body.parameters]
        qubits = [f"q{index}" for index in range(body.num_qubits)]
        scope: dict[Any, str] = {name: f"p{index}" for index, name in enumerate(parameters)}
        lines = []
        if body.global_phase != 0:
            lines.append(self.call(library.GlobalPhaseGate(body.global_phase), [], scope, computed))
        for item in body.data:
            if item.clbits or item.operation.name == "reset":
                raise unsupported(f"`{item.operation.name}` inside the gate `{operation.name}`")
            if not is_idle(item.operation):
                operands = [qubits[body.find_bit(qubit).index] for qubit in item.qubits]
                lines.append(self.call(item.operation, operands, scope, computed))
        text = f"{_applied('', list(scope.values()))} {', '.join(qubits) or 'q0'} {{\n"
        text += "".join(f"  {line}\n" for line in lines) + "}"
        counted = identifier(operation.name)
        if (counted, text) not in self._by_text:
            name = self._by_text[counted, text] = self._namer.fresh(counted)
            note = "" if name == counted else f"@{NAME_ANNOTATION} {counted}\n"
            self.definitions.append(f"{note}gate {name}{text}")
        return self._by_text[counted, text], parameters
