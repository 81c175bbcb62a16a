"""The compiler's gate table against itself, and its action on Pauli strings against numpy."""

from fractions import Fraction

import numpy as np
import pytest
from flint import ctx

from qcompile.extensions.floating.constants import BITS, ball, gate_matrix
from qcompile.kernel.algebra.clifford import conjugated, is_clifford
from qcompile.kernel.algebra.field import Field
from qcompile.kernel.algebra.gates import Matrix, PlacedGate, matrix_of
from qcompile.kernel.algebra.numbers import HALF, ONE, ZERO
from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.language.tree import Apply, Builtin, StandardGate
from qcompile.simulator.gates import rows_of
from tests.kernel.algebra.floats import LETTERS, dense_paulis, precise, string_matrix

FIELD = Field([Fraction(1, 20)], DEFAULT_LIMITS)
TURNING = (Builtin.P, Builtin.RX, Builtin.RY, Builtin.RZ)
each_gate = pytest.mark.parametrize("kind", Builtin)


def table(kind, controlled=True, angle=Fraction(3, 5)):
    return matrix_of(StandardGate(kind, angle if kind in TURNING else Fraction(0)), controlled, FIELD)


def floating(matrix):
    rows = np.array([[complex(precise(entry)) for entry in row] for row in matrix.rows])
    return rows * float(precise(matrix.weight)) ** 0.5


def product(words):
    """Of gates written as `H` or `RX:1/2`, exactly."""
    result = np.array([[ONE, ZERO], [ZERO, ONE]], object)
    for name, _, angle in (word.partition(":") for word in words.split()):
        result = result @ np.array(table(Builtin(name), angle=Fraction(angle or 0)).rows, object)
    return result.tolist()


@each_gate
def test_every_gate_is_unitary_and_a_control_changes_only_its_phase(kind):
    plain, controlled = table(kind, False), table(kind)
    assert plain.is_unitary() and controlled.is_unitary()
    assert controlled.weight == ONE
    ratio = floating(plain).conj().T @ floating(controlled)
    assert np.allclose(ratio, ratio[0, 0] * np.eye(len(ratio)))


@each_gate
def test_every_gate_is_the_same_in_every_table(kind):
    gate = StandardGate(kind, Fraction(3, 5) if kind in TURNING else Fraction(0))
    exact = floating(table(kind))
    simulated = [[complex(ball(entry)) for entry in row] for row in rows_of(gate)]
    doubles = np.zeros_like(exact)
    targets = tuple(range(len(exact) // 2))
    with ctx.workprec(BITS):
        entries = gate_matrix(Apply(gate, targets, (), None, None)).entries
    for row, column, value in entries:
        doubles[row, column] = value
    assert np.allclose(exact, simulated) and np.allclose(exact, doubles)


def test_what_is_not_unitary():
    assert not Matrix(((ONE, ONE), (ONE, ONE)), HALF).is_unitary()
    assert not Matrix(((ONE, ZERO), (ZERO, HALF))).is_unitary()


@pytest.mark.parametrize(
    "identity",
    [
        *(f"{name} {name} = I" for name in "XYZH"),
        *(f"{name} {name}dg = I" for name in ("S", "T", "SX")),
        *(f"{name}:1/5 {name}:3/10 = {name}:1/2" for name in ("P", "RX", "RY", "RZ")),
        *(f"{name}:2 = X Z X Z" for name in ("RX", "RY", "RZ")),
        "T T = S",
        "S S = Z",
        "H Z H = X",
        "S X Sdg = Y",
        "H S H = SX",
        "P:1/4 = T",
        "H RZ:1/5 H = RX:1/5",
        "S RX:1/5 Sdg = RY:1/5",
        "X RY:1/2 = H",
        "P:1/5 X P:-1/5 X = RZ:2/5",
    ],
)
def test_identities_hold_with_their_phase(identity):
    left, right = identity.split(" = ")
    assert product(left) == product(right)


def test_the_anchors_of_the_table():
    for name, matrix in LETTERS.items():
        assert np.allclose(floating(table(Builtin(name))), matrix)
    assert np.allclose(floating(table(Builtin.T)), np.diag([1, np.exp(1j * np.pi / 4)]))


def test_placing_a_gate_follows_targets_and_controls():
    flip = PlacedGate(table(Builtin.X), [1], [(0, True), (2, False)])
    assert [next(iter(flip({index: ONE}))) for index in range(8)] == [0, 3, 2, 1, 4, 5, 6, 7]
    first_controls_second = Matrix(tuple(tuple(ONE * (k == j) for k in range(4)) for j in (0, 1, 3, 2)))
    assert PlacedGate(first_controls_second, [2, 0], [])({0b100: ONE}) == {0b101: ONE}


@each_gate
@pytest.mark.parametrize("controls", [(), (True,), (False,)])
def test_conjugating_a_string(kind, controls):
    unitary = floating(table(kind))
    for wanted in controls:
        chosen = np.diag([1 - wanted, wanted])
        unitary = np.kron(unitary, chosen) + np.kron(np.eye(len(unitary)), np.eye(2) - chosen)
    qubits, matrix = len(unitary).bit_length() - 1, table(kind, bool(controls))
    for string in (1 << bit for bit in range(2 * qubits)):
        expected = unitary.conj().T @ string_matrix(string, qubits) @ unitary
        assert np.allclose(dense_paulis(conjugated(string, matrix, controls), qubits), expected)


def test_which_gates_are_clifford():
    assert {k for k in Builtin if not is_clifford(table(k), 0)} == {Builtin.T, Builtin.TDG, *TURNING}
    assert {k.value for k in Builtin if is_clifford(table(k), 1)} == set("IXYZ")
    assert not is_clifford(table(Builtin.X), 2)
