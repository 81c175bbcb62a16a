"""Stim's unitary gates, as gates of the tree."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from qcompile.language.diagnostics import Span
from qcompile.language.tree import Apply, Builtin, StandardGate
from qcompile.readers.stim.parsing import stim_package

# Stim's name, with the gate of the tree and its number of controls.
DIRECT = {
    **{name: (Builtin[name], 0) for name in ("I", "X", "Y", "Z", "H", "S", "T", "SWAP")},
    **{"S_DAG": (Builtin.SDG, 0), "T_DAG": (Builtin.TDG, 0)},
    **{"SQRT_X": (Builtin.SX, 0), "SQRT_X_DAG": (Builtin.SXDG, 0)},
    **{f"C{letter}": (Builtin[letter], 1) for letter in "XYZ"},
}
# The gates that turn each Pauli into Z, and those that turn it back.
_TO_Z = {"X": ("H",), "Y": ("S_DAG", "H"), "Z": ()}
_FROM_Z = {"X": ("H",), "Y": ("H", "S"), "Z": ()}


class Step(NamedTuple):
    name: str  # A key of `DIRECT`
    qubits: tuple[int, ...]

    def applied(self, span: Span, counted_as: str | None = None) -> Apply:
        kind, controls = DIRECT[self.name]
        on = tuple((qubit, True) for qubit in self.qubits[:controls])
        return Apply(StandardGate(kind), self.qubits[controls:], on, counted_as, span)


def cost_name(name: str) -> str:
    kind, controls = DIRECT.get(name, (None, 0))
    return ("c" * controls + kind.value if kind else name).lower()


@cache
def _decomposed(name: str, width: int) -> list[Step]:
    if name in DIRECT:
        return [Step(name, tuple(range(width)))]
    circuit = stim_package().Circuit()
    circuit.append(name, range(width))
    parts = ((part.name, group) for part in circuit.decomposed() for group in part.target_groups())
    return [Step(part, tuple(target.value for target in group)) for part, group in parts] or [Step("I", (0,))]


def steps_of(name: str, qubits: Sequence[int]) -> list[Step]:
    """Equal to the gate up to a global phase."""
    return [Step(part, tuple(qubits[k] for k in places)) for part, places in _decomposed(name, len(qubits))]


def conjugation(letters: Mapping[int, str]) -> tuple[list[Step], int, list[Step]]:
    """Gates that turn a product of Paulis into Z on one qubit, that qubit, and the gates that undo them."""
    pivot, *others = letters
    gather = [Step("CX", (qubit, pivot)) for qubit in others]
    before, after = (
        [Step(name, (qubit,)) for qubit, letter in letters.items() for name in table[letter]]
        for table in (_TO_Z, _FROM_Z)
    )
    return before + gather, pivot, gather + after
