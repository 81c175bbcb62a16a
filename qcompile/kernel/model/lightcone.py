"""Which qubits, and which rounded gates, can affect the quantity at all."""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple, assert_never

from qcompile.budget import checkpoint
from qcompile.language import tree
from qcompile.language.effects import effects
from qcompile.language.tree import Builtin

_DIAGONAL = {Builtin.I, Builtin.Z, Builtin.S, Builtin.SDG, Builtin.T, Builtin.TDG, Builtin.P, Builtin.RZ}
_PERMUTING = {Builtin.X, Builtin.Y, Builtin.SWAP}


class Reach(NamedTuple):
    """Bit masks: the qubits that the rest of the run reads, and those whose phase it reads too."""

    live: int
    coherent: int

    def join(self, other: Reach) -> Reach:
        return Reach(self.live | other.live, self.coherent | other.coherent)


def is_diagonal(gate: tree.Apply) -> bool:
    kind = gate.gate.kind if isinstance(gate.gate, tree.StandardGate) else None
    return kind in _DIAGONAL or (gate.rounding is not None and gate.rounding.diagonal)


class LightCone:
    """`resets_erase` holds for linear quantities only: otherwise a reset's hidden outcome shows."""

    def __init__(self, body: tree.Block, end: Reach, resets_erase: bool) -> None:
        self._resets_erase = resets_erase
        self._heads: dict[tree.While, Reach] = {}
        self.rounded: set[tree.Apply] = set()
        live = self._block(body, end).live
        self.inputs = [qubit for qubit in range(live.bit_length()) if live >> qubit & 1]

    def _block(self, block: tree.Block, reach: Reach) -> Reach:
        for statement in reversed(block):
            checkpoint()
            match statement:
                case tree.Apply():
                    reach = self._gate(statement, reach)
                case tree.Noise(tree.KrausChannel(), targets):
                    if reach.live & (qubits := sum(1 << qubit for qubit in targets)):
                        reach = reach.join(Reach(qubits, qubits))
                case tree.Reset(qubit) if self._resets_erase:
                    reach = Reach(reach.live & ~(1 << qubit), reach.coherent & ~(1 << qubit))
                case tree.Measure(qubit=qubit) | tree.Reset(qubit):
                    reach = Reach(reach.live | 1 << qubit, reach.coherent & ~(1 << qubit))
                case tree.If() | tree.Choose():
                    reach = reduce(Reach.join, [self._block(own, reach) for own in effects(statement).blocks])
                case tree.While(_, body):
                    reach = reach.join(self._heads.get(statement, reach))
                    while reach != self._heads.get(statement):
                        self._heads[statement] = reach
                        reach = reach.join(self._block(body, reach))
                case tree.Noise():
                    assert isinstance(statement.channel, tree.PauliChannel)  # It only scales what is read.
                case (
                    tree.Skip()
                    | tree.Mark()
                    | tree.Assign()
                    | tree.Coin()
                    | tree.Uniform()
                    | tree.Sample()
                    | tree.Tick()
                ):
                    pass
                case _:
                    assert_never(statement)
        return reach

    def _gate(self, gate: tree.Apply, reach: Reach) -> Reach:
        qubits = sum(1 << qubit for qubit in gate.qubits)
        kind = gate.gate.kind if isinstance(gate.gate, tree.StandardGate) else None
        phase_is_read = reach.coherent & qubits
        if not reach.live & qubits or (is_diagonal(gate) and not phase_is_read):
            return reach
        if gate.rounding:
            self.rounded.add(gate)
        keeps_basis = kind in _PERMUTING and not phase_is_read
        return Reach(reach.live | qubits, reach.coherent if keeps_basis else reach.coherent | qubits)
