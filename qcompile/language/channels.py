"""The noise channels that have names: Stim's, with its meanings, and amplitude damping."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from qcompile.language.diagnostics import Span
from qcompile.language.formulas import ONE, ZERO, Formula, Sqrt, complement, scaled
from qcompile.language.tree import Channel, KrausChannel, Noise, PauliChannel


class NamedChannel(NamedTuple):
    """Each argument is a probability, which the Pauli strings of its group share evenly."""

    name: str
    groups: tuple[tuple[str, ...], ...]

    @property
    def width(self) -> int:
        return len(self.groups[0][0])

    def at(self, arguments: Sequence[Formula], span: Span) -> Channel:
        if self is _DAMPING:
            (rate,) = arguments
            kept, decayed = ((ONE, ZERO), (ZERO, Sqrt(complement(rate)))), ((ZERO, ONE), (ZERO, ZERO))
            return KrausChannel(self.name, ((ONE, kept), (rate, decayed)), span)
        errors: list[tuple[str, Formula]] = []
        for group, argument in zip(self.groups, arguments, strict=True):
            share = scaled(argument, Fraction(1, len(group)))
            errors += ((string, share) for string in group if share != ZERO)
        return PauliChannel(self.name, tuple(errors))

    def arguments(self, channel: Channel) -> list[Formula]:
        """The inverse of `at`."""
        if isinstance(channel, KrausChannel):
            return [channel.operators[1][0]]
        errors = dict(channel.errors)
        return [scaled(errors.get(group[0], ZERO), Fraction(len(group))) for group in self.groups]


_SINGLES = ("X", "Y", "Z")
_PAIRS = tuple(first + second for first in "IXYZ" for second in "IXYZ")[1:]
_DAMPING = NamedChannel("AMPLITUDE_DAMP", (("I",),))  # No Pauli channel: the group gives only its width.
CHANNELS = {
    channel.name: channel
    for channel in (
        *(NamedChannel(f"{letter}_ERROR", ((letter,),)) for letter in _SINGLES),
        NamedChannel("DEPOLARIZE1", (_SINGLES,)),
        NamedChannel("DEPOLARIZE2", (_PAIRS,)),
        NamedChannel("PAULI_CHANNEL_1", tuple(zip(_SINGLES))),
        NamedChannel("PAULI_CHANNEL_2", tuple(zip(_PAIRS))),
        _DAMPING,
    )
}


@dataclass(frozen=True, slots=True)
class Site(PauliChannel):
    """Stands where --noise may add channels: after a gate or `reset`, or before `measure`, of this name.

    Readers leave these only under --noise, and `read_program` replaces them all. A gate in the body of a
    user's gate `is_part` of it: only a channel for its own name acts there. One named `readout` follows
    the measurement that sets its `bit`.
    """

    errors: tuple[tuple[str, Formula], ...] = ()
    is_part: bool = False
    bit: str | None = None


def noise_site(
    name: str, on: Sequence[int], span: Span, *, is_part: bool = False, bit: str | None = None
) -> Noise:
    return Noise(Site(name, is_part=is_part, bit=bit), tuple(on), span)


def channel_formulas(channel: Channel) -> Iterator[Formula]:
    if isinstance(channel, PauliChannel):
        yield from (probability for _, probability in channel.errors)
    else:
        for weight, rows in channel.operators:
            yield weight
            yield from (entry for row in rows for entry in row)
