"""The `exists` encoding: each ∀ is replaced by a positivity certificate with unknown weights."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from pysmt.fnode import FNode

from qcompile.budget import TooLarge, checkpoint
from qcompile.encode.conditions import Conditions
from qcompile.encode.cones import Cone
from qcompile.encode.linear import Row, rows_of
from qcompile.encode.parameters import ParameterCone, has_value_everywhere
from qcompile.encode.smt import Script
from qcompile.encode.system import System
from qcompile.encode.vocabulary import Vocabulary
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.hermitian import Hermitian, add_pair
from qcompile.kernel.algebra.numbers import HALF, I_UNIT, ONE, Real, Scalar
from qcompile.kernel.algebra.polynomials import Polynomial, monomials_up_to
from qcompile.kernel.model.expectation import Operator
from qcompile.kernel.model.problem import Context
from qcompile.kernel.rules.obligations import Case
from qcompile.kernel.rules.positivity import Multiplier

# An unknown operator: products of symbols, each with the operator that it multiplies.
_Unknown = list[tuple[list[FNode], Operator]]
_MOST_FACTORED_DIMENSION = 4
_MOST_SQUARED_MONOMIALS = 10
_MOST_RISE = 4
_FEW_MULTIPLIERS = 100
_MOST_WEIGHTS = 2_000_000


def exists_script(system: System, context: Context, script: Script) -> Conditions:
    return with_certificates(Conditions(system, context, script))


def with_certificates(conditions: Conditions) -> Conditions:
    for number, case in enumerate(conditions.cases, 1):
        _Certificate(case, str(number), conditions.vocabulary).require()
    return conditions


def takes_any_operator(cone: Cone) -> bool:
    """Whether a certificate may hold every semidefinite operator with the cone's keys."""
    return cone.is_polyhedral or _is_ball(cone) or _dimension(cone) <= _MOST_FACTORED_DIMENSION


def _is_ball(cone: Cone) -> bool:
    return not cone.case.obligation.matrices and pauli.all_anticommute([key for key in cone.keys if key])


def _dimension(cone: Cone) -> int:
    matrices = cone.case.obligation.matrices
    return len({j for key in cone.keys for j in key}) if matrices else 1 << len(cone.qubits)


class _Certificate:
    def __init__(self, case: Case, name: str, vocabulary: Vocabulary) -> None:
        self._case = case
        self._name = name
        self._vocabulary = vocabulary
        self._script = vocabulary.script
        self._cone = ParameterCone(case, vocabulary.domain, vocabulary.parameters)
        self._conditions: list[FNode] = []

    def require(self) -> None:
        script, cone = self._script, self._cone
        rows: dict[Row, list[tuple[Real, list[FNode]]]] = {
            row: [(c, self._vocabulary.unknown_factor(unknown)) for unknown, c in form.items()]
            for row, form in rows_of(self._case).items()
        }
        multipliers, generators = self._multipliers(), cone.generators()
        if len(multipliers) * len(generators) > _MOST_WEIGHTS:
            raise TooLarge(f"a positivity certificate has more than {_MOST_WEIGHTS} terms")
        # The base of an exponential may bring parameters into a multiplier.
        polynomials = (multiplier.polynomial for multiplier in multipliers)
        summands = [
            (self._vocabulary.parameters.cleared(polynomial)[0], self._semidefinite(generators))
            for polynomial in polynomials
            if all(map(has_value_everywhere, polynomial.terms.values()))
        ]
        for polynomial, unknown in [*summands, *self._sum_of_squares()]:
            for (monomial, c), (symbols, operator) in itertools.product(polynomial.terms.items(), unknown):
                checkpoint()
                for key, value in operator.items():
                    rows.setdefault((monomial, key), []).append((-c * value, symbols))
        matched = list(map(script.balanced, rows.values()))
        script.require(script.terms.And(self._conditions + matched), self._vocabulary.reason(self._case))

    def _multipliers(self) -> list[Multiplier]:
        """Over the box of the parameters, products of a higher degree show more. They are taken while few."""
        cone = self._cone
        found = cone.multipliers(cone.degree)
        for rise in range(1, _MOST_RISE + 1) if cone.parameters and cone.is_polyhedral else ():
            if len(found) * len(cone.hypotheses) > _FEW_MULTIPLIERS:
                break
            found = cone.multipliers(cone.degree + rise)
        return found

    def _fresh(self, prefix: str) -> FNode:
        return self._script.declare(self._script.symbol(prefix, self._name))

    def _weight(self) -> FNode:
        weight = self._fresh("weight")
        self._conditions.append(self._script.non_negative(weight))
        return weight

    def _semidefinite(self, generators: list[Operator]) -> _Unknown:
        """Every semidefinite operator where that is cheap to say, else the diagonally dominant ones."""
        cone, script = self._cone, self._script
        if cone.is_polyhedral or not takes_any_operator(cone):
            return [([self._weight()], generator) for generator in generators]
        if _is_ball(cone):
            strings = [key for key in cone.keys if key]
            radius, parts = self._weight(), [self._fresh("part") for _ in strings]
            length = script.sum(script.product(ONE, [part, part]) for part in parts)
            self._conditions.append(script.terms.LE(length, script.product(ONE, [radius, radius])))
            return [([x], {key: ONE}) for x, key in zip([radius, *parts], [0, *strings], strict=True)]
        if self._case.obligation.matrices:
            return list(self._factored(sorted({j for key in cone.keys for j in key})))
        factored = self._factored(pauli.basis_states(cone.qubits))
        return [(symbols, pauli.from_matrix(matrix, cone.qubits)) for symbols, matrix in factored]

    def _factored(self, indices: list[int]) -> Iterator[tuple[list[FNode], Hermitian]]:
        """L L† for a triangular L."""
        for first in range(len(indices)):
            column: list[tuple[int, Scalar, FNode]] = [(indices[first], ONE, self._fresh("factor"))]
            column += [
                (j, unit, self._fresh("factor")) for j in indices[first + 1 :] for unit in (ONE, I_UNIT)
            ]
            for (j, left, x), (k, right, y) in itertools.combinations_with_replacement(column, 2):
                matrix: Hermitian = {}
                add_pair(matrix, j, k, left / right * (HALF if x is y else ONE))
                yield [x, y], matrix

    def _sum_of_squares(self) -> Iterator[tuple[Polynomial, _Unknown]]:
        """Squares of unknown polynomials, where signed variables make products of hypotheses too weak."""
        cone = self._cone
        if not cone.signed or cone.degree < 2 or cone.keys != [0]:
            return
        try:
            basis = monomials_up_to(cone.means + cone.variables, cone.degree // 2, _MOST_SQUARED_MONOMIALS)
        except TooLarge:
            return
        for first in range(len(basis)):
            root = [(monomial, self._fresh("square")) for monomial in basis[first:]]
            for (left, x), (right, y) in itertools.combinations_with_replacement(root, 2):
                yield Polynomial.of(*left, *right), [([x, y], {0: ONE if x is y else ONE + ONE})]
