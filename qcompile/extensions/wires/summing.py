"""Evaluates a `Sum`, but only once its plan shows that the tables fit."""

from __future__ import annotations

import math
import zlib
from contextlib import nullcontext

from qcompile.budget import WORK_A_SECOND, Hopeless, TooLarge, allowing
from qcompile.extensions.wires.elimination import MOST_WIDTH, NARROW, Plan, best_plan
from qcompile.extensions.wires.faults import dual
from qcompile.extensions.wires.faults.sweep import MOST_WIDTH as MOST_SWEPT
from qcompile.extensions.wires.faults.sweep import Sweep
from qcompile.extensions.wires.functions import Cube
from qcompile.extensions.wires.rings import BALL_NANOSECONDS, Ring, ring_for
from qcompile.extensions.wires.solved import Solved, Vanishes, drawn_together
from qcompile.extensions.wires.sums import Sum
from qcompile.kernel.algebra.pauli import Paulis
from qcompile.kernel.model.graph import Caps
from qcompile.kernel.model.problem import Context

_MOST_BYTES = 2**30
_WIDE = 12  # Below this, another plan costs more to find than it can save.
_FEW_QUBITS = 13  # Their density matrix may still fit.
_SAMPLE = "sample the circuit instead, or make it smaller"
_FIX = "fix the parameters with --set"
DOUBLES = 53  # With this precision, long sums are swept in doubles,
_BESIDE_DOUBLES = 256  # and the others have balls of so many bits.
_LONG = 5 * 10**6  # Entries, on which balls spend two seconds
_SPARE_WIDTH = 4  # A sweep has a plan of its own, which may be narrower.

# By the digest of a sum: the arrangement of its factors, then its variables in the order of elimination
Orders = dict[str, tuple[int, ...]]
_IN_TIME, _BACKWARDS, _FORWARDS = range(3)


class TooLong(TooLarge):
    """Exact numbers would take too long or too much memory. Balls would not."""


class TooWide(TooLong):
    """Balls would too. Doubles would not."""


def evaluated(
    whole: Sum, context: Context, precision: int, caps: Caps, most_entries: int | None, orders: Orders
) -> tuple[Cube, Paulis]:
    """With `most_entries`, the caller has another way, and a larger plan is not worth it."""
    try:
        solved, plan = planned(whole, orders)
    except Vanishes:
        return frozenset(), {}
    if most_entries is not None and (plan.entries > most_entries or plan.width > MOST_WIDTH):
        raise TooLarge("a table is larger than its strings")
    # No list of states or of strings is shorter than the table of what noise leaves open.
    is_only_way = whole.noises > plan.width and not solved.kept and len(context.program.qubits) > _FEW_QUBITS
    sweep = _sweep(whole, plan, context, orders) if most_entries is None else None
    if sweep and precision == DOUBLES:
        with allowing(math.inf):
            return frozenset(), dual.in_doubles(whole, sweep)
    if plan.width > MOST_WIDTH:
        if sweep:
            raise TooWide(f"the circuit's width of {plan.width} needs floating point", hint=_SAMPLE)
        raise (Hopeless if is_only_way else TooLarge)(
            f"the circuit is too wide: its width is {plan.width}, and the largest that fits is {MOST_SWEPT}, "
            f"or {MOST_WIDTH} with a loop, a parameter, a free input or a gate that is not Clifford "
            "(the width counts the parity checks that are open at once, and each doubles the memory)",
            hint=_FIX if context.program.parameters and plan.width <= MOST_SWEPT else _SAMPLE,
        )
    if 2 ** len(solved.kept) > 4 * caps.keys:
        raise TooLarge(f"an operator needs more than {caps.keys:.0f} Pauli strings")
    ring = ring_for(solved.factors, _BESIDE_DOUBLES if precision == DOUBLES else precision)
    try:
        _admit(ring, plan, context, may_round=not precision and caps.keys < math.inf and most_entries is None)
    except TooLong as error:
        raise (TooWide(str(error), error.hint) if sweep else error) from None
    from qcompile.extensions.wires.tables import summed  # It needs numpy.

    with allowing(math.inf) if is_only_way else nullcontext():
        return solved.literals, summed(solved, plan, ring)


def _sweep(whole: Sum, plan: Plan, context: Context, orders: Orders) -> Sweep | None:
    """For a long sum, where doubles can serve."""
    is_long = plan.entries > _LONG or plan.width > MOST_WIDTH
    if (
        not is_long
        or plan.width > MOST_SWEPT + _SPARE_WIDTH
        or context.has_loops
        or context.program.parameters
    ):
        return None
    name = f"{_digest(whole)} swept"
    if sweep := dual.sweep_of(whole, context, orders.get(name, ())):
        orders[name] = sweep.route
    return sweep


def planned(whole: Sum, orders: Orders) -> tuple[Solved, Plan]:
    """As recorded; else in the order of time, unless that is wide and another order is narrower.

    Every order gives the same sum. It settles the size of the tables, and how wide their balls get.
    """
    if orders and (recorded := orders.get(_digest(whole))):
        solved = _arranged(whole, recorded[0])
        if sorted(recorded[1:]) == sorted(solved.summed):
            return solved, Plan(solved, recorded[1:])
    arrangement, solved = _IN_TIME, _arranged(whole, _IN_TIME)
    plan = best_plan(solved)
    is_wide = plan.width > NARROW
    for way in (_BACKWARDS, _FORWARDS):
        if plan.width > _WIDE:
            own = best_plan(other := _arranged(whole, way))
            if own.entries < plan.entries:
                arrangement, solved, plan = way, other, own
    if is_wide:
        orders[_digest(whole)] = (arrangement, *plan.order)
    return solved, plan


def _arranged(whole: Sum, way: int) -> Solved:
    factors = whole.factors if way == _IN_TIME else drawn_together(whole, backwards=way == _BACKWARDS)
    return Solved(whole, factors)


def _digest(whole: Sum) -> str:
    forms = (*whole.constraints, *(form for factor in whole.factors for form in factor.forms))
    text = " ".join(map(hex, (*forms, *whole.x.values(), *whole.z.values())))
    return f"{zlib.crc32(text.encode()):08x}"


def _admit(ring: Ring, plan: Plan, context: Context, *, may_round: bool) -> None:
    if ring.bits // 8 << plan.width > _MOST_BYTES:
        hint = _FIX if context.program.parameters else _SAMPLE
        raise TooLong(f"the exact value at width {plan.width} needs too much memory", hint)
    is_slow = ring.work(plan) > WORK_A_SECOND / 2 and ring.nanoseconds(plan) > 2 * BALL_NANOSECONDS
    if may_round and is_slow and not context.has_loops and not context.program.parameters:
        raise TooLong("the exact value has very many digits", hint=_SAMPLE)
