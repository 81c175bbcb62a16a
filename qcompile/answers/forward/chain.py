"""A model's arrows, transposed: how the means of operators move forwards.

A state is a node, values for its symbolic variables, and one basis operator. Its weight is that operator's
mean over the runs that are there. Weights may be negative; `trace` makes a probability of them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qcompile.budget import TooLarge, checkpoint
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE, ZERO, Real
from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.algebra.regions import Region
from qcompile.kernel.algebra.sparse import add_entry, add_scaled
from qcompile.kernel.model.expectation import Operator, constant
from qcompile.kernel.model.graph import Edge, Node
from qcompile.kernel.model.model import Model
from qcompile.kernel.model.space import Arrow
from qcompile.symbolic.elimination import Equation, eliminate

_MOST_STATES = 100_000  # In one system of equations, where symbolic variables may make it endless


class Endless(TooLarge):
    """The runs pass through too many states to solve for all at once."""


class State(NamedTuple):
    node: Node
    values: tuple[tuple[str, int], ...]
    key: Any


Weights = dict[State, Real]
Items = tuple[tuple[int, Polynomial], ...]  # What a charge is made of: amounts, each with a number


@dataclass(slots=True, eq=False)
class Route:
    """The arrows that differ only in their quantum part, as one: an outcome that nothing reads cancels."""

    source: Node
    target: Node
    guard: Region
    substitution: Mapping[str, Polynomial]
    charge: Polynomial
    items: Items
    arrows: list[Arrow] = field(default_factory=list)
    # For each key at the source, the keys at the target that its weight goes to, with their factors.
    images: dict[Any, list[tuple[Any, Real]]] = field(default_factory=dict)


class Move(NamedTuple):
    route: Route
    charge: Real
    target: State
    factor: Real


def routes_of(model: Model, itemise: Callable[[Node, Edge], Items] = lambda *_: ()) -> list[Route]:
    routes: dict[object, Route] = {}
    for arrow in model.space.arrows:
        checkpoint()
        edge, items = arrow.edge, itemise(arrow.source, arrow.edge)
        same = arrow.source, arrow.target, edge.guard, frozenset(edge.substitution.items()), edge.cost, items
        if same not in routes:
            routes[same] = Route(arrow.source, arrow.target, edge.guard, edge.substitution, edge.cost, items)
        routes[same].arrows.append(arrow)
    return list(routes.values())


class Chain:
    """`read_at_exit` names the symbolic variables that the caller wants at each exit."""

    def __init__(
        self, model: Model, routes: Sequence[Route], read_at_exit: Mapping[Node, set[str]], most_keys: float
    ) -> None:
        self.model = model
        self.routes = routes
        self._outgoing: dict[Node, list[Route]] = {model.entry: []}
        self._incoming: dict[Node, list[Route]] = {model.entry: []}
        for route in routes:
            self._outgoing.setdefault(route.source, []).append(route)
            self._incoming.setdefault(route.target, []).append(route)
        self._identities = {node: model.space.operator(node, {0: ONE}) for node in self._incoming}
        self._keys = self._close(most_keys)
        self.tracked = self._tracked(read_at_exit)
        self._is_finite = not any(self.tracked.values())
        self._moves: dict[State, list[Move]] = {}

    def _close(self, most_keys: float) -> dict[Node, dict[Any, None]]:
        """The keys that the probability of any node reaches backwards."""
        keys = {node: dict.fromkeys(identity) for node, identity in self._identities.items()}
        pending = [(node, key) for node in keys for key in keys[node]]
        while pending:
            node, key = pending.pop()
            for route in self._incoming[node]:
                pulled: Operator = {}
                for arrow in route.arrows:
                    add_scaled(pulled, arrow.pull({key: ONE}))
                checkpoint(1 + len(pulled))
                known = keys[route.source]
                for earlier, factor in pulled.items():
                    route.images.setdefault(earlier, []).append((key, factor))
                    if earlier not in known:
                        known[earlier] = None
                        pending.append((route.source, earlier))
                if len(known) > most_keys:
                    raise TooLarge(f"the quantum state needs more than {most_keys:.0f} numbers")
        return keys

    def _tracked(self, read_at_exit: Mapping[Node, set[str]]) -> dict[Node, set[str]]:
        """The symbolic variables that a guard, a charge or the caller will read."""
        tracked = {node: set(read_at_exit.get(node, ())) for node in self._incoming}
        pending = list(self.routes)
        while pending:
            checkpoint()
            route = pending.pop()
            read = route.charge.variables.union(
                *(atom.variables for atom in route.guard), *(amount.variables for _, amount in route.items)
            )
            for name in tracked[route.target]:
                read |= route.substitution[name].variables if name in route.substitution else {name}
            if not read <= tracked[route.source]:
                tracked[route.source] |= read
                pending += self._incoming[route.source]
        return tracked

    def starts(self) -> dict[int, Weights]:
        """The weights at the entry, for each Pauli string of the input. With one input there is only I."""
        entry, starts = self.model.entry, dict[int, Weights]()
        for key in self._keys[entry]:
            for operator in self.model.space.at_entry(constant({key: ONE})).values():
                for string, weight in operator.items():
                    starts.setdefault(string, {})[State(entry, (), key)] = weight
        return starts

    def trace(self, state: State) -> Real:
        return self._identities[state.node].get(state.key, ZERO)

    def moves(self, state: State) -> list[Move]:
        if state not in self._moves:
            checkpoint(3)
            store, moves = dict(state.values), list[Move]()
            for route in self._outgoing.get(state.node, ()):
                if state.key in route.images and all(atom.holds_at(store) for atom in route.guard):
                    values = tuple(
                        (name, _after(name, route, store)) for name in sorted(self.tracked[route.target])
                    )
                    charge = route.charge.at(store)
                    for key, factor in route.images[state.key]:
                        moves.append(Move(route, charge, State(route.target, values, key), factor))
            self._moves[state] = moves
        return self._moves[state]

    def equations(
        self, starts: Iterable[Weights], follows: Callable[[Move], bool]
    ) -> tuple[list[State], list[Equation]]:
        """x = start + Zx, where Z makes the moves that are followed: x sums a state's weight over its visits.

        State k is unknown k + 1, and start k is the constant -k.
        """
        numbers: dict[State, int] = {}
        states: list[State] = []
        equations: list[Equation] = []

        def equation(state: State) -> Equation:
            if state not in numbers:
                if len(states) > _MOST_STATES and not self._is_finite:
                    raise Endless("a counter takes too many values to list")
                states.append(state)
                numbers[state] = len(states)
                equations.append({len(states): MINUS_ONE})
            return equations[numbers[state] - 1]

        for column, start in enumerate(starts):
            for state, weight in start.items():
                equation(state)[-column] = weight
        for number, state in enumerate(states, 1):
            for move in filter(follows, self.moves(state)):
                add_entry(equation(move.target), number, move.factor)
        return states, equations

    def passage(self, start: Weights, follows: Callable[[Move], bool]) -> tuple[Weights, Real]:
        """Visits that give the right flow along the moves that are not followed, and the chance of none.

        Z never raises a trace, so its powers are bounded, and the start is u + (1 - Z)x for just one u with
        Zu = u: the part that stays for ever. Nothing flows out of a vector that Z fixes, or the flow would
        have no finite sum. So every solution x gives the same flow.
        """
        states, equations = self.equations([start], follows)
        size = len(states)
        if (solved := eliminate(equations)) is None:
            staying = [{key + size: c for key, c in equation.items() if key > 0} for equation in equations]
            passing = [{**equation, number + size: MINUS_ONE} for number, equation in enumerate(equations, 1)]
            solved = eliminate([*passing, *staying])
            assert solved is not None
        found = {number: value[0] for number, value in solved.items() if value}
        trapped = sum(
            (value * self.trace(states[k - size - 1]) for k, value in found.items() if k > size), ZERO
        )
        return {states[k - 1]: value for k, value in found.items() if k <= size}, trapped


def _after(name: str, route: Route, store: Mapping[str, int]) -> int:
    if name not in route.substitution:
        return store[name]
    value: Any = route.substitution[name].at(store)
    if value.height_bits() > 10**5:
        raise TooLarge(f"{name} grows past {10**5} bits")
    return int(value.p)
