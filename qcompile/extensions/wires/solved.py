"""A `Sum` with its constraints solved, in variables that each matter for as short a stretch as can be.

Write each basis vector as the row of the values that it gives to the forms, in the order of the actions. Once
no two rows start or end at the same place, the fewest rows cross each place: this is the minimal trellis of
a linear code. A row that no factor sees is still a projector, and stays one.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache

from qcompile.budget import checkpoint
from qcompile.extensions.wires.binary import Echelon, bits_of, lowest_bit, mask_of
from qcompile.extensions.wires.sums import Factor, Sum
from qcompile.extensions.wires.transfers import Values, y_count
from qcompile.kernel.algebra.numbers import MINUS_ONE, ONE, Real

_SIGN = Values([ONE, ONE, ONE, MINUS_ONE])
_Row = tuple[int, int]  # The values of the forms, and of the old variables


class Vanishes(Exception):
    """The constraints have no solution, so the sum is 0."""


class Solved:
    """The operator is scale · Π literals · Σ (the product of the factors) · i^(how many are `odd`) · X^x Z^z.

    The string is the sum of `strings` over the variables that are 1, and only those in `kept` have one. The
    others are `summed`, listed in the order in which they stop mattering.
    """

    def __init__(self, whole: Sum, factors: Sequence[Factor]) -> None:
        """`factors` are the sum's own, in the order along which the rows are made short."""
        outputs = [
            (2 * q + k, form) for k, forms in enumerate((whole.x, whole.z)) for q, form in forms.items()
        ]
        odd = 0
        for form, quarters in whole.turns:
            odd ^= form * (quarters % 2)
        seen = [form for factor in factors for form in factor.forms if form]
        last = [odd, *(form for _, form in sorted(outputs) if form)]
        constraints = [form for form in whole.constraints if form]
        rows = _trellis(_rows(whole.variables, [*constraints, *seen, *last]), len(constraints))
        moved = cache(_Substitution(whole.variables, rows))

        self.strings = [0] * len(rows)
        for bit, form in outputs:
            for variable in bits_of(moved(form)):
                self.strings[variable] |= 1 << bit
        self._phase(((moved(a), k) for a, k in whole.turns), ((moved(a), moved(b)) for a, b in whole.signs))

        unseen = (
            v for v, (row, _) in enumerate(rows) if v and lowest_bit(row) > len(constraints) + len(seen)
        )
        self._forms = defaultdict(int, {bit: moved(form) for bit, form in outputs})
        projectors = [variable for variable in unseen if self._is_projector(variable)]
        self.literals = frozenset(map(self._literal, projectors))
        self.scale: Real = whole.scale * 2 ** len(projectors) * (-1 if self._doubled & 1 else 1)
        others = sorted(set(range(1, len(rows))).difference(projectors))
        self.factors = [factor._replace(forms=tuple(map(moved, factor.forms))) for factor in factors]
        earlier = 1
        for variable in others:
            checkpoint(0)
            if partners := self._crossing[variable] & earlier ^ self._doubled >> variable & 1:
                self.factors.append(Factor((1 << variable, partners), _SIGN))
            earlier |= 1 << variable
        self.kept = [v for v in others if self.strings[v] or self.odd >> v & 1]
        self.summed = sorted(set(others).difference(self.kept), key=lambda v: (rows[v][0].bit_length(), v))

    def _phase(self, turns: Iterable[tuple[int, int]], signs: Iterable[tuple[int, int]]) -> None:
        """The phase as Σ (odd + 2·doubled)·s_j + 2·Σ crossing·s_j·s_k over j < k, modulo 4."""
        self.odd = self._doubled = 0
        self._crossing = [0] * len(self.strings)
        for form, quarters in turns:
            self._doubled ^= form * (quarters >> 1)
            if quarters % 2:
                self._doubled ^= self.odd & form
                self.odd ^= form
                self._cross(form, form)
        for left, right in signs:
            self._doubled ^= left & right
            self._cross(left, right)
            self._cross(right, left)

    def _cross(self, left: int, right: int) -> None:
        checkpoint(1 + left.bit_count() // 8)
        for variable in bits_of(left if right else 0):
            self._crossing[variable] ^= right

    def _is_projector(self, variable: int) -> bool:
        """Whether setting the variable multiplies every term by one string, from either side."""
        from_left = from_right = 0
        for bit in bits_of(self.strings[variable]):
            if bit % 2:
                from_left ^= self._forms[bit ^ 1]
            else:
                from_right ^= self._forms[bit ^ 1]
        return from_left == from_right == self._crossing[variable]

    def _literal(self, variable: int) -> int:
        quarters = (self.odd >> variable & 1) + 2 * (self._doubled >> variable & 1)
        return 2 * self.strings[variable] + (quarters - y_count(self.strings[variable])) % 4 // 2


def drawn_together(whole: Sum, *, backwards: bool) -> list[Factor]:
    """Each factor as soon as those before it fix its forms, so that no row stays open for its sake.

    The noise on a measurement at the very end then joins the last gate on that qubit.
    """
    factors = whole.factors[::-1] if backwards else whole.factors
    outputs = [*whole.x.values(), *whole.z.values()] if backwards else []
    span = Echelon([1, *whole.constraints, *outputs])
    given, needed = len(span), []
    for factor in factors:
        checkpoint(1)
        for form in factor.forms:
            span.add(form)
        needed.append(max([given, *(span.coordinates(form).bit_length() for form in factor.forms)]))
    ordered = [factors[k] for k in sorted(range(len(factors)), key=needed.__getitem__)]
    return ordered[::-1] if backwards else ordered


def shortened(variables: int, forms: list[int]) -> Callable[[int], int]:
    """Writes a form in the basis of the minimal trellis along these forms. Variable 0 stays as it is."""
    return cache(_Substitution(variables, _trellis(_rows(variables, forms), 0)))


def _rows(variables: int, forms: list[int]) -> list[_Row]:
    rows = [bytearray(len(forms) // 8 + 1) for _ in range(variables)]
    for place, form in enumerate(forms):
        checkpoint(1 + form.bit_count() // 16)
        for variable in bits_of(form):
            rows[variable][place >> 3] |= 1 << (place & 7)
    return [(int.from_bytes(row, "little"), 1 << variable) for variable, row in enumerate(rows)]


def _trellis(rows: list[_Row], constraints: int) -> list[_Row]:
    """The constant's row, then the others by where they start. The first places are the constraints."""
    starting: dict[int, _Row] = {}
    blank: list[_Row] = []
    for row in rows[1:]:
        checkpoint(0)
        while (other := starting.get(lowest_bit(row[0]))) is not None:
            row = _plus(row, other)
        if row[0]:
            starting[lowest_bit(row[0])] = row
        else:
            blank.append(row)
    offset = rows[0]
    while 0 <= (start := lowest_bit(offset[0])) < constraints:
        if start not in starting:
            raise Vanishes
        offset = _plus(offset, starting[start])
    ending: dict[int, _Row] = {}
    for start in sorted((start for start in starting if start >= constraints), reverse=True):
        checkpoint(0)
        row = starting[start]
        while (
            other := ending.get(row[0].bit_length())
        ) is not None:  # It starts later, so `row` keeps its start.
            row = _plus(row, other)
        ending[row[0].bit_length()] = row
    return [offset, *blank, *reversed(ending.values())]


def _plus(left: _Row, right: _Row) -> _Row:
    checkpoint(1)
    return left[0] ^ right[0], left[1] ^ right[1]


class _Substitution:
    """A form in the old variables, as one in the new."""

    def __init__(self, variables: int, rows: list[_Row]) -> None:
        users: list[list[int]] = [[] for _ in range(variables)]
        for new, (_, olds) in enumerate(rows):
            checkpoint(1 + olds.bit_count() // 16)
            for old in bits_of(olds):
                users[old].append(new)
        self._images = [mask_of(news) for news in users]

    def __call__(self, form: int) -> int:
        image = 0
        for old in bits_of(form):
            image ^= self._images[old]
        return image
