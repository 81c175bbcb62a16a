"""Chooses between two ways to one result in `space`. Either is right, so nothing here needs trust."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from qcompile.extensions.wires.binary import Echelon
from qcompile.extensions.wires.functions import Cube
from qcompile.kernel.algebra.pauli import Paulis

_FEW_LITERALS = 3
_SMALL_RANK = 8
_MANY_STRINGS = 16
_ENTRIES_A_STEP = 4  # In a table, for the time that one string takes over one action


def is_short(product: Cube) -> bool:
    """Whether it is better multiplied out at once."""
    return len(product) <= _FEW_LITERALS


def has_few_parities(products: Collection[Cube]) -> bool:
    """Whether a sum of many products is better multiplied out at once."""
    parities = {literal >> 1 for product in products for literal in product}
    return len(products) > _MANY_STRINGS // 2 and len(parities) <= _SMALL_RANK


def fills_its_span(strings: Paulis) -> bool:
    """Whether one table serves all the strings better than a table for each."""
    if len(strings) <= 1:
        return True
    first, most = next(iter(strings)), max(4 * len(strings), _MANY_STRINGS)
    return bool(Echelon().numbered((string ^ first for string in strings), most))


def multiplies_strings(signs: Iterable[Paulis]) -> bool:
    """Whether the functions that get wires would make too many strings of one."""
    return len(Echelon(string for sign in signs for string in sign)) > _SMALL_RANK


def entries_worth(strings: int, actions: int) -> int:
    """The largest table that beats moving each string over each action."""
    return _ENTRIES_A_STEP * strings * actions if min(strings, actions) >= _MANY_STRINGS else 0


def solves_by_string(new_strings: int, operators: int) -> bool:
    """Whether a loop is better solved once for each string than once for each operator."""
    return new_strings <= _MANY_STRINGS * operators
