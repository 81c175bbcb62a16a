"""Channels that other tools give as floats: their text, and exact channels for that text.

`DEPOLARIZE1 0.01` is a named channel, and `paulis XI=0.01 ZZ=0.002` has the chance of each Pauli error. Both
are exact. `transfer X>X=0.99 I>Z=0.01` has the entries tr(Q E(P)) / 2ⁿ of the Pauli transfer matrix, each as
P>Q; the first letter is the first qubit's. Such floats describe no channel exactly. They are rounded to one,
and a mark like that of a rounded angle bounds its distance from every channel whose entries they are, to the
last few bits.

The map ρ ↦ Q tr(Pρ) / 2ⁿ has diamond norm 1, so that distance is at most the sum of the entries' changes.
Rounding the matrix, and not the Kraus operators, keeps each 0, and with it the sparsity of the proof.
"""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

from flint import fmpq

from qcompile.language.channels import CHANNELS
from qcompile.language.diagnostics import InputError, Span
from qcompile.language.formulas import ONE, ZERO, Formula, ImaginaryUnit, Number, Product, Sum
from qcompile.language.tree import Apply, Builtin, KrausChannel, MatrixGate, Noise, PauliChannel, Rounding

MOST_QUBITS = 3
_FLOAT_NOISE = Fraction(1, 2**50)  # How far an entry may be from the channel that was meant
_MOST_CHANGE = Fraction(1, 10**6)
_FEWEST_DIGITS, _MOST_DIGITS = 10, 16
_DECIMAL = r"-?[0-9]{1,20}(?:\.[0-9]{1,30})?(?:e[-+]?[0-9]{1,3})?"
_HINT = "docs/devices.md says how a channel is written"
# Each Pauli's entries as (row, column, power of i).
_ENTRIES = {
    "I": ((0, 0, 0), (1, 1, 0)),
    "X": ((0, 1, 0), (1, 0, 0)),
    "Y": ((0, 1, 3), (1, 0, 1)),
    "Z": ((0, 0, 0), (1, 1, 2)),
}
Transfer = Mapping[tuple[str, str], Fraction]
Complex = tuple[fmpq, fmpq]
Operators = tuple[tuple[Formula, tuple[tuple[Formula, ...], ...]], ...]
_NOUGHT = fmpq(0), fmpq(0)


def decimal(value: float) -> str:
    """The shortest that gives this float, or a short one from which arithmetic has moved it by a few bits."""
    short = float(f"{value:.12g}")
    return repr(short if abs(short - value) <= 4 * math.ulp(value) else float(value))


def pauli_description(errors: Mapping[str, float]) -> str:
    return " ".join(["paulis", *(f"{s}={decimal(p)}" for s, p in errors.items() if p and s.strip("I"))])


def named_description(name: str, probability: float) -> str:
    return f"{name} {decimal(probability)}"


def all_strings(width: int) -> list[str]:
    if width > MOST_QUBITS:
        raise InputError(f"a channel on more than {MOST_QUBITS} qubits must be a mixture of Pauli errors")
    return ["".join(own) for own in itertools.product("IXYZ", repeat=width)]


def kraus_description(operators: Sequence[Any]) -> str:
    """Of matrices in which the first qubit is the highest bit."""
    import numpy as np

    kraus = np.array(operators, dtype=complex)
    size = kraus.shape[-1]
    strings = all_strings(size.bit_length() - 1)
    paulis = np.zeros((len(strings), size, size), complex)
    for place, string in enumerate(strings):
        for row, column, power in _entries(string):
            paulis[place, row, column] = 1j**power
    images = (kraus[:, None] @ paulis @ kraus.conj().transpose(0, 2, 1)[:, None]).sum(axis=0)
    return transfer_description(np.einsum("pab,qba->pq", images, paulis).real / size, strings)


def transfer_description(matrix: Any, strings: Sequence[str]) -> str:
    """Each row of the matrix is the image of one of the strings."""
    entries = zip(itertools.product(strings, strings), matrix.ravel().tolist(), strict=True)
    return " ".join(["transfer", *(f"{p}>{q}={x!r}" for (p, q), x in entries if abs(x) > _FLOAT_NOISE / 2)])


def chances(text: str, span: Span) -> tuple[Formula, Formula]:
    """That a 0 is read as 1, and that a 1 is read as 0."""
    found = re.fullmatch(f"({_DECIMAL}) ({_DECIMAL})", text)
    if not found or not all(0 <= Fraction(own) <= 1 for own in found.groups()):
        raise InputError("a readout error needs two probabilities", span, _HINT)
    return Number(Fraction(decimal(float(found[1])))), Number(Fraction(decimal(float(found[2]))))


def described(text: str, qubits: tuple[int, ...], span: Span, precision: float) -> list[Noise | Apply]:
    """The channel, and after a rounded one its marks."""
    try:
        channel, gap = _channel(text, len(qubits), precision)
    except InputError as error:
        raise InputError(error.message, span, _HINT) from None
    marks = [Apply(_UNCHANGED, (qubit,), (), None, span, gap) for qubit in qubits if gap]
    return [Noise(channel, qubits, span), *marks]


