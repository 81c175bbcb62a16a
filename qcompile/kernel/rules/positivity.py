"""Confirms that a case is not negative, from a witness: a sum of terms that plainly are not."""

from __future__ import annotations

from flint import fmpq

from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.exponentials import has_exponential
from qcompile.kernel.algebra.hermitian import negative_direction
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE, sign
from qcompile.kernel.algebra.polynomials import Polynomial, product
from qcompile.kernel.algebra.regions import Domain, at_least_zero
from qcompile.kernel.algebra.sparse import add_scaled, times
from qcompile.kernel.algebra.tails import is_exponential_hypothesis
from qcompile.kernel.model.expectation import Operator
from qcompile.kernel.model.moments import string_named
from qcompile.kernel.rules.obligations import Case
from qcompile.language.records import record


@record
class Multiplier:
    """A product of hypotheses h >= 0, squares q², and terms q·(q − 1) for integer-valued q."""

    hypotheses: tuple[Polynomial, ...] = ()
    squares: tuple[Polynomial, ...] = ()
    neighbours: tuple[Polynomial, ...] = ()

    def times(self, other: Multiplier) -> Multiplier:
        return Multiplier(
            self.hypotheses + other.hypotheses,
            self.squares + other.squares,
            self.neighbours + other.neighbours,
        )

    @property
    def polynomial(self) -> Polynomial:
        return product(
            [*self.hypotheses, *self.squares, *self.squares, *(q * (q - 1) for q in self.neighbours)]
        )


Witness = list[tuple[Multiplier, Operator]]


class Positivity:
    def __init__(self, domain: Domain) -> None:
        self.domain = domain
        self._known: dict[frozenset[object], bool] = {}

    def holds(self, case: Case, witness: Witness) -> bool:
        """What is left of the case after the witness must be semidefinite, monomial by monomial."""
        matrices = case.obligation.matrices
        rest = {monomial: dict(operator) for (monomial, _), operator in case.terms.items()}
        for multiplier, operator in witness:
            if not (self._is_valid(multiplier, case) and self.is_semidefinite(operator, matrices)):
                return False
            for monomial, coefficient in multiplier.polynomial.terms.items():
                add_scaled(rest.setdefault(monomial, {}), operator, -coefficient)
        return all(
            self.domain.is_non_negative(monomial) and self.is_semidefinite(operator, matrices)
            for monomial, operator in rest.items()
            if operator
        )

    def is_semidefinite(self, operator: Operator, matrices: bool) -> bool:
        if not all(type(key) is (tuple if matrices else int) for key in operator):
            return False
        # Up to a positive factor, since the sum over visits is often a multiple of the bound.
        scale = operator[min(operator)] if operator else ONE
        key = frozenset((times(operator, ONE / abs(scale)) if isinstance(scale, fmpq) else operator).items())
        if key not in self._known:
            self._known[key] = (
                negative_direction(operator) is None if matrices else pauli.is_semidefinite(operator)
            )
        return self._known[key]

    def _is_valid(self, multiplier: Multiplier, case: Case) -> bool:
        hypotheses = all(self._is_hypothesis(h, case) for h in multiplier.hypotheses)
        return hypotheses and all(self._is_integer(q) for q in multiplier.neighbours)

    def _is_integer(self, polynomial: Polynomial) -> bool:
        whole = all(isinstance(c, fmpq) and c.q == 1 for c in polynomial.terms.values())
        return whole and polynomial.variables <= self.domain.types.keys()

    def _is_hypothesis(self, polynomial: Polynomial, case: Case) -> bool:
        if any(map(has_exponential, polynomial.terms)):
            bounds = (bound for name in self.domain.types for bound in self.domain.bounds((name,)))
            return is_exponential_hypothesis(polynomial, (a.polynomial for a in (*case.cell.atoms, *bounds)))
        if polynomial.variables <= self.domain.types.keys():
            return self.domain.implies(case.cell.atoms, at_least_zero(polynomial))
        return holds_for_all_states(polynomial)


def holds_for_all_states(polynomial: Polynomial) -> bool:
    """Recognises a semidefinite linear form in Pauli means, and c − (a sum of squared means)."""
    strings = {name: string_named(name) or 0 for name in polynomial.variables}
    if 0 in strings.values():
        return False
    if polynomial.degree == 1:
        return pauli.is_semidefinite({strings[m[0]] if m else 0: c for m, c in polynomial.terms.items()})
    squares = {(name, name): MINUS_ONE for name in strings}
    if {monomial: c for monomial, c in polynomial.terms.items() if monomial} != squares:
        return False
    # A sum of anticommuting strings squares to a scalar; in general, tr(rho²) is at most 1.
    listed = list(strings.values())
    most = ONE if pauli.all_anticommute(listed) else fmpq(2 ** len(pauli.support(listed)) - 1)
    return sign(polynomial.constant_term - most) >= 0
