"""The simulator's gate table, against itself."""

from fractions import Fraction
from functools import reduce

import pytest

from qcompile.language.tree import Builtin, StandardGate
from qcompile.simulator.evaluation import Evaluator
from qcompile.simulator.gates import rows_of
from qcompile.simulator.meter import Meter


def matrices(names):
    """`RZ:1/4` turns by a quarter of pi."""
    parts = [name.partition(":") for name in names]
    tables = [rows_of(StandardGate(Builtin(kind), Fraction(angle or 0))) for kind, _, angle in parts]
    evaluator = Evaluator([entry for rows in tables for row in rows for entry in row], Meter())
    return evaluator.field, [[[evaluator.value(entry) for entry in row] for row in rows] for rows in tables]


def product(left, right):
    zero = left[0][0].field.zero
    columns = list(zip(*right, strict=True))
    return [[sum((a * b for a, b in zip(row, c, strict=True)), zero) for c in columns] for row in left]


@pytest.mark.parametrize("kind", Builtin)
def test_every_gate_is_unitary(kind):
    field, (matrix,) = matrices([f"{kind.value}:3/7"])
    adjoint = [[entry.conjugate() for entry in column] for column in zip(*matrix, strict=True)]
    size = range(len(matrix))
    assert product(matrix, adjoint) == [[field.rational(int(r == c)) for c in size] for r in size]


@pytest.mark.parametrize(
    ("left", "right", "phase"),
    [
        ("H H", "I", 0),
        ("H Z H", "X", 0),
        ("S X Sdg", "Y", 0),
        ("X Y", "Z", "1/2"),
        ("T T", "S", 0),
        ("S S", "Z", 0),
        ("T Tdg", "I", 0),
        ("H S H", "SX", 0),
        ("SX SXdg", "I", 0),
        ("P:1/4", "T", 0),
        ("P:2/5", "RZ:2/5", "1/5"),
        ("H RZ:1/3 H", "RX:1/3", 0),
        ("S RX:1/3 Sdg", "RY:1/3", 0),
        ("RY:1/3 RY:1/6 Z", "H", 0),
        ("RX:2", "I", 1),
    ],
)
def test_identities(left, right, phase):
    field, (*factors, expected) = matrices([*left.split(), right])
    scale = field.phase(Fraction(phase))
    assert reduce(product, factors) == [[entry * scale for entry in row] for row in expected]
