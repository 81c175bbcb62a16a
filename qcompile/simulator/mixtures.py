"""Mixes states and traces qubits out, where that pays. Only a post that is linear in the state allows it."""

from __future__ import annotations

import math
from collections.abc import Mapping

from qcompile.simulator.factors import Factor
from qcompile.simulator.field import Scalar, Terms, without_zeros
from qcompile.simulator.states import States
from qcompile.simulator.tries import Trie

# Following one more state costs as much as following this many more amplitudes.
_STATE_AMPLITUDES = 32
_FEW_AMPLITUDES = 64


def mixture(states: States, chances: Mapping[Trie, Scalar]) -> dict[Trie, Scalar]:
    """One mixed state in place of several, unless that would be dearer to follow than they are."""
    field = states.field
    factors = {state: list(states.arrays.leaves(state)) for state in chances}
    field.meter.charge(sum(4 + len(held) for held in factors.values()))
    shared = set.intersection(*map(set, factors.values()))
    own = {state: [factor for factor in held if factor not in shared] for state, held in factors.items()}
    support = 0
    for state in chances:
        support |= state.marks
    support -= sum(factor.support for factor in shared)
    entries = sum(math.prod(map(_density_size, held)) for held in own.values())
    apart = sum(_STATE_AMPLITUDES + sum(len(factor.terms) for factor in held) for held in own.values())
    if min(entries, 4 ** support.bit_count()) > 2 * apart:
        return dict(chances)
    density = field.zero  # Adding and scaling work on any terms, not only on those of numbers.
    for state, held in own.items():
        weight = math.prod((states.inverse_masses[factor] for factor in held), start=chances[state])
        density += Scalar(field, states.factors.joint(held, mixed=True)) * weight
    first = next(iter(chances))
    mixed = states.replace(first, own[first], states.factors.split(density.terms, support, True, support))
    return {mixed: sum(chances.values(), field.zero)}


def _density_size(factor: Factor) -> int:
    return len(factor.terms) if factor.mixed else len(factor.terms) * len(factor.terms)


def traced_out(states: States, state: Trie, unwanted: int, *, thorough: bool) -> Trie:
    """With some of the `unwanted` qubits set to |0>. Only `thorough` work makes a pure factor mixed."""
    for factor in states.field.meter.each(list(states.arrays.leaves(state))):
        kept = factor.support & ~unwanted
        if not kept:
            state = states.replace(state, [factor], [])
        elif kept != factor.support and (factor.mixed or (thorough and len(factor.terms) <= _FEW_AMPLITUDES)):
            reduced = _partial_trace(
                states, states.factors.joint([factor], mixed=True), factor.support - kept
            )
            state = states.replace(state, [factor], states.factors.split(reduced, kept, True, kept))
    return state


def _partial_trace(states: States, density: Terms, qubits: int) -> Terms:
    reduced: Terms = {}
    rest = ~(3 * qubits)
    for key, value in states.field.meter.each(density.items()):
        if not (key ^ key >> 1) & qubits:
            reduced[key & rest] = reduced.get(key & rest, 0) + value
    return without_zeros(reduced)
