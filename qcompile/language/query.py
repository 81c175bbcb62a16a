"""What is asked about a program: the quantity, the input and the claim."""

from __future__ import annotations

from collections.abc import Mapping
from enum import Enum
from fractions import Fraction

from qcompile.language.formulas import Formula
from qcompile.language.records import record


@record
class Post:
    """The mean of `formula` at the end; runs that never end add 0."""

    formula: Formula


@record
class Cost:
    """A weighted count of events, runs that never end included. Weights are not negative.

    The names are `steps`, `ticks`, `measure`, `reset`, `gates` (every `Apply` that has a name),
    and the name of an `Apply` or a `Mark`. `tcount` is read as `t,tdg`.
    """

    weights: Mapping[str, Fraction]


Quantity = Post | Cost

# The non-zero amplitudes of a unit vector; a group's first qubit is the highest bit of an index.
Amplitudes = tuple[tuple[int, Formula], ...]


@record
class GroupState:
    """The state of some qubits: unit vectors with their probabilities; a pure state has one."""

    qubits: tuple[int, ...]
    mixture: tuple[tuple[Formula, Amplitudes], ...]


@record
class Input:
    """One input. A variable it does not name is 0, and a qubit in no group is |0>."""

    values: Mapping[str, int]
    groups: tuple[GroupState, ...] = ()


class Relation(Enum):
    LT = "<"
    LE = "<="
    EQ = "=="
    GE = ">="
    GT = ">"


@record
class Claim:
    relation: Relation
    formula: Formula
