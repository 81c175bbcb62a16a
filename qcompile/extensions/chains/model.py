"""The pass to a Markov chain, and its model, whose expectations are plain numbers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from flint import fmpq, fmpz

from qcompile.budget import TooLarge, checkpoint
from qcompile.extensions.chains.graph import ChainGraph
from qcompile.kernel.algebra.numbers import ZERO
from qcompile.kernel.model.expectation import KNOWN, Expectation, add_term, constant, number_of
from qcompile.kernel.model.flow import Flow
from qcompile.kernel.model.graph import Caps, Edge, Graph, Node
from qcompile.kernel.model.model import Assignment, Model, Reduction
from qcompile.kernel.model.problem import Lowered, Pass, Problem
from qcompile.kernel.model.space import Basis

_Quotient = tuple[fmpz, fmpz]  # Not in lowest terms
_NOTHING = fmpz(0), fmpz(1)
_SPARE_BITS = 256


@dataclass(frozen=True)
class Chain(Pass):
    """The problem stays as it is. Its model lists every variable, and has nodes at the cuts alone."""

    name = "chain"

    def apply(self, problem: Problem) -> Problem:
        problem.require_tree(self)
        return problem.after(self, Lowered(problem.form, problem.post, model=ChainModel))


class Row(NamedTuple):
    """A round from one cut: its mean cost, and the chance of each target as its share of the `whole`."""

    targets: list[Node]
    shares: list[fmpz]
    whole: fmpz
    cost: fmpq


class ChainModel(Model):
    """It has `rows` unless some number is not rational."""

    def __init__(self, flow: Flow, reduction: Reduction, caps: Caps, graph: Graph | None = None) -> None:
        if reduction.basis is not Basis.PAULI:
            raise TooLarge("a Markov chain has no frames")
        super().__init__(flow, reduction, caps, graph or ChainGraph(flow, reduction.splitting, caps))
        self.rows = _rows({node: self.graph.edges(node) for node in self._incoming if node.is_cut})

    def symbolic_at(self, node: Node) -> list[str]:
        return super().symbolic_at(node) if node is self.entry else []

    def pull(
        self, sources: Assignment, *, charged: bool = False, quantum: bool = True, entry: bool = True
    ) -> dict[Node, Expectation]:
        """As any model does, and far faster where all is rational.

        To put a long fraction in lowest terms costs much more than to add two whose denominators are nearly
        the same. So sums are kept over a common denominator, and are reduced only where they stop.
        """
        numbers: dict[Node, Any] = {node: number_of(value) for node, value in sources.items() if value}
        if self.rows is None or not quantum or any(type(own) is not fmpq for own in numbers.values()):
            return super().pull(sources, charged=charged, quantum=quantum, entry=entry)
        known, values = _over_one_denominator(numbers), {}
        if self.reduction.unrolled:
            self._unroll(self.rows, known, charged=charged)
        for cut in self.cuts:
            top, bottom = _mean(self.rows[cut], known, charged=charged)
            if top:
                values[cut] = constant({0: _reduced(top, bottom, numbers.get(cut, ZERO))})
        for edge in self.graph.edges(self.entry) if entry else ():
            value = fmpq(*known.get(edge.target, _NOTHING)) + (edge.cost.constant_term if charged else ZERO)
            add_term(values.setdefault(self.entry, {}), (edge.guard, (), KNOWN), {0: edge.weight}, value)
        return values

    def _unroll(self, rows: Mapping[Node, Row], known: dict[Node, _Quotient], *, charged: bool) -> None:
        """Adds the values that the entry needs. The others are long, and go once they are used."""
        users = {node: len(arrows) for node, arrows in self._incoming.items()}
        for node in self.order:
            if row := rows.get(node):
                known[node] = _mean(row, known, charged=charged)
                for target in row.targets:
                    users[target] -= 1
                    if not users[target]:
                        known.pop(target, None)


def _rows(edges: Mapping[Node, list[Edge]]) -> dict[Node, Row] | None:
    rows = {}
    for node, own in edges.items():
        weights: list[Any] = [edge.weight for edge in own]
        cost = sum((edge.weight * edge.cost.constant_term for edge in own if edge.cost.terms), ZERO)
        if not isinstance(cost, fmpq) or set(map(type, weights)) - {fmpq}:
            return None
        whole = fmpz(1)
        for weight in weights:
            whole = whole.lcm(weight.q)
        rows[node] = Row([edge.target for edge in own], [(w * whole).p for w in weights], whole, cost)
    return rows


def _over_one_denominator(numbers: Mapping[Node, fmpq]) -> dict[Node, _Quotient]:
    """Or each over its own, where one for all would be much longer than they are on average."""
    bottoms = [number.q for number in numbers.values()]
    common, most = fmpz(1), _SPARE_BITS + 2 * sum(map(fmpz.bit_length, bottoms)) // max(1, len(bottoms))
    for bottom in bottoms:
        if (common := common.lcm(bottom)).bit_length() > most:
            return {node: (number.p, number.q) for node, number in numbers.items()}
    return {node: (number.p * (common // number.q), common) for node, number in numbers.items()}


def _mean(row: Row, known: Mapping[Node, _Quotient], *, charged: bool) -> _Quotient:
    checkpoint(1 + len(row.targets) // 8)
    terms: Iterable[tuple[fmpz, _Quotient | None]] = zip(row.shares, map(known.get, row.targets), strict=True)
    if charged and row.cost:
        terms = [*terms, (row.whole, (row.cost.p, row.cost.q))]
    total, common = _NOTHING
    for share, quotient in terms:
        if quotient is None or not quotient[0]:
            continue
        top, bottom = quotient
        if bottom is common or bottom == common:
            total += share * top
        elif not total:
            total, common = share * top, bottom
        else:
            shared = common.gcd(bottom)
            factor = bottom // shared
            total, common = total * factor + top * (share * (common // shared)), common * factor
    return total, common * row.whole


def _reduced(top: fmpz, bottom: fmpz, guess: fmpq) -> fmpq:
    """A solution comes back unchanged, which one division shows."""
    factor, rest = divmod(bottom, guess.q)
    return guess if not rest and top == guess.p * factor else fmpq(top, bottom)
