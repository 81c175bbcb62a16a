"""The terms that a case may be a sum of: multipliers that are not negative, times semidefinite operators."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from flint import fmpq

from qcompile.budget import TooLarge, checkpoint
from qcompile.encode.exponential_cones import exponential_factors
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.exponentials import has_exponential, split, variable_of
from qcompile.kernel.algebra.hermitian import projector
from qcompile.kernel.algebra.numbers import I_UNIT, MINUS_ONE, ONE
from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.algebra.regions import Domain
from qcompile.kernel.model.expectation import Operator
from qcompile.kernel.model.moments import mean_name, string_named
from qcompile.kernel.rules.obligations import Case
from qcompile.kernel.rules.positivity import Multiplier
from qcompile.language.expressions import Type

_MOST_MULTIPLIERS = 6000
_MOST_DIAGONAL_QUBITS = 6


class Cone:
    """Farkas's lemma at degree 1 and Handelman's products above it, lifted to operators."""

    def __init__(self, case: Case, domain: Domain, *, integers: bool) -> None:
        """With `integers`, q·(q − 1) counts as not negative, which holds for no real relaxation."""
        self.case = case
        self._domain = domain
        self._integers = integers
        self.degree = max(len(split(monomial)[1]) for monomial, _ in case.terms)
        self.has_exponentials = any(has_exponential(monomial) for monomial, _ in case.terms)
        self.keys: list[Any] = sorted({key for operator in case.terms.values() for key in operator})
        names = {variable_of(name) for monomial, _ in case.terms for name in monomial}
        self.means = sorted(names - domain.types.keys())
        self._atoms = domain.connected(case.cell.atoms, names)
        self.variables = sorted(names.union(*(atom.variables for atom in self._atoms)) & domain.types.keys())

    @cached_property
    def classical_hypotheses(self) -> list[Polynomial]:
        bounds = (bound for name in self.variables for bound in self._domain.bounds((name,)))
        return [atom.polynomial for atom in sorted(self._domain.irredundant({*self._atoms, *bounds}))]

    @cached_property
    def hypotheses(self) -> list[Polynomial]:
        means = [Polynomial.of(name) for name in self.means]
        found = self.classical_hypotheses + [m.scaled(s) + 1 for m in means for s in (ONE, MINUS_ONE)]
        for strings, most in _balls([string_named(name) or 0 for name in self.means]):
            found.append(Polynomial({(): fmpq(most), **{(mean_name(s),) * 2: MINUS_ONE for s in strings}}))
        return found

    @property
    def signed(self) -> list[str]:
        """The variables that products of hypotheses alone serve badly."""
        return self.means + [name for name in self.variables if self._domain.types[name] is Type.INT]

    def multipliers(self, degree: int) -> list[Multiplier]:
        if not self.has_exponentials:
            return self._products(degree)
        monomials = (monomial for monomial, _ in self.case.terms)
        factors = exponential_factors(monomials, self.classical_hypotheses, degree - self.degree)
        products = {room: self._products(room) for room in set(factors.values())}
        return [factor.times(product) for factor, room in factors.items() for product in products[room]]

    def _products(self, degree: int) -> list[Multiplier]:
        factors = [(h.degree, Multiplier(hypotheses=(h,))) for h in self.hypotheses]
        factors += [(2, factor) for factor in self._quadratics()] if degree > 1 else []
        products = [(0, 0, Multiplier())]  # The degree, the first factor still allowed, the product
        for reached, first, product in products:
            checkpoint()
            for position, (own, factor) in enumerate(factors[first:], first):
                if reached + own <= degree:
                    products.append((reached + own, position, product.times(factor)))
            if len(products) > _MOST_MULTIPLIERS:
                raise TooLarge(f"a positivity certificate of degree {degree} has too many terms")
        return [product for _, _, product in products]

    def _quadratics(self) -> Iterator[Multiplier]:
        signed = [Polynomial.of(name) for name in self.signed]
        yield from (Multiplier(squares=(x,)) for x in signed)
        for x, y in itertools.combinations([Polynomial.of(), *signed], 2):
            yield from (Multiplier(squares=(q,)) for q in (x + y, x - y))
        if self._integers:
            yield from (Multiplier(neighbours=(h,)) for h in self.classical_hypotheses if h.degree == 1)
            whole = (x for x in signed if x.variables <= self._domain.types.keys())
            yield from (Multiplier(neighbours=(x + shift,)) for x in whole for shift in (0, 1))

    @cached_property
    def qubits(self) -> list[int]:
        return [] if self.case.obligation.matrices else pauli.support(self.keys)

    @cached_property
    def is_diagonal(self) -> bool:
        if self.case.obligation.matrices:
            return all(row == column for row, column in self.keys)
        return len(self.qubits) <= _MOST_DIAGONAL_QUBITS and not any(pauli.masks(key)[0] for key in self.keys)

    @property
    def is_polyhedral(self) -> bool:
        """Whether `generators` spans every semidefinite operator with these keys."""
        return self.is_diagonal or (not self.case.obligation.matrices and len(set(self.keys) - {0}) == 1)

    def generators(self) -> list[Operator]:
        if self.case.obligation.matrices:
            diagonal: list[Operator] = [
                {(j, j): ONE} for j in sorted({index for key in self.keys for index in key})
            ]
            turned = (
                (j, k, s if j < k else s * I_UNIT) for j, k in self.keys if j != k for s in (ONE, MINUS_ONE)
            )
            return [*diagonal, *(projector({j: ONE, k: phase}) for j, k, phase in turned)]
        if self.is_diagonal and len(set(self.keys) - {0}) > 1:
            return [pauli.from_matrix({(j, j): ONE}, self.qubits) for j in pauli.basis_states(self.qubits)]
        return [{0: ONE, key: s} for key in self.keys if key for s in (ONE, MINUS_ONE)] or [{0: ONE}]


def _balls(strings: list[int]) -> Iterator[tuple[list[int], int]]:
    """Sets of strings, each with a bound on the sum of their squared means."""
    groups: list[list[int]] = []
    for string in strings:
        group = [string]
        for other in strings:
            if all(pauli.anticommute(other, member) for member in group):
                group.append(other)
        if sorted(group) not in groups:
            groups.append(sorted(group))
    yield from ((group, 1) for group in groups)
    if len(groups) > 1 and (most := 2 ** len(pauli.support(strings)) - 1) < len(strings):
        yield strings, most
