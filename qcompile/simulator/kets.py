"""A state as text for people: normalised, rounded to four digits, and cut short when long."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import islice

from qcompile.simulator.factors import Factor, single_bits
from qcompile.simulator.field import Lazy, Scalar
from qcompile.simulator.reals import estimate, real_part
from qcompile.simulator.states import States
from qcompile.simulator.tries import Trie

_GROUPS = 8
_TERMS = 4
_QUBITS = 24


def _rounded(value: complex) -> str:
    if not value.imag:
        return f"{value.real:.4g}"
    return f"({value.real:.4g}{value.imag:+.4g}i)" if value.real else f"{value.imag:.4g}i"


def _quotient(scalar: Scalar, divisor: Fraction) -> complex:
    return complex(*(estimate(real_part(scalar, imaginary=part)) / divisor for part in (False, True)))


class Kets:
    """Writes each independent group on its own: `q=|1>, (a, b)=0.7071|00> + 0.7071|11>`."""

    def __init__(self, states: States, names: Sequence[str]) -> None:
        self._states = states
        self._names = names
        self._texts = Lazy(self._group)

    def text(self, state: Trie) -> str:
        states = self._states
        groups = {
            states.qubit(factor.support): self._texts[factor]
            for factor in islice(states.arrays.leaves(state), _GROUPS + 1)
        }
        zeros = len(self._names) - state.marks.bit_count()
        if len(groups) + zeros <= _GROUPS:
            for qubit, name in enumerate(self._names):
                if not state.marks & states.bit(qubit):
                    groups[qubit] = f"{name}=|0>"
            return ", ".join(groups[qubit] for qubit in sorted(groups))
        shown = list(groups.values())
        if len(shown) > _GROUPS:
            shown[_GROUPS] = "..."
        elif zeros:
            shown.append("all others |0>" if shown else "all |0>")
        return ", ".join(shown)

    def _group(self, factor: Factor) -> str:
        states = self._states
        bits = list(islice(single_bits(factor.support), _QUBITS))
        more = ["..."] * (factor.support.bit_count() > _QUBITS)
        names = [self._names[states.qubit(bit)] for bit in bits] + more

        def digits(index: int) -> str:
            return "".join(["1" if index & bit else "0" for bit in bits] + more)

        indices = {key & ~states.field.mask for key in factor.terms}
        first = heapq.nsmallest(_TERMS, indices, key=lambda index: (digits(index), digits(index >> 1), index))
        values = self._entries(factor, first) if factor.mixed else self._amplitudes(factor, first)
        terms = [
            f"{_rounded(value)}|{digits(index)}>" + f"<{digits(index >> 1)}|" * factor.mixed
            for index, value in zip(first, values, strict=True)
        ]
        text = " + ".join(terms + ["..."] * (len(indices) > _TERMS)).replace("+ -", "- ")
        if len(indices) == 1:
            text = f"|{digits(first[0])}>"
        return f"{names[0]}={text}" if len(names) == 1 else f"({', '.join(names)})={text}"

    def _entries(self, factor: Factor, indices: list[int]) -> list[complex]:
        factors = self._states.factors
        trace = factors.trace(factor.terms, factor.support)
        divisor = estimate(trace * trace.conjugate())
        return [_quotient(factors.scalar(factor, index) * trace.conjugate(), divisor) for index in indices]

    def _amplitudes(self, factor: Factor, indices: list[int]) -> list[complex]:
        """With the global phase that makes the first positive."""
        factors = self._states.factors
        amplitudes = [factors.scalar(factor, index) for index in indices]
        turn = amplitudes[0].conjugate()
        square = estimate(amplitudes[0] * turn) * estimate(factors.inner(factor.terms, factor.terms))
        length = Fraction(math.isqrt(square.numerator * square.denominator << 128), square.denominator << 64)
        return [_quotient(amplitude * turn, length) for amplitude in amplitudes]
