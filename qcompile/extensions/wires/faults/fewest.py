"""A sweep over leading terms: each entry holds its fewest faults, their weight, and one such set.

Nearly all entries need too many faults, so the table is sparse. The checks are split into groups, and a
backward sweep of each group alone counts the faults that an entry still needs, at least. An entry is dropped
if that takes it past a limit, which rises until some entry gets through. Those with more than their fewest
faults never matter: had one got through, so would the same run with fewer.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from qcompile.budget import checkpoint
from qcompile.extensions.wires.binary import Echelon, bits_of, mask_of
from qcompile.extensions.wires.faults.events import Event
from qcompile.extensions.wires.faults.graph import Fault, NoGraph, Source
from qcompile.extensions.wires.faults.layout import Table
from qcompile.extensions.wires.faults.progress import report
from qcompile.extensions.wires.faults.sweep import Flips, Sweep
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real

_NARROW = 14  # Up to this width, all checks make one group.
_GROUP_BYTES = 2**28  # For one group's counts at all sources, which limits how many of its checks are open
_ALWAYS_ASKED = 4  # Groups, the largest. Any other is asked only where a source touches it.
_FAR = 254  # In a table of counts: so many faults or more
_NEVER = 255
_AS_NUMBER = np.array([*range(_NEVER), np.inf], np.float32)

_Trail = tuple[Any, Flips, int] | None  # The faults so far, the latest outermost
_Entry = tuple[int, Real, _Trail]
_Needs = list[tuple[int, int, Table]]  # For some groups: the shift and mask of their bits, and their counts


class Leading(NamedTuple):
    order: int
    term: Real
    example: list[tuple[Source, Fault]]


class _Stage(NamedTuple):
    """A source, on the bits that its checks have while they are open."""

    flips: Flips
    is_fault: bool
    opens: int  # The bits that come into use
    start: int  # Their values then
    moves: list[
        tuple[int, int, Real]
    ]  # Each sum of the basis that has a chance: its bits, itself, the chance


def fewest(event: Event, is_fault: Callable[[Source], bool]) -> Leading | None:
    """None if the post is 0 under any faults. Other sources, such as coins, act as they are."""
    if not event.terms:
        return None
    fixed, opened = event.split()
    sweep = Sweep(event.graph, fixed, opened, route=(0,))  # Sums of checks would blur the groups.
    if sweep.is_impossible:
        return None
    bits, groups = _seats(sweep)
    stages = list(_stages(sweep, bits, is_fault))
    needs = _needs(stages, groups)
    untouched = sweep.start & mask_of(check for check in opened if check not in bits) | mask_of(
        k for k in fixed if fixed[k]
    )
    limit: float = 0
    while limit < np.inf:
        table, limit = _within(int(limit), stages, needs)
        ends = (
            (entry, event.value(untouched | mask_of(k for k in opened if state & bits.get(k, 0))))
            for state, entry in table.items()
        )
        if found := [(order, weight * value, trail) for (order, weight, trail), value in ends if value]:
            order, _, trail = min(found, key=lambda own: own[0])
            if not (term := sum((weight for own, weight, _ in found if own == order), ZERO)):
                raise NoGraph("the post's values cancel")
            return Leading(order, term * sweep.scale, _example(trail, sweep))
    return None


def _within(limit: int, stages: Sequence[_Stage], needs: Sequence[_Needs]) -> tuple[dict[int, _Entry], float]:
    """The last table, and the least limit that would let a further entry through."""
    table: dict[int, _Entry] = {0: (0, ONE, None)}
    further = np.inf
    kind = np.int64 if max((stage.opens for stage in stages), default=0) < 2**62 else object
    for number, (stage, asked) in enumerate(zip(stages, needs, strict=True)):
        report(number / len(stages), f"looking for {limit} faults")
        checkpoint(8 + len(table) // 16)
        if stage.start:
            table = {state ^ stage.start: entry for state, entry in table.items()}
        states, entries = list(table), list(table.values())
        olds, moves = np.array(states, kind), np.array([move for move, _, _ in stage.moves], kind)
        costs = np.array([stage.is_fault and error > 0 for _, error, _ in stage.moves], np.float32)
        least = np.zeros((len(moves), len(olds)), np.float32)
        for shift, mask, counts in asked:
            rows, columns = ((own >> shift & mask).astype(np.int64) for own in (moves, olds))
            np.maximum(least, _AS_NUMBER.take(counts.take(rows[:, None] ^ columns)), out=least)
        least += costs[:, None] + np.fromiter(map(itemgetter(0), entries), np.float32, len(entries))
        lives = least <= limit
        further = min(further, least.min(initial=np.inf, where=~lives))
        if stage.is_fault:  # Most entries stay as they are.
            for k in np.flatnonzero(~lives[0]).tolist():
                del table[states[k]]
            lives[0] = False
        else:
            table = {}
        for row, k in np.argwhere(lives).tolist():
            checkpoint()
            (move, error, chance), (order, weight, trail) = stage.moves[row], entries[k]
            if stage.is_fault:
                order, trail = order + 1, (trail, stage.flips, error)
            known = table.get(states[k] ^ move)
            if known is None or order < known[0]:
                table[states[k] ^ move] = order, weight * chance, trail
            elif order == known[0]:
                table[states[k] ^ move] = order, known[1] + weight * chance, known[2]
        if not table:
            break
    return table, further


def _seats(sweep: Sweep) -> tuple[dict[int, int], list[tuple[int, int]]]:
    """A bit for each check, which others have before or after it; and each group's first bit and size."""
    kept, family = mask_of(sweep.opened), _families(sweep)
    last = {check: k for k, own in enumerate(sweep.flips) for check in bits_of(own.scope)}
    most = max(_NARROW, (_GROUP_BYTES // (1 + len(sweep.flips))).bit_length() - 1)
    busy: list[list[int]] = []  # For each seat of each group, the last source that needs it
    groups_of: dict[int, list[int]] = defaultdict(list)
    seats: dict[int, tuple[int, int]] = {}
    for now, own in enumerate(sweep.flips):
        for check in (check for check in bits_of(own.scope & ~kept) if check not in seats):
            near = groups_of[family(check) if sweep.width > _NARROW else 0]
            free = [(g, seat) for g in near for seat, end in enumerate(busy[g]) if end < now]
            if not free:
                if not near or len(busy[near[-1]]) >= most:
                    near.append(len(busy))
                    busy.append([])
                free.append((near[-1], len(busy[near[-1]])))
                busy[near[-1]].append(0)
            group, seat = seats[check] = free[0]
            busy[group][seat] = last[check]
    starts = np.cumsum([0, *map(len, busy)]).tolist()
    bits = {check: 1 << starts[group] + seat for check, (group, seat) in seats.items()}
    bits |= {check: 1 << starts[-1] + k for k, check in enumerate(sweep.opened) if check in last}
    return bits, [(start, len(own)) for start, own in zip(starts, busy, strict=False)]


def _families(sweep: Sweep) -> Callable[[int], int]:
    """Joins the checks that a source's lightest errors flip. This parts X from Z checks in a CSS code."""
    parent: dict[int, int] = {}

    def family(check: int) -> int:
        while parent.get(check, check) != check:
            parent[check] = check = parent.get(parent[check], parent[check])
        return check

    closed = ~mask_of(sweep.opened)
    for own in sweep.flips:
        span = Echelon()
        for mask in sorted((mask & closed for mask in _span(own.basis)), key=int.bit_count):
            if mask not in span:
                span.add(mask)
                first, *others = map(family, bits_of(mask))
                parent |= dict.fromkeys(others, first)
    return family


def _span(basis: Sequence[int]) -> list[int]:
    sums = [0]
    for mask in basis:
        sums += [own ^ mask for own in sums]
    return sums


def _stages(sweep: Sweep, bits: dict[int, int], is_fault: Callable[[Source], bool]) -> Iterator[_Stage]:
    def seated(mask: int) -> int:
        return sum(bits[check] for check in bits_of(mask))

    met = 0
    for own in sweep.flips:
        new, met = own.scope & ~met, met | own.scope
        counts = own.source is not None and is_fault(sweep.graph.sources[own.source])
        chances = [own.chances.numbers[choice] for choice in own.chances.choices]
        chances[0] = ONE if counts else chances[0]  # The chance of no fault changes only the higher orders.
        moves = zip(_span([*map(seated, own.basis)]), range(len(chances)), chances, strict=True)
        yield _Stage(own, counts, seated(new), seated(new & sweep.start), [move for move in moves if move[2]])


def _needs(stages: Sequence[_Stage], groups: list[tuple[int, int]]) -> list[_Needs]:
    """After each stage, the fewest faults that clear each value of a group's checks."""
    needs: list[_Needs] = [[] for _ in stages]
    for rank, (shift, size) in enumerate(sorted(groups or [(0, 0)], key=lambda own: -own[1])):
        mask, places = (1 << size) - 1, np.arange(1 << size)
        counts = np.where(places, _NEVER, 0).astype(np.uint8)
        for stage, asked in zip(reversed(stages), reversed(needs), strict=True):
            moves = {(move >> shift & mask, stage.is_fault and error > 0) for move, error, _ in stage.moves}
            is_touched = any(move for move, _ in moves)
            if is_touched or rank < _ALWAYS_ASKED:
                asked.append((shift, mask, counts))
            if is_touched:
                checkpoint(1 + (len(moves) << size) // 4096)
                more, start = counts + (counts < _FAR), stage.start >> shift & mask
                options = [(more if costs else counts).take(places ^ (move ^ start)) for move, costs in moves]
                counts = np.minimum.reduce(options)
                counts[places & (stage.opens >> shift & mask) != 0] = _NEVER
    return needs


def _example(trail: _Trail, sweep: Sweep) -> list[tuple[Source, Fault]]:
    """Of the errors that flip the same checks, one on the fewest qubits."""
    chosen = {}
    while trail:
        trail, flips, error = trail
        assert flips.source is not None
        source, mask = sweep.graph.sources[flips.source], _span(flips.basis)[error]
        alike = (fault for fault in source.faults if sweep.checks(fault.flips) == mask)
        chosen[flips.source] = source, max(alike, key=lambda fault: fault.error.count("I"))
    return [chosen[number] for number in sorted(chosen)]
