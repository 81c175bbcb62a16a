"""Pauli targets of `OBSERVABLE_INCLUDE`, which see the errors so far and leave the state alone.

Each such observable has a probe: a spare qubit in |+> that controls the Paulis, and is measured in the X
basis at the end. If the observable is certain without noise, those Paulis multiply to a sign in each run,
so they disturb nothing, and the probe reads that sign. Paulis that anticommute leave phases between the
probes. Following each observable backwards shows that it is certain, and finds those phases.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import assert_never

from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Expr, Operation, Var
from qcompile.language.tree import (
    Apply,
    Assign,
    Builtin,
    Choose,
    Coin,
    If,
    Mark,
    Measure,
    Noise,
    Reset,
    Sample,
    Skip,
    StandardGate,
    Statement,
    Tick,
    Uniform,
    While,
)
from qcompile.readers.stim.gates import Step


class _Backwards:
    """The Pauli string and the bits that each observable is the parity of, up to a sign.

    Each entry is a mask of observables: `x[q]` has those with X or Y on the qubit q.
    """

    def __init__(self, probes: Mapping[str, int]) -> None:
        self.names = list(probes)
        self.x = Counter({probe: 1 << place for place, probe in enumerate(probes.values())})
        self.z = Counter[int]()
        self.bits = Counter({name: 1 << place for place, name in enumerate(probes)})

    def require_certain(self, qubit: int, statement: Statement, cause: str) -> None:
        if mask := self.x[qubit]:
            name = self.names[mask.bit_length() - 1]
            message = f"`{name}` has Pauli targets, so it must be certain without noise, but {cause}"
            raise InputError(message, statement.span, "measure the product with `MPP`, and include rec[-1]")

    def over(self, statement: Statement) -> None:
        match statement:
            case Apply(StandardGate(Builtin.T | Builtin.TDG), (qubit,)):
                self.require_certain(qubit, statement, "it does not commute with this T gate")
            case Apply(StandardGate(kind), (target,), ((control, _),)):
                self.z[control] ^= self._flipped_by(kind, target)
                self.x[target] ^= self.x[control] * (kind is not Builtin.Z)
                self.z[target] ^= self.x[control] * (kind is not Builtin.X)
            case Apply(StandardGate(Builtin.H), (qubit,)):
                self.x[qubit], self.z[qubit] = self.z[qubit], self.x[qubit]
            case Apply(StandardGate(Builtin.S | Builtin.SDG), (qubit,)):
                self.z[qubit] ^= self.x[qubit]
            case Apply(StandardGate(Builtin.SX | Builtin.SXDG), (qubit,)):
                self.x[qubit] ^= self.z[qubit]
            case Apply(StandardGate(Builtin.SWAP), (first, second)):
                for masks in (self.x, self.z):
                    masks[first], masks[second] = masks[second], masks[first]
            case Measure(target, qubit):
                self.require_certain(qubit, statement, "this measurement makes it random")
                self.z[qubit] ^= self.bits.pop(target, 0)
            case Reset(qubit):
                self.require_certain(qubit, statement, "this reset makes it random")
                self.z[qubit] = 0
            case Coin(target):
                self.bits[target] = 0
            case Assign(target, value):
                self._include(value, self.bits.pop(target, 0))
            case If(guard, (Apply(StandardGate(kind), (qubit,)), *_)):
                self._include(guard, self._flipped_by(kind, qubit))
            case Apply(StandardGate(Builtin.I | Builtin.X | Builtin.Y | Builtin.Z), _, ()):
                pass  # It changes only signs.
            case Assign() | If() | Noise() | Skip() | Mark() | Tick():
                pass
            case Apply() | Uniform() | Sample() | While() | Choose():
                raise AssertionError("a Stim circuit has no such statement")
            case _:
                assert_never(statement)

    def _flipped_by(self, pauli: Builtin, qubit: int) -> int:
        return self.z[qubit] * (pauli is not Builtin.Z) ^ self.x[qubit] * (pauli is not Builtin.X)

    def _include(self, parity: Expr, mask: int) -> None:
        if isinstance(parity, Var):
            self.bits[parity.name] ^= mask
        elif isinstance(parity, Operation):
            for operand in parity.operands:
                self._include(operand, mask)


def unwinding(body: Sequence[Statement], probes: Mapping[str, int]) -> list[Step]:
    """The gates after which each probe is |+> or |->, if it was |+> before the body."""
    seen, places = _Backwards(probes), list(probes.values())
    for statement in reversed(body):
        seen.over(statement)
    for qubit in seen.x.keys() - {*places}:
        seen.require_certain(
            qubit, body[0], "it is random in the state of all zeros that the circuit starts in"
        )
    return [
        Step("S", (probe,)) if other == probe else Step("CZ", (other, probe))
        for place, probe in enumerate(places)
        for other in places[: place + 1]
        if seen.z[other] >> place & 1
    ]
