"""Vectors over GF(2), as the bits of an integer."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator


def bits_of(mask: int) -> Iterator[int]:
    """The places of its ones, from the highest down."""
    while mask:
        place = mask.bit_length() - 1
        yield place
        mask ^= 1 << place


def lowest_bit(mask: int) -> int:
    return (mask & -mask).bit_length() - 1


def mask_of(places: Iterable[int]) -> int:
    mask = 0
    for place in places:
        mask ^= 1 << place
    return mask


class Echelon:
    """A subspace, by a basis whose highest bits all differ."""

    def __init__(self, vectors: Iterable[int] = ()) -> None:
        self.basis: list[int] = []
        self._by_length: dict[int, int] = {}
        for vector in vectors:
            self.add(vector)

    def __len__(self) -> int:
        return len(self.basis)

    def __contains__(self, vector: int) -> bool:
        return not self._reduced(vector)[0]

    def add(self, vector: int) -> None:
        if rest := self._reduced(vector)[0]:
            self._by_length[rest.bit_length()] = len(self.basis)
            self.basis.append(rest)

    def remainder(self, vector: int) -> int:
        """It plus a vector of the subspace, with the lowest highest bit that there can be."""
        return self._reduced(vector)[0]

    def numbered(self, vectors: Iterable[int], most: float = math.inf) -> dict[int, int]:
        """Adds the vectors, and gives the coordinates of the whole subspace. Empty if it outgrows `most`."""
        assert not self.basis
        found = {0: 0}
        for vector in vectors:
            if vector not in found:
                if 2 * len(found) > most:
                    return {}
                self.add(vector)
                new, bit = self.basis[-1], len(found)
                found |= {old ^ new: index | bit for old, index in found.items()}
        return found

    def coordinates(self, vector: int) -> int:
        """The mask of the basis vectors that add up to a vector of the subspace."""
        return self._reduced(vector)[1]

    def _reduced(self, vector: int) -> tuple[int, int]:
        used = 0
        while (place := self._by_length.get(vector.bit_length())) is not None:
            vector ^= self.basis[place]
            used |= 1 << place
        return vector, used
