"""The graph of factors of a Clifford program with Pauli noise: which fault flips which parities.

A `Sum` with one variable for each parity is the Fourier transform of their joint distribution. Its factors
are the transforms of independent flips, its constraints those of fair coins, and its phase that of one
fixed outcome. So the parities are that outcome, plus what the faults flip, plus any sum of the constraints.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from qcompile.budget import TooLarge, checkpoint
from qcompile.extensions.wires.binary import Echelon, bits_of
from qcompile.extensions.wires.sums import Sum
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.numbers import Real
from qcompile.kernel.model.channels import PauliMixture
from qcompile.kernel.model.problem import Context
from qcompile.language import tree

FLIP = "flip"  # The error of a coin that shows true
Site = tree.Noise | tree.Coin


class NoGraph(TooLarge):
    """The faults do not simply flip the parities. The message says why."""


class Fault(NamedTuple):
    error: str  # A letter of "IXYZ" for each of the site's targets, or `FLIP`
    flips: int  # Bit k stands for the k-th parity.
    chance: Real


class Source(NamedTuple):
    """One use of a channel or coin. At most one of its faults happens, whatever other sources do."""

    site: Site  # Its span gives the line; a `Noise` has the targets and the channel.
    faults: tuple[Fault, ...]  # Those that flip something


class Graph(NamedTuple):
    parities: int
    reference: int  # Their values in some run with no fault
    gauges: tuple[int, ...]  # Each is flipped with chance 1/2, also with no fault.
    sources: tuple[Source, ...]  # In the order of time


class Quotient:
    """Masks up to sums of some gauges, each of which clears one of the bits `among`."""

    def __init__(self, gauges: Iterable[int], among: int = -1) -> None:
        self._by_pivot: dict[int, int] = {}
        self.pivots = 0
        self.rest = Echelon()  # The sums that have none of those bits
        for gauge in gauges:
            checkpoint(1)
            if pivot := ((reduced := self(gauge)) & among).bit_length():
                self._by_pivot[pivot] = reduced
                self.pivots |= 1 << pivot - 1
            else:
                self.rest.add(reduced)

    def __call__(self, mask: int) -> int:
        while pivot := (mask & self.pivots).bit_length():
            mask ^= self._by_pivot[pivot]
        return mask


def graph_of_sum(whole: Sum, context: Context, first: int = 0) -> Graph:
    """A parity for each variable from the `first`: that its literal holds.

    That of variable 0 is that the sum's one string is 1.
    """
    if any(whole.x.values()) or any(whole.z.values()):
        raise NoGraph("the outcomes depend on the state in which the qubits start")
    strings, *factors = whole.factors
    if strings.forms or whole.rounded or not all(factor.site for factor in factors):
        raise NoGraph("a gate is not Clifford, or a channel is not a mixture of Paulis")

    known: dict[object, list[tuple[str, int, Real]]] = {}
    sources = []
    for forms, _, site in reversed(factors):
        checkpoint(4)
        assert site
        kind = site.channel if isinstance(site, tree.Noise) else site.probability
        own = known.get(kind) or known.setdefault(kind, errors_of(site, context))
        faults = (Fault(e, _sum(forms[k] for k in bits_of(parts)) >> first, p) for e, parts, p in own)
        if flipping := tuple(fault for fault in faults if fault.flips and fault.chance):
            sources.append(Source(site, flipping))
    gauges = tuple(form >> first for form in Echelon(whole.constraints).basis)
    parities = whole.variables - first
    return Graph(parities, ~(_signs(whole) >> first) % (1 << parities), gauges, tuple(sources))


def errors_of(site: Site, context: Context) -> list[tuple[str, int, Real]]:
    """Each error, with the mask of its factor's forms that add up to it, and its chance."""
    if isinstance(site, tree.Coin):
        return [(FLIP, 1, context.probabilities[site.probability])]
    mixture = context.channels[site.channel]
    assert isinstance(mixture, PauliMixture)
    span = Echelon(mixture.chances)  # As in the transfer, whose forms are those of this basis
    return [(_letters(own, mixture.arity), span.coordinates(own), p) for own, p in mixture.chances.items()]


def _letters(string: int, qubits: int) -> str:
    letters = dict(pauli.factors_of(string))
    return "".join(letters.get(qubit, "I") for qubit in range(qubits))


def _sum(masks: Iterable[int]) -> int:
    total = 0
    for mask in masks:
        total ^= mask
    return total


def _signs(whole: Sum) -> int:
    """The variables whose literals fail in some run. Where the constraints hold, the phase is their sum."""
    free = Quotient(whole.constraints)
    odd = doubled = 0
    for form, quarters in ((free(form), quarters) for form, quarters in whole.turns):
        doubled ^= form * (quarters >> 1) ^ odd & form * (quarters & 1)
        odd ^= form * (quarters & 1)
    assert not odd
    return doubled ^ _sum(free(left) & free(right) for left, right in whole.signs)
