"""What a gate or channel does to the products X^x Z^z on its qubits, in the three shapes that a `Sum` takes.

Bit 2k of a local string is x on the k-th qubit, and bit 2k + 1 is z.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from qcompile.budget import TooLarge, checkpoint
from qcompile.extensions.wires.binary import Echelon
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real
from qcompile.kernel.algebra.pauli import Paulis
from qcompile.kernel.model.channels import PauliMixture
from qcompile.kernel.model.problem import Context
from qcompile.language.tree import Apply, Noise

_MOST_QUBITS = 3
_MOST_ERRORS = 12
_MOST_COMPARED = 256  # A longer table is an operator's, whose numbers are slow to hash and seldom equal.


class Values:
    """A factor's table: its numbers, and which of them stands at each index."""

    def __init__(self, numbers: Iterable[Real]) -> None:
        self.numbers = list(numbers)
        if len(self.numbers) > _MOST_COMPARED:
            self.choices = list(range(len(self.numbers)))
            return
        places: dict[Real, int] = {}
        self.choices = [places.setdefault(number, len(places)) for number in self.numbers]
        self.numbers = list(places)


class Damping(NamedTuple):
    """The product is scaled by a value, which depends on which of the errors it anticommutes with."""

    errors: list[int]
    values: Values


class Clifford(NamedTuple):
    """Each bit that is set changes the string and turns the phase; a crossing pair of them gives a sign."""

    changes: list[int]
    quarters: list[int]
    crossings: list[tuple[int, int]]


class General(NamedTuple):
    """A sum over the combinations of changes. The bits that it reads, and the combination, choose a value.

    A change is twice a string, plus 1 if it comes with the factor i.
    """

    reads: list[int]
    changes: list[int]
    values: Values


Transfer = Damping | Clifford | General


def x_part(string: int) -> int:
    return string & (4 << (string.bit_length() & ~1)) // 3


def y_count(string: int) -> int:
    return x_part(string & string >> 1).bit_count()


class Transfers:
    def __init__(self, context: Context, image: Callable[[Apply | Noise, int], Paulis]) -> None:
        self._context = context
        self._image = image
        self._of_action: dict[Apply | Noise, Transfer] = {}
        self._of_kind: dict[object, Transfer] = {}
        self._coins: dict[Real, Values] = {}

    def coin(self, bias: Real) -> Values:
        if bias not in self._coins:
            self._coins[bias] = Values([ONE, bias])
        return self._coins[bias]

    def of(self, action: Apply | Noise) -> Transfer:
        if action not in self._of_action:
            kind = (
                action.channel
                if isinstance(action, Noise)
                else (action.gate, tuple(on for _, on in action.controls))
            )
            if kind not in self._of_kind:
                self._of_kind[kind] = self._transfer(action)
            self._of_action[action] = self._of_kind[kind]
        return self._of_action[action]

    def _transfer(self, action: Apply | Noise) -> Transfer:
        if isinstance(action, Noise) and isinstance(
            channel := self._context.channels[action.channel], PauliMixture
        ):
            return _damping(channel)
        qubits = len(action.targets if isinstance(action, Noise) else action.qubits)
        if qubits > _MOST_QUBITS:
            raise TooLarge(f"a gate on {qubits} qubits stands before a product of parity checks")
        generators = [self._image(action, 1 << bit) for bit in range(2 * qubits)]
        if isinstance(action, Apply) and all(list(image.values()) in ([ONE], [-ONE]) for image in generators):
            return _clifford(generators)
        return _general([self._image(action, string) for string in range(4**qubits)])


def _damping(channel: PauliMixture) -> Damping:
    span = Echelon(channel.chances)
    if len(span) > _MOST_ERRORS:
        raise TooLarge(f"a channel chooses among {len(span)} independent errors")
    checkpoint(len(channel.chances) << len(span))
    errors = [(span.coordinates(string), chance) for string, chance in channel.chances.items()]
    signed = (
        ((-p if (error & index).bit_count() % 2 else p) for error, p in errors)
        for index in range(2 ** len(span))
    )
    return Damping(span.basis, Values(sum(terms, ZERO) for terms in signed))


def _clifford(generators: list[Paulis]) -> Clifford:
    """The image of a product is the product of the images, whose every Z then moves past each later X."""
    images = [min(image) for image in generators]
    quarters = [y_count(s) + 2 * (image[s] != ONE) for s, image in zip(images, generators, strict=True)]
    pairs = ((j, k) for k in range(len(images)) for j in range(k))
    crossings = [(j, k) for j, k in pairs if (images[j] >> 1 & x_part(images[k])).bit_count() % 2]
    return Clifford([image ^ 1 << bit for bit, image in enumerate(images)], quarters, crossings)


def _general(images: list[Paulis]) -> General:
    entries: list[dict[int, Real]] = [{} for _ in images]
    for string, image in enumerate(images):
        checkpoint(0)
        for target, value in image.items():
            quarters = y_count(target) - y_count(string)
            entries[string][2 * (string ^ target) + quarters % 2] = -value if quarters & 2 else value
    span = Echelon(change for row in entries for change in row)
    bits = range(len(images).bit_length() - 1)
    reads = [bit for bit in bits if any(row != entries[s ^ 1 << bit] for s, row in enumerate(entries))]
    values: list[Real] = [ZERO] * 2 ** (len(reads) + len(span))
    for string, row in enumerate(entries):
        checkpoint(0)
        read = sum((string >> bit & 1) << k for k, bit in enumerate(reads))
        for change, value in row.items():
            values[span.coordinates(change) << len(reads) | read] = value
    return General(reads, span.basis, Values(values))
