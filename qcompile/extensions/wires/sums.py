"""Moves a product of projectors back over many actions at once, as one sum over binary variables.

The operator is the sum, over the variables' values that meet the constraints, of

    scale · (the product of the factors) · i^phase · (X^x Z^z on each qubit),

where every x, z and argument of a factor is a form: a parity of variables, as a mask. Variable 0 is the
constant 1. A projector (1 + P)/2 is one variable. A Clifford gate only changes the forms and the phase,
Pauli noise adds a factor, a measurement or reset adds the constraint x = 0, and any other gate adds a factor
and a few variables.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qcompile.budget import checkpoint
from qcompile.extensions.wires.binary import Echelon, bits_of
from qcompile.extensions.wires.steps import Copy, Correct, Define, Erase, Incoherent, Record, Toss
from qcompile.extensions.wires.transfers import Clifford, Damping, General, Transfers, Values, y_count
from qcompile.kernel.algebra.numbers import HALF, ONE, ZERO, Real
from qcompile.kernel.algebra.pauli import Paulis
from qcompile.kernel.terms.term import Action
from qcompile.language.tree import Apply, Coin, Noise


class Factor(NamedTuple):
    """Form k gives bit k of an index into the values."""

    forms: tuple[int, ...]
    values: Values
    site: Noise | Coin | None = None  # Where it is Pauli noise or a coin: each form is what one error flips.


class Sum:
    def __init__(self, strings: Paulis, literals: Iterable[int], transfers: Transfers) -> None:
        """The strings' sum times the literals, which commute with them and with each other."""
        self._transfers = transfers
        self.variables = 1
        self.scale: Real = ONE
        self.x: dict[int, int] = defaultdict(int)
        self.z: dict[int, int] = defaultdict(int)
        self.constraints: list[int] = []
        self.factors: list[Factor] = []
        self.turns: list[tuple[int, int]] = []  # The phase gains this number where this form is 1,
        self.signs: list[tuple[int, int]] = []  # and 2 where both these forms are.
        self.rounded: set[Apply] = set()
        self.noises = 0
        self._start(strings)
        for literal in sorted(literals):
            self.project(literal)

    def _variable(self) -> int:
        self.variables += 1
        return 1 << self.variables - 1

    def _start(self, strings: Paulis) -> None:
        """A string with k letters Y is i^k·X^x Z^z. The lowest bit of a vector says whether k is odd."""
        vectors = {2 * string + y_count(string) % 2: string for string in strings}
        offset = min(vectors)
        span = Echelon()
        places = span.numbered(vector ^ offset for vector in sorted(vectors))
        values: list[Real] = [ZERO] * len(places)
        for vector, string in vectors.items():
            values[places[vector ^ offset]] = -strings[string] if y_count(string) & 2 else strings[string]
        forms = tuple(self._variable() for _ in span.basis)
        self.factors.append(Factor(forms, Values(values)))
        for form, vector in zip((1, *forms), (offset, *span.basis), strict=True):
            self._flip(vector >> 1, form, range(vector.bit_length()))
        self._turn(_parity((1, *forms), (offset, *span.basis)), 1)

    def project(self, literal: int) -> None:
        string, form = literal >> 1, self._variable()
        for bit in bits_of(string):
            if bit % 2 == 0:
                self._sign(form, self.z[bit // 2])
        self._flip(string, form, range(string.bit_length()))
        self._turn(form, y_count(string) + 2 * (literal & 1))
        self.scale = self.scale * HALF

    def _flip(self, string: int, form: int, qubits: Sequence[int]) -> None:
        for bit in bits_of(string):
            (self.z if bit % 2 else self.x)[qubits[bit // 2]] ^= form

    def _turn(self, form: int, quarters: int) -> None:
        if form and quarters % 4:
            self.turns.append((form, quarters % 4))

    def _sign(self, left: int, right: int) -> None:
        if left and right:
            self.signs.append((left, right))

    def _anticommutes(self, string: int, qubits: Sequence[int]) -> int:
        form = 0
        for bit in bits_of(string):
            form ^= (self.x if bit % 2 else self.z)[qubits[bit // 2]]
        return form

    def pull(self, action: Action) -> None:
        checkpoint()
        match action:
            case Apply() | Noise():
                self._apply(action)
            case Record(qubit, wire):
                self.constraints.append(self.x.pop(qubit, 0))
                self.z[qubit] ^= self.z.pop(wire, 0)
            case Erase(qubit):
                self.constraints.append(self.x.pop(qubit, 0))
                self.z.pop(qubit, 0)
            case Toss(wire, bias, coin):
                if form := self.z.pop(wire, 0):
                    self.factors.append(Factor((form,), self._transfers.coin(bias), coin))
            case Correct(string, literal):
                self._sign_where(literal, self._anticommutes(string, range(string.bit_length())))
            case Define(wire, sign):
                if form := self.z.pop(wire, 0):
                    self._multiply_where(form, sign)
            case Copy(literals):
                for literal, form in [(literal, self.z.pop(wire, 0)) for wire, literal in literals.items()]:
                    self._sign_where(literal, form)
            case _:
                assert isinstance(action, Incoherent)

    def _multiply_where(self, form: int, sign: Paulis) -> None:
        """New variables choose one of the strings where the form is 1, and are 0 elsewhere."""
        offset, span = min(sign), Echelon()
        places = span.numbered(string ^ offset for string in sign)
        values: list[Real] = [ONE, *[ZERO] * (2 * len(places) - 1)]
        for string, value in sign.items():
            values[2 * places[string ^ offset] + 1] = value
        forms = (form, *(self._variable() for _ in span.basis))
        self.factors.append(Factor(forms, Values(values)))
        for own, string in zip(forms, (offset, *span.basis), strict=True):
            self._flip(string, own, range(string.bit_length()))

    def _sign_where(self, literal: int, form: int) -> None:
        if form:
            self._flip(literal >> 1, form, range(literal.bit_length()))
            self._turn(form, 2 * (1 - literal % 2))

    def _apply(self, action: Apply | Noise) -> None:
        qubits = action.targets if isinstance(action, Noise) else action.qubits
        before = [forms[qubit] for qubit in qubits for forms in (self.x, self.z)]
        if not any(before):
            return
        if isinstance(action, Apply) and action.rounding:
            self.rounded.add(action)
        match self._transfers.of(action):
            case Damping(errors, values):
                assert isinstance(action, Noise)
                flips = tuple(self._anticommutes(error, qubits) for error in errors)
                self.factors.append(Factor(flips, values, action))
                self.noises += 1
            case Clifford(changes, quarters, crossings):
                for form, change, turn in zip(before, changes, quarters, strict=True):
                    if form:
                        self._flip(change, form, qubits)
                        self._turn(form, turn)
                for left, right in crossings:
                    self._sign(before[left], before[right])
            case General(reads, changes, values):
                forms = [self._variable() for _ in changes]
                self.factors.append(Factor((*(before[bit] for bit in reads), *forms), values))
                for form, change in zip(forms, changes, strict=True):
                    self._flip(change >> 1, form, qubits)
                self._turn(_parity(forms, changes), 1)


def _parity(forms: Sequence[int], vectors: Sequence[int]) -> int:
    """The lowest bit of a combination of vectors, as a form."""
    return sum(form for form, vector in zip(forms, vectors, strict=True) if vector & 1)
