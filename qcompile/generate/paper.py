"""The paper's constraints as cases, for templates that are linear in the state: the denominators cancel."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping

from qcompile.budget import TooLarge
from qcompile.encode.denominators import Constraint, PaperSystem, Product
from qcompile.kernel.algebra.hermitian import Hermitian, negative_direction
from qcompile.kernel.algebra.numbers import ONE, ZERO, sign
from qcompile.kernel.algebra.polynomials import Polynomial, product
from qcompile.kernel.algebra.regions import Cell
from qcompile.kernel.algebra.sparse import add_scaled
from qcompile.kernel.rules.obligations import Case, Obligation, Terms
from qcompile.language.expressions import Type

_Values = Mapping[str, Polynomial]


def linear_cases(system: PaperSystem, *, claimed: bool) -> list[Case]:
    """Values that make these valid satisfy the formula, with 0 for the unknowns that they lack."""
    linearizer = _Linearizer(system)
    signs_and_claim = itertools.chain(system.signs(), system.claim(strict=False) if claimed else ())
    return [
        case
        for constraints, tight in ((system.conditions(), True), (signs_and_claim, False))
        for constraint in constraints
        for case in linearizer.cases(constraint, tight)
    ]


class _Linearizer:
    def __init__(self, system: PaperSystem) -> None:
        self._domain = system.domain
        self._density = system.density
        self._entries = system.density.observables.keys()
        self._nonlinear = {
            number
            for (_, monomial), number in system.unknowns.items()
            if sum(name in self._entries for name in monomial) > 1
        }

    def cases(self, constraint: Constraint, tight: bool) -> Iterator[Case]:
        pinned = self._pinned(constraint)
        rows = self._rows(constraint)
        products = [p for p in constraint.products if p.unknown not in self._nonlinear]
        if any(negative_direction(self._operator(divisor, rows)) for divisor in constraint.divisors):
            raise TooLarge("a denominator may be negative")
        named = {name for p in products for factor in p.powers for name in factor.variables}
        bits = sorted(name for name in named - pinned.keys() if self._domain.types.get(name) is Type.BOOL)
        for choice in itertools.product((0, 1), repeat=len(bits)):
            values = pinned | dict(zip(bits, map(Polynomial.constant, choice), strict=True))
            settled = (atom.polynomial.substitute(values) for atom in constraint.region)
            if any(not atom.degree and sign(atom.constant_term) < 0 for atom in settled):
                continue
            terms: Terms = {}
            for each in products:
                classical, operator = self._split(each, constraint, values, rows)
                for monomial, c in classical.terms.items():
                    add_scaled(terms.setdefault((monomial, each.unknown), {}), operator, c * each.coefficient)
            if terms := {tag: operator for tag, operator in terms.items() if operator}:
                atoms = frozenset(atom for atom in constraint.region if atom.variables.isdisjoint(values))
                obligation = Obligation("paper", constraint.meaning, atoms, {}, matrices=True, tight=tight)
                yield Case(obligation.name, obligation, Cell(atoms, atoms, {}), terms)

    def _pinned(self, constraint: Constraint) -> dict[str, Polynomial]:
        """The variables that have one value, even over the reals. The state's count only all together."""
        bounds = {atom.polynomial for atom in self._domain.with_bounds(constraint.region)}
        zeros = [*constraint.zeros, *(bound for bound in bounds if bound.scaled(-ONE) in bounds)]
        pinned = {
            name: Polynomial.of(name) - zero
            for zero in zeros
            for name in zero.variables
            if not (Polynomial.of(name) - zero).degree
        }
        is_state_fixed = self._entries <= pinned.keys()
        return {name: value for name, value in pinned.items() if is_state_fixed or name not in self._entries}

    def _rows(self, constraint: Constraint) -> set[int]:
        """A semidefinite matrix whose diagonal entries add up to 0 is 0 in all their rows and columns."""
        every = set(self._density.indices)
        rows = set(every)
        for zero in constraint.zeros:
            if zero.variables <= self._entries:
                operator = self._operator(zero, every)
                if all(j == k and sign(value) > 0 for (j, k), value in operator.items()):
                    rows -= {j for j, _ in operator}
        return rows

    def _operator(self, linear: Polynomial, rows: set[int]) -> Hermitian:
        """O with tr(O rho) = `linear`, for the states that lie within the rows."""
        if linear.degree > 1 or not linear.variables <= self._entries:
            raise TooLarge("a factor is not linear in the state")
        total: Hermitian = {}
        add_scaled(total, {(j, j): ONE for j in sorted(rows)}, linear.terms.get((), ZERO))
        for name in sorted(linear.variables):
            add_scaled(total, self._density.observables[name], linear.terms[name,])
        return {key: value for key, value in total.items() if rows.issuperset(key)}

    def _split(
        self, cleared: Product, constraint: Constraint, values: _Values, rows: set[int]
    ) -> tuple[Polynomial, Hermitian]:
        """A product's factors, over the common denominator again, as a polynomial times an operator."""
        powers = Counter(cleared.powers)
        powers.subtract(constraint.divisors)
        identity = self._operator(Polynomial.of(), rows)
        classical: list[Polynomial] = []
        quantum: list[Hermitian] = []
        for factor, power in powers.items():
            known = factor.substitute(values)
            if known.variables.isdisjoint(self._entries) and power >= 0:
                classical += [known] * power
            elif power and (operator := self._operator(known, rows)) != identity:
                quantum.append(operator)
                if power != 1 or len(quantum) > 1:
                    raise TooLarge("a constraint is not linear in the state")
        return product(classical), quantum[0] if quantum else identity
