"""Quantum inputs in the compiler's numbers: products of independent groups of qubits."""

from __future__ import annotations

import math
from collections.abc import Iterable

from qcompile.budget import TooLarge, checkpoint
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.field import Field
from qcompile.kernel.algebra.gates import Vector, place
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real, squared_modulus, to_float
from qcompile.language.diagnostics import InputError
from qcompile.language.query import GroupState

Mixture = list[tuple[Real, Vector]]
_BAD_WEIGHTS = "the weights of a mixture must be probabilities that add up to 1"


class State:
    """A qubit in no group is |0>."""

    def __init__(self, groups: Iterable[GroupState], field: Field) -> None:
        self._groups = [(group.qubits, _mixture(group, field)) for group in groups]
        self._group_of = {qubit: k for k, (qubits, _) in enumerate(self._groups) for qubit in qubits}

    def mean(self, string: int) -> Real:
        local: dict[int, list[tuple[int, str]]] = {}
        for qubit, letter in pauli.factors_of(string):
            if qubit in self._group_of:
                local.setdefault(self._group_of[qubit], []).append((qubit, letter))
            elif letter != "Z":
                return ZERO
        value: Real = ONE
        for group, factors in local.items():
            part = pauli.string_of(factors)
            value = value * sum((p * pauli.string_mean(part, v) for p, v in self._groups[group][1]), ZERO)
        return value

    def mixture(self, most_amplitudes: int) -> Mixture:
        """The state of all qubits together."""
        if math.prod(sum(len(vector) for _, vector in own) for _, own in self._groups) > most_amplitudes:
            raise TooLarge(f"the input has more than {most_amplitudes} amplitudes")
        joint: Mixture = [(ONE, {0: ONE})]
        for _, own in self._groups:
            checkpoint()
            joint = [
                (p * q, {i | j: a * b for i, a in left.items() for j, b in right.items()})
                for p, left in joint
                for q, right in own
            ]
        return joint


def _mixture(group: GroupState, field: Field) -> Mixture:
    mixture: Mixture = []
    for weight, amplitudes in group.mixture:
        values = ((place(index, group.qubits), field.number(amplitude)) for index, amplitude in amplitudes)
        vector = {index: value for index, value in values if value}
        norm = sum(map(squared_modulus, vector.values()), ZERO)
        if norm != ONE:
            raise InputError(
                f"a state is not normalised; its squared amplitudes add up to {to_float(norm):.12g}, not 1",
                hint="write exact amplitudes, such as (sqrt(1/3), sqrt(2/3))",
            )
        mixture.append((field.number(weight), vector))
        field.require_non_negative(mixture[-1][0], _BAD_WEIGHTS)
    if sum((weight for weight, _ in mixture), ZERO) != ONE:
        raise InputError(_BAD_WEIGHTS)
    return [(weight, vector) for weight, vector in mixture if weight]
