"""A noise channel as a linear map on the terms of a density matrix."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from qcompile.language.tree import Channel, KrausChannel, PauliChannel
from qcompile.simulator.evaluation import Evaluator
from qcompile.simulator.field import Image, Lazy, Scalar, Terms, bits_of, over_one_denominator
from qcompile.simulator.gates import Action, IntegerMatrix


def channel_map(channel: Channel, bits: Sequence[int], evaluator: Evaluator) -> Callable[[Terms], Terms]:
    """Up to a scalar. `bits` has the row bit of each target."""
    if isinstance(channel, PauliChannel):
        return _PauliMap(channel, bits, evaluator)
    return Action(evaluator.field, _superoperator(channel, evaluator), [*bits, *(bit << 1 for bit in bits)])


def _superoperator(channel: KrausChannel, evaluator: Evaluator) -> IntegerMatrix:
    """The sum of weight * M ⊗ conj(M), which acts on a row and a column together."""
    field = evaluator.field
    total: dict[tuple[int, int], Scalar] = {}
    for weight, rows in channel.operators:
        entries = [
            (row, column, value)
            for row, formulas in enumerate(rows)
            for column, formula in enumerate(field.meter.each(formulas))
            if (value := evaluator.value(formula))
        ]
        for row, column, value in entries:
            scaled = value.conjugate() * evaluator.value(weight)
            for upper_row, upper_column, upper in entries:
                place = upper_row * len(rows) + row, upper_column * len(rows) + column
                total[place] = total.get(place, field.zero) + upper * scaled
    return IntegerMatrix({place: entry for place, entry in total.items() if entry})


class _PauliMap:
    """X flips a qubit in the row and the column, Z negates where the two differ, and Y does both."""

    def __init__(self, channel: PauliChannel, bits: Sequence[int], evaluator: Evaluator) -> None:
        self._field = field = evaluator.field
        chances = {(0, 0): field.one}
        for string, probability in channel.errors:
            flips = sum(bit for bit, letter in zip(bits, string, strict=True) if letter in "XY")
            signs = sum(bit for bit, letter in zip(bits, string, strict=True) if letter in "YZ")
            chance = evaluator.value(probability)
            chances[0, 0] -= chance
            chances[flips, signs] = chances.get((flips, signs), field.zero) + chance
        self._weights, _ = over_one_denominator(chances)
        self._mask = field.mask | 3 * sum(bits)
        self._images = Lazy(self._image)

    def _image(self, key: int) -> Image:
        field, basis = self._field, key & self._field.mask
        image: Terms = {}
        for (flips, signs), weight in self._weights.items():
            sign = -1 if ((key ^ key >> 1) & signs).bit_count() % 2 else 1
            for product, value in field.multiply(weight, {basis: sign}).items():
                flip = 3 * flips | product ^ basis
                image[flip] = image.get(flip, 0) + value
        return tuple(image.items())

    def __call__(self, terms: Terms) -> Terms:
        weight = self._field.meter.weigh(bits_of(terms), max(map(bits_of, self._weights.values())))
        return self._field.transform(terms, self._mask, self._images, weight * (1 + len(self._weights) // 8))
