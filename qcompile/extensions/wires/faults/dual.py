"""Evaluates a wide `Sum` through its dual, in doubles with a proved error."""

from __future__ import annotations

from collections.abc import Sequence

from qcompile.extensions.wires.balls import Ball
from qcompile.extensions.wires.faults.graph import NoGraph, graph_of_sum
from qcompile.extensions.wires.faults.sweep import MOST_WIDTH, Sweep
from qcompile.extensions.wires.sums import Sum
from qcompile.kernel.algebra.numbers import MINUS_ONE
from qcompile.kernel.algebra.pauli import Paulis
from qcompile.kernel.model.problem import Context


def sweep_of(whole: Sum, context: Context, route: Sequence[int]) -> Sweep | None:
    """Every literal holds, and the sum's string is 1 or −1. None if there is no such sweep that fits."""
    try:
        graph = graph_of_sum(whole, context)
    except NoGraph:
        return None
    sweep = Sweep(graph, dict.fromkeys(range(1, graph.parities), True), [0], route)
    is_exact = not isinstance(whole.factors[0].values.numbers[0], Ball)
    return sweep if is_exact and sweep.width <= MOST_WIDTH else None


def in_doubles(whole: Sum, sweep: Sweep) -> Paulis:
    from qcompile.extensions.wires.faults.rings import Doubles  # They need numpy.
    from qcompile.extensions.wires.faults.tables import swept

    if sweep.is_impossible:
        return {}
    ring, (coefficient,) = Doubles(sweep), whole.factors[0].values.numbers
    negative, positive = map(ring.lowered, swept(sweep, ring))
    return {0: (positive + negative * MINUS_ONE) * coefficient}
