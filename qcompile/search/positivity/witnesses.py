"""Finds the witness that a case with no unknowns is not negative."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence, Set

from flint import fmpq_mat

from qcompile.budget import TooLarge
from qcompile.encode.cones import Cone
from qcompile.encode.linear import Form
from qcompile.encode.templates import Unknowns
from qcompile.kernel.algebra.exponentials import has_exponential
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE, ZERO, Real, estimate, sign
from qcompile.kernel.algebra.polynomials import Monomial, Polynomial, substitute_monomial
from qcompile.kernel.algebra.sparse import add_scaled, times
from qcompile.kernel.model.expectation import Operator
from qcompile.kernel.rules.obligations import Case
from qcompile.kernel.rules.positivity import Multiplier, Positivity, Witness
from qcompile.search.positivity.handelman import Handelman
from qcompile.search.positivity.squares import completed, root_in
from qcompile.search.samples.points import at_corner, sampled_violation
from qcompile.symbolic.elimination import solution_of

_MOST_CORNERS = 60
_MOST_HINTS = 300


def solve_in_place(equations: list[Form], _: Set[int] = frozenset()) -> dict[int, Real] | None:
    """For systems too small to be worth a solver's process."""
    return solution_of(equations)


class Witnesses:
    def __init__(self, positivity: Positivity, hints: Witness | None = None) -> None:
        self._hints = (hints or [])[-_MOST_HINTS:]
        self._positivity = positivity
        self._domain = positivity.domain

    def __call__(self, case: Case) -> Witness | None:
        cone = Cone(case, self._domain, integers=True)
        if cone.degree == 0 and not cone.has_exponentials:
            return None
        signed = [name for name in cone.variables if not self._domain.is_non_negative((name,))]
        for witness in itertools.chain(
            self._from_corners(cone, []), self._from_corners(cone, signed) if signed else ()
        ):
            if self._positivity.holds(case, witness):
                return witness
        if sampled_violation(case, self._domain) is not None:
            return None
        for extra_degree in (0, 1):
            try:
                if (found := self._by_program(case, extra_degree)) is not None:
                    return found
            except TooLarge:
                break
        return None

    def _from_corners(self, cone: Cone, squared: list[str]) -> Iterator[Witness]:
        """Rewrite the case in terms of a hypothesis for each variable, or a square for those in `squared`.

        This is exact, so unlike a linear program it also serves where the numbers vary with parameters.
        """
        names = [name for name in cone.variables if name not in squared]
        linear = [h for h in cone.classical_hypotheses if h.degree == 1 and h.variables.isdisjoint(squared)]
        corners = () if cone.means or cone.has_exponentials else itertools.combinations(linear, len(names))
        for corner in itertools.islice(corners, _MOST_CORNERS):
            matrix = fmpq_mat([[estimate(h.terms.get((name,), ZERO)) for name in names] for h in corner])
            if not matrix.det():
                continue
            offsets = [
                Polynomial.of(str(k)) - Polynomial.constant(h.constant_term) for k, h in enumerate(corner)
            ]
            values = {
                name: sum(map(Polynomial.scaled, offsets, row), Polynomial({}))
                for name, row in zip(names, matrix.inv().tolist(), strict=True)
            }
            rewritten: dict[Monomial, Operator] = {}
            for (monomial, _), operator in cone.case.terms.items():
                for image, coefficient in substitute_monomial(monomial, values).terms.items():
                    add_scaled(rewritten.setdefault(image, {}), operator, coefficient)
            if (witness := _in_hypotheses(rewritten, corner, squared)) is not None:
                yield witness

    def _by_program(self, case: Case, extra_degree: int) -> Witness | None:
        program = Handelman([case], self._domain, Unknowns(), extra_degree)
        (cone,) = program.cones
        own = [times(operator, s) for operator in case.terms.values() for s in (ONE, MINUS_ONE)]
        own += [at_corner(case, self._domain)] if cone.has_exponentials else []
        operators = [*own, *(operator for _, operator in self._hints)] if len(cone.keys) > 1 else []
        usable = {
            frozenset(operator.items()): operator
            for operator in operators
            if self._positivity.is_semidefinite(operator, case.obligation.matrices)
        }
        names = {*cone.variables, *cone.means}
        roots = [*_completed_squares(case), *(q for m, _ in self._hints for q in m.squares)]
        squares = [
            Multiplier(hypotheses, (q,))
            for q in dict.fromkeys(roots)
            for hypotheses in [(), *((h,) for h in cone.hypotheses)]
            if q.variables <= names and 2 * q.degree + sum(h.degree for h in hypotheses) <= cone.degree
        ]
        program.offer(cone, squares, list(usable.values()))
        guess = program.optimum({}, grow=True)
        values = program.finish(guess, solve_in_place) if guess else None
        return None if values is None else program.witness(cone, values)


def _in_hypotheses(
    terms: dict[Monomial, Operator], corner: Sequence[Polynomial], squared: list[str]
) -> Witness | None:
    """The terms are in the variables `squared`, and in the numbers of the corner's hypotheses."""
    hypotheses = {str(k): h for k, h in enumerate(corner)}
    squares, terms = completed(terms, squared)
    parts: list[tuple[Monomial, tuple[Polynomial, ...], Operator]] = [
        (monomial, (), operator) for monomial, operator in terms.items() if operator
    ]
    for weight, root, operator in squares:
        parts += ((m, (root.substitute(hypotheses),), times(operator, c)) for m, c in weight.terms.items())
    if any(name not in hypotheses for monomial, _, _ in parts for name in monomial):
        return None
    return [(Multiplier(tuple(hypotheses[k] for k in m), roots), operator) for m, roots, operator in parts]


def _completed_squares(case: Case) -> list[Polynomial]:
    """The squares that Lagrange's method takes out of the first key's quadratic."""
    key = min(key for operator in case.terms.values() for key in operator)
    first = Polynomial({m: operator[key] for (m, _), operator in case.terms.items() if key in operator})
    if first.degree != 2 or any(map(has_exponential, first.terms)):
        return []
    roots = []
    for name in sorted(first.variables):
        if sign(first.terms.get((name, name), ZERO)) > 0:
            weight, root = root_in(first, name)
            first -= weight * root * root
            roots.append(root)
    return roots
