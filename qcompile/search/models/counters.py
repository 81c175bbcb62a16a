"""Sees at a glance that a wide counter goes on for ever, where listing would take thousands of values."""

from __future__ import annotations

from qcompile.budget import TooLarge
from qcompile.extensions.passes.wrapping import Unwrapped, Wrapping
from qcompile.kernel.algebra.numbers import sign
from qcompile.kernel.algebra.polynomials import Polynomial
from qcompile.kernel.model.flow import Flow
from qcompile.kernel.model.graph import Caps, Edge, Graph, Node
from qcompile.kernel.model.loops import components
from qcompile.search.models.splitting import splitting_for

_CAPS = Caps(values=24, values_in_a_crowd=24, nodes=2000)


def endless_counter(flow: Flow, symbolic: frozenset[str]) -> str | None:
    """One that wraps around, and that some cycle of listed states moves in one direction only."""
    try:
        counters = Wrapping(flow).counters
        flow = Flow(Unwrapped().apply(flow.problem))
        graph = Graph(flow, splitting_for(flow, symbolic | counters), _CAPS)
        edges: dict[Node, list[Edge]] = {}
        pending = [graph.entry]
        while pending:
            if (node := pending.pop()) not in edges:
                edges[node] = [edge for edge in graph.edges(node) if not edge.guard]
                pending += (edge.target for edge in edges[node])
    except TooLarge:
        return None
    for group in map(set, components({node: [e.target for e in own] for node, own in edges.items()})):
        inside = [edge for node in group for edge in edges[node] if edge.target in group]
        for name in sorted(counters.intersection(*(flow.live[node.label] for node in group))):
            own = Polynomial.of(name)
            moves = [edge.substitution.get(name, own) - own for edge in inside]
            is_count = all(move.terms.keys() <= {()} for move in moves)
            if is_count and len({sign(move.constant_term) for move in moves} - {0}) == 1:
                return name
    return None
