"""The state of one group of qubits, up to a scalar: a sparse vector, or a sparse density matrix.

Above the bits of the field, a key has two bits for each qubit: its value in the row, then its
value in the column. A vector uses only the first.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import reduce

from qcompile.language.records import unique_record
from qcompile.simulator.field import CyclotomicField, Scalar, Terms, bits_of, bytes_of, without_zeros
from qcompile.simulator.residues import reductions


@unique_record
class Factor:
    """`support` has the row bit of each qubit. `fingerprint` is the same for every multiple."""

    support: int
    mixed: bool
    terms: Terms
    fingerprint: int
    size: int


Table = dict[tuple[int, int], list[Factor]]

# A state with more amplitudes is searched only for single qubits that are independent.
_FEW_AMPLITUDES = 32


def single_bits(mask: int) -> Iterator[int]:
    while mask:
        bit = mask & -mask
        yield bit
        mask ^= bit


class Factors:
    """Makes factors, so that states which are equal up to a scalar are one object."""

    def __init__(self, field: CyclotomicField) -> None:
        self._field = field
        self._meter = field.meter
        self._residues = next(residues for residues in reductions(field) if residues.extend())
        self.table: Table = {}

    def _amplitude(self, terms: Terms, index: int) -> Terms:
        return self._slice(terms, ~self._field.mask, index)

    def scalar(self, factor: Factor, index: int) -> Scalar:
        return Scalar(self._field, self._amplitude(factor.terms, index))

    def _slice(self, terms: Terms, mask: int, bits: int) -> Terms:
        """The terms that have these bits under `mask`, with the bits cleared."""
        self._meter.charge(2 + len(terms) // 8)
        return {key ^ bits: value for key, value in terms.items() if key & mask == bits}

    def tensor(self, left: Terms, right: Terms) -> Terms:
        bits = bits_of(left) + bits_of(right) + max(max(left), max(right)).bit_length()
        self._meter.require(2 * bytes_of(len(left) * len(right), bits))
        return self._field.multiply(left, right)

    def outer(self, vector: Terms) -> Terms:
        """The density matrix of a vector."""
        mask = self._field.mask
        conjugate = self._field.automorphism(vector, -1)
        return self.tensor(
            vector, {(key & ~mask) << 1 | key & mask: value for key, value in conjugate.items()}
        )

    def joint(self, factors: Iterable[Factor], *, mixed: bool) -> Terms:
        """The product of some factors, as a density matrix if `mixed`."""
        parts = [self.outer(f.terms) if mixed and not f.mixed else f.terms for f in factors]
        return reduce(self.tensor, parts or [{0: 1}])

    def inner(self, left: Terms, right: Terms) -> Scalar:
        field, mask = self._field, self._field.mask
        weight = self._meter.weigh(bits_of(left), bits_of(right))
        # One vector of integers for each basis element of the field.
        layers: dict[int, Terms] = {}
        for key, value in self._meter.each(left.items()):
            layers.setdefault(key & mask, {})[key & ~mask] = value
        total = field.zero
        for basis, layer in layers.items():
            dot: Terms = {}
            for key, value in self._meter.each(right.items(), weight):
                dot[key & mask] = dot.get(key & mask, 0) + value * layer.get(key & ~mask, 0)
            total += Scalar(field, field.multiply(field.automorphism({basis: 1}, -1), without_zeros(dot)))
        return total

    def trace(self, matrix: Terms, support: int) -> Scalar:
        mask = self._field.mask
        total: Terms = {}
        for key, value in self._meter.each(matrix.items()):
            if not (key ^ key >> 1) & support:
                total[key & mask] = total.get(key & mask, 0) + value
        return Scalar(self._field, without_zeros(total))

    def mass(self, terms: Terms, support: int, mixed: bool) -> Scalar:
        """What the state's density matrix must be divided by."""
        return self.trace(terms, support) if mixed else self.inner(terms, terms)

    def split(self, terms: Terms, support: int, mixed: bool, suspects: int) -> list[Factor]:
        """The state as a product, but for qubits in |0>. Only `suspects` are tried for independence."""
        found: list[Factor] = []
        if support & support - 1 == 0 or not suspects:
            self._collect(found, terms, support, mixed)
            return found
        first, varying = next(iter(terms)), 0
        self._meter.charge(2 + len(terms) // 8)
        for key in terms:
            varying |= key ^ first
        if settled := support & ~varying:
            for bit in single_bits(settled & first):
                self._collect(found, {bit: 1}, bit, False)
            mask = settled * 3 if mixed else settled
            terms, support = self._slice(terms, mask, first & mask), support ^ settled
        if not support:
            return found
        images = self._residues.amplitudes(terms)
        while suspects := suspects & support:
            group = suspects & -suspects
            if len(images) <= _FEW_AMPLITUDES and support.bit_count() > 3:
                group = self._entangled_with(group, images, support, mixed)
            if group == support:
                break
            suspects &= ~group
            if pieces := self._separate(terms, images, group * 3 if mixed else group):
                self._collect(found, pieces[0], group, mixed)
                terms, support = pieces[1], support ^ group
                images = self._residues.amplitudes(terms)
        self._collect(found, terms, support, mixed, images)
        return found

    def _entangled_with(self, group: int, images: dict[int, int], support: int, mixed: bool) -> int:
        """Grow `group` to an independent one.

        Of the basis states that show a group not to be independent, the nearest to a fixed one differs
        from that only in qubits entangled with the group.
        """
        prime, get = self._residues.prime, images.get
        pivot, pivot_image = next(iter(images.items()))
        nearest = sorted(images, key=lambda index: (index ^ pivot).bit_count())
        while group != support:
            self._meter.charge(3 + len(images) // 4)
            mask = group * 3 if mixed else group
            others = ~mask
            inside, outside = pivot & mask, pivot & others
            own = [index & mask for index in images if index & others == outside]
            for index in nearest:
                rest = index & others
                minor = images[index] * pivot_image - get(index & mask | outside, 0) * get(rest | inside, 0)
                if minor % prime or any(rest | bits not in images for bits in own):
                    difference = rest ^ outside
                    group |= (difference | difference >> 1) & support
                    break
            else:
                break
        return group

    def _separate(self, terms: Terms, images: dict[int, int], mask: int) -> tuple[Terms, Terms] | None:
        """The states of the bits in `mask` and of the others, if `terms` is their product."""
        field, prime, get = self._field, self._residues.prime, images.get
        pivot, pivot_image = next(iter(images.items()))
        inside, outside = pivot & mask, pivot & ~mask
        self._meter.charge(3)
        for tried, (index, image) in enumerate(images.items(), 1):
            if (
                image * pivot_image - get(index & mask | outside, 0) * get(index & ~mask | inside, 0)
            ) % prime:
                self._meter.charge(tried // 2)
                return None
            if tried % 4096 == 0:
                self._meter.charge(0)
        part, rest = self._slice(terms, ~(mask | field.mask), outside), self._slice(terms, mask, inside)
        if len({key & ~field.mask for key in part}) * len({key & ~field.mask for key in rest}) != len(images):
            return None
        if field.multiply(part, rest) != field.multiply(terms, self._amplitude(terms, pivot)):
            return None
        return self._without_scalar(part), self._without_scalar(rest)

    def _without_scalar(self, terms: Terms) -> Terms:
        """Both slices of a product carry its scalar; left in, that would double in length at each split."""
        pivot = self._amplitude(terms, min(terms) & ~self._field.mask)
        if len(pivot) == 1:
            return terms
        return self._field.multiply(terms, Scalar(self._field, pivot).inverse().terms)

    def _collect(
        self,
        found: list[Factor],
        terms: Terms,
        support: int,
        mixed: bool,
        images: dict[int, int] | None = None,
    ) -> None:
        """Add the one factor that stands for this state, unless that is |0>."""
        field, prime = self._field, self._residues.prime
        images = images or self._residues.amplitudes(terms)
        if mixed and (pieces := self._separate(terms, images, support)):
            terms, mixed = pieces[0], False
            images = self._residues.amplitudes(terms)
        pivot = min(images)
        if len(images) == 1:
            if pivot == 0:
                return
            terms = {pivot: 1}
        checksum = sum(
            hash((index, index.bit_length())) * image for index, image in self._meter.each(images.items())
        )
        fingerprint = checksum * pow(images[pivot], -1, prime) % prime if images[pivot] else 0
        self._meter.charge(15)
        terms, _ = field.cancel(terms)
        for known in self.table.get((support, fingerprint), ()):
            if known.mixed == mixed and self._proportional(known.terms, terms, pivot):
                found.append(known)
                return
        size = 300 + bytes_of(len(terms), bits_of(terms) + support.bit_length())
        self._meter.store(size)
        found.append(Factor(support, mixed, terms, fingerprint, size))
        self.table.setdefault((support, fingerprint), []).append(found[-1])

    def _proportional(self, left: Terms, right: Terms, pivot: int) -> bool:
        """`right` has an amplitude at `pivot`."""
        if left == right:
            return True
        multiply = self._field.multiply
        return multiply(left, self._amplitude(right, pivot)) == multiply(right, self._amplitude(left, pivot))
