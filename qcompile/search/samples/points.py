"""Sample points of regions, and what a case or an expectation comes to at them."""

from __future__ import annotations

import random
from collections.abc import Iterable, Mapping, Sequence

from qcompile.budget import checkpoint
from qcompile.encode.linear import Form
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.exponentials import has_exponential, variable_of
from qcompile.kernel.algebra.gates import Vector
from qcompile.kernel.algebra.hermitian import mean, negative_direction
from qcompile.kernel.algebra.numbers import ZERO, Real
from qcompile.kernel.algebra.polynomials import Polynomial, monomial_at
from qcompile.kernel.algebra.regions import EVERYWHERE, Domain, Region
from qcompile.kernel.algebra.sparse import add_entry, add_scaled
from qcompile.kernel.model.expectation import Expectation, Operator
from qcompile.kernel.rules.obligations import Case
from qcompile.language.expressions import Type
from qcompile.language.records import record

Point = dict[str, int]
_RANDOM_POINTS = 24
_MOST_EIGEN_QUBITS = 8


def nearest(region: Region, target: Mapping[str, int], domain: Domain) -> Point | None:
    """A point of the region, with each variable in turn as close to the target as it can be."""
    point: Point = {}
    rest: Region | None = region
    for name in sorted(set(target).union(*(atom.variables for atom in region))):
        if rest is None:
            return None
        low, high = domain.interval((name,), rest)
        value = target.get(name, 0)
        value = value if low is None else max(value, low)
        point[name] = value if high is None else min(value, high)
        rest = domain.substitute(rest, {name: Polynomial.constant(point[name])}, EVERYWHERE)
    return point if all(atom.holds_at(point) for atom in region) else None


def sample(region: Region, names: Iterable[str], domain: Domain, scales: Sequence[int]) -> list[Point]:
    """Points at several distances from the origin, nearest first. Always the same ones."""
    ordered = sorted(set(names).union(*(atom.variables for atom in region)))
    chance = random.Random(0)
    signed = [name for name in ordered if domain.types[name] is Type.INT]
    targets = [dict.fromkeys(ordered, scale) for scale in (0, *scales)]
    targets += [{name: scale} for name in ordered[:8] for scale in scales]
    targets += [{name: -scale} for name in signed[:8] for scale in scales]
    for _ in range(_RANDOM_POINTS if len(ordered) > 1 else 0):
        targets.append(
            {n: chance.choice([0, *scales]) * (chance.choice([1, -1]) if n in signed else 1) for n in ordered}
        )
    found: dict[tuple[int, ...], Point] = {}
    for target in targets if ordered else [{}]:
        checkpoint()
        if (point := nearest(region, dict.fromkeys(ordered, 0) | target, domain)) is not None:
            found[tuple(point.values())] = point
    return sorted(found.values(), key=lambda point: sum(map(abs, point.values())))


def operator_at(expectation: Expectation, point: Point) -> Operator:
    total: Operator = {}
    for (region, monomial, _), operator in expectation.items():
        if all(atom.holds_at(point) for atom in region):
            add_scaled(total, operator, monomial_at(monomial, point))
    return total


@record
class Violation:
    """A state at which a case is negative. `point` may hold Pauli means too."""

    point: Mapping[str, Real | int]
    vector: Vector
    qubits: list[int]

    def form(self, case: Case) -> Form:
        """The case's value at this state, as a linear function of its unknowns."""
        form: Form = {}
        for (monomial, unknown), operator in case.terms.items():
            if case.obligation.matrices:
                value = mean(operator, self.vector)
            else:
                value = sum((c * pauli.string_mean(s, self.vector) for s, c in operator.items()), ZERO)
            add_entry(form, unknown, value * monomial_at(monomial, self.point))
        return form


def _case_at(case: Case, point: Mapping[str, Real | int]) -> Operator:
    operator: Operator = {}
    for (monomial, _), coefficient in case.terms.items():
        add_scaled(operator, coefficient, monomial_at(monomial, point))
    return operator


def at_corner(case: Case, domain: Domain) -> Operator:
    """At a point of the case's cell near the origin."""
    return _case_at(case, nearest(case.cell.atoms, {}, domain) or {})


def violation_at(case: Case, point: Mapping[str, Real | int]) -> Violation | None:
    operator = _case_at(case, point)
    qubits = [] if case.obligation.matrices else pauli.support(operator)
    if len(qubits) > _MOST_EIGEN_QUBITS:
        return None
    vector = negative_direction(operator if case.obligation.matrices else pauli.to_matrix(operator, qubits))
    return None if vector is None else Violation(point, vector, qubits)


def sampled_violation(case: Case, domain: Domain) -> Violation | None:
    """Pauli means that occur as variables are taken to be 0."""
    names = {variable_of(name) for monomial, _ in case.terms for name in monomial} & domain.types.keys()
    far = 300 if any(has_exponential(monomial) for monomial, _ in case.terms) else 10**4
    points = sample(case.cell.atoms, names, domain, (1, 2, 5, 30, far))
    return next(filter(None, (violation_at(case, point) for point in points)), None)
