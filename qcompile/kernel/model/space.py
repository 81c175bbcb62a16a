"""What a representation of operators must provide."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from enum import Enum
from typing import Protocol

from qcompile.kernel.algebra.numbers import Real
from qcompile.kernel.model.expectation import Expectation, Operator
from qcompile.kernel.model.graph import Edge, Node
from qcompile.language.tree import Apply


class Basis(Enum):
    PAULI = "pauli"  # Pauli strings, on all states
    ENTRIES = "entries"  # Matrix entries, between the basis states that are reached
    SPAN = "span"  # Matrix entries, on the subspace that is reached
    RAYS = "rays"  # One number for each pure state that is reached


@dataclass(slots=True, eq=False)  # As for `Edge`
class Arrow:
    """An edge with its quantum part and weight as a map from the target's operators to the source's."""

    source: Node
    target: Node
    edge: Edge
    pull: Callable[[Operator], Operator]


class Space(Protocol):
    entry: Node
    arrows: list[Arrow]

    def operator(self, node: Node, paulis: Operator) -> Operator:
        """An operator over Pauli strings, as this space writes it at a node."""

    def at_entry(self, expectation: Expectation) -> Expectation:
        """An expectation at the entry, over Pauli strings and with the fixed inputs put in."""

    def entries(self) -> tuple[Real, ...]:
        """The numbers that the space itself has solved for. With parameters, they may have poles."""

    def watching(self) -> AbstractContextManager[set[Apply]]:
        """Gives the rounded gates that may affect an operator which is pulled back within the block."""

    @property
    def rounded(self) -> set[Apply]:
        """Those that may have affected any operator so far. Not to be read within such a block."""
