"""Images of a field modulo a prime. They tell numbers apart quickly; they never prove two equal."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

from qcompile.simulator.field import CyclotomicField, Lazy, Terms

# No composite below 3 * 10^23 passes the Miller-Rabin test for all of these.
_WITNESSES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


def _odd_part(number: int) -> tuple[int, int]:
    twos = (number & -number).bit_length() - 1
    return number >> twos, twos


def _is_prime(number: int) -> bool:
    odd, twos = _odd_part(number - 1)
    for witness in _WITNESSES:
        power = pow(witness, odd, number)
        if power != 1 and all(pow(power, 1 << step, number) != number - 1 for step in range(twos)):
            return False
    return True


class Residues:
    """A ring map to the integers modulo `prime`, of ζ and of the roots that `extend` has reached."""

    def __init__(self, field: CyclotomicField, prime: int) -> None:
        self.prime = prime
        self._field = field
        candidates = (pow(base, (prime - 1) // field.order, prime) for base in count(2))
        self._zeta = next(
            zeta for zeta in candidates if all(pow(zeta, field.order // p, prime) != 1 for p in field.primes)
        )
        self._roots: list[int] = []
        self._basis = Lazy(self._basis_image)

    def _basis_image(self, key: int) -> int:
        image = pow(self._zeta, key & self._field.exponent_mask, self.prime)
        for level, root in enumerate(self._roots):
            if key >> self._field.exponent_bits + level & 1:
                image = image * root % self.prime
        return image

    def amplitudes(self, terms: Terms) -> dict[int, int]:
        """The image of each amplitude, by basis state. A number is the amplitude of state 0."""
        mask, basis, prime = self._field.mask, self._basis, self.prime
        images: dict[int, int] = {}
        get = images.get
        weight = 1 + (next(iter(terms.values()), 0).bit_length() >> 8)
        for key, value in self._field.meter.each(terms.items(), weight):
            index = key & ~mask
            images[index] = (get(index, 0) + value * basis[key & mask]) % prime
        return images

    def is_square(self, residue: int) -> bool:
        return pow(residue, self.prime // 2, self.prime) != self.prime - 1

    def extend(self) -> bool:
        """Give each root an image, if this prime allows it."""
        for radicand in self._field.radicands:
            residue = self.amplitudes(radicand.terms)[0]
            if not residue or not self.is_square(residue):
                return False
            self._roots.append(self._square_root(residue))
        return True

    def _square_root(self, square: int) -> int:
        """Tonelli and Shanks: correct a first guess one bit of its error's order at a time."""
        prime = self.prime
        odd, twos = _odd_part(prime - 1)
        correction = pow(next(base for base in count(2) if not self.is_square(base)), odd, prime)
        root, error = pow(square, (odd + 1) // 2, prime), pow(square, odd, prime)
        for step in reversed(range(twos - 1)):
            if pow(error, 1 << step, prime) != 1:
                root, error = root * correction % prime, error * correction**2 % prime
            correction = correction**2 % prime
        return root


def reductions(field: CyclotomicField) -> Iterator[Residues]:
    """Maps modulo ever larger primes, the same on every run."""
    for candidate in count(field.order * (2**58 // field.order) + 1, field.order):
        if _is_prime(candidate):
            yield Residues(field, candidate)
