"""Carries out a plan on numpy arrays of exact numbers or balls.

Most factors take two or three values. So a bucket only counts, for each entry, how often it meets each value,
and does one long multiplication an entry.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from itertools import accumulate
from operator import mul
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qcompile.budget import checkpoint
from qcompile.extensions.wires.binary import bits_of
from qcompile.extensions.wires.elimination import Bucket, Plan
from qcompile.extensions.wires.rings import Ring
from qcompile.extensions.wires.solved import Solved
from qcompile.extensions.wires.sums import Factor
from qcompile.extensions.wires.transfers import Values, y_count
from qcompile.kernel.algebra.numbers import Real
from qcompile.kernel.algebra.pauli import Paulis

Table: TypeAlias = NDArray[Any]  # An axis for each variable of a bucket, the highest first, of length 2 or 1
_MOST_COUNTED = 16  # A factor with more distinct values is looked up by itself.
_LONGEST_KEY = 2**62


def summed(solved: Solved, plan: Plan, ring: Ring) -> Paulis:
    """The strings that multiply the literals."""
    tables: dict[int, tuple[int, Table]] = {}
    work = ring.work(plan)
    with ring.in_force():
        for number, bucket in enumerate(plan.buckets):
            checkpoint(
                math.ceil(work * 2 ** bucket.scope.bit_count() / plan.entries) + 4 * len(bucket.factors)
            )
            axes = list(bits_of(bucket.scope))
            parts = [spread(*tables.pop(k), axes) for k in bucket.earlier] + list(
                products(bucket, axes, ring)
            )
            parts = sorted(
                parts or [objects([ring.one]).reshape([1] * len(axes))], key=lambda part: part.size
            )
            if bucket.variable is None:
                break
            axis = axes.index(bucket.variable)
            halves = ([np.take(part, [value], axis, mode="clip") for part in parts] for value in (0, 1))
            tables[number] = (
                bucket.scope ^ 1 << bucket.variable,
                np.add(*(reduce(mul, own) for own in halves)),
            )
        whole = reduce(mul, (part.reshape(1, *part.shape) for part in parts))
        entries = np.broadcast_to(whole, [1] + [2] * len(axes)).ravel().tolist()
    return _strings(solved, entries, ring)


def spread(scope: int, table: Table, axes: Sequence[int]) -> Table:
    """A table whose summed axis is gone, over a wider scope."""
    return table.reshape([2 if scope >> variable & 1 else 1 for variable in axes])


def objects(values: Sequence[Any]) -> Table:
    return np.fromiter(values, object, len(values))


def products(bucket: Bucket, axes: Sequence[int], ring: Ring) -> Iterator[Table]:
    """Tables whose product is that of the factors."""
    place = {variable: axis for axis, variable in enumerate(axes)}
    counted: list[tuple[Values, Table]] = []
    counts: Counter[Values] = Counter()
    for factor in bucket.factors:
        chosen = _chosen(factor, place)
        if len(factor.values.numbers) > _MOST_COUNTED or not axes:
            yield objects(ring.lifted(factor.values))[chosen.ravel()].reshape(chosen.shape)
            continue
        if _keys(counts + Counter([factor.values])) > _LONGEST_KEY:
            yield _counted_product(counted, counts, ring)
            counted, counts = [], Counter()
        counted.append((factor.values, chosen))
        counts[factor.values] += 1
    if counted:
        yield _counted_product(counted, counts, ring)


def _keys(counts: Counter[Values]) -> int:
    return math.prod((count + 1) ** (len(values.numbers) - 1) for values, count in counts.items())


def _counted_product(factors: list[tuple[Values, Table]], counts: Counter[Values], ring: Ring) -> Table:
    """An entry's key has a digit for each value but the first of each kind of factor, which counts it."""
    units, unit = {}, 1
    for values, count in counts.items():
        units[values] = np.array([0, *(unit * (count + 1) ** k for k in range(len(values.numbers) - 1))])
        unit *= (count + 1) ** (len(values.numbers) - 1)
    keys = sum(sorted((units[values][chosen] for values, chosen in factors), key=lambda part: part.size))
    distinct, where = np.unique(keys, return_inverse=True)
    columns = []
    for values, count in counts.items():
        digits = [distinct // unit % (count + 1) for unit in units[values][1:]]
        for number, digit in zip(
            ring.lifted(values), [count - sum(digits, 0 * distinct), *digits], strict=True
        ):
            powers = list(accumulate([number] * digit.max(), mul, initial=ring.one))
            columns.append(objects(powers)[digit])
    distinct_products: Table = reduce(mul, columns)
    return distinct_products[where.ravel()].reshape(np.shape(keys))


def _chosen(factor: Factor, place: dict[int, int]) -> Table:
    """Which of its numbers the factor has at each entry."""
    indices = indices_of(factor, place)
    return np.array(factor.values.choices, np.int32)[indices.ravel()].reshape(indices.shape)


def indices_of(factor: Factor, place: dict[int, int]) -> Table:
    """The index into its values at each entry."""
    forms = tuple((form & 1, tuple(place[v] for v in bits_of(form & ~1))) for form in factor.forms)
    return _indices(forms, len(place))


def _indices(forms: tuple[tuple[int, tuple[int, ...]], ...], axes: int) -> Table:
    index = np.zeros([1] * axes, np.int32)
    for bit, (constant, used) in enumerate(forms):
        value = np.full([1] * axes, constant << bit, np.int32)
        for axis in used:
            value = value ^ _axis(axis, axes, bit)
        index = index | value
    return np.asarray(index)


@lru_cache(maxsize=4096)
def _axis(axis: int, axes: int, bit: int) -> Table:
    return np.array([0, 1 << bit], np.int32).reshape([2 if k == axis else 1 for k in range(axes)])


def _strings(solved: Solved, entries: list[Any], ring: Ring) -> Paulis:
    """X^x Z^z is (−i)^k times a string with k letters Y. The imaginary terms add up to 0."""
    terms = [(solved.strings[0], solved.odd & 1)]
    for variable in solved.kept:
        terms += [(s ^ solved.strings[variable], k + (solved.odd >> variable & 1)) for s, k in terms]
    checkpoint(2 * len(terms))
    strings: dict[int, Real] = {}
    for (string, quarters), entry in zip(terms, entries, strict=True):
        turn = (quarters - y_count(string)) % 4
        if turn % 2 == 0 and (value := ring.lowered(entry)):
            strings[string] = value * (-solved.scale if turn else solved.scale)
    return strings
