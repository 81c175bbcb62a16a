"""Which of Qiskit's operations OpenQASM has a name for, and the definitions of the others."""

from __future__ import annotations

from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import ControlledGate, Gate, library
from qiskit.exceptions import QiskitError

from qcompile.readers.builder.gates.library import LIBRARY
from qcompile.readers.circuits.angles import unsupported

_RENAMED = {"c3sx": "c3sqrtx", "rcccx": "rc3x", "global_phase": "gphase"}
LIBRARY_NAMES = (
    {
        gate.base_class: _RENAMED.get(name, name)
        for name, gate in library.get_standard_gate_name_mapping().items()
        if _RENAMED.get(name, name) in LIBRARY
    }
    | dict.fromkeys((library.MCXGate, library.C3XGate, library.C4XGate), "mcx")
    | {library.MCPhaseGate: "mcphase"}
)


def library_name(operation: Any) -> str | None:
    if isinstance(operation, ControlledGate) and operation.ctrl_state + 1 != 1 << operation.num_ctrl_qubits:
        return None
    return LIBRARY_NAMES.get(getattr(operation, "base_class", None))


def has_matrix(operation: Any) -> bool:
    """Whether it states a matrix of its own, beside any definition. A permutation is better read as swaps."""
    if isinstance(operation, library.PermutationGate):
        return False
    return isinstance(operation, Gate) and (
        hasattr(operation, "__array__") or type(operation).to_matrix is not Gate.to_matrix
    )


def is_idle(operation: Any) -> bool:
    has_idle_name = operation.name in ("barrier", "delay") or operation.name.startswith("save_")
    return (
        bool(has_idle_name) and not has_matrix(operation) and getattr(operation, "definition", None) is None
    )


def definition_of(operation: Any) -> Any:
    try:
        if (definition := getattr(operation, "definition", None)) is not None:
            return definition
        if has_matrix(operation):
            return library.UnitaryGate(operation.to_matrix()).definition
        # Such as a Clifford, which only the transpiler can build.
        alone = QuantumCircuit(operation.num_qubits, operation.num_clbits)
        alone.append(operation, alone.qubits, alone.clbits)
        basis = ["h", "s", "sdg", "x", "y", "z", "cx", "cz", "swap", "u"]
        return transpile(alone, basis_gates=basis, optimization_level=0)
    except (QiskitError, TypeError, ValueError):
        lacks = (
            "no definition, and no unitary matrix of numbers" if has_matrix(operation) else "no definition"
        )
        raise unsupported(f"the operation `{operation.name}`, which has {lacks}") from None


def gates_in(operation: Any, definition: Any) -> list[tuple[Any, list[int]]]:
    """The operations of its definition, each with the positions of its qubits."""
    for item in definition.data:
        if item.clbits or item.operation.name == "reset":
            raise unsupported(f"`{item.operation.name}` inside the gate `{operation.name}`")
    return [
        (item.operation, [definition.find_bit(qubit).index for qubit in item.qubits])
        for item in definition.data
        if not is_idle(item.operation)
    ]
