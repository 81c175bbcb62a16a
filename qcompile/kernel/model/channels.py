"""Noise channels in the compiler's numbers, checked to preserve the trace."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from qcompile.budget import checkpoint
from qcompile.kernel.algebra import pauli
from qcompile.kernel.algebra.field import Field
from qcompile.kernel.algebra.gates import Matrix
from qcompile.kernel.algebra.numbers import ONE, ZERO, Real, Scalar, conjugate
from qcompile.kernel.algebra.writing import to_formula
from qcompile.language import tree
from qcompile.language.diagnostics import InputError
from qcompile.language.printing import format_formula

# Raises an `InputError` that starts with the given words, unless the number is real and not negative.
SignCheck = Callable[[Real, str], None]


@dataclass(frozen=True)
class PauliMixture:
    """Strings with their probabilities, none 0, the identity included. Qubit k is the k-th target."""

    arity: int
    chances: dict[int, Real]

    def damping(self, string: int) -> Real:
        """The channel multiplies a string by this."""
        flipping = (p for error, p in self.chances.items() if pauli.anticommute(error, string))
        return ONE - sum(flipping, ZERO) * 2

    @cached_property
    def operators(self) -> list[Matrix]:
        return [Matrix(self._rows(string), chance) for string, chance in self.chances.items()]

    def _rows(self, string: int) -> tuple[tuple[Scalar, ...], ...]:
        mirrored = pauli.string_of((self.arity - 1 - k, letter) for k, letter in pauli.factors_of(string))
        columns = [pauli.act(mirrored, {index: ONE}) for index in range(2**self.arity)]
        return tuple(tuple(column.get(row, ZERO) for column in columns) for row in range(2**self.arity))


@dataclass(frozen=True)
class KrausSum:
    operators: list[Matrix]


Channel = PauliMixture | KrausSum


def channel_of(noise: tree.Noise, field: Field, require_non_negative: SignCheck) -> Channel:
    channel = noise.channel
    if isinstance(channel, tree.PauliChannel):
        return _mixture(channel, len(noise.targets), field, require_non_negative)
    operators = [
        Matrix(tuple(tuple(map(field.number, row)) for row in rows), field.number(weight))
        for weight, rows in channel.operators
    ]
    for operator in operators:
        require_non_negative(operator.weight, f"the probabilities of {channel.name} must lie between 0 and 1")
    _require_complete(channel, operators)
    return KrausSum([operator for operator in operators if operator.weight])


def _mixture(channel: tree.PauliChannel, arity: int, field: Field, require: SignCheck) -> PauliMixture:
    chances: dict[int, Real] = {0: ONE}
    for letters, formula in channel.errors:
        chance = field.number(formula)
        require(chance, f"the probabilities of {channel.name} must not be negative")
        string = pauli.string_of((k, letter) for k, letter in enumerate(letters) if letter != "I")
        chances[string] = chances.get(string, ZERO) + chance
    total = sum(chances.values(), -ONE)
    require(ONE - total, f"the probabilities of {channel.name} must add up to at most 1")
    chances[0] = chances[0] - total
    return PauliMixture(arity, {string: chance for string, chance in chances.items() if chance})


def _require_complete(channel: tree.KrausChannel, operators: list[Matrix]) -> None:
    size = len(channel.operators[0][1])
    for j in range(size):
        for k in range(j, size):
            checkpoint()
            terms = (conjugate(row[j]) * row[k] * m.weight for m in operators for row in m.rows)
            if (entry := sum(terms, ZERO)) != (ONE if j == k else ZERO):
                raise InputError(
                    f"channel {channel.name} does not preserve the trace: the sum of M† M has "
                    f"{format_formula(to_formula(entry), None)} in row {j + 1}, column {k + 1}, "
                    f"where the identity has {int(j == k)}",
                    channel.span,
                    hint="write exact entries, such as sqrt(9/10), not 0.9487",
                )