_NOWHERE = Span("<noise>", 1, 1)
_UNCHANGED = MatrixGate("gap", ((ONE, ZERO), (ZERO, ONE)), _NOWHERE)


@lru_cache(maxsize=4096)
def _channel(text: str, width: int, precision: float) -> tuple[PauliChannel | KrausChannel, Rounding | None]:
    kind, *items = text.split() or [""]
    if (named := CHANNELS.get(kind)) and (named.width, len(named.groups), len(items)) == (width, 1, 1):
        return named.at(chances(f"{items[0]} 0", _NOWHERE)[:1], _NOWHERE), None
    string = f"([IXYZ]{{{width}}})"
    pattern = re.compile(f"{string}{'>' + string if kind == 'transfer' else ''}=({_DECIMAL})")
    found = [match.groups() for item in items if (match := pattern.fullmatch(item))]
    entries = {own[:-1]: Fraction(own[-1]) for own in found}
    if len(entries) < len(items) or kind not in ("paulis", "transfer")[: 1 + (width <= MOST_QUBITS)]:
        raise InputError(f"this is no channel on {width} qubit(s)")
    if kind == "paulis":
        total = sum(entries.values())
        excess = total if 1 < total < 1 + len(entries) * _FLOAT_NOISE else 1
        return PauliChannel(
            "PAULI_CHANNEL", tuple((s, Number(p / excess)) for (s,), p in entries.items())
        ), None
    operators, change = _rounded({(p, q): x for (p, q), x in entries.items()}, width, precision)
    error = math.nextafter(float(change + 16**width * _FLOAT_NOISE), math.inf)
    gap = Rounding("a channel's entries", error, False, (Builtin.I, Fraction(0)), is_channel=True)
    return KrausChannel("CHANNEL", operators, _NOWHERE), gap


def _rounded(given: Transfer, width: int, precision: float) -> tuple[Operators, Fraction]:
    """With the sum of the changes. A little depolarising keeps the rounded map completely positive."""
    identity = "I" * width
    needed = math.ceil(math.log10(4**width * (len(given) + 1)) - math.log10(precision))
    digits = min(max(needed, _FEWEST_DIGITS), _MOST_DIGITS)
    shrink = Fraction(0)
    while shrink < _MOST_CHANGE:
        near = {key: round(x * (1 - shrink), digits) for key, x in given.items() if key[1] != identity}
        near[identity, identity] = Fraction(1)  # These entries say that it keeps the trace.
        zero = Fraction(0)
        change = sum((abs(near.get(key, zero) - given.get(key, zero)) for key in {*near, *given}), zero)
        if change > _MOST_CHANGE and not shrink:
            break
        if (operators := _operators(near, width)) is not None:
            return operators, change
        shrink = 2 * shrink or Fraction(1, 10**digits)
    raise InputError("these numbers are too far from those of any channel")


def _entries(string: str) -> list[tuple[int, int, int]]:
    entries = [(0, 0, 0)]
    for letter in string:
        entries = [(2 * r + a, 2 * c + b, k + j) for r, c, k in entries for a, b, j in _ENTRIES[letter]]
    return entries


def _operators(transfer: Transfer, width: int) -> Operators | None:
    """Weighted Kraus matrices, from L·D·L† of the Choi matrix. None unless that is semidefinite."""
    size = 2**width
    choi: list[dict[int, Complex]] = [{} for _ in range(size * size)]
    for (before, after), entry in transfer.items():
        share = fmpq(entry.numerator, entry.denominator * size)
        for (a, b, first), (j, i, second) in itertools.product(_entries(after), _entries(before)):
            term = ((share, 0), (0, share), (-share, 0), (0, -share))[(first + second) % 4]
            real, imaginary = choi[a * size + i].get(b * size + j, _NOUGHT)
            choi[a * size + i][b * size + j] = real + term[0], imaginary + term[1]
    operators = []
    for pivot, whole in enumerate(choi):
        row = {place: value for place, value in whole.items() if place >= pivot and any(value)}
        if not row:
            continue
        if (weight := row.get(pivot, _NOUGHT)[0]) <= 0:
            return None
        column = {place: (x / weight, -y / weight) for place, (x, y) in row.items()}
        for (j, (x, y)), (k, (u, v)) in itertools.product(column.items(), row.items()):
            if j > pivot:
                real, imaginary = choi[j].get(k, _NOUGHT)
                choi[j][k] = real - (x * u - y * v), imaginary - (x * v + y * u)
        flat = [_formula(*column.get(place, _NOUGHT)) for place in range(size * size)]
        operators.append(
            (_number(weight), tuple(tuple(flat[k : k + size]) for k in range(0, size * size, size)))
        )
    return tuple(operators)


def _number(value: fmpq) -> Formula:
    return Number(Fraction(int(value.p), int(value.q))) if value else ZERO


def _formula(real: fmpq, imaginary: fmpq) -> Formula:
    return (
        Sum((_number(real), Product((ImaginaryUnit(), _number(imaginary))))) if imaginary else _number(real)
    )
