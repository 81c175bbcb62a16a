"""OpenQASM's types, the values of expressions, and the places that hold them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum

from qcompile.language.diagnostics import InputError, Span
from qcompile.language.expressions import Expr
from qcompile.readers.angles.reals import NotConstant, Real

Bound = int | float  # A float is one of the two infinities.
Range = tuple[Bound, Bound]


class Kind(Enum):
    BOOL = "bool"
    BIT = "bit"
    INT = "int"
    UINT = "uint"
    ANGLE = "angle"
    FLOAT = "float"
    COMPLEX = "complex"
    DURATION = "duration"


@dataclass(frozen=True, slots=True)
class Scalar:
    kind: Kind
    width: int | None = None

    @property
    def range(self) -> Range:
        if self.width is None:
            return (-math.inf if self.kind is Kind.INT else 0), math.inf
        low = -(1 << (self.width - 1)) if self.kind is Kind.INT else 0
        return low, low + (1 << self.width) - 1

    @property
    def is_real(self) -> bool:
        """A sized angle is not: it is an unsigned count of steps round the circle."""
        return self.kind in (Kind.FLOAT, Kind.ANGLE) and self.width is None

    @property
    def is_boolean(self) -> bool:
        return self.kind in (Kind.BOOL, Kind.BIT) and self.width == 1

    def __str__(self) -> str:
        return self.kind.value + ("" if self.width is None or self.is_boolean else f"[{self.width}]")


BOOL = Scalar(Kind.BOOL, 1)
BIT = Scalar(Kind.BIT, 1)
INTEGER = Scalar(Kind.INT)


@dataclass(frozen=True, slots=True)
class Word:
    """An integer in [low, high]. `bits`, low bit first, is kept where it was made from Booleans."""

    expr: Expr
    low: Bound
    high: Bound
    type: Scalar
    bits: tuple[Expr, ...] | None = None

    @property
    def constant(self) -> int | None:
        return int(self.low) if self.low == self.high else None


@dataclass(frozen=True, slots=True)
class Unknown:
    """A value that is not modelled. It may be computed with and stored, but may decide nothing."""

    origin: str
    span: Span
    hint: str


@dataclass(frozen=True, slots=True)
class Qubits:
    """Inside a gate's definition, its k-th qubit is ~k."""

    indices: tuple[int, ...]
    is_register: bool


@dataclass(frozen=True, slots=True)
class Array:
    items: tuple[Entity, ...]


@dataclass(frozen=True, slots=True)
class Cell:
    """One variable of the program tree."""

    name: str
    type: Scalar


@dataclass(frozen=True, slots=True)
class Register:
    cells: tuple[Cell, ...]


@dataclass(frozen=True, slots=True)
class BitField:
    """Some bits of an integer variable."""

    cell: Cell
    positions: tuple[int, ...]


Value = Word | Real | Unknown | Qubits | Array
Entity = Value | Cell | Register | BitField


class RangeError(InputError):
    """A refusal that closer knowledge of the variables' ranges might lift."""


def located(error: InputError, span: Span) -> InputError:
    """Give a place to an error that has none yet."""
    kind = RangeError if isinstance(error, RangeError) else InputError
    return error if error.span else kind(error.message, span, error.hint)


class NeedsValue(Exception):
    """A constant is needed, and `variable`, which lies in [low, high], stands in the way."""

    def __init__(self, variable: str, low: Bound, high: Bound, role: str) -> None:
        super().__init__(variable, low, high, role)
        self.variable, self.low, self.high, self.role = variable, low, high, role


def unbound(error: NotConstant) -> Unknown:
    """What comes of using a parameter in other than a linear way."""
    return Unknown(f"the unbound input `{error.parameter.name}`", error.parameter.span, error.hint or "")


def describe(entity: Entity) -> str:
    match entity:
        case Word() | Cell():
            return f"a value of type {entity.type}"
        case Qubits():
            return "a qubit register" if entity.is_register else "a qubit"
        case Register() | BitField():
            return "a bit register"
        case Unknown():
            return entity.origin
    return "an array" if isinstance(entity, Array) else "a real number"


def mismatch(needed: str, found: Entity) -> InputError:
    if isinstance(found, Unknown):
        return InputError(
            f"{needed} is needed here, but this depends on {found.origin} ({found.span})", hint=found.hint
        )
    return InputError(f"{needed} is needed here, not {describe(found)}", hint="check the declaration")
