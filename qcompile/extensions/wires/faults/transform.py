"""Orders and shares for a circuit with gates that are not Clifford, from the sum itself and not its dual.

Where noise is scaled by s, a factor λ of the sum becomes 1 + s·(λ − 1). Tables of power series in s then give
the leading term exactly. A backward pass over the plan gives the sum with each factor left out or changed.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from functools import cache, reduce
from operator import mul
from typing import Any

import flint
import numpy as np
from flint import fmpq, fmpq_poly, fmpz_series

from qcompile.budget import checkpoint
from qcompile.extensions.wires import tables
from qcompile.extensions.wires.binary import bits_of
from qcompile.extensions.wires.elimination import MOST_WIDTH, Bucket, Plan, scope_of
from qcompile.extensions.wires.faults.events import Event
from qcompile.extensions.wires.faults.graph import NoGraph, Site, errors_of
from qcompile.extensions.wires.faults.progress import report
from qcompile.extensions.wires.rings import Balls, Ring
from qcompile.extensions.wires.solved import Solved, Vanishes
from qcompile.extensions.wires.summing import planned
from qcompile.extensions.wires.sums import Factor
from qcompile.extensions.wires.transfers import Values
from qcompile.kernel.algebra.numbers import ONE, ZERO, Cosine, Real, Surd, estimate
from qcompile.kernel.model.problem import Context

_MOST_TERMS = 64
_MOST_ORDER = 8
_MOST_KEPT = 10**7  # Entries, all of which a backward pass keeps
_SHORT_BITS, _FEW_ENTRIES = 1000, 20_000  # Up to these, exact numbers are quick and can be read.
_BITS = 384
_WEAK = fmpq(1, 2**20)  # A scale at which the leading term outweighs the others


class Transform:
    """Raises `NoGraph` where it does not apply. `is_fault` tells noise from other coins."""

    def __init__(self, event: Event, context: Context, is_fault: Callable[[Site], bool]) -> None:
        if len(event.terms) > _MOST_TERMS:
            raise NoGraph("the post is no short sum of parity checks")
        self._context = context
        self._sums: list[tuple[fmpq, Solved, Plan]] = []
        for term in event.terms:
            try:
                solved, plan = planned(event.sum_of(term), {})
            except Vanishes:
                continue
            if solved.literals or any(solved.strings) or plan.width > MOST_WIDTH:
                raise NoGraph("the sum is too wide, or depends on the state in which the qubits start")
            solved.factors = [
                own if own.site and is_fault(own.site) else own._replace(site=None) for own in solved.factors
            ]
            self._sums.append((term.weight, solved, plan))

    def _with(self, changed: Callable[[Factor], Values]) -> Iterator[tuple[fmpq, Solved, Plan]]:
        """Each sum, with other values for its noise."""
        for weight, solved, plan in self._sums:
            other = copy(solved)
            other.factors = [own._replace(values=changed(own)) if own.site else own for own in solved.factors]
            yield weight, other, Plan(other, plan.order)

    def leading(self, unit: Real) -> tuple[int, Real]:
        """The order and the term. Every chance of a fault is a rational multiple of the `unit`."""
        changes = cache(lambda values: _mapped(values, lambda number: (number - ONE) / unit))
        sums = list(self._with(lambda own: changes(own.values)))
        for order in range(_MOST_ORDER + 1):
            report(0, f"looking for {order} faults")
            parts = (tables.summed(own, plan, _Series(own, order)).get(0, ZERO) * w for w, own, plan in sums)
            if term := sum(parts, ZERO):
                return order, reduce(mul, [unit] * order, term)
        raise NoGraph("few faults do not cause it")

    def example(self, order: int, unit: Real) -> dict[Site, str]:
        """A guess: again and again, the fault that adds most to the value while all other noise is weak."""
        weak = cache(lambda values: _mapped(values, lambda number: ONE + (number - ONE) / unit * _WEAK))
        chosen: dict[Site, str] = {}
        certain: dict[Site | None, Values] = {}
        errors = cache(lambda site: [own for own in errors_of(site, self._context) if own[1]])
        for _ in range(order):
            report(len(chosen) / order, "looking for an example")
            gains: dict[tuple[Site, str, int], fmpq] = defaultdict(fmpq)
            sizes = {}
            for weight, solved, plan in self._with(lambda own: certain.get(own.site) or weak(own.values)):
                ring = Balls(Counter(own.values for own in solved.factors), _BITS)
                with ring.in_force():
                    for site, spectrum in _spectra(solved, plan, ring)[1].items():
                        sizes[site] = len(spectrum)
                        for error, mask, chance in () if site in chosen else errors(site):
                            total: Any = sum(
                                own * sign
                                for own, sign in zip(spectrum, _signs(mask, len(spectrum)), strict=True)
                            )
                            gains[site, error, mask] += total.mid().fmpq() * estimate(
                                solved.scale * weight * chance / unit
                            )
            site, error, mask = max(gains, key=lambda own: (abs(gains[own]), own[1].count("I")))
            chosen[site] = error
            certain[site] = Values(map(fmpq, _signs(mask, sizes[site])))
        return chosen

    def shares(self) -> tuple[Real, dict[Site, Real]]:
        """The value, and that less the value without each use of a channel: as exact numbers or balls."""
        value: Real = ZERO
        slopes: dict[Site, Real] = defaultdict(lambda: ZERO)
        for weight, solved, plan in self._with(lambda own: own.values):
            ring = Ring(counts := Counter(own.values for own in solved.factors))
            if ring.bits > _SHORT_BITS or plan.entries > _FEW_ENTRIES:
                if self._context.field.ring:
                    raise NoGraph("the exact shares are too long")
                ring = Balls(counts, _BITS)
            with ring.in_force():
                whole, spectra = _spectra(solved, plan, ring)
                value = value + ring.lowered(whole) * (solved.scale * weight)
                for site, spectrum in spectra.items():
                    slopes[site] += ring.lowered(whole - sum(spectrum[1:], spectrum[0])) * (
                        solved.scale * weight
                    )
        return value, dict(slopes)


def _mapped(values: Values, change: Callable[[Real], Real]) -> Values:
    numbers = list(map(change, values.numbers))
    if not all(isinstance(number, fmpq) for number in numbers):
        raise NoGraph("a chance is not rational")
    return Values(numbers[choice] for choice in values.choices)


def _signs(error: int, size: int) -> list[int]:
    return [-1 if (error & index).bit_count() % 2 else 1 for index in range(size)]


def _as_polynomial(number: Real) -> tuple[fmpq_poly, Real | None]:
    """With the number that its variable stands for."""
    if isinstance(number, fmpq):
        return fmpq_poly([number]), None
    if isinstance(number, Cosine):
        return number.polynomial, number.field.element(fmpq_poly([0, 1]))
    if isinstance(number, Surd) and isinstance(number.a, fmpq) and isinstance(number.b, fmpq):
        return fmpq_poly([number.a, number.b]), (number - number.a) / number.b
    raise NoGraph("a gate has a parameter, or nested roots")


class _Series(Ring):
    """Series that stop after an order, whose last coefficient is what `lowered` gives. Noise holds λ − 1.

    The other factors are polynomials in one cosine or root x, and their product has a degree below D. So x^D
    can stand for s, over the common denominator of the noise.
    """

    def __init__(self, solved: Solved, order: int) -> None:
        others = Counter(own.values for own in solved.factors if not own.site)
        noise = {own.values for own in solved.factors if own.site}
        written = {values: list(map(_as_polynomial, values.numbers)) for values in {*others, *noise}}
        irrationals = {x for own in written.values() for _, x in own if x is not None}
        self._x: Real = next(iter(irrationals), ONE)
        if len(irrationals) > 1:
            raise NoGraph("the gates have unrelated irrational numbers")
        below = {values: math.lcm(*(int(own.denom()) for own, _ in written[values])) for values in written}
        common = math.lcm(*(below[values] for values in noise))
        self._below = common**order * math.prod(below[values] ** count for values, count in others.items())
        self._stride = 1 + sum(
            n * max(0, *(own.degree() for own, _ in written[v])) for v, n in others.items()
        )
        self._length = self._stride * (order + 1)

        def series(values: Values, own: fmpq_poly) -> fmpz_series:
            whole = (own * (common if values in noise else below[values])).numer()
            return fmpz_series(
                whole.left_shift(self._stride) + 1 if values in noise else whole, prec=self._length
            )

        with self.in_force():
            self._lifted = {values: [series(values, own) for own, _ in written[values]] for values in written}
            self.one = fmpz_series([1], prec=self._length)
        self.bits = 64 * self._length

    def lowered(self, entry: Any) -> Real:
        total: Real = ZERO
        for coefficient in reversed(entry.coeffs()[self._length - self._stride : self._length]):
            total = total * self._x + fmpq(coefficient, self._below)
        return total

    @contextmanager
    def in_force(self) -> Iterator[None]:
        before, flint.ctx.cap = flint.ctx.cap, self._length
        try:
            yield
        finally:
            flint.ctx.cap = before


def _spectra(solved: Solved, plan: Plan, ring: Ring) -> tuple[Any, Mapping[Site, list[Any]]]:
    """The sum; and for each factor of noise, the sum without it, over the terms that give it each index."""
    if plan.entries > _MOST_KEPT:
        raise NoGraph("the tables are too large to keep")
    if not all(all(own.values.numbers) for own in solved.factors if own.site):
        raise NoGraph("a channel erases all that it acts on")
    made: list[tables.Table] = []
    products = []
    for bucket in plan.buckets:
        checkpoint(1 + (1 << bucket.scope.bit_count()) // 8)
        axes = list(bits_of(bucket.scope))
        one = tables.objects([ring.one]).reshape([1] * (len(axes) + 1))  # A first axis keeps it an array.
        products.append(reduce(mul, tables.products(bucket, axes, ring), one))
        whole = reduce(mul, _earlier(bucket, plan, made).values(), products[-1])
        if bucket.variable is not None:
            made.append(_summed_onto(whole, bucket.scope, _scope_after(bucket)))
    # Only the variable that makes the phase odd is kept, and only the real terms count.
    turns = [(solved.odd & 1) + value for value in range(2 ** len(solved.kept))]
    real = tables.objects([ring.one * (1, 0, -1)[turn] for turn in turns]).reshape(1, *[2] * len(solved.kept))
    total = _summed_onto(whole * real, plan.buckets[-1].scope, 0).item()
    back, spectra = {len(plan.buckets) - 1: real}, {}
    for number, bucket in reversed(list(enumerate(plan.buckets))):
        checkpoint(1 + (1 << bucket.scope.bit_count()) // 2)
        axes, earlier = list(bits_of(bucket.scope)), _earlier(bucket, plan, made)
        rest = products.pop() * back.pop(number).reshape(1, *(1 if v == bucket.variable else 2 for v in axes))
        for k in earlier:
            others = reduce(mul, (own for other, own in earlier.items() if other != k), rest)
            back[k] = _summed_onto(others, bucket.scope, _scope_after(plan.buckets[k]))
        noises = [own for own in bucket.factors if own.site]
        terms = reduce(mul, earlier.values(), rest) if noises else rest
        for own in noises:
            assert own.site
            indices = tables.indices_of(own, {variable: axis for axis, variable in enumerate(axes)})
            parts = tables.objects([ring.one * 0] * len(own.values.choices))
            np.add.at(parts, indices.ravel(), _summed_onto(terms, bucket.scope, scope_of(own)).ravel())
            numbers = ring.lifted(own.values)
            spectra[own.site] = [part / numbers[k] for part, k in zip(parts, own.values.choices, strict=True)]
    return total, spectra


def _scope_after(bucket: Bucket) -> int:
    assert bucket.variable is not None
    return bucket.scope ^ 1 << bucket.variable


def _earlier(bucket: Bucket, plan: Plan, made: list[tables.Table]) -> dict[int, tables.Table]:
    axes = list(bits_of(bucket.scope))
    return {k: tables.spread(_scope_after(plan.buckets[k]), made[k], axes) for k in bucket.earlier}


def _summed_onto(table: tables.Table, scope: int, kept: int) -> tables.Table:
    axes = list(bits_of(scope))
    whole = np.broadcast_to(table, [1] + [2] * len(axes))
    gone = tuple(k for k, variable in enumerate(axes, 1) if not kept >> variable & 1)
    summed: tables.Table = whole.sum(gone, keepdims=True)
    return summed
