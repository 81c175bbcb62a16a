"""Averages over sample points, which say which of two bounds is the better."""

from __future__ import annotations

from qcompile.budget import checkpoint
from qcompile.kernel.algebra.numbers import ONE, ZERO, typical_float
from qcompile.kernel.algebra.polynomials import monomial_at
from qcompile.kernel.algebra.regions import Region
from qcompile.kernel.model import moments
from qcompile.kernel.model.expectation import Expectation, degree, has_exponentials
from qcompile.kernel.model.flow import Flow
from qcompile.kernel.model.model import Assignment
from qcompile.kernel.rules.cuts import Cuts
from qcompile.search.samples.points import Point, sample


def _scales(expectation: Expectation) -> tuple[int, ...]:
    """Past 10^4, the constant terms would drown in the floating-point guess."""
    far = min(9 if has_exponentials(expectation) else 1000, round(10 ** (4 / max(degree(expectation), 1))))
    return 1, 2, 3, 5, far // 3, far


def weights_over(expectation: Expectation, points: list[Point]) -> dict[int, float]:
    """The average at some points, as a linear function of the unknowns. A matrix counts with its trace."""
    weights: dict[int, float] = {}
    inside: dict[Region, list[Point]] = {}
    for (region, monomial, unknown), operator in expectation.items():
        checkpoint()
        if region not in inside:
            inside[region] = [p for p in points if all(atom.holds_at(p) for atom in region)]
        if type(next(iter(operator))) is tuple:
            mixed = sum((value for (row, column), value in operator.items() if row == column), ZERO)
        else:
            mixed = moments.evaluate(operator, lambda string: ZERO if string else ONE)
        total = sum((monomial_at(monomial, point) for point in inside[region]), ZERO)
        weights[unknown] = weights.get(unknown, 0) + typical_float(mixed * total) / max(len(points), 1)
    return weights


def weights_at_cuts(template: Assignment, cuts: Cuts) -> dict[int, float]:
    """As `Yardstick.weights`, over the states at a template's own cuts."""
    weights: dict[int, float] = {}
    for cut, own in template.items():
        points = sample(cuts.region(cut), cuts.model.symbolic_at(cut), cuts.model.domain, _scales(own))
        weights |= weights_over(own, points)
    return weights


class Yardstick:
    """Averages a bound over sample inputs, with the qubits maximally mixed. Far inputs weigh most."""

    def __init__(self, flow: Flow) -> None:
        self._inputs = flow.problem.inputs
        self._names = flow.live[flow.entry] - self._inputs.values.keys()
        self._domain = flow.problem.context.domain
        self._points: dict[tuple[int, ...], list[Point]] = {}

    def weights(self, expectation: Expectation, scales: tuple[int, ...] = ()) -> dict[int, float]:
        """The average as a linear function of the unknowns."""
        scales = scales or _scales(expectation)
        if scales not in self._points:
            regions = self._inputs.regions[:16]
            self._points[scales] = [p for r in regions for p in sample(r, self._names, self._domain, scales)]
        return weights_over(expectation, self._points[scales])

    def __call__(self, expectation: Expectation) -> float:
        return sum(self.weights(expectation, (2, 40, 70, 100)).values())
