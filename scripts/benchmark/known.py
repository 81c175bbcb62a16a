"""The right answers, worked out with none of the compiler's code."""

from __future__ import annotations

import ast
import itertools
import math
import operator
import random
import re
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import reduce

import numpy as np

# A rational, a value to nine digits, or the weight of each Pauli mean.
Known = Fraction | float | Mapping[str, float]
Gate = tuple[str, tuple[int, ...]]

# A round of the RUS loop has two T gates and succeeds with probability 3/4.
RUS_TCOUNT = 2 / Fraction(3, 4)
RUS_MEAN_OF_Z = {"<Z q1>": -1 / 3, "<Y q1>": -2 * math.sqrt(2) / 3}
# From the weight enumerator of the 15-qubit Reed–Muller code.
_BIAS = 1 - 2 * Fraction(1, 100)
DISTILL_TCOUNT = 1 + 240 / (1 + 15 * _BIAS**8)
P = Fraction(1, 3)  # Where a function of the parameter p is compared
# From floating-point solutions of the Markov chain, and of Stim's detector error models.
REPEATER_TICKS = 43.215993980444395
LOGICAL_ERRORS = {
    "surface_d3": 1.1316332952317138e-07,
    "surface_d3_long": 6.973232365183204e-07,
    "surface_d4": 6.501217886970943e-10,
    "surface_d5": 2.8483187220178e-12,
}


def distill_error(rate: Fraction) -> Fraction:
    bias = 1 - 2 * rate
    return (1 - 15 * bias**7 + 15 * bias**8 - bias**15) / (2 + 30 * bias**8)


DISTILL_ERROR = distill_error(Fraction(1, 100))

_TOLERANCE = 1e-9
_POINTS = 3
_MEAN = re.compile(r"<[^>]+>")
_OPERATORS: dict[type, Callable[[Fraction, Fraction], Fraction]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_MATRICES = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
    "H": np.array([[1, 1], [1, -1]]) / math.sqrt(2),
    "S": np.diag([1, 1j]),
    "T": np.diag([1, np.exp(1j * math.pi / 4)]),
}


def walk_ticks(qubits: int) -> Fraction:
    """From a neighbour of the absorbing site, on a cycle of 2^qubits positions."""
    return Fraction(2**qubits - 1)


def multiplex_reliability(width: int) -> Fraction:
    """The chance that fewer than 2 of a bundle's wires are on after three layers of noisy NAND gates."""
    fault = Fraction(2, 100)

    def binomial(count: int, chance: Fraction) -> list[Fraction]:
        return [math.comb(count, k) * chance**k * (1 - chance) ** (count - k) for k in range(count + 1)]

    both_on = binomial(width, Fraction(81, 100))  # The number of gates with both inputs on
    for _ in range(3):
        on = [Fraction(0)] * (width + 1)
        for count, chance in enumerate(both_on):
            sides = enumerate(binomial(count, fault)), enumerate(binomial(width - count, 1 - fault))
            for (wrong, first), (right, second) in itertools.product(*sides):
                on[wrong + right] += chance * first * second
        # The next layer pairs the bundle with a shuffled copy of itself.
        both_on = [
            sum(
                (
                    on[z] * math.comb(z, k) * math.comb(width - z, z - k) / math.comb(width, z)
                    for z in range(k, width + 1)
                ),
                Fraction(0),
            )
            for k in range(width + 1)
        ]
    return on[0] + on[1]


def grover_ticks(qubits: int) -> Fraction:
    """Σ |Aᵏv|², where A is a round that finds nothing, on one marked and one unmarked amplitude."""
    items = 1 << qubits
    share, kept = Fraction(2, items), Fraction(4, 5)
    a, b = kept * (1 - share), kept * (2 - share)
    c, d = -share, 1 - share
    # S = Σ Aᵏ v vᵀ Aᵀᵏ solves S − A S Aᵀ = v vᵀ. These are the columns for S₀₀, S₀₁ and S₁₁.
    marked = (1 - a * a, -a * c, -c * c)
    mixed = (-2 * a * b, 1 - a * d - b * c, -2 * c * d)
    unmarked = (-b * b, -b * d, 1 - d * d)
    start = (Fraction(1, items),) * 3
    norm = _determinant(start, mixed, unmarked) + (items - 1) * _determinant(marked, mixed, start)
    return norm / _determinant(marked, mixed, unmarked)


def _determinant(u: Sequence[Fraction], v: Sequence[Fraction], w: Sequence[Fraction]) -> Fraction:
    return sum((u[k] * (v[k - 2] * w[k - 1] - v[k - 1] * w[k - 2]) for k in range(3)), Fraction())


def mean_of_first_z(gates: Sequence[Gate], width: int) -> dict[str, float]:
    """U† Z₀ U over the Pauli strings of the register q, by dense matrices."""

    def tensor(letters: Mapping[int, str]) -> np.ndarray:
        return reduce(np.kron, [_MATRICES[letters.get(k, "I")] for k in range(width)])

    def matrix(name: str, qubits: tuple[int, ...]) -> np.ndarray:
        if name != "CNOT":
            return tensor({qubits[0]: name})
        z, x = tensor({qubits[0]: "Z"}), tensor({qubits[1]: "X"})
        return np.asarray((tensor({}) + z + x - z @ x) / 2)

    matrices = {gate: matrix(*gate) for gate in set(gates)}
    unitary = reduce(lambda done, gate: matrices[gate] @ done, gates, tensor({}))
    observable = unitary.conj().T @ tensor({0: "Z"}) @ unitary
    weights = {}
    for letters in itertools.islice(itertools.product("IXYZ", repeat=width), 1, None):
        name = ", ".join(f"{letter} q[{k}]" for k, letter in enumerate(letters) if letter != "I")
        weights[f"<{name}>"] = np.trace(tensor(dict(enumerate(letters))) @ observable).real / 2**width
    return weights


def agrees(bound: str, known: Known) -> bool:
    """A rational must match exactly; anything else to nine decimal places, at random values of the means."""
    try:
        if isinstance(known, Fraction):
            return _value_at(bound, {}) == known
        if isinstance(known, float):
            return math.isclose(Fraction(bound), known, rel_tol=_TOLERANCE)
        chance = random.Random(0)
        for _ in range(_POINTS):
            means = {
                name: Fraction(chance.uniform(0.5, 1)) for name in sorted({*known, *_MEAN.findall(bound)})
            }
            expected = sum(weight * means[name] for name, weight in known.items())
            if abs(_value_at(bound, means) - expected) > _TOLERANCE:
                return False
    except (ValueError, SyntaxError):
        return False
    return True


def _value_at(bound: str, means: Mapping[str, Fraction]) -> Fraction:
    def value(node: ast.expr) -> Fraction:
        match node:
            case ast.Constant(int(number)):
                return Fraction(number)
            case ast.Name("p"):
                return P
            case ast.UnaryOp(ast.USub(), operand):
                return -value(operand)
            case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](value(left), value(right))
            case ast.Call(ast.Name("sqrt"), [radicand]):
                return Fraction(math.sqrt(value(radicand)))
        raise ValueError(f"cannot evaluate {ast.unparse(node)}")

    return value(
        ast.parse(_MEAN.sub(lambda mean: f"({means[mean[0]]})", bound).replace("^", "**"), mode="eval").body
    )
