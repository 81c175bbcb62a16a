"""Stands for an unknown unitary near the identity: the gap between a gate and its decomposition.

It becomes a tiny P and RX on each qubit, each marked as rounded by the whole gap. What commutes with all of
them acts as the identity on those qubits, and so commutes with the unknown unitary too. Anything else is
moved by one of them, and is charged its error. So the rules for rounded angles hold as they stand.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from qcompile.language.diagnostics import Span
from qcompile.language.formulas import ONE, ImaginaryUnit, Number, Product, Sum
from qcompile.language.tree import Apply, Builtin, MatrixGate, Rounding
from qcompile.readers.angles.rotations import rotation_rows


def gap_gates(name: str, gap: Fraction, qubits: Sequence[int], span: Span) -> Iterator[Apply]:
    """`gap` bounds the unitary's distance from the identity, in the operator norm."""
    tangent = Fraction(1, math.ceil(4 * len(qubits) / min(gap, Fraction(1))))  # Of half of each angle
    cos, sin = (part / (1 + tangent**2) for part in (1 - tangent**2, 2 * tangent))
    point = Sum((Number(cos), Product((ImaginaryUnit(), Number(sin)))))
    # An angle moves a gate by half as much. Up to a phase, each of these is within `tangent` of the identity.
    error = math.nextafter(float(2 * (gap + 2 * len(qubits) * tangent)), math.inf)
    for axis in (Builtin.P, Builtin.RX):
        gate = MatrixGate(
            f"gap_{axis.value.lower()}_{tangent.denominator}", rotation_rows(axis, point, ONE), span
        )
        rounding = Rounding(
            f"the decomposition of {name}", error, axis is Builtin.P, (Builtin.I, Fraction(0))
        )
        yield from (Apply(gate, (qubit,), (), None, span, rounding) for qubit in qubits)
