"""Column generation: from dual prices, the squares and projectors that would help a certificate."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy
from flint import fmpq

from qcompile.budget import TooLarge
from qcompile.encode.cones import Cone
from qcompile.encode.linear import Row
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.hermitian import Hermitian, projector, upper_entries
from qcompile.kernel.algebra.numbers import complex_number, parts, rational, to_float
from qcompile.kernel.algebra.polynomials import Polynomial, monomials_up_to, multiply_monomials
from qcompile.kernel.model.expectation import Operator
from qcompile.kernel.rules.positivity import Multiplier

Column = tuple[Multiplier, Operator]
_TOLERANCE = 1e-7
_DENOMINATORS = (4, 24, 1000)  # Coarse roundings hit the exact squares that tight bounds need.
_MOST_QUBITS = 4
_MOST_DIMENSION = 40


def helpful_columns(
    cone: Cone, multipliers: Sequence[Multiplier], prices: Mapping[Row, float]
) -> Iterator[Column]:
    by_monomial: dict[Any, dict[Any, float]] = {}
    for (monomial, key), price in prices.items():
        by_monomial.setdefault(monomial, {})[key] = price
    if not cone.is_polyhedral:
        for multiplier in multipliers:
            weights: dict[Any, float] = {}
            for monomial, coefficient in multiplier.polynomial.terms.items():
                for key, price in by_monomial.get(monomial, {}).items():
                    weights[key] = weights.get(key, 0) + price * to_float(coefficient)
            yield from ((multiplier, operator) for operator in _operators(cone, weights))
    for generator in cone.generators() if cone.degree > 1 else ():
        moments = {
            monomial: sum(keys.get(key, 0) * to_float(value) for key, value in generator.items())
            for monomial, keys in by_monomial.items()
        }
        yield from ((multiplier, generator) for multiplier in _squares(cone, moments))


def _lowest(matrix: Any) -> Iterator[list[tuple[fmpq, fmpq]]]:
    """Roundings of the eigenvector with the lowest eigenvalue, if that is negative."""
    values, vectors = numpy.linalg.eigh(matrix)
    if values[0] < -_TOLERANCE:
        vector = vectors[:, 0] / vectors[numpy.argmax(abs(vectors[:, 0])), 0]
        for most in _DENOMINATORS:
            yield [(_rounded(z.real, most), _rounded(z.imag, most)) for z in vector]


def _rounded(value: float, most: int) -> fmpq:
    return rational(Fraction(float(value)).limit_denominator(most))


def _operators(cone: Cone, weights: dict[Any, float]) -> Iterator[Operator]:
    if cone.case.obligation.matrices:
        halved: Hermitian = {
            key: _rounded(w if key[0] == key[1] else w / 2, 10**12) for key, w in weights.items()
        }
        yield from _projectors(halved, sorted({index for key in cone.keys for index in key}))
    elif pauli.all_anticommute(strings := [key for key in cone.keys if key]):
        length = float(numpy.linalg.norm([weights.get(string, 0) for string in strings]))
        for most in _DENOMINATORS if weights.get(0, 0) - length < -_TOLERANCE else ():
            direction = {s: _rounded(-weights.get(s, 0) / (length or 1), most) for s in strings}
            square = sum((c * c for c in direction.values()), fmpq(0)) * most**4
            radius = fmpq(square.ceil().isqrt(), most**2)
            radius += 0 if radius * radius * most**4 >= square else fmpq(1, most**2)
            yield {key: value for key, value in {0: radius, **direction}.items() if value}
    elif len(cone.qubits) <= _MOST_QUBITS:
        matrix = pauli.to_matrix(
            {key: c for key, w in weights.items() if (c := _rounded(w, 10**12))}, cone.qubits
        )
        for found in _projectors(matrix, pauli.basis_states(cone.qubits)):
            yield pauli.from_matrix(found, cone.qubits)


def _projectors(matrix: Hermitian, indices: list[int]) -> Iterator[Hermitian]:
    if len(indices) > _MOST_DIMENSION:
        return
    position = {index: k for k, index in enumerate(indices)}
    dense = numpy.zeros((len(indices), len(indices)), dtype=complex)
    for j, k, value in upper_entries(matrix):
        entry = complex(*map(to_float, parts(value)))
        dense[position[j], position[k]], dense[position[k], position[j]] = entry, entry.conjugate()
    for vector in _lowest(dense):
        yield projector({j: complex_number(*z) for j, z in zip(indices, vector, strict=True) if any(z)})


def _squares(cone: Cone, moments: Mapping[Any, float]) -> Iterator[Multiplier]:
    for hypotheses in [(), *((h,) for h in cone.hypotheses)]:
        factor = hypotheses[0] if hypotheses else Polynomial.of()
        half = (cone.degree - factor.degree) // 2
        try:
            basis = monomials_up_to(cone.means + cone.variables, max(half, 0), _MOST_DIMENSION)
        except TooLarge:
            continue
        if half < 1:
            continue
        terms = [(monomial, to_float(c)) for monomial, c in factor.terms.items()]
        matrix = [
            [
                sum(c * moments.get(multiply_monomials(m, tuple(sorted(a + b))), 0) for m, c in terms)
                for b in basis
            ]
            for a in basis
        ]
        for vector in _lowest(numpy.array(matrix, dtype=float)):
            root = Polynomial({monomial: c for monomial, (c, _) in zip(basis, vector, strict=True) if c})
            yield Multiplier(hypotheses, (root,))
