"""For which values of the parameters a claim holds, given the exact value of the quantity."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from qcompile.extensions.parameters.field import ring_for
from qcompile.extensions.parameters.numbers.line import Gap, Line, Spot
from qcompile.extensions.parameters.numbers.quotients import variables_of
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.hermitian import pivots
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE, Real
from qcompile.kernel.algebra.polynomials import Monomial, Polynomial, substitute_monomial
from qcompile.kernel.algebra.regions import EVERYWHERE, Domain
from qcompile.kernel.algebra.sparse import add_scaled
from qcompile.kernel.check.conclusions import Exclusions
from qcompile.kernel.check.question import Question
from qcompile.kernel.model.expectation import KNOWN, Expectation, Operator, has_exponentials, is_linear, minus
from qcompile.kernel.rules.obligations import Case, Obligation, cases
from qcompile.language.query import Relation

Intervals = list[list[float]]
_MOST_QUBITS = 4


@dataclass(slots=True)
class Conditions:
    """Where none of these numbers is 0 or undefined, the claim holds at every input if all are positive."""

    numbers: list[Real] = field(default_factory=list)
    is_sharp: bool = True  # Whether it holds only then
    is_closed: bool = True  # Whether it also holds where some of them are 0 and the others positive


def conditions(question: Question, value: Expectation) -> Conditions | None:
    """None where the claim is too involved."""
    found = Conditions()
    if question.claim is None:
        return found
    relation, claimed = question.claim.relation, question.claimed(question.problem.inputs)
    is_strict = relation in (Relation.LT, Relation.GT)
    differences = [minus(claimed, value)] * (relation not in (Relation.GE, Relation.GT))
    differences += [minus(value, claimed)] * (relation not in (Relation.LE, Relation.LT))
    if not is_linear(differences[0]) or has_exponentials(differences[0]):
        return None
    for case in (case for difference in differences for case in _cases(difference, question)):
        terms, is_sharp = _from_corner(case, question.context.domain)
        found.is_sharp &= is_sharp
        for monomial, operator in terms.items():
            if len(qubits := pauli.support(operator)) > _MOST_QUBITS:
                return None
            own = pivots(pauli.to_matrix(operator, qubits))
            fails = own is None or (is_strict and not monomial and len(own) < 2 ** len(qubits))
            found.numbers += [MINUS_ONE] if fails or own is None else own
            found.is_closed &= not qubits and not is_strict
    return found


def _cases(difference: Expectation, question: Question) -> Iterator[Case]:
    """Also those where the difference is 0: a term with an unknown keeps them from being dropped."""
    marked: Expectation = {**difference, (EVERYWHERE, (), KNOWN + 1): {0: ONE}}
    for region in question.problem.inputs.regions:
        yield from cases(Obligation("", "", region, marked), question.context.domain)


def _from_corner(case: Case, domain: Domain) -> tuple[dict[Monomial, Operator], bool]:
    """The case in variables that start at 0, and whether it is negative somewhere if a coefficient is."""
    own = {monomial: operator for (monomial, unknown), operator in case.terms.items() if unknown == KNOWN}
    ranges = {name: domain.interval((name,), case.cell.atoms) for monomial in own for name in monomial}
    if any(low is None for low, _ in ranges.values()):
        return {(): {0: MINUS_ONE}}, False
    shifts = {name: Polynomial.of(name) + (low or 0) for name, (low, _) in ranges.items()}
    terms: dict[Monomial, Operator] = {(): {}}
    for monomial, operator in own.items():
        for image, coefficient in substitute_monomial(monomial, shifts).terms.items():
            add_scaled(terms.setdefault(image, {}), operator, coefficient)
    is_orthant = all(len(atom.variables) == atom.polynomial.degree == 1 for atom in case.cell.atoms)
    is_unbounded = all(high is None for _, high in ranges.values())
    return terms, is_orthant and is_unbounded and max(map(len, terms)) <= 1


def holds_for(question: Question, found: Conditions, excluded: Exclusions) -> Intervals | None:
    """With one parameter: intervals inside which the claim holds. It may fail at their ends."""
    ring = ring_for(question.context.field)
    if ring is None or len(question.program.parameters) != 1 or not found.is_sharp:
        return None
    (variable,) = (ring.variable[name] for name in question.program.parameters)
    if not ring.is_alone(variable) or any(
        variables_of(number) - {variable} for number in (*found.numbers, *excluded.factors)
    ):
        return None
    line = Line(ring.axes, variable, [*found.numbers, *excluded.factors])
    holding = [gap for gap in line.gaps if all(line.sign_in(number, gap) > 0 for number in found.numbers)]
    is_strict = question.claim is not None and question.claim.relation in (Relation.LT, Relation.GT)

    def holds_at(spot: Spot, *, is_limit: bool) -> bool:
        if not all(line.sign_at(factor, spot) for factor in excluded.factors):
            return False
        return (is_limit and not is_strict) or all(
            line.sign_at(own, spot) > 0 or (found.is_closed and line.is_zero_at(own, spot))
            for own in found.numbers
        )

    merged: list[Gap] = []
    for gap in holding:
        if merged and merged[-1].right is gap.left and holds_at(gap.left, is_limit=True):
            gap = Gap(merged.pop().left, gap.right)
        merged.append(gap)
    ends = {id(spot) for gap in holding for spot in (gap.left, gap.right)}
    merged += [
        Gap(spot, spot) for spot in line.spots if id(spot) not in ends and holds_at(spot, is_limit=False)
    ]
    return sorted([line.to_float(gap.left), line.to_float(gap.right)] for gap in merged)
