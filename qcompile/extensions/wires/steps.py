"""The actions that a program with wires has beside gates and noise. Each preserves the trace."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from qcompile.extensions.wires.functions import Function
from qcompile.kernel.algebra.numbers import Real
from qcompile.kernel.algebra.pauli import Paulis
from qcompile.kernel.terms.term import WireStep
from qcompile.language.tree import Coin


@dataclass(frozen=True, slots=True, eq=False)
class Record(WireStep):
    """Measure a qubit onto a wire."""

    qubit: int
    wire: int


@dataclass(frozen=True, slots=True, eq=False)
class Erase(WireStep):
    """Reset a qubit."""

    qubit: int


@dataclass(frozen=True, slots=True, eq=False)
class Toss(WireStep):
    """Put a coin on a wire; `bias` is the mean of Z on it."""

    wire: int
    bias: Real
    coin: Coin


@dataclass(frozen=True, slots=True, eq=False)
class Correct(WireStep):
    """Apply a Pauli string where a literal holds."""

    string: int
    literal: int


@dataclass(frozen=True, slots=True, eq=False)
class Copy(WireStep):
    """Give some wires the truth of a literal each, all at once."""

    literals: Mapping[int, int]


@dataclass(frozen=True, slots=True, eq=False)
class Define(WireStep):
    """Put a Boolean function of other wires on a wire. `sign` is (−1)^function, as products of Z."""

    wire: int
    sign: Paulis


@dataclass(frozen=True, slots=True, eq=False)
class Evaluate(WireStep):
    """Give Z on a wire the mean `function / scale`, which is at most 1 in size.

    Only the next branch, or the post, reads that wire.
    """

    wire: int
    function: Function
    scale: int = 1


@dataclass(frozen=True, slots=True, eq=False)
class Incoherent(WireStep):
    """Does nothing. A string has mean 0 here if the mask of the qubits that it flips is `impossible`."""

    impossible: Callable[[int], bool]


class LoopChannel(Protocol):
    """A loop that is shown to end. The proof holds wherever none of its `numbers` has a pole."""

    cost: Real
    numbers: set[Real]

    def pull(self, strings: Paulis) -> Paulis: ...


@dataclass(frozen=True, slots=True, eq=False)
class Repeat(WireStep):
    """A whole loop on some qubits and wires, the `ports`. Its channel knows them as `own_ports`."""

    channel: LoopChannel
    own_ports: tuple[int, ...]
    ports: tuple[int, ...]
