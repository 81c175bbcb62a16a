"""The gate that a `ControlledGate` controls.

Binding a parameter updates the controlled gate's own definition, but not that of its `base_gate`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Statevector

from qcompile.readers.builder.gates.library import LIBRARY
from qcompile.readers.circuits.angles import AGREEMENT, generic_point
from qcompile.readers.qiskit.library import LIBRARY_NAMES

T = TypeVar("T")
_MOST_COMPARED_QUBITS = 14


def base_of(gate: Any) -> Any | None:
    """None where only the gate's own definition says what it does.

    So it is with ancillas, and for `cu`, whose phase its base gate lacks.
    """
    base = gate.base_gate
    known = LIBRARY.get(LIBRARY_NAMES.get(base.base_class, ""))
    has_its_parameters = len(gate.params) == (known.parameters if known else len(base.params))
    if gate.num_qubits != gate.num_ctrl_qubits + base.num_qubits or not has_its_parameters:
        return None
    body = None if known else getattr(base, "_definition", None)  # One that is still to be made is right.
    if body is None or not body.parameters or gate.definition is None:
        return base
    if gate.num_qubits > _MOST_COMPARED_QUBITS:
        return None
    # Nothing says whether the base was bound before it was controlled, so both readings are tried.
    rebound = base.to_mutable()
    rebound.definition = _attempted(lambda: body.assign_parameters(gate.params), body)
    distances = [_attempted(partial(_distance, gate, own), math.inf) for own in (base, rebound)]
    return (base, rebound)[distances.index(min(distances))] if min(distances) < AGREEMENT else None


def _attempted(compute: Callable[[], T], otherwise: T) -> T:
    try:
        return compute()
    except (QiskitError, TypeError, ValueError, ZeroDivisionError):
        return otherwise
    except BaseException as error:  # Qiskit's Rust core may panic on a stale parameter.
        if type(error).__name__ != "PanicException":
            raise
        return otherwise


def _distance(gate: Any, base: Any) -> float:
    """Between the two on a generic state with the controls on, at generic values of the parameters."""
    whole, body = gate.definition, base.definition
    if not {*body.parameters} <= {*whole.parameters}:
        return math.inf
    point = generic_point(whole.parameters)
    real, imaginary = np.random.default_rng(0).normal(size=(2, 1 << base.num_qubits))
    state = Statevector((real + 1j * imaginary) / np.linalg.norm([real, imaginary]))
    on = Statevector.from_int(gate.ctrl_state, 1 << gate.num_ctrl_qubits)
    theirs = state.tensor(on).evolve(whole.assign_parameters(point))
    ours = state.evolve(body.assign_parameters(point, strict=False)).tensor(on)
    return float(np.linalg.norm(theirs.data - ours.data))
