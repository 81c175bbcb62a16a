"""How a run's value comes about: as charges along its routes, and a rest that its exit adds."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from graphlib import CycleError, TopologicalSorter

from flint import fmpq

from qcompile.answers.distribution.values import VALUE
from qcompile.answers.forward.chain import Chain, Route, State, routes_of
from qcompile.extensions.passes.wrapping import wrapping_left_out
from qcompile.kernel.algebra.numbers import ZERO, Real, estimate, sign
from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.model.graph import Node
from qcompile.kernel.model.model import Model
from qcompile.language.expressions import Type
from qcompile.language.query import Cost


class Outcomes:
    """The value is the model's cost, or else `VALUE / scale` at the end.

    After the entry no charge is negative. `fixed_rest` is the rest, if it is the same for every run.
    """

    def __init__(self, model: Model, scale: int, most_keys: float) -> None:
        routes = routes_of(model)
        self.is_cost = isinstance(model.problem.quantity, Cost)
        # Where the model leaves out a wrap-around, it is the program for only so many rounds.
        wrapping = wrapping_left_out(model.problem)
        self.most_rounds = wrapping.safe // wrapping.stride - 1 if wrapping else math.inf
        self._types = model.problem.context.program.variables
        self._exits = set(model.exits)
        self._result = Polynomial.of(VALUE).scaled(fmpq(1, scale))
        self.fixed_rest: Real | None = ZERO if self.is_cost else self._charge_growth(model, routes)
        read = {node: {VALUE} for node in model.exits if self.fixed_rest is None}
        self.chain = Chain(model, routes, read, most_keys)

    def _charge_growth(self, model: Model, routes: Sequence[Route]) -> Real | None:
        """Where the result only grows along a run, charge its growth, so that its counters need no tracking.

        Give each node any polynomial, and charge each route the difference: the charges along a run add up
        to the polynomial at its exit. Here a node has the result as it would be after the shortest way out.
        """
        last = (
            self._result.substitute(route.substitution) for route in routes if route.target in self._exits
        )
        rest = min([ZERO, *(result.constant_term for result in last)], key=estimate)
        expected = _pulled_back(dict.fromkeys(model.exits, self._result - Polynomial.constant(rest)), routes)
        charges = {
            route: expected[route.target].substitute(route.substitution) - expected[route.source]
            for route in routes
            if route.target in expected
        }
        later = (charge for route, charge in charges.items() if route.source is not model.entry)
        if not all(map(self._is_never_negative, later)):
            return None
        for route, charge in charges.items():
            route.charge = charge
        return rest

    def _is_never_negative(self, charge: Polynomial) -> bool:
        """Whatever the values of the variables."""
        terms = charge.terms.items()
        return not any(sign(c) < 0 or Type.INT in map(self._types.get, monomial) for monomial, c in terms)

    def may_run_for_free(self) -> bool:
        """Whether a run might go on for ever at a finite cost. A charge such as n - 1 may well be 0."""
        return self.has_cycle(
            lambda route: not (route.charge.constant_term and self._is_never_negative(route.charge))
        )

    def rest(self, state: State) -> Real | None:
        """None, unless the state is an exit."""
        if state.node not in self._exits:
            return None
        return self._result.at(dict(state.values)) if self.fixed_rest is None else self.fixed_rest

    def has_cycle(self, among: Callable[[Route], bool] = lambda _: True) -> bool:
        sorter: TopologicalSorter[Node] = TopologicalSorter()
        for route in filter(among, self.chain.routes):
            sorter.add(route.source, route.target)
        try:
            sorter.prepare()
        except CycleError:
            return True
        return False


def _varying(polynomial: Polynomial) -> Polynomial:
    return Polynomial({monomial: c for monomial, c in polynomial.terms.items() if monomial})


def _pulled_back(at_exits: dict[Node, Polynomial], routes: Iterable[Route]) -> dict[Node, Polynomial]:
    incoming: dict[Node, list[Route]] = {}
    for route in routes:
        incoming.setdefault(route.target, []).append(route)
    found, pending = dict(at_exits), deque(at_exits)
    while pending:
        for route in incoming.get(node := pending.popleft(), ()):
            if route.source not in found:
                found[route.source] = _varying(found[node].substitute(route.substitution))
                pending.append(route.source)
    return found
