"""Hermitian operators as real combinations of Pauli strings.

A string is an integer with two bits a qubit: bit 2q says X acts on qubit q, and bit 2q + 1 says Z
does; both together are Y. The identity is 0.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress

from qcompile.budget import TooLarge, checkpoint
from qcompile.kernel.algebra.gates import Vector
from qcompile.kernel.algebra.hermitian import Hermitian, add_pair, negative_direction, upper_entries
from qcompile.kernel.algebra.numbers import (
    HALF,
    I_UNIT,
    MINUS_ONE,
    ONE,
    ZERO,
    Real,
    Scalar,
    Undecided,
    absolute,
    conjugate,
    generic_sign,
    is_non_negative,
    parts,
)
from qcompile.kernel.algebra.sparse import add_entry

Paulis = dict[int, Real]
LETTERS = " XZY"
_POWERS_OF_I: tuple[Scalar, ...] = (ONE, I_UNIT, MINUS_ONE, -I_UNIT)
_MAX_ENTRIES = 2**21


def string_of(factors: Iterable[tuple[int, str]]) -> int:
    return sum(LETTERS.index(letter) << 2 * qubit for qubit, letter in factors)


def factors_of(string: int) -> tuple[tuple[int, str], ...]:
    factors = []
    while string:
        qubit = ((string & -string).bit_length() - 1) // 2
        code = string >> 2 * qubit & 3
        factors.append((qubit, LETTERS[code]))
        string ^= code << 2 * qubit
    return tuple(factors)


def support(strings: Iterable[int]) -> list[int]:
    union = 0
    for string in strings:
        union |= string
    return [qubit for qubit, _ in factors_of(union)]


def masks(string: int) -> tuple[int, int]:
    """The qubits that the string flips, and those whose value changes its sign."""
    factors = factors_of(string)
    return sum(1 << q for q, p in factors if p != "Z"), sum(1 << q for q, p in factors if p != "X")


def anticommute(left: int, right: int) -> bool:
    (x1, z1), (x2, z2) = masks(left), masks(right)
    return (x1 & z2 ^ x2 & z1).bit_count() % 2 == 1


def all_anticommute(strings: Sequence[int]) -> bool:
    return all(anticommute(a, b) for k, a in enumerate(strings) for b in strings[:k])


def act(string: int, vector: Vector) -> Vector:
    x, z = masks(string)
    turn = (x & z).bit_count()
    return {i ^ x: value * _POWERS_OF_I[(turn + 2 * (i & z).bit_count()) % 4] for i, value in vector.items()}


def string_mean(string: int, vector: Vector) -> Real:
    image = act(string, vector)
    return sum((parts(conjugate(vector[i]) * value)[0] for i, value in image.items() if i in vector), ZERO)


def basis_states(qubits: Sequence[int]) -> list[int]:
    states = [0]
    for qubit in qubits:
        states += [state | 1 << qubit for state in states]
    return states


def _walsh_hadamard(values: Vector, qubits: Sequence[int]) -> Vector:
    for qubit in qubits:
        checkpoint()
        bit, result = 1 << qubit, {}  # type: tuple[int, Vector]
        for index, value in values.items():
            add_entry(result, index & ~bit, value)
            add_entry(result, index | bit, -value if index & bit else value)
        values = result
    return values


def _admit(diagonals: int, qubits: Sequence[int]) -> None:
    if diagonals << len(qubits) > _MAX_ENTRIES:
        raise TooLarge(f"an operator on {len(qubits)} qubits is too large to write out")


def to_matrix(operator: Paulis, qubits: Sequence[int]) -> Hermitian:
    """The matrix on `qubits`, which must cover the operator's support."""
    diagonals: dict[int, Vector] = {}
    for string, coefficient in operator.items():
        x, z = masks(string)
        diagonals.setdefault(x, {})[z] = coefficient * _POWERS_OF_I[(x & z).bit_count() % 4] * HALF
    _admit(len(diagonals), qubits)
    matrix: Hermitian = {}
    for x, coefficients in diagonals.items():
        for column, value in _walsh_hadamard(coefficients, qubits).items():
            add_pair(matrix, column ^ x, column, value)
    return matrix


def from_matrix(matrix: Hermitian, qubits: Sequence[int]) -> Paulis:
    """The operator that is `matrix` on `qubits` and the identity elsewhere."""
    diagonals: dict[int, Vector] = {}
    for row, column, value in upper_entries(matrix):
        diagonal = diagonals.setdefault(row ^ column, {})
        diagonal[column], diagonal[row] = value, conjugate(value)
    _admit(len(diagonals), qubits)
    operator: Paulis = {}
    for x, diagonal in diagonals.items():
        for z, value in _walsh_hadamard(diagonal, qubits).items():
            string = sum(((x >> q & 1) | (z >> q & 1) << 1) << 2 * q for q in qubits)
            operator[string] = value * _POWERS_OF_I[-(x & z).bit_count() % 4] / 2 ** len(qubits)
    return operator


def spread(operator: Paulis) -> Real:
    """A bound on the norm of the part that is not a multiple of the identity."""
    return sum((absolute(c) for string, c in operator.items() if string), ZERO)


def is_semidefinite(operator: Paulis) -> bool:
    trace_part = operator.get(0, ZERO)
    with suppress(Undecided):
        if is_non_negative(trace_part - spread(operator)):
            return True
        if any(generic_sign(trace_part - absolute(c)) < 0 for c in operator.values()):
            return False
    try:
        return negative_direction(to_matrix(operator, support(operator))) is None
    except Undecided:
        return False
