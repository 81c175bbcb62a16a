"""Stim's correlated and heralded errors, as Pauli channels."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from qcompile.language.formulas import ONE, ZERO, Formula, Number, Product, Sum, complement, scaled
from qcompile.language.tree import Noise, PauliChannel
from qcompile.readers.stim.parsing import Instruction

CORRELATED = ("E", "ELSE_CORRELATED_ERROR")
HERALDED = ("HERALDED_ERASE", "HERALDED_PAULI_CHANNEL_1")

Scale = Callable[[Sequence[Fraction]], list[Formula]]


def pauli_product(
    group: list[Any], places: Mapping[int, int], plain: str = ""
) -> tuple[dict[int, str], complex]:
    """A letter for each qubit, and a power of i. A target with no letter has the `plain` one."""
    letters: dict[int, str] = {}
    sign = 1 + 0j
    for target in group:
        qubit, letter = places[target.value], plain or target.pauli_type
        sign *= -1 if target.is_inverted_result_target else 1
        if qubit not in letters:
            letters[qubit] = letter
        elif (earlier := letters.pop(qubit)) != letter:
            (letters[qubit],) = {*"XYZ"} - {earlier, letter}
            sign *= 1j if earlier + letter in "XYZX" else -1j
    return letters, sign


def _times(first: Formula, second: Formula) -> Formula:
    if isinstance(first, Number):
        return scaled(second, first.value)
    return scaled(first, second.value) if isinstance(second, Number) else Product((first, second))


def correlated(chain: Sequence[Instruction], places: Mapping[int, int], scale: Scale) -> list[Noise]:
    """Each error of the chain has its probability only if none before it has happened."""
    products = [pauli_product(link.groups[0], places)[0] for link in chain]
    qubits = tuple(dict.fromkeys(qubit for letters in products for qubit in letters))
    shares: dict[str, list[Formula]] = {}
    spared: Formula = ONE
    for link, letters in zip(chain, products, strict=True):
        (probability,) = scale(link.arguments)
        if letters and probability != ZERO:
            string = "".join(letters.get(qubit, "I") for qubit in qubits)
            shares.setdefault(string, []).append(_times(spared, probability))
        spared = _times(spared, complement(probability))
    errors = tuple(
        (string, parts[0] if len(parts) == 1 else Sum(tuple(parts))) for string, parts in shares.items()
    )
    return [Noise(PauliChannel("E", errors), qubits, chain[0].span)] if errors else []


def heralded(instruction: Instruction, scale: Scale) -> PauliChannel:
    """On the herald, and then the qubit."""
    chances = instruction.arguments
    if instruction.name == "HERALDED_ERASE":
        chances = (chances[0] / 4,) * 4
    errors = zip(("XI", "XX", "XY", "XZ"), scale(chances), strict=True)
    return PauliChannel(instruction.name, tuple(error for error in errors if error[1] != ZERO))
