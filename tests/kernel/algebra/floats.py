"""The compiler's numbers and operators in mpmath and numpy, which share no code with it."""

from functools import reduce

import mpmath
import numpy as np

from qcompile.kernel.algebra.field import Field
from qcompile.kernel.algebra.numbers import Cosine, Surd
from qcompile.language import formulas as f
from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.readers.options import parse_constant

mp = mpmath.mp.clone()
mp.dps = 150
LETTERS = {"X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}


def precise(value):
    if isinstance(value, Surd):
        return precise(value.a) + precise(value.b) * mp.sqrt(precise(value.root.radicand))
    if isinstance(value, Cosine):
        generator = 2 * mp.cos(mp.pi / value.field.order)
        return sum(precise(c) * generator**k for k, c in enumerate(value.polynomial.coeffs()))
    return mp.mpf(int(value.p)) / int(value.q)


def numbers(*texts):
    """Constants, all in one field."""
    formulas = [parse_constant(text, "test") for text in texts]
    angles = {node.multiple for own in formulas for node in f.subformulas(own) if isinstance(node, f.Cos)}
    return list(map(Field(angles, DEFAULT_LIMITS).number, formulas))


def dense(hermitian, size):
    matrix = np.zeros((size, size), complex)
    for (j, k), value in hermitian.items():
        entry = float(precise(value)) * (1 if j <= k else -1j)
        matrix[j, k] += entry
        matrix[k, j] += np.conj(entry) if j != k else 0
    return matrix


def string_matrix(string, qubits):
    """Qubit 0 is the lowest bit of an index."""
    codes = [np.eye(2), LETTERS["X"], LETTERS["Z"], LETTERS["Y"]]
    return reduce(np.kron, [codes[string >> 2 * qubit & 3] for qubit in reversed(range(qubits))])


def dense_paulis(operator, qubits):
    terms = (float(precise(c)) * string_matrix(string, qubits) for string, c in operator.items())
    return sum(terms, np.zeros((2**qubits, 2**qubits), complex))
