"""How a model's cuts form loops, and what the code between two cuts does to a polynomial."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple, TypeVar

from flint import fmpq

from qcompile.budget import TooLarge, checkpoint
from qcompile.kernel.algebra.numbers import ONE
from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.algebra.regions import EVERYWHERE, Domain, Region, at_least_zero
from qcompile.kernel.model.expectation import KNOWN
from qcompile.kernel.model.graph import Node
from qcompile.kernel.model.model import Assignment, Model

Vertex = TypeVar("Vertex")
Loop = list[Node]  # Cuts that all lead to each other
_GAUGE = "?"  # A variable that no program can spell


def components(successors: Mapping[Vertex, Iterable[Vertex]]) -> list[list[Vertex]]:
    """The strongly connected ones among the keys, each after all that it leads to. Tarjan's method."""
    found: list[list[Vertex]] = []
    place: dict[Vertex, float] = {}
    open_vertices: list[Vertex] = []
    path = [(-1, iter(successors))]
    while path:
        checkpoint()
        own, others = path[-1]
        for other in (other for other in others if other in successors):
            if other not in place:
                place[other] = len(open_vertices)
                path.append((len(open_vertices), iter(successors[other])))
                open_vertices.append(other)
                break
            if own >= 0:
                place[open_vertices[own]] = min(place[open_vertices[own]], place[other])
        else:
            path.pop()
            if own >= 0 and place[open_vertices[own]] == own:
                found.append(open_vertices[own:])
                place |= dict.fromkeys(open_vertices[own:], float("inf"))
                del open_vertices[own:]
            elif own >= 0:
                parent = open_vertices[path[-1][0]]
                place[parent] = min(place[parent], place[open_vertices[own]])
    return found


class Move(NamedTuple):
    """From the states of `region`, a path leads to `target`, where some polynomial comes to `after`."""

    source: Node
    target: Node
    region: Region
    after: Polynomial


def gauged(polynomial: Polynomial) -> Region:
    """A guard that no path decides, and from which `ungauged` reads what has become of the polynomial."""
    if not all(isinstance(c, fmpq) and c.q == 1 for c in polynomial.terms.values()):
        raise TooLarge("a coefficient is no whole number")
    return frozenset([at_least_zero(polynomial - Polynomial.of(_GAUGE))])


def ungauged(region: Region) -> tuple[Region, Polynomial]:
    (gauge,) = (atom for atom in region if _GAUGE in atom.variables)
    return region - {gauge}, gauge.polynomial + Polynomial.of(_GAUGE)


def highest(polynomial: Polynomial, region: Region, domain: Domain) -> int | None:
    return domain.interval((_GAUGE,), region | gauged(polynomial))[1]


class Loops:
    """`regions` hold all the states that runs reach at each cut. Quantum branches all count as possible."""

    def __init__(self, model: Model, regions: Mapping[Node, Region]) -> None:
        self._model = model
        self._regions = regions
        self.successors: dict[Node, dict[Node, None]] = {cut: {} for cut in model.cuts}
        for source, target, _ in self._paths(dict.fromkeys(model.cuts, EVERYWHERE)):
            self.successors[source][target] = None

    def _paths(self, guards: Mapping[Node, Region]) -> Iterator[tuple[Node, Node, Region]]:
        targets = dict(enumerate(guards, KNOWN + 1))
        marks: Assignment = {cut: {(guards[cut], (), number): {0: ONE}} for number, cut in targets.items()}
        for source, expectation in self._model.pull(marks, quantum=False, entry=False).items():
            for region, _, number in expectation:
                if (within := self._model.domain.meet(self._regions[source], region)) is not None:
                    yield source, targets[number], within

    def groups(self, cuts: Iterable[Node]) -> list[list[Node]]:
        """The loops among some cuts, and each cut that is on none, from the last to the first."""
        return components({cut: self.successors[cut] for cut in cuts})

    def is_loop(self, group: list[Node]) -> bool:
        return len(group) > 1 or group[0] in self.successors[group[0]]

    def among(self, cuts: Iterable[Node]) -> list[Loop]:
        return list(filter(self.is_loop, self.groups(cuts)))

    def moves(self, loop: Loop, polynomials: Mapping[Node, Polynomial]) -> list[Move]:
        """Every path from a cut of the loop to one that has a polynomial, with whole coefficients."""
        paths, inside = self._paths({cut: gauged(own) for cut, own in polynomials.items()}), set(loop)
        return [
            Move(source, target, *ungauged(region)) for source, target, region in paths if source in inside
        ]

    def assignments(self, loop: Loop) -> set[tuple[str, Polynomial]]:
        """Each variable with each value that a path within the loop gives it."""
        symbolic = {cut: self._model.symbolic_at(cut) for cut in loop}
        return {
            (name, move.after)
            for name in set().union(*symbolic.values())
            for move in self.moves(loop, {cut: Polynomial.of(name) for cut in loop if name in symbolic[cut]})
        }
