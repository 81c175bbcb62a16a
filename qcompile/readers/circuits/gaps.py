"""Measures a decomposition against the numbers that its gate was given as."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcompile.readers.circuits.angles import TRANSPILER_NOISE, multiple_of_pi
from qcompile.readers.qasm.gate_calls import GAP_ANNOTATION, WARNING_ANNOTATION

Array = NDArray[Any]

DOUBLES_NOISE = 2e-14  # Doubles this near to an exact gate spell that gate.
ANY_GAP = 2.0  # No two unitaries are further apart.
MOST_DEFINED_QUBITS = 6  # Of a gate whose author wrote both a matrix and a definition
_WIDE_GAP = 1e-3  # More than synthesis loses


def snapped(angle: float) -> float:
    """Synthesis misses its multiples of pi by a few digits. What this moves is measured with the rest."""
    multiple = multiple_of_pi(angle)
    return float(multiple) * math.pi if multiple else angle * (abs(angle) > TRANSPILER_NOISE)


def applied(gates: Iterable[tuple[Array, Sequence[int]]], columns: Array) -> Array:
    """Qubit 0 is the lowest bit of a row, and so is the first qubit of each gate."""
    width = len(columns).bit_length() - 1
    tensor = columns.reshape((2,) * width + (-1,))
    for matrix, qubits in gates:
        axes, front = [width - 1 - qubit for qubit in reversed(qubits)], range(len(qubits))
        moved = np.moveaxis(tensor, axes, front)
        product = matrix @ moved.reshape(1 << len(qubits), -1)
        tensor = np.moveaxis(product.reshape(moved.shape), front, axes)
    return tensor.reshape(columns.shape)


def best_phase(found: Array, wanted: Array) -> float:
    return snapped(float(np.angle(np.vdot(found, wanted))))


def distance(found: Array, phase: float, wanted: Array) -> float:
    return float(np.linalg.norm(found * np.exp(1j * phase) - wanted, 2))


def gap_of(
    found: Array,
    phase: float,
    wanted: Array,
    angles: Sequence[float],
    widths: Iterable[int],
    *,
    is_isometry: bool = False,
) -> float:
    """In the operator norm, for gates with these angles and numbers of qubits."""
    apart = distance(found, phase, wanted)
    if apart <= DOUBLES_NOISE and all(not angle or multiple_of_pi(angle) for angle in angles):
        return 0.0
    # What the products lost (see `floating.constants.Matrix`), and how far reading moves an angle.
    apart += 1e-15 * (4 + sum(4**width for width in widths)) * float(np.linalg.norm(found))
    apart += 1e-14 * math.fsum(1 + abs(angle) for angle in (*angles, phase))
    # The numbers given are unitary only to within the same distance. Extending an isometry to a unitary
    # near this one costs at most a factor of 2 + 2·√2 more.
    factor = 10 if is_isometry else 2.02
    return min(factor * apart, ANY_GAP)


def gap_notes(gap: float) -> str:
    """The annotations of the gate's definition."""
    notes = f"@{GAP_ANNOTATION} {1.1 * gap:.1e}\n" if gap else ""  # Rounded up
    message = "this definition differs from the gate's own matrix, or is too large to compare with it"
    return notes + f"@{WARNING_ANNOTATION} {message}\n" * (gap > _WIDE_GAP)
