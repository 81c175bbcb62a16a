"""Gates, channels and constants as doubles, each with a bound on its error. Balls stand between."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import assert_never

from flint import acb, arb, fmpq

from qcompile.budget import TooLarge, checkpoint
from qcompile.language import formulas as f
from qcompile.language.query import GroupState
from qcompile.language.trampoline import Steps, run
from qcompile.language.tree import Apply, Builtin, Channel, KrausChannel, MatrixGate

BITS = 192  # The working precision of the balls
UNIT = 2.0**-53  # The relative error of one operation on doubles
NEGLIGIBLE = 2.0**-90  # No ball is wider, and a smaller entry is left out.
SLACK = 1e-20  # Charged at each step. It covers what is negligible, and underflow.
MOST_ENTRIES = 1 << 16
Sparse = dict[tuple[int, int], acb]  # By row and column; the first qubit is the highest bit.


def _rational(value: Fraction) -> arb:
    return arb(fmpq(value.numerator, value.denominator))


def _root(value: acb) -> acb:
    """Of a number that the compiler has checked to be real and not negative."""
    return acb(value.real.nonnegative_part().sqrt())


def _ball(formula: f.Formula) -> Steps[acb]:
    checkpoint(1)
    match formula:
        case f.Number(value):
            return acb(_rational(value))
        case f.ImaginaryUnit():
            return acb(0, 1)
        case f.Cos(multiple):
            return acb(_rational(multiple % 2).cos_pi())
        case f.Trig(sine, multiple, radians, turns=()):
            angle = _rational(multiple % 2) * arb.pi() + _rational(radians)
            return acb(angle.sin() if sine else angle.cos())
        case f.Sqrt(radicand):
            return _root((yield _ball(radicand)))
        case f.Power(base, exponent):
            power: acb = (yield _ball(base)) ** exponent
            return power
        case f.Sum(parts) | f.Product(parts):
            total = acb(0 if isinstance(formula, f.Sum) else 1)
            for part in parts:
                value = yield _ball(part)
                total = total + value if isinstance(formula, f.Sum) else total * value
            return total
    raise TooLarge("a constant has no numerical value")


def ball(formula: f.Formula) -> acb:
    return run(_ball(formula))


def real_ends(value: acb) -> tuple[float, float]:
    """Doubles around a real number."""
    low, high = float(value.real.lower()), float(value.real.upper())
    return math.nextafter(low, -math.inf), math.nextafter(high, math.inf)


@dataclass(frozen=True, slots=True)
class FloatMatrix:
    """Multiplying a vector v by `entries`, in doubles, gives the true product to within `error`·‖v‖.

    With m entries in a row, each component is off by at most √2·γ(m + 2) times that of |M|·|v| (Higham,
    Accuracy and Stability of Numerical Algorithms, 3.6), and rounding the entries adds 2·`UNIT` times it.
    The norm of |M| is at most the Frobenius norm of M. One entry of 1, i, -1 or -i to a row is exact.
    """

    size: int
    entries: tuple[tuple[int, int, complex], ...]
    error: float

    @staticmethod
    def of(size: int, balls: Sparse) -> FloatMatrix:
        if len(balls) > MOST_ENTRIES or not all(ball.rad() < NEGLIGIBLE for ball in balls.values()):
            raise TooLarge("a matrix is too large, or not known precisely enough")
        entries = tuple(
            (*place, value) for place, ball in balls.items() if abs(value := complex(ball)) > NEGLIGIBLE
        )
        in_a_row = max(Counter(row for row, _, _ in entries).values(), default=0)
        if in_a_row == 1 and all(v in (1, 1j, -1, -1j) and balls[r, c] == v for r, c, v in entries):
            return FloatMatrix(size, entries, SLACK)
        frobenius = math.hypot(*(abs(value) for _, _, value in entries))
        return FloatMatrix(size, entries, 1.5 * (in_a_row + 4) * UNIT * frobenius + SLACK)

    @property
    def is_diagonal(self) -> bool:
        return len(self.entries) == self.size and all(row == column for row, column, _ in self.entries)

    def conjugate(self) -> FloatMatrix:
        return FloatMatrix(
            self.size, tuple((r, c, value.conjugate()) for r, c, value in self.entries), self.error
        )


def _sparse(rows: Iterable[Iterable[acb | complex]], factor: acb | int = 1) -> Sparse:
    cells = (((r, c), factor * acb(entry)) for r, row in enumerate(rows) for c, entry in enumerate(row))
    return {place: value for place, value in cells if not value.is_zero()}


def _tensor(left: Sparse, right: Sparse, size: int) -> Sparse:
    """`size` is that of `right`."""
    if len(left) * len(right) > MOST_ENTRIES:
        raise TooLarge("a channel acts on too many qubits")
    checkpoint(len(left) * len(right) // 4)
    pairs = ((a, b) for a in left.items() for b in right.items())
    return {(i * size + k, j * size + m): x * y for ((i, j), x), ((k, m), y) in pairs}


_FIXED: dict[Builtin, list[list[complex]]] = {
    Builtin.I: [[1, 0], [0, 1]],
    Builtin.X: [[0, 1], [1, 0]],
    Builtin.Y: [[0, -1j], [1j, 0]],
    Builtin.Z: [[1, 0], [0, -1]],
    Builtin.S: [[1, 0], [0, 1j]],
    Builtin.SDG: [[1, 0], [0, -1j]],
    Builtin.SX: [[0.5 + 0.5j, 0.5 - 0.5j], [0.5 - 0.5j, 0.5 + 0.5j]],
    Builtin.SXDG: [[0.5 - 0.5j, 0.5 + 0.5j], [0.5 + 0.5j, 0.5 - 0.5j]],
    Builtin.SWAP: [[1, 0, 0, 0], [0, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1]],
}


def _builtin(kind: Builtin, half_turns: arb) -> Sparse:
    sin, cos = (half_turns / 2).sin_cos_pi()
    match kind:
        case Builtin.P:
            return _sparse([[1, 0], [0, acb(half_turns).exp_pi_i()]])
        case Builtin.RZ:
            return _sparse([[acb(cos, -sin), 0], [0, acb(cos, sin)]])
        case Builtin.RX:
            return _sparse([[acb(cos), acb(0, -sin)], [acb(0, -sin), acb(cos)]])
        case Builtin.RY:
            return _sparse([[acb(cos), acb(-sin)], [acb(sin), acb(cos)]])
        case Builtin.H:
            return _sparse([[1, 1], [1, -1]], acb(2).rsqrt())
        case Builtin.T | Builtin.TDG:
            return _builtin(Builtin.P, arb(0.25 if kind is Builtin.T else -0.25))
        case (
            Builtin.I
            | Builtin.X
            | Builtin.Y
            | Builtin.Z
            | Builtin.S
            | Builtin.SDG
            | Builtin.SX
            | Builtin.SXDG
            | Builtin.SWAP
        ):
            return _sparse(_FIXED[kind])
        case _:
            assert_never(kind)


def gate_matrix(apply: Apply) -> FloatMatrix:
    """The gate as it was written: a rounded rotation has its true angle."""
    gate = apply.gate
    if apply.rounding:
        if apply.rounding.true is None:
            raise TooLarge("the true angle of a rounded gate is not known")
        axis, radians = apply.rounding.true
        if axis is Builtin.I:
            return FloatMatrix(2, ((0, 0, 1), (1, 1, 1)), apply.rounding.error / 2 + SLACK)
        balls = _builtin(axis, (_rational(radians) + arb(0, 2.0**-100)) / arb.pi())
    elif isinstance(gate, MatrixGate):
        balls = _sparse(map(ball, row) for row in gate.rows)
    elif gate.turns:
        raise TooLarge("a gate has a parameter")
    else:
        balls = _builtin(gate.kind, _rational(gate.angle % 4))
    return FloatMatrix.of(1 << len(apply.targets), balls)


def _scaled(operator: Sparse, factor: acb) -> Sparse:
    return {place: factor * value for place, value in operator.items()}


def _pauli_string(letters: str) -> Sparse:
    singles = (_sparse(_FIXED[Builtin(letter)]) for letter in letters)
    return reduce(lambda left, right: _tensor(left, right, 2), singles)


def _weighted_operators(channel: Channel | GroupState, width: int) -> list[tuple[acb, Sparse]]:
    if isinstance(channel, GroupState):
        return [(ball(w), {(index, 0): ball(a) for index, a in vector}) for w, vector in channel.mixture]
    if isinstance(channel, KrausChannel):
        return [(ball(w), _sparse(map(ball, row) for row in rows)) for w, rows in channel.operators]
    errors = [(ball(chance), _pauli_string(letters)) for letters, chance in channel.errors]
    return [(1 - sum((chance for chance, _ in errors), acb(0)), _pauli_string("I" * width)), *errors]


def _for_run(operators: Sequence[tuple[acb, Sparse]], size: int, *, mixed: bool) -> list[FloatMatrix]:
    """The Kraus matrices K; or, for a density matrix, the one sum of K ⊗ conj(K)."""
    if not mixed:
        return [FloatMatrix.of(size, _scaled(operator, _root(weight))) for weight, operator in operators]
    total: Sparse = {}
    for weight, operator in operators:
        conjugate = {place: weight * value.conjugate() for place, value in operator.items()}
        for place, value in _tensor(operator, conjugate, size).items():
            total[place] = total.get(place, 0) + value
    return [FloatMatrix.of(size * size, total)]


def channel_matrices(channel: Channel | GroupState, width: int, *, mixed: bool) -> list[FloatMatrix]:
    """An input state is the channel that makes it from zeros."""
    return _for_run(_weighted_operators(channel, width), 1 << width, mixed=mixed)


def chance_matrix(chance: f.Formula, *, mixed: bool) -> FloatMatrix:
    """What weighs a branch by a probability. It acts on no qubit."""
    return _for_run([(ball(chance), {(0, 0): acb(1)})], 1, mixed=mixed)[0]
