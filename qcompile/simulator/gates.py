"""The simulator's own gate table, and a gate as a linear map on the terms of a state."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import assert_never

from qcompile.language.formulas import ONE, ZERO, Cos, Formula, ImaginaryUnit, Product, negated, phase, sine
from qcompile.language.tree import Builtin, Gate, MatrixGate
from qcompile.simulator.evaluation import NO_PARAMETERS, Point, turned
from qcompile.simulator.field import (
    CyclotomicField,
    Image,
    Lazy,
    Scalar,
    Terms,
    bits_of,
    bytes_of,
    over_one_denominator,
)

Rows = tuple[tuple[Formula, ...], ...]

_I = ImaginaryUnit()
_ROOT_HALF = Cos(Fraction(1, 4))


def _phase_gate(angle: Fraction) -> Rows:
    return ((ONE, ZERO), (ZERO, phase(angle)))


def _root_of_x(angle: Fraction) -> Rows:
    stay, flip = Product((_ROOT_HALF, phase(angle))), Product((_ROOT_HALF, phase(-angle)))
    return ((stay, flip), (flip, stay))


_FIXED: dict[Builtin, Rows] = {
    Builtin.I: ((ONE, ZERO), (ZERO, ONE)),
    Builtin.X: ((ZERO, ONE), (ONE, ZERO)),
    Builtin.Y: ((ZERO, negated(_I)), (_I, ZERO)),
    Builtin.Z: ((ONE, ZERO), (ZERO, negated(ONE))),
    Builtin.H: ((_ROOT_HALF, _ROOT_HALF), (_ROOT_HALF, negated(_ROOT_HALF))),
    Builtin.S: _phase_gate(Fraction(1, 2)),
    Builtin.SDG: _phase_gate(Fraction(-1, 2)),
    Builtin.T: _phase_gate(Fraction(1, 4)),
    Builtin.TDG: _phase_gate(Fraction(-1, 4)),
    Builtin.SX: _root_of_x(Fraction(1, 4)),
    Builtin.SXDG: _root_of_x(Fraction(-1, 4)),
    Builtin.SWAP: tuple(tuple(ONE if column == one else ZERO for column in range(4)) for one in (0, 2, 1, 3)),
}


@lru_cache(maxsize=1024)
def _builtin(kind: Builtin, angle: Fraction) -> Rows:
    cos, sin = Cos(angle / 2), sine(angle / 2)
    match kind:
        case Builtin.RX:
            flip = negated(Product((_I, sin)))
            return ((cos, flip), (flip, cos))
        case Builtin.RY:
            return ((cos, negated(sin)), (sin, cos))
        case Builtin.RZ:
            return ((phase(-angle / 2), ZERO), (ZERO, phase(angle / 2)))
        case Builtin.P:
            return _phase_gate(angle)
        case (
            Builtin.I
            | Builtin.X
            | Builtin.Y
            | Builtin.Z
            | Builtin.H
            | Builtin.S
            | Builtin.SDG
            | Builtin.T
            | Builtin.TDG
            | Builtin.SX
            | Builtin.SXDG
            | Builtin.SWAP
        ):
            return _FIXED[kind]
        case _:
            assert_never(kind)


def rows_of(gate: Gate, point: Point = NO_PARAMETERS) -> Rows:
    if isinstance(gate, MatrixGate):
        return gate.rows
    return _builtin(gate.kind, turned(gate.angle, gate.turns, point))


class IntegerMatrix:
    """A matrix times `denominator`, which makes its coefficients integers."""

    def __init__(self, entries: dict[tuple[int, int], Scalar]) -> None:
        self.entries = entries
        numerators, self.denominator = over_one_denominator(entries)
        self.columns: dict[int, list[tuple[int, Terms]]] = {}
        for (row, column), terms in numerators.items():
            self.columns.setdefault(column, []).append((row, terms))
        self.bits = max(self.denominator.bit_length(), *map(bits_of, numerators.values()))
        self.fan_out = max(sum(len(terms) for _, terms in column) for column in self.columns.values())

    def conjugate(self) -> IntegerMatrix:
        return IntegerMatrix({place: entry.conjugate() for place, entry in self.entries.items()})

    def simplest_multiple(self) -> IntegerMatrix:
        """A scalar does not matter in a gate without controls, and H times sqrt(2) has integer entries."""
        scale = next(iter(self.entries.values())).conjugate()
        multiple = IntegerMatrix({place: entry * scale for place, entry in self.entries.items()})
        return multiple if multiple.fan_out < self.fan_out else self


def scatter(number: int, bits: Sequence[int]) -> int:
    """Move the binary digits of `number`, highest first, to these bits of a key."""
    return sum(bit for place, bit in enumerate(reversed(bits)) if number >> place & 1)


class Action:
    """A matrix on the key bits `targets`, where the bits in `controls` are as in `wanted`."""

    def __init__(
        self,
        field: CyclotomicField,
        matrix: IntegerMatrix,
        targets: Sequence[int],
        controls: int = 0,
        wanted: int = 0,
    ) -> None:
        self._field = field
        self._matrix = matrix
        self._targets = targets
        self._controls = controls
        self._wanted = wanted
        self._mask = field.mask | controls | sum(targets)
        self._images = Lazy(self._image)

    def _image(self, key: int) -> Image:
        field = self._field
        field.meter.store(bytes_of(self._matrix.fan_out, self._mask.bit_length()))
        if key & self._controls != self._wanted:
            return ((0, self._matrix.denominator),)
        column = sum(1 << place for place, bit in enumerate(reversed(self._targets)) if key & bit)
        basis = key & field.mask
        return tuple(
            (scatter(row ^ column, self._targets) | product ^ basis, value)
            for row, entry in self._matrix.columns.get(column, ())
            for product, value in field.multiply(entry, {basis: 1}).items()
        )

    def __call__(self, terms: Terms) -> Terms:
        meter, matrix, bits = self._field.meter, self._matrix, bits_of(terms)
        meter.require(bytes_of(len(terms) * matrix.fan_out, bits + matrix.bits + max(terms).bit_length()))
        weight = meter.weigh(bits, matrix.bits) * (1 + matrix.fan_out // 4)
        return self._field.transform(terms, self._mask, self._images, weight)
